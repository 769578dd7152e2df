//! All output. Results go to standard output, and everything else to standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, IsTerminal, Write};

use crate::Diagnostic;
use anstream::{AutoStream, ColorChoice};
use clap::builder::styling::{AnsiColor, Style};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::EnvFilter;

use crate::command::failure::Failure;
use crate::command::wording::Flags;

pub const BOLD: Style = Style::new().bold();
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();

#[derive(Clone)]
pub struct Console {
    quiet: bool,
    /// Whether log lines may appear, which would break up a live line.
    logging: bool,
}

impl Console {
    /// Also sets up `tracing`.
    pub fn new(verbose: u8, quiet: bool) -> Self {
        let level = match verbose {
            0 if quiet => LevelFilter::ERROR,
            0 => LevelFilter::WARN,
            1 => LevelFilter::INFO,
            _ => LevelFilter::DEBUG,
        };
        // Zenoh logs every attempt to reconnect, and what matters of that is in our own messages.
        let directives = std::env::var("RUST_LOG").ok().filter(|directives| !directives.is_empty());
        let filter = EnvFilter::new(directives.unwrap_or(format!("off,edgepact={level}")));
        let logging = filter.max_level_hint() > Some(LevelFilter::WARN);
        tracing_subscriber::fmt()
            .with_env_filter(filter)
            .with_writer(io::stderr)
            .with_ansi(AutoStream::choice(&io::stderr()) != ColorChoice::Never)
            .with_timer(tracing_subscriber::fmt::time::uptime())
            .log_internal_errors(false)
            .init();
        Self { quiet, logging }
    }

    /// Whether to keep a line of progress up to date.
    pub fn is_live(&self) -> bool {
        !self.quiet && !self.logging && io::stderr().is_terminal()
    }

    pub fn say(&self, line: impl Display) {
        if !self.quiet {
            to_stderr(line);
        }
    }

    pub fn warn(&self, warnings: &[String]) {
        warnings.iter().filter(|_| !self.quiet).for_each(|warning| Self::warn_always(warning));
    }

    /// A warning that `--quiet` does not hide.
    pub fn warn_always(warning: &str) {
        to_stderr(format_args!("{DOUBTFUL}warning:{DOUBTFUL:#} {warning}"));
    }

    pub fn warn_of(&self, warnings: &[Diagnostic]) {
        self.warn(&warnings.iter().map(|warning| warning.worded(&Flags)).collect::<Vec<_>>());
    }

    pub fn error(message: &str) {
        to_stderr(format_args!("{BAD}error:{BAD:#} {message}"));
    }

    /// Writes to standard output, without the colours if that is no terminal.
    pub fn result(
        &self,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Failure> {
        to_stdout(anstream::stdout().lock(), write)
    }

    /// The same for output that has no colours, and so needs no search for them.
    pub fn plain_result(
        &self,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Failure> {
        to_stdout(io::stdout().lock(), write)
    }
}

/// A reader that leaves early, as `head` does, is no failure.
fn to_stdout(
    stream: impl Write,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    let mut out = BufWriter::new(stream);
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::failed(format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

/// A labelled line of a header or a summary.
pub fn field(label: &str, value: impl Display) -> String {
    format!("{BOLD}{label:<14}{BOLD:#}{value}")
}

fn to_stderr(line: impl Display) {
    // One write, so that lines from several processes do not mix. If it fails there is nobody to tell.
    let _ = anstream::stderr().write_all(format!("{line}\n").as_bytes());
}
