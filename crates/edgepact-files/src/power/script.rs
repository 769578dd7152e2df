//! The part of MATLAB that a case is written in: assignments of numbers, text and tables to the fields of one struct.

use std::ops::Range;

use edgepact_core::words::{counted, printable};

use crate::error::FileError;
use crate::text::Text;

const REMEDY: &str = "load the case in MATPOWER, and write it out again with `savecase`";

/// One assignment.
pub struct Field {
    /// Without the struct's name.
    pub name: String,
    pub span: Range<usize>,
    pub value: Value,
}

pub enum Value {
    /// A single number is a table too.
    Table(Vec<Row>),
    Text(String),
    /// A cell array, which holds labels.
    Cells,
}

pub struct Row {
    pub values: Vec<f64>,
    pub span: Range<usize>,
}

struct Parser<'a> {
    text: &'a Text,
    /// The text with its comments blanked out, so that every place in it is the same.
    code: &'a str,
    at: usize,
}

/// Every assignment in order. Anything else that would run is refused.
pub fn parse(text: &Text) -> Result<Vec<Field>, FileError> {
    let code = without_comments(&text.content);
    let (mut parser, mut fields) = (Parser { text, code: &code, at: 0 }, Vec::<Field>::new());
    let owner = parser.heading()?;
    while parser.skip(|letter| letter.is_whitespace() || ";,".contains(letter)) {
        let start = parser.at;
        let name = parser.word();
        if matches!(name, "end" | "endfunction" | "return")
            && parser
                .rest()
                .split(|letter: char| letter.is_whitespace() || letter == ';')
                .all(|word| matches!(word, "" | "end"))
        {
            break;
        }
        let name = name
            .strip_prefix(owner)
            .and_then(|name| name.strip_prefix('.'))
            .filter(|_| parser.eat('='));
        let Some(name) = name else { return Err(parser.not_data(start, fields.is_empty())) };
        let (span, value) = (start..start + owner.len() + 1 + name.len(), parser.value(start)?);
        if parser.skip(is_blank) && !parser.rest().starts_with([';', ',', '\n']) {
            return Err(parser.not_data(parser.at, false));
        }
        fields.push(Field { name: name.to_owned(), span, value });
    }
    Ok(fields)
}

