//! Cuts text into rows of cells, having worked out what separates them.

use std::ops::Range;

use super::number::is_sheet_error;
use crate::error::FileError;
use crate::text::Text;

/// How many lines decide the separator.
const SAMPLE: usize = 200;

/// Where a cell's text lies, without its quotes and the spaces around it.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    start: u32,
    end: u32,
    pub quoted: bool,
}

impl Cell {
    pub fn span(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn is_empty(self) -> bool {
        self.start == self.end
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separator {
    Mark(char),
    /// Any run of spaces and tabs.
    Space,
}

/// Every row that holds something, end to end.
pub struct Rows {
    pub separator: Separator,
    pub cells: Vec<Cell>,
    pub rows: Vec<Range<u32>>,
}

impl Rows {
    /// Lines that start with `#` or `%` are comments. So is the rest of a line from a cell that
    /// starts with a space and `#`, or with `{`, which is how NetworkX appends attributes.
    pub fn split(text: &Text) -> Result<Self, FileError> {
        let content = text.content.as_str();
        // Excel's way to state the separator.
        let stated =
            content.get(..6).filter(|line| line.starts_with("sep=") && line.ends_with('\n'));
        let (separator, mut at) = match stated.and_then(|line| line.chars().nth(4)) {
            Some(mark) => (Separator::Mark(mark), 6),
            None => (guess(content), 0),
        };
        let mut rows = Self { separator, cells: Vec::new(), rows: Vec::new() };
        while at < content.len() {
            let first = rows.cells.len();
            at = rows.read_line(text, at)?;
            if rows.cells[first..].iter().all(|cell| cell.is_empty()) {
                rows.cells.truncate(first);
            } else {
                rows.rows.push(first as u32..rows.cells.len() as u32);
            }
        }
        Ok(rows)
    }

    /// Reads the cells of the line that starts `at`, and returns where the next one starts.
    fn read_line(&mut self, text: &Text, mut at: usize) -> Result<usize, FileError> {
        let content = text.content.as_str();
        let separator = self.separator;
        let separates = |c: char| match separator {
            Separator::Mark(mark) => c == mark,
            Separator::Space => c.is_whitespace(),
        };
        let is_padding =
            |c: char| c.is_whitespace() && c != '\n' && Separator::Mark(c) != separator;
        let skip = |at: usize, wanted: &dyn Fn(char) -> bool| {
            content.len() - content[at..].trim_start_matches(wanted).len()
        };
        let line_start = at;
        loop {
            let start = skip(at, &is_padding);
            let rest = &content[start..];
            let first = at == line_start;
            let comment = starts_comment(rest) && (first || separator == Separator::Space);
            let ended = rest.is_empty() || rest.starts_with('\n');
            if comment
                || (!first && rest.starts_with('{'))
                || (ended && separator == Separator::Space)
            {
                return Ok(skip(start, &|c| c != '\n') + 1);
            }
            let (span, quoted) = if rest.starts_with('"') {
                let close = closing_quote(content, start)
                    .ok_or_else(|| text.error(start..start + 1, "this quote is never closed"))?;
                at = close + 1;
                let next = content
                    [if separator == Separator::Space { at } else { skip(at, &is_padding) }..]
                    .chars()
                    .next();
                if next.is_some_and(|c| c != '\n' && !separates(c)) {
                    return Err(text.error(at..at, "the cell goes on after its closing quote"));
                }
                (start + 1..close, true)
            } else {
                at = start + rest.find(|c| c == '\n' || separates(c)).unwrap_or(rest.len());
                (start..at, false)
            };
            let remark = content[span.clone()].find(" # ").filter(|_| !quoted);
            let inner = text.span_of(
                content[span.start..remark.map_or(span.end, |cut| span.start + cut)].trim(),
            );
            self.cells.push(Cell { start: inner.start as u32, end: inner.end as u32, quoted });
            if separator != Separator::Space {
                at = skip(at, &|c| c != '\n' && (remark.is_some() || !separates(c)));
                match content[at..].chars().next() {
                    None | Some('\n') => return Ok(at + 1),
                    Some(mark) => at += mark.len_utf8(),
                }
            }
        }
    }
}

fn starts_comment(text: &str) -> bool {
    let ends_cell = |c: char| c.is_whitespace() || ",;|".contains(c);
    text.starts_with(['#', '%']) && !text.split(ends_cell).next().is_some_and(is_sheet_error)
}

/// Inside quotes, `""` stands for one quote.
fn closing_quote(content: &str, open: usize) -> Option<usize> {
    let mut at = open + 1;
    loop {
        at += content[at..].find('"')?;
        if !content[at + 1..].starts_with('"') {
            return Some(at);
        }
        at += 2;
    }
}

/// The first mark that most lines have. Semicolons come before commas, which may be decimal.
fn guess(content: &str) -> Separator {
    let lines: Vec<String> = (content.lines())
        .filter(|line| !line.trim().is_empty() && !starts_comment(line.trim_start()))
        .take(SAMPLE)
        .map(|line| {
            let unquoted = line.split('"').step_by(2).collect::<Vec<_>>().join("q");
            let cells = unquoted.split('{').next().and_then(|cells| cells.split(" # ").next());
            cells.unwrap_or_default().to_owned()
        })
        .collect();
    // A title and a header may lack the separator, so the later half of the lines decides.
    let body = &lines[lines.len() / 2..];
    let common = |mark: &char| {
        let has_mark =
            |line: &&String| if *mark == '\t' { line.trim() } else { line }.contains(*mark);
        2 * body.iter().filter(has_mark).count() > body.len()
    };
    match [';', '\t', ',', '|'].into_iter().find(common) {
        Some('\t') if tabs_only_align(body) => Separator::Space,
        Some(',') if commas_are_decimal(body) => Separator::Space,
        Some(mark) => Separator::Mark(mark),
        None => Separator::Space,
    }
}

fn holds_several_numbers(cell: &str) -> bool {
    let is_number = |word: &str| word.parse::<f64>().is_ok();
    cell.split_whitespace().count() > 1 && cell.split_whitespace().all(is_number)
}

/// Whether tabs and spaces are mixed, or tabs repeat to line columns up.
fn tabs_only_align(lines: &[String]) -> bool {
    let varies = |count: &dyn Fn(&str) -> usize| {
        lines.windows(2).any(|pair| count(&pair[0]) != count(&pair[1]))
    };
    let ragged = varies(&|line| line.matches('\t').count())
        && !varies(&|line| line.split_whitespace().count());
    ragged || lines.iter().flat_map(|line| line.split('\t')).any(holds_several_numbers)
}

/// As in `1 2,5 3,75`.
fn commas_are_decimal(lines: &[String]) -> bool {
    let between_digits =
        |line: &String| !line.contains(", ") && !line.contains(" ,") && !line.contains('.');
    lines.iter().all(|line| {
        between_digits(line) && (!line.contains(',') || line.split(',').any(holds_several_numbers))
    })
}
