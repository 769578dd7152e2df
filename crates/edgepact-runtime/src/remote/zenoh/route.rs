//! Which pipe a packet belongs to, and the keys that packets are published on.

use ::zenoh::pubsub::Publisher;
use ::zenoh::qos::CongestionControl;
use ::zenoh::{Session, Wait};

use super::reliable::Header;

/// One of the connections that a pipe uses in turn. Every packet starts with it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Route {
    /// Drawn at random by the caller.
    pub pipe: u64,
    /// Counts the caller's connections for this pipe.
    pub connection: u64,
}

impl Route {
    pub fn encode(self) -> [u8; 16] {
        (u128::from(self.connection) << 64 | u128::from(self.pipe)).to_le_bytes()
    }

    /// The route of `packet`, its header and its chunk.
    pub fn decode(packet: &[u8]) -> Option<(Self, Header, &[u8])> {
        let (route, rest) = packet.split_first_chunk::<16>()?;
        let [pipe, connection] = [0, 1].map(|field| u64::from_le_bytes(route.as_chunks().0[field]));
        let (header, chunk) = Header::decode(rest)?;
        Some((Self { pipe, connection }, header, chunk))
    }

    /// Where the listener answers. Each connection has its own, so nothing is queued for one that is dead.
    pub fn answer_key(self) -> String {
        format!("edgepact/answer/{:016x}/{}", self.pipe, self.connection)
    }
}

/// Where callers publish. A caller's session reaches one listener, and the handshake checks which.
pub const CALL_KEY: &str = "edgepact/call";

/// It drops packets rather than wait for a stalled connection, which would hold up the other pipes.
pub fn publisher(session: &Session, key: String) -> ::zenoh::Result<Publisher<'static>> {
    session.declare_publisher(key).congestion_control(CongestionControl::Drop).express(true).wait()
}
