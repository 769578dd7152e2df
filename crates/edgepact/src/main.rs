//! The `edgepact` executable.

use std::process::ExitCode;

/// Agents make many small allocations, and this takes fewer instructions and page faults for them than the system's.
/// It needs a C compiler, which Rust on Unix has anyway for linking.
#[cfg(unix)]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    edgepact::command::main(std::env::args_os().collect(), None).into()
}
