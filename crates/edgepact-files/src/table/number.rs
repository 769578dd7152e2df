//! Numbers as people write them in tables.

use std::borrow::Cow;

/// Words that stand for a value that is not there.
const MISSING: &[&str] = &["", "?", "-", "na", "n/a", "nan", "null", "none", "#n/a", "missing"];

/// What a table's cells show about its decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DecimalMark {
    Point,
    Comma,
    /// Every comma could just as well separate thousands.
    Unclear,
}

impl DecimalMark {
    /// `semicolons` is whether they separate the cells, as they do where the comma is decimal.
    pub fn of<'a>(cells: impl Iterator<Item = &'a str> + Clone, semicolons: bool) -> Self {
        let mut with_comma =
            cells.clone().filter(|cell| cell.contains(',') && lenient(cell).is_some()).peekable();
        if with_comma.peek().is_none() {
            return Self::Point;
        }
        let with_point = || cells.clone().any(|cell| cell.contains('.') && lenient(cell).is_some());
        if with_comma.any(|cell| !could_group_thousands(cell)) || (semicolons && !with_point()) {
            Self::Comma
        } else {
            Self::Unclear
        }
    }

    /// The finite number in `cell`, or what is wrong with it.
    pub fn parse(self, cell: &str) -> Result<f64, &'static str> {
        let value = lenient(cell).filter(|value| value.is_finite());
        match (value, self) {
            (Some(_), Self::Comma) if cell.contains('.') => {
                Err("has a point, while other cells have decimal commas; use one mark throughout")
            }
            (Some(_), Self::Unclear) if cell.contains(',') => Err(
                "is ambiguous: its comma could be decimal or separate thousands; write decimal points and no separators",
            ),
            (Some(value), _) => Ok(value),
            (None, _) if is_missing(cell) => {
                Err("is a missing value; fill it in or remove the row")
            }
            (None, _) if lenient(cell).is_some() => Err("is not a finite number"),
            (None, _)
                if lenient(&cell.replace([',', '.', '\'', ' ', '\u{a0}', '\u{202f}'], ""))
                    .is_some() =>
            {
                Err("is not a number; write it without thousands separators")
            }
            (None, _) => Err("is not a number"),
        }
    }
}

/// The number in `cell` with either decimal mark, and either minus sign.
pub fn lenient(cell: &str) -> Option<f64> {
    let plain = if cell.contains([',', '−']) {
        Cow::Owned(cell.replace(',', ".").replace('−', "-"))
    } else {
        cell.into()
    };
    plain.parse().ok()
}

/// Whether it is what a spreadsheet saves for a failed formula, as `#N/A`, `#DIV/0!` and `#WERT!` are.
pub fn is_sheet_error(cell: &str) -> bool {
    let is_code = |code: &str| {
        code.chars().any(char::is_uppercase)
            && code.chars().all(|c| c.is_uppercase() || "/0¡¿".contains(c))
    };
    cell.strip_prefix('#').is_some_and(|name| {
        ["N/A", "N/B", "N/D", "NV"].contains(&name)
            || name.strip_suffix(['!', '?']).is_some_and(is_code)
    })
}

pub fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// As `1,234` could, and `0,234` or `1,23` could not.
fn could_group_thousands(cell: &str) -> bool {
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    cell.trim_start_matches(['+', '-', '−']).split_once(',').is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3 && digits(rest)
    })
}
