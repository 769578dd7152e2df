//! Runs the command in a folder of its own.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use serde_json::Value;
use sha2::{Digest, Sha256};
use tempfile::TempDir;

/// Six agents in a line, which never stop by themselves.
pub const ENDLESS: &str = "dimension = 1
solver = { until = 1e15, max_rounds = 1e18 }
graph = { kind = 'path', agents = 6 }
targets = { random = [0, 1] }";
/// The progress table's row for round 20.
pub const UNDER_WAY: &str = " 20 ";

/// Far longer than anything here takes. It turns a hang into a failure.
pub const DEADLINE: Duration = Duration::from_secs(120);

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

fn copy(from: &Path, to: &Path) {
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let target = to.join(entry.file_name());
        if entry.path().is_dir() {
            fs::create_dir(&target).unwrap();
            copy(&entry.path(), &target);
        } else {
            fs::copy(entry.path(), target).unwrap();
        }
    }
}

pub struct Folder(TempDir);

impl Folder {
    /// A new folder with these files, given as (name, text).
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    /// A new folder with a copy of a folder of the repository.
    pub fn copy_of(path: &str) -> Self {
        let folder = Self::with(&[]);
        copy(&repository(path), folder.0.path());
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Starts the command with `words`, which are split at spaces.
    pub fn start(&self, words: &str) -> Running {
        self.start_under(&[], words)
    }

    /// The command with `words` in this folder, by way of a `wrapper` that runs its last arguments.
    pub fn command(&self, wrapper: &[&str], words: &str) -> Command {
        let mut all = wrapper
            .iter()
            .copied()
            .chain([env!("CARGO_BIN_EXE_edgepact")])
            .chain(words.split_whitespace());
        let mut command = Command::new(all.next().unwrap());
        command.args(all).current_dir(self.0.path());
        command.env_remove("RUST_LOG").env_remove("CLICOLOR_FORCE");
        command
    }

    /// Starts that.
    pub fn start_under(&self, wrapper: &[&str], words: &str) -> Running {
        let mut child = self
            .command(wrapper, words)
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let (mut stdout, stderr) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
        let (line, lines) = mpsc::channel();
        thread::spawn(move || {
            BufReader::new(stderr)
                .lines()
                .map_while(Result::ok)
                .try_for_each(|text| line.send(text))
        });
        let stdout = thread::spawn(move || {
            let mut text = String::new();
            stdout.read_to_string(&mut text).unwrap();
            text
        });
        Running {
            child,
            lines,
            stdout: Some(stdout),
            stderr: String::new(),
            started: Instant::now(),
        }
    }

    /// The flags of `split` for so many `nodes` on this machine.
    pub fn placement(transport: &str, nodes: usize) -> String {
        // Callers' sockets are on 127.0.0.1, so on another address none can take a port that is meant for a listener.
        let host = if cfg!(target_os = "linux") { "127.0.0.2" } else { "127.0.0.1" };
        let address = |_| format!("{host}:{}", free_port());
        match transport {
            "tcp" => format!("--processes {nodes}"),
            _ => format!(
                "--hosts {} --coordinator {}",
                (0..nodes).map(address).collect::<Vec<_>>().join(","),
                address(0)
            ),
        }
    }

    /// What is inside the part that `split` wrote to `name`.
    pub fn part(&self, name: &str) -> Value {
        serde_json::from_str::<Value>(&self.read(name)).unwrap()["content"].take()
    }

    /// Replaces the content of the part or checkpoint `name`, with a checksum to match.
    pub fn reseal(&self, name: &str, content: &Value) {
        let mut file: Value = serde_json::from_str(&self.read(name)).unwrap();
        file["sha256"] = format!("{:x}", Sha256::digest(content.to_string())).into();
        file["content"] = content.clone();
        self.write(name, file.to_string());
    }

    /// The port that the coordinator of the parts in this folder listens on.
    pub fn port(&self) -> u16 {
        self.part("coordinator.json")["ticket"]["port"].as_u64().unwrap() as u16
    }

    pub fn run(&self, words: &str) -> Finished {
        self.start(words).finish()
    }
}

/// A process, which is killed if the test leaves it behind.
pub struct Running {
    child: Child,
    lines: Receiver<String>,
    stdout: Option<JoinHandle<String>>,
    stderr: String,
    started: Instant,
}

impl Running {
    /// The next line of standard error, or `None` once every writer has closed it.
    fn next_line(&mut self) -> Option<String> {
        let line = match self.lines.recv_timeout(DEADLINE.saturating_sub(self.started.elapsed())) {
            Err(mpsc::RecvTimeoutError::Timeout) => panic!("the command hangs:\n{}", self.stderr),
            line => line.ok()?,
        };
        self.stderr.extend([&line, "\n"]);
        Some(line)
    }

