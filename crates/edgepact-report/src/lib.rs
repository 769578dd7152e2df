//! A finished run or benchmark as a page and figures.
