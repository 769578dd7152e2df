//! A running `edgepact agent`, with its three streams.

use std::fmt::Display;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Instant;

use serde_json::Value;

use crate::harness::{DEADLINE, Finished, Folder};

pub const SECRET: &str = "the secret of a team in a test";

/// Writes a file that only its owner can read.
pub fn write_secret(folder: &Folder, name: &str, secret: &str) {
    folder.write(name, secret);
    #[cfg(unix)]
    std::fs::set_permissions(
        folder.path(name),
        std::os::unix::fs::PermissionsExt::from_mode(0o600),
    )
    .unwrap();
}

/// Whether a line of output is settled at `x`, to within 1e-6.
pub fn is_settled_at(state: &Value, x: &[f64]) -> bool {
    let found: Vec<f64> = serde_json::from_value(state["x"].clone()).unwrap();
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-6;
    state["settled"] == true && found.len() == x.len() && found.iter().zip(x).all(is_close)
}

/// It is killed if the test leaves it behind.
pub struct AgentProcess {
    pub child: Child,
    stdout: Stream,
    stderr: Stream,
}

#[derive(Default)]
struct Stream {
    /// There is none if the stream is not being read.
    lines: Option<Receiver<String>>,
    seen: Vec<String>,
}

impl Stream {
    fn of(source: impl Read + Send + 'static) -> Self {
        let (line, lines) = mpsc::channel();
        let mut all = BufReader::new(source).lines().map_while(Result::ok);
        thread::spawn(move || all.try_for_each(|text| line.send(text)));
        Self { lines: Some(lines), seen: Vec::new() }
    }

    /// Reads until what has come `is_enough`.
    fn read_until(
        &mut self,
        is_enough: impl Fn(&[String]) -> bool,
    ) -> Result<(), RecvTimeoutError> {
        let (began, lines) = (Instant::now(), self.lines.as_ref());
        let lines = lines.ok_or(RecvTimeoutError::Disconnected)?;
        loop {
            self.seen.extend(lines.try_iter());
            if is_enough(&self.seen) {
                return Ok(());
            }
            let left = DEADLINE.checked_sub(began.elapsed()).ok_or(RecvTimeoutError::Timeout)?;
            self.seen.push(lines.recv_timeout(left)?);
        }
    }

    fn read_to_end(&mut self) -> String {
        assert_eq!(self.read_until(|_| false), Err(RecvTimeoutError::Disconnected), "it hangs");
        self.seen.join("\n")
    }
}

impl AgentProcess {
    /// Starts `edgepact agent` with `words`.
    pub fn start(folder: &Folder, words: &str) -> Self {
        Self::start_under(folder, &[], words)
    }

    pub fn start_under(folder: &Folder, wrapper: &[&str], words: &str) -> Self {
        let mut agent = Self::start_unread(folder, wrapper, words);
        agent.read_output();
        agent
    }

    /// Nobody reads its standard output or error, until [`read_output`](Self::read_output).
    pub fn start_unread(folder: &Folder, wrapper: &[&str], words: &str) -> Self {
        let mut command = folder.command(wrapper, &format!("agent {words}"));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        Self {
            child: command.spawn().unwrap(),
            stdout: Stream::default(),
            stderr: Stream::default(),
        }
    }

    pub fn read_output(&mut self) {
        self.stdout = self.child.stdout.take().map(Stream::of).unwrap_or_default();
        self.stderr = self.child.stderr.take().map(Stream::of).unwrap_or_default();
    }

    pub fn tell(&mut self, line: impl Display) {
        self.child.stdin.as_mut().unwrap().write_all(format!("{line}\n").as_bytes()).unwrap();
    }

    /// Waits until its newest line is settled at `x`, and it hears so many `neighbours`.
    #[track_caller]
    pub fn settles_at(&mut self, x: &[f64], neighbours: usize) {
        let is_there = |lines: &[String]| {
            lines.last().map(|line| serde_json::from_str(line).unwrap()).is_some_and(|state| {
                is_settled_at(&state, x)
                    && state["neighbours"].as_array().unwrap().len() == neighbours
            })
        };
        if self.stdout.read_until(is_there).is_err() {
            self.kill();
            let (last, errors) = (self.stdout.seen.pop(), self.stderr.read_to_end());
            panic!("it should settle at {:?}, but is at {last:?}:\n{errors}", &x[..x.len().min(4)]);
        }
    }

    /// Waits until standard error has had `text`.
    #[track_caller]
    pub fn says(&mut self, text: &str) {
        let outcome = self.stderr.read_until(|lines| lines.iter().any(|line| line.contains(text)));
        assert!(outcome.is_ok(), "{text:?} is not in:\n{}", self.stderr.seen.join("\n"));
    }

    #[cfg(unix)]
    pub fn signal(&self, name: &str) {
        crate::harness::signal(self.child.id(), name);
    }

    /// Kills it, and waits until it has gone.
    pub fn kill(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }

    pub fn finish(mut self) -> Finished {
        let (stdout, stderr) = (self.stdout.read_to_end(), self.stderr.read_to_end());
        let began = Instant::now();
        // Streams that are not read give no sign of the end.
        while self.child.try_wait().unwrap().is_none() {
            assert!(began.elapsed() < DEADLINE, "it hangs:\n{stderr}");
            thread::sleep(std::time::Duration::from_millis(10));
        }
        Finished { code: self.child.wait().unwrap().code(), stdout, stderr }
    }
}

impl Drop for AgentProcess {
    fn drop(&mut self) {
        self.kill();
    }
}
