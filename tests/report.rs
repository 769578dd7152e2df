//! The pages and figures that `--out` writes.
