//! What one end of a reliable stream tells the other in each packet.

/// The most bytes in a packet. At 1 Mbit/s they take 0.13 s, so a slow link does not look silent.
pub const CHUNK: usize = 16 << 10;
/// The most bytes that a sender keeps, and that wait for a reader. It is below QUIC's own window of 1.25 MB,
/// so that Zenoh's queue does not fill on a slow link.
pub const WINDOW: usize = 1 << 20;

/// Positions count the bytes of a stream from 0. Its end takes up one position more.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Header {
    /// The position of the chunk that follows. Without a chunk, it is how far the sender has sent.
    pub offset: u64,
    /// How much of the other direction has arrived.
    pub received: u64,
    /// How much of that has been read, which makes room for more.
    pub consumed: u64,
    /// Counts from 1, and rises each time the sender goes back to resend.
    pub pass: u32,
    /// The latest pass of the other direction in which a gap was seen, or 0.
    pub gap: u32,
    /// The sender's timeout, in milliseconds. Both ends set their pace by the shorter.
    pub timeout: u32,
    /// Whether the stream ends after this chunk.
    pub is_last: bool,
    /// Whether the sender has stopped reading.
    pub is_closed: bool,
    /// Whether the sender has heard nothing for a while. That is how the other end learns of a one-way break.
    pub is_stalled: bool,
}

impl Header {
    pub const BYTES: usize = 37;

    pub fn encode(&self, packet: &mut Vec<u8>) {
        let positions = [self.offset, self.received, self.consumed];
        packet.extend(positions.map(u64::to_le_bytes).as_flattened());
        packet.extend([self.pass, self.gap, self.timeout].map(u32::to_le_bytes).as_flattened());
        packet.push(
            u8::from(self.is_last) | u8::from(self.is_closed) << 1 | u8::from(self.is_stalled) << 2,
        );
    }

    /// The header of `packet`, and its chunk.
    pub fn decode(packet: &[u8]) -> Option<(Self, &[u8])> {
        let (bytes, chunk) = packet.split_first_chunk::<{ Self::BYTES }>()?;
        let [offset, received, consumed] =
            [0, 1, 2].map(|field| u64::from_le_bytes(bytes.as_chunks().0[field]));
        let [pass, gap, timeout] =
            [6, 7, 8].map(|field| u32::from_le_bytes(bytes.as_chunks().0[field]));
        let [is_last, is_closed, is_stalled] =
            [1, 2, 4].map(|flag| bytes[Self::BYTES - 1] & flag != 0);
        Some((
            Self { offset, received, consumed, pass, gap, timeout, is_last, is_closed, is_stalled },
            chunk,
        ))
    }

    /// Whether it may be the first packet that a listener sees of a stream: its sender has had no byte back.
    pub fn opens(&self) -> bool {
        self.received == 0 && !self.is_closed
    }

    /// The answer of an end that does not know this stream. It ends the stream where the other has got to.
    pub fn rejection(&self) -> Option<Self> {
        let rejection =
            Self { offset: self.received, is_last: true, is_closed: true, ..Self::default() };
        (!self.is_closed).then_some(rejection)
    }
}
