//! Turns Ctrl-C, SIGTERM and SIGHUP into an interrupt.

use std::io;
use std::process;
use std::time::{Duration, Instant};

use crate::Interrupt;

use crate::command::failure::{Exit, Failure};

/// A second signal after this long gives up on the result. Sooner, it is taken for an echo of the first.
const INSISTENCE: Duration = Duration::from_secs(1);

/// An interrupt that the first signal triggers. A process calls this once.
pub fn catch() -> Result<Interrupt, Failure> {
    let (interrupt, mut first) = (Interrupt::new(), None);
    let triggered = interrupt.clone();
    let handler = move || {
        triggered.trigger();
        if first.get_or_insert_with(Instant::now).elapsed() > INSISTENCE {
            process::exit(Exit::Interrupted as i32);
        }
    };
    on_signal(handler).map(|()| interrupt)
}

/// Calls `handler` for each signal, on a thread of its own. A process calls this or [`catch`], once.
pub fn on_signal(handler: impl FnMut() + Send + 'static) -> Result<(), Failure> {
    install(handler).map_err(|error| Failure::failed(format!("cannot catch Ctrl-C: {error}")))
}

#[cfg(unix)]
fn install(mut handler: impl FnMut() + Send + 'static) -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    let hangup = (!is_under_nohup()).then_some(SIGHUP);
    let mut signals =
        signal_hook::iterator::Signals::new([SIGINT, SIGTERM].into_iter().chain(hangup))?;
    std::thread::Builder::new().spawn(move || signals.forever().for_each(|_| handler())).map(drop)
}

#[cfg(not(unix))]
fn install(handler: impl FnMut() + Send + 'static) -> io::Result<()> {
    ctrlc::set_handler(handler).map_err(io::Error::other)
}

/// Whether SIGHUP is ignored, which a handler would undo. Only Linux tells that without unsafe code.
/// Elsewhere the sign is that standard error is not a terminal, since `nohup` sees to that.
#[cfg(unix)]
fn is_under_nohup() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    match mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok()) {
        Some(ignored) => ignored & 1 << (signal_hook::consts::SIGHUP - 1) != 0,
        None => !io::IsTerminal::is_terminal(&io::stderr()),
    }
}
