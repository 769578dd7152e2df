//! The baseline for any TCP round: one small message there and back, with nothing else going on.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::{Duration, Instant};

use super::tcp::loopback;
use crate::error::RunError;

/// As long as the frame for one edge in the plane.
pub const MESSAGE: usize = 52;
const WARM_UP: usize = 200;
pub const PATIENCE: Duration = Duration::from_secs(10);

/// The seconds that each round trip took, between two threads with blocking sockets, for about `duration`.
pub fn bare_round_trips(duration: Duration) -> Result<Vec<f64>, RunError> {
    measure(duration).map_err(RunError::io("measure a bare TCP round trip"))
}

fn measure(duration: Duration) -> io::Result<Vec<f64>> {
    let listener = TcpListener::bind(loopback(0))?;
    let mut near = TcpStream::connect_timeout(&listener.local_addr()?, PATIENCE)?;
    let (mut far, _) = listener.accept()?;
    for stream in [&near, &far] {
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(PATIENCE))?;
    }
    // It ends when `near` is dropped.
    thread::Builder::new().spawn(move || {
        let mut message = [0; MESSAGE];
        while far.read_exact(&mut message).and_then(|()| far.write_all(&message)).is_ok() {}
    })?;
    let mut message = [0; MESSAGE];
    time_round_trips(duration, || {
        near.write_all(&message).and_then(|()| near.read_exact(&mut message))
    })
}

pub fn time_round_trips<E>(
    duration: Duration,
    mut trip: impl FnMut() -> Result<(), E>,
) -> Result<Vec<f64>, E> {
    let (mut trips, started) = (Vec::new(), Instant::now());
    while trips.len() < 2 * WARM_UP || started.elapsed() < duration {
        let sent = Instant::now();
        trip()?;
        trips.push(sent.elapsed().as_secs_f64());
    }
    Ok(trips.split_off(WARM_UP))
}
