//! Tells a `#` that starts a comment from one that is part of an id.

use std::collections::{HashMap, HashSet};

use super::number::{is_sheet_error, lenient};

use crate::error::FileError;
use crate::text::Text;

/// What a table's first rows show about its `#`s. After a number, a `#` starts a comment.
#[derive(Clone, Copy, Debug, Default)]
pub struct Comments {
    /// A `#` with a space on each side starts one after a word, as in `a,b # spare`.
    spaced: bool,
    /// It does so before a serial number too, as in `a,b # 2`.
    numbered: bool,
    /// It needs no spaces, as in `a,b#spare`.
    unspaced: bool,
    /// Ids start with `#`, so a line that starts with one may be a row.
    pub starts_ids: bool,
}

impl Comments {
    /// `rows` were split under the default, which cuts nothing off a word.
    pub fn of(text: &Text, rows: &[Vec<&str>]) -> Result<Self, FileError> {
        let ids: HashSet<_> = rows.iter().flat_map(|row| row.iter().take(2).copied()).collect();
        let firsts: HashSet<_> = rows.iter().filter_map(|row| row.first().copied()).collect();
        let mut comments = Self { spaced: true, ..Self::default() };
        let (mut tails, mut doubtful) = (HashMap::new(), None);
        for &cell in rows.iter().filter_map(|row| row.get(1)) {
            comments.starts_ids |= is_hashed(cell) && !is_sheet_error(cell);
            let Some((head, tail)) = cell.split_once('#') else { continue };
            // What is left of an id by cutting a comment off is, as a rule, an id elsewhere too.
            let is_comment = ids.contains(head.trim_end()) && !firsts.contains(cell);
            if !is_spaced(head, tail) {
                comments.unspaced |= is_comment && !head.is_empty() && is_remark(tail);
            } else if is_comment {
                comments.numbered = true;
            } else if firsts.contains(cell) {
                comments.spaced = false;
            } else if is_remark(tail)
                && !tail.trim().contains(' ')
                && tails.insert(head, tail).is_some_and(|other| other != tail)
            {
                doubtful = doubtful.or(Some(cell));
            }
        }
        match doubtful.filter(|_| comments.spaced && !comments.numbered) {
            Some(cell) => Err(text.error_in(
                cell,
                "this # could start a comment or be part of an id; put the id in quotes, or the comment on a line of its own",
            )),
            None => Ok(comments),
        }
    }

    /// What comes before the comment in an unquoted `cell`, if it has one.
    pub fn cut(self, cell: &str, is_first: bool) -> Option<&str> {
        let at = cell.bytes().position(|byte| byte == b'#')?;
        let (head, tail) = (&cell[..at], &cell[at + 1..]);
        let kept = head.trim_end();
        let is_comment = if lenient(kept).is_some() {
            kept.len() < head.len() || (!is_first && !is_serial(tail))
        } else if is_first || kept.is_empty() {
            false
        } else if is_spaced(head, tail) {
            self.spaced && (self.numbered || !is_serial(tail))
        } else {
            self.unspaced && is_remark(tail)
        };
        is_comment.then_some(kept)
    }
}

/// Whether a line or a word that starts so is a comment. A failed formula such as `#N/A` is not.
pub fn starts_comment(text: &str) -> bool {
    let ends_cell = |c: char| c.is_whitespace() || ",;|".contains(c);
    matches!(text.as_bytes().first(), Some(b'#' | b'%'))
        && !text.split(ends_cell).next().is_some_and(is_sheet_error)
}

/// As `#7` and `#north` are.
pub fn is_hashed(text: &str) -> bool {
    text.strip_prefix('#').is_some_and(|rest| rest.starts_with(char::is_alphanumeric))
}

fn is_spaced(head: &str, tail: &str) -> bool {
    head.ends_with(' ') && tail.starts_with(' ')
}

/// As `12`, `3b` and `A` are.
fn is_serial(tail: &str) -> bool {
    let tail = tail.trim();
    let others = || tail.chars().filter(|c| !c.is_ascii_digit());
    !tail.is_empty()
        && (others().count() <= 1 || (others().count() == 2 && others().all(char::is_uppercase)))
}

fn is_remark(tail: &str) -> bool {
    !tail.trim().is_empty() && !is_serial(tail)
}