    /// Waits for a line of standard error that has `text`, and returns it.
    pub fn wait_for(&mut self, text: &str) -> String {
        let found = std::iter::from_fn(|| self.next_line()).find(|line| line.contains(text));
        found.unwrap_or_else(|| {
            panic!("the command ended without saying {text:?}:\n{}", self.stderr)
        })
    }

    /// The processes that this one has started.
    #[cfg(target_os = "linux")]
    pub fn children(&self) -> Vec<u32> {
        let parent = format!("PPid:\t{}\n", self.child.id());
        let processes = fs::read_dir("/proc")
            .unwrap()
            .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
        processes
            .filter(|id| {
                fs::read_to_string(format!("/proc/{id}/status"))
                    .is_ok_and(|status| status.contains(&parent))
            })
            .collect()
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Kills it, and waits until it has gone.
    pub fn kill(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }

    #[cfg(unix)]
    pub fn signal(&self, name: &str) {
        signal(self.child.id(), name);
    }

    pub fn finish(mut self) -> Finished {
        while self.next_line().is_some() {}
        let code = self.child.wait().unwrap().code();
        Finished {
            code,
            stdout: self.stdout.take().unwrap().join().unwrap(),
            stderr: std::mem::take(&mut self.stderr),
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.kill();
    }
}

/// Sends a signal to a process that the test started.
#[cfg(unix)]
pub fn signal(process: u32, name: &str) {
    signal_all(&[process], name);
}

/// The same to several at once.
#[cfg(unix)]
pub fn signal_all(processes: &[u32], name: &str) {
    let mut kill = Command::new("sh");
    kill.args(["-c", &format!("kill -s {name} \"$@\""), "kill"]);
    assert!(kill.args(processes.iter().map(u32::to_string)).status().unwrap().success());
}

#[derive(Debug)]
pub struct Finished {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    /// Asserts the exit code, and that standard error has each of `phrases`.
    #[track_caller]
    pub fn expect(self, code: i32, phrases: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        for phrase in phrases {
            assert!(self.stderr.contains(phrase), "{phrase:?} is not in:\n{}", self.stderr);
        }
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("{self:?}"))
    }
}

/// Asserts the agents of a result, in order, to within 1e-6.
#[track_caller]
pub fn assert_states(result: &Value, expected: &[(&str, &[f64])]) {
    let agents = result["agents"].as_array().unwrap();
    assert_eq!(agents.len(), expected.len(), "{result}");
    for (agent, (id, x)) in agents.iter().zip(expected) {
        let found: Vec<f64> = serde_json::from_value(agent["x"].clone()).unwrap();
        let close =
            found.len() == x.len() && found.iter().zip(*x).all(|(a, b)| (a - b).abs() < 1e-6);
        assert!(agent["id"] == *id && close, "{agent} should be {id} at {x:?}");
    }
}

/// A result without what may differ between transports.
pub fn essence(mut result: Value) -> Value {
    for key in ["frames", "wire_bytes", "control_bytes"] {
        result["traffic"][key].take();
    }
    for key in ["transport", "seconds"] {
        result[key].take();
    }
    result
}

/// The transports that use processes, as far as this build has them.
pub const REMOTE: &[&str] = if cfg!(feature = "zenoh") { &["tcp", "zenoh"] } else { &["tcp"] };

/// A port that nothing listens on.
pub fn free_port() -> u16 {
    edgepact_runtime::remote::Listener::bind(0).unwrap().reserve()
}
