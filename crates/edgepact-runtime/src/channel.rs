//! How a frame travels between two blocks. This is all that differs between transports.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::Semaphore;

use crate::command::Sent;
use crate::error::RunError;

/// One end of a connection that delivers every frame, in order, or fails.
pub trait FrameChannel: 'static {
    /// Sends this round's frame and receives the peer's. Neither direction may wait for the other.
    /// It returns what it wrote to a socket.
    fn exchange(
        &mut self,
        outgoing: &[f64],
        incoming: &mut [f64],
    ) -> impl Future<Output = Result<Sent, RunError>>;
}

/// A link between two threads.
pub struct MemoryChannel {
    sending: Arc<Lane>,
    receiving: Arc<Lane>,
    parity: usize,
}

/// One direction. A block is at most one frame ahead of its peer, so two places are enough.
struct Lane {
    frames: [Mutex<Vec<f64>>; 2],
    filled: Semaphore,
}

impl Lane {
    fn frame(&self, parity: usize) -> MutexGuard<'_, Vec<f64>> {
        self.frames[parity].lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl MemoryChannel {
    /// Both ends.
    pub fn pair() -> [Self; 2] {
        let lanes = [(); 2]
            .map(|()| Arc::new(Lane { frames: Default::default(), filled: Semaphore::new(0) }));
        [0, 1].map(|end| Self {
            sending: lanes[end].clone(),
            receiving: lanes[1 - end].clone(),
            parity: 0,
        })
    }
}

impl FrameChannel for MemoryChannel {
    /// If the peer's thread fails this never returns, and the coordinator ends the run instead.
    async fn exchange(&mut self, outgoing: &[f64], incoming: &mut [f64]) -> Result<Sent, RunError> {
        outgoing.clone_into(&mut self.sending.frame(self.parity));
        self.sending.filled.add_permits(1);
        self.receiving.filled.acquire().await.expect("the semaphore is never closed").forget();
        incoming.copy_from_slice(&self.receiving.frame(self.parity));
        self.parity ^= 1;
        Ok(Sent::default())
    }
}
