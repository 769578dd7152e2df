//! A finished run or benchmark as one HTML page, and its figures as SVG.
//!
//! This crate is internal and may change in any release; depend on `edgepact` instead.
//! It does no I/O. Every figure is drawn here, so the page and the files show the same thing, and
//! the page's script only moves what is already drawn.

pub mod bench;
pub mod compare;
mod draw;
mod figure;
mod markup;
mod page;
pub mod run;
mod sample;
pub mod units;

/// What a report puts into a folder.
#[derive(Clone, Debug)]
pub struct Files {
    /// The name and text of each file. The page comes last.
    pub written: Vec<(&'static str, String)>,
    /// The figures that this report lacks, and that an earlier one may have left in the folder.
    pub stale: Vec<&'static str>,
}

impl Files {
    /// The text of the page alone.
    pub fn into_page(mut self) -> String {
        self.written.pop().map(|(_, text)| text).unwrap_or_default()
    }
}
