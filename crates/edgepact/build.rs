//! Tells the command where the built-in examples are.

use std::path::Path;

fn main() {
    // `configs` links to the workspace's folder, so that a package gets a copy. A checkout without
    // symbolic links has a plain file in its place.
    let folder = if Path::new("configs").is_dir() { "configs" } else { "../../configs" };
    println!("cargo::rustc-env=EDGEPACT_CONFIGS={folder}");
    println!("cargo::rerun-if-changed=build.rs");
}
