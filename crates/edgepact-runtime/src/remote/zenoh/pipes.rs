//! All the pipes of one process, and the thread that keeps their time.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use super::pipe::{Pipe, Shared, lock};
use crate::error::RunError;

/// How often pipes look at the clock.
pub const TICK: Duration = Duration::from_millis(20);

pub struct Pipes {
    by_id: Mutex<HashMap<u64, Arc<Shared>>>,
    timeout: Duration,
}

impl Pipes {
    /// The thread is their own, so that pipes stay alive through a slow step. It ends when they are dropped.
    pub fn start(timeout: Duration) -> Result<Arc<Self>, RunError> {
        let pipes = Arc::new(Self { by_id: Mutex::default(), timeout });
        let weak = Arc::downgrade(&pipes);
        let keep_time = move || {
            while weak.upgrade().map(|pipes| pipes.tick()).is_some() {
                thread::sleep(TICK);
            }
        };
        let thread = thread::Builder::new().name("edgepact-pipes".to_owned());
        thread.spawn(keep_time).map(|_| pipes).map_err(RunError::io("start a thread"))
    }

    pub fn open(&self, id: u64) -> (Pipe, Arc<Shared>) {
        let (pipe, shared) = Pipe::new(self.timeout);
        lock(&self.by_id).insert(id, shared.clone());
        (pipe, shared)
    }

    pub fn get(&self, id: u64) -> Option<Arc<Shared>> {
        lock(&self.by_id).get(&id).cloned()
    }

    /// Whether any pipe that has been dropped is still delivering.
    pub fn any_lingers(&self) -> bool {
        self.all().iter().any(|(_, pipe)| pipe.is_lingering())
    }

    /// A copy, so that no packet waits for the map while a pipe sends.
    fn all(&self) -> Vec<(u64, Arc<Shared>)> {
        lock(&self.by_id).iter().map(|(&id, pipe)| (id, pipe.clone())).collect()
    }

    fn tick(&self) {
        for (id, pipe) in self.all() {
            if !pipe.tick() {
                lock(&self.by_id).remove(&id);
            }
        }
    }
}
