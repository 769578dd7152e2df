//! Seeded draws that must never change, since a stored problem file depends on them.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

/// What is being drawn. Each purpose has its own stream, so adding one does not move the others.
#[derive(Clone, Copy)]
pub enum Purpose {
    Starts = 0,
    Targets = 1,
    Graph = 2,
}

pub struct Draws(ChaCha8Rng);

impl Draws {
    pub fn new(seed: u64, purpose: Purpose) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        let mut generator = ChaCha8Rng::from_seed(key);
        generator.set_stream(purpose as u64);
        Self(generator)
    }

    /// A point with each coordinate uniform between `low` and `high`.
    pub fn point(&mut self, dimension: usize, (low, high): (f64, f64)) -> Vec<f64> {
        let mut unit = || (self.0.next_u64() >> 11) as f64 / (1_u64 << 53) as f64;
        (0..dimension).map(|_| low + unit() * (high - low)).collect()
    }

    /// A whole number under `bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.0.next_u64()) * bound as u128) >> 64) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn seed_zero_is_the_published_chacha8_stream() {
        // ChaCha8 with a zero key and nonce starts 3e 00 ef 2f 89 5f 40 d6.
        let first = 0xd640_5f89_2fef_003e_u64;
        assert_eq!(Draws::new(0, Purpose::Starts).below(1 << 31), (first >> 33) as usize);
        let point = Draws::new(0, Purpose::Starts).point(1, (0.0, 1.0));
        assert_eq!(point, [(first >> 11) as f64 / 2_f64.powi(53)]);
    }
}
