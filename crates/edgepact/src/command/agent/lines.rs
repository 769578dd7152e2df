//! Reads the lines of standard input.

use std::io::{self, BufRead, Read};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use crate::team::{PeerFile, Wake};

/// Lines that wait for the agent. When there are so many, their writer has to wait.
const QUEUE: usize = 8;

/// The lines that are not blank, each with its number.
pub struct Lines(Receiver<(usize, Vec<u8>)>);

impl Lines {
    /// It wakes the agent for each line. The end of the input, or an error in reading it, ends only the thread.
    pub fn start(agent: Wake) -> io::Result<Self> {
        let (queue, lines) = mpsc::sync_channel(QUEUE);
        let read = move || {
            for number in 1.. {
                wait_for_foreground();
                let line = next_line(&mut io::stdin().lock(), PeerFile::MAX_LINE_LEN).ok()??;
                if line.len() > PeerFile::MAX_LINE_LEN || !line.trim_ascii().is_empty() {
                    queue.send((number, line)).ok()?;
                    agent.wake();
                }
            }
            Some(())
        };
        thread::Builder::new().name("edgepact-input".to_owned()).spawn(read).map(|_| Self(lines))
    }

    /// Those that have come, but no more than a queue of them, so that a flood leaves time for the neighbours.
    pub fn waiting(&self) -> impl Iterator<Item = (usize, Vec<u8>)> {
        self.0.try_iter().take(QUEUE)
    }
}

/// A line without its `\n`. Of one that is longer than `limit`, it keeps one byte more than that.
fn next_line(input: &mut impl BufRead, limit: usize) -> io::Result<Option<Vec<u8>>> {
    let mut line = Vec::new();
    if input.take(limit as u64 + 1).read_until(b'\n', &mut line)? == 0 {
        return Ok(None);
    }
    if line.pop_if(|last| *last == b'\n').is_none() && line.len() > limit {
        input.skip_until(b'\n')?;
    }
    Ok(Some(line))
}

/// A background job that reads its terminal is stopped, which would freeze an agent that was started with `&`.
fn wait_for_foreground() {
    #[cfg(unix)]
    while rustix::termios::tcgetpgrp(io::stdin()).is_ok_and(|own| own != rustix::process::getpgrp())
    {
        thread::sleep(std::time::Duration::from_millis(500));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_past_the_limit_is_cut_and_the_next_is_whole() {
        let mut input = &b"abc\nabcd\nabcdefg\n\nz"[..];
        let lines: Vec<_> = std::iter::from_fn(|| next_line(&mut input, 3).unwrap()).collect();
        assert_eq!(lines, [&b"abc"[..], b"abcd", b"abcd", b"", b"z"]);
    }
}
