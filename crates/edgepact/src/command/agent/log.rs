//! Writes a running agent's messages to standard error.

use std::io;
use std::sync::mpsc::{self, SyncSender};
use std::thread::{self, JoinHandle};

use crate::text::counted;

use crate::command::console::Console;

/// Messages that wait for standard error. Later ones are dropped, and counted.
const QUEUE: usize = 1024;

#[derive(Clone, Copy)]
pub enum Level {
    Note,
    Warning,
    /// A warning of something that keeps the team from settling. It is shown even under `--quiet`.
    Urgent,
    Error,
}

pub struct Log {
    /// Each message comes with the number that were dropped just before it.
    queue: SyncSender<(usize, Level, String)>,
    dropped: usize,
    thread: JoinHandle<()>,
}

impl Log {
    pub fn start(console: Console) -> io::Result<Self> {
        let (queue, messages) = mpsc::sync_channel::<(usize, Level, String)>(QUEUE);
        let write = move || {
            for (dropped, level, message) in messages {
                if dropped > 0 {
                    let dropped = counted(dropped, "message");
                    Console::warn_always(&format!(
                        "standard error fell behind, and lost {dropped}"
                    ));
                }
                match level {
                    Level::Note => console.say(message),
                    Level::Warning => console.warn(&[message]),
                    Level::Urgent => Console::warn_always(&message),
                    Level::Error => Console::error(&message),
                }
            }
        };
        let thread = thread::Builder::new().name("edgepact-log".to_owned()).spawn(write)?;
        Ok(Self { queue, dropped: 0, thread })
    }

    /// It never waits.
    pub fn write(&mut self, level: Level, message: String) {
        let is_queued = self.queue.try_send((self.dropped, level, message)).is_ok();
        self.dropped = if is_queued { 0 } else { self.dropped + 1 };
    }

    /// Waits until all that is queued has been written.
    pub fn finish(self) {
        drop(self.queue);
        let _ = self.thread.join();
    }
}
