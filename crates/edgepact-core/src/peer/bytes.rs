//! Numbers as little-endian bytes, and a checksum.

/// Positive numbers that need little precision travel as a power of 2^(1/4), up to this exponent either way.
const MOST_LEVEL: i16 = 1200;
const ZERO_LEVEL: i16 = i16::MIN;

fn level(value: f64) -> i16 {
    if value > 0.0 {
        ((4.0 * value.log2()).round() as i16).clamp(-MOST_LEVEL, MOST_LEVEL)
    } else {
        ZERO_LEVEL
    }
}

/// A table, so that every platform reads the same number.
fn of_level(level: i16) -> f64 {
    const ROOTS: [f64; 4] =
        [1.0, 1.189_207_115_002_721, std::f64::consts::SQRT_2, 1.681_792_830_507_429];
    if level == ZERO_LEVEL {
        return 0.0;
    }
    ROOTS[(level & 3) as usize] * f64::from_bits(((1023 + (level >> 2)) as u64) << 52)
}

/// The nearest number that travels exactly in two bytes.
pub fn rounded(value: f64) -> f64 {
    of_level(level(value))
}

/// Mixes a `word` into a hash. For a given word it is one-to-one, so no change to a single word goes unseen.
pub fn mix(hash: u64, word: u64) -> u64 {
    let mixed = (hash ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mixed ^ (mixed >> 29)
}

/// A hash of `bytes` that goes on from `seed`. It detects accidents, and not forgery.
pub fn checksum(seed: u64, bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks::<8>();
    let words = words.iter().map(|word| u64::from_le_bytes(*word));
    words.chain(rest.iter().map(|&byte| byte.into())).fold(mix(seed, bytes.len() as u64), mix)
}

pub struct Writer(pub Vec<u8>);

impl Writer {
    pub fn flags(&mut self, flags: &[bool]) {
        self.0.push(flags.iter().rev().fold(0, |byte, &flag| byte << 1 | u8::from(flag)));
    }

    pub fn count(&mut self, count: u32) {
        self.0.extend_from_slice(&count.to_le_bytes());
    }

    pub fn words(&mut self, words: &[u64]) {
        words.iter().for_each(|word| self.0.extend_from_slice(&word.to_le_bytes()));
    }

    pub fn reals(&mut self, reals: &[f64]) {
        reals.iter().for_each(|real| self.0.extend_from_slice(&real.to_le_bytes()));
    }

    pub fn levels(&mut self, values: &[f64]) {
        values.iter().for_each(|&value| self.0.extend_from_slice(&level(value).to_le_bytes()));
    }
}

/// Each method gives `None` if the bytes run out, or hold a value that no peer writes.
pub struct Reader<'a>(pub &'a [u8]);

impl Reader<'_> {
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (first, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*first)
    }

    pub fn byte(&mut self) -> Option<u8> {
        self.take().map(|[byte]| byte)
    }

    pub fn flags<const N: usize>(&mut self) -> Option<[bool; N]> {
        let byte = self.byte().filter(|&byte| u32::from(byte) >> N == 0)?;
        Some(std::array::from_fn(|bit| byte >> bit & 1 == 1))
    }

    pub fn count(&mut self) -> Option<u32> {
        self.take().map(u32::from_le_bytes)
    }

    pub fn word(&mut self) -> Option<u64> {
        self.take().map(u64::from_le_bytes)
    }

    pub fn real(&mut self) -> Option<f64> {
        self.take().map(f64::from_le_bytes).filter(|real| real.is_finite())
    }

    pub fn size(&mut self) -> Option<f64> {
        self.real().filter(|&real| real >= 0.0)
    }

    pub fn level(&mut self) -> Option<f64> {
        let level = self.take().map(i16::from_le_bytes)?;
        (level == ZERO_LEVEL || level.abs() <= MOST_LEVEL).then(|| of_level(level))
    }

    pub fn positive_level(&mut self) -> Option<f64> {
        self.level().filter(|&value| value > 0.0)
    }

    /// It never reserves more entries than there are bytes left.
    pub fn list<T>(&mut self, count: u32, read: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let mut list = Vec::with_capacity((count as usize).min(self.0.len()));
        for _ in 0..count {
            list.push(read(self)?);
        }
        Some(list)
    }

    /// `Some(None)` if the part is not `present`.
    pub fn optional<T>(
        &mut self,
        present: bool,
        read: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<Option<T>> {
        if present { read(self).map(Some) } else { Some(None) }
    }
}