fn is_blank(letter: char) -> bool {
    letter.is_whitespace() && letter != '\n'
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a str {
        &self.code[self.at..]
    }

    /// Says whether anything is left.
    fn skip(&mut self, test: impl Fn(char) -> bool) -> bool {
        self.at = self.code.len() - self.rest().trim_start_matches(test).len();
        self.at < self.code.len()
    }

    fn eat(&mut self, sign: char) -> bool {
        let is_next = self.skip(is_blank) && self.rest().starts_with(sign);
        self.at += usize::from(is_next);
        is_next
    }

    /// A name, with any dots in it.
    fn word(&mut self) -> &'a str {
        self.skip(is_blank);
        let start = self.at;
        self.skip(|letter| letter.is_ascii_alphanumeric() || "_.".contains(letter));
        &self.code[start..self.at]
    }

    fn line_from(&self, start: usize) -> Range<usize> {
        start..start + self.code[start..].lines().next().unwrap_or_default().trim_end().len()
    }

    fn not_data(&self, start: usize, is_first: bool) -> FileError {
        let has_case = self.code.contains(".bus");
        self.text.error(self.line_from(start), if is_first && !has_case {
            "this is not a MATPOWER case, which assigns tables to `mpc.bus`, `mpc.gen`, `mpc.branch` and `mpc.gencost`".to_owned()
        } else {
            format!("this is not plain data, so the case needs MATLAB to run; {REMEDY}")
        })
    }

    /// Passes the `function` line, if there is one, and returns the name of the struct.
    fn heading(&mut self) -> Result<&'a str, FileError> {
        self.skip(char::is_whitespace);
        let start = self.at;
        if self.word() != "function" {
            self.at = start;
            return Ok("mpc");
        }
        let line = self.line_from(start);
        self.eat('[');
        let owner = self.word();
        self.eat(']');
        if !self.eat('=') {
            return Err(self.text.error(line, format!("a case returns one struct, and not several tables as in MATPOWER's format 1; {REMEDY}")));
        }
        self.skip(|letter| !";\n".contains(letter));
        Ok(owner)
    }

    /// `statement` is where its assignment starts.
    fn value(&mut self, statement: usize) -> Result<Value, FileError> {
        self.skip(is_blank);
        let (start, rest) = (self.at, self.rest());
        let length = match rest.chars().next() {
            Some('[') => rest.find([']', '=']).filter(|&at| rest[at..].starts_with(']')),
            Some('{') => cells_end(rest),
            Some(quote @ ('\'' | '"')) => rest[1..].find(quote).map(|at| at + 1),
            _ => {
                self.skip(|letter| !";,\n".contains(letter));
                let number = self.code[start..self.at]
                    .trim()
                    .parse()
                    .map_err(|_| self.not_data(statement, false))?;
                return Ok(Value::Table(vec![Row { values: vec![number], span: start..self.at }]));
            }
        };
        let unclosed = || {
            self.text.error(
                self.line_from(statement),
                "this is never closed, so the file seems to be cut off or damaged",
            )
        };
        let inside = start + 1..start + length.ok_or_else(unclosed)?;
        self.at = inside.end + 1;
        Ok(match rest.as_bytes()[0] {
            b'[' => Value::Table(self.rows(inside)?),
            b'{' => Value::Cells,
            _ => Value::Text(self.code[inside].to_owned()),
        })
    }

    fn rows(&self, inside: Range<usize>) -> Result<Vec<Row>, FileError> {
        let span = |part: &str| {
            let start = part.as_ptr().addr() - self.code.as_ptr().addr();
            start..start + part.len()
        };
        let number = |word: &str| {
            let fault = if word.is_ascii() {
                format!("is not a number; if it is a formula, {REMEDY}")
            } else {
                "has a character that is not part of any number; an editor may have replaced a minus sign".to_owned()
            };
            self.text.error(span(word), format!("`{}` {fault}", printable(word)))
        };
        let mut rows: Vec<Row> = Vec::new();
        for line in
            self.code[inside].split([';', '\n']).map(str::trim).filter(|line| !line.is_empty())
        {
            let mut values = Vec::with_capacity(rows.first().map_or(0, |first| first.values.len()));
            for word in line
                .split(|letter: char| letter.is_whitespace() || letter == ',')
                .filter(|word| !word.is_empty())
            {
                values.push(word.parse().map_err(|_| number(word))?);
            }
            if let Some(first) = rows.first().filter(|first| first.values.len() != values.len()) {
                let message = format!(
                    "this row has {}, but the table's first has {}",
                    counted(values.len(), "number"),
                    first.values.len()
                );
                return Err(self.text.error(span(line), message));
            }
            rows.push(Row { values, span: span(line) });
        }
        Ok(rows)
    }
}

/// The place of the brace that closes the cell array at the start of `code`.
fn cells_end(code: &str) -> Option<usize> {
    let (mut depth, mut quote) = (0, None);
    code.bytes().position(|byte| {
        match (byte, quote) {
            (b'\'' | b'"', None) => quote = Some(byte),
            (_, Some(open)) if byte == open || byte == b'\n' => quote = None,
            (b'{', None) => depth += 1,
            (b'}', None) => depth -= 1,
            _ => {}
        }
        depth == 0
    })
}

/// With spaces in place of comments, and of each `...` with the rest of its line.
fn without_comments(content: &str) -> String {
    let (mut code, mut depth) = (String::with_capacity(content.len()), 0_usize);
    for line in content.split_inclusive('\n') {
        depth += usize::from(line.trim() == "%{");
        let kept = if depth > 0 { 0 } else { code_length(line) };
        depth = depth.saturating_sub(usize::from(line.trim() == "%}"));
        let ends_line = line[kept..].ends_with('\n') && !line[kept..].starts_with("...");
        code.push_str(&line[..kept]);
        code.extend(
            std::iter::repeat_n(' ', line.len() - kept - usize::from(ends_line))
                .chain(ends_line.then_some('\n')),
        );
    }
    code
}

/// The length of a `line` before any comment or `...`.
fn code_length(line: &str) -> usize {
    let (bytes, mut quote) = (line.as_bytes(), None);
    let ends_code = |at: usize| {
        match (bytes[at], quote) {
            (b'%' | b'#', None) => return true,
            (b'.', None) => return bytes[at..].starts_with(b"..."),
            (byte @ (b'\'' | b'"'), None) => quote = Some(byte),
            (byte, Some(open)) if byte == open => quote = None,
            _ => {}
        }
        false
    };
    (0..bytes.len()).position(ends_code).unwrap_or(bytes.len())
}
