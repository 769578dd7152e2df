//! Vectors whose length is known at compile time when it is small, and arithmetic on slices.

use std::ops::{Deref, DerefMut};

/// Storage for one vector of an agent's dimension.
///
/// Updates are written once, over slices. With [`Fixed`] the compiler unrolls their loops and
/// keeps the numbers inside the agent; both kinds do the same arithmetic in the same order.
pub trait Vector: DerefMut<Target = [f64]> + Clone + Send + 'static {
    /// A vector of `len` zeros.
    fn zeros(len: usize) -> Self;

    /// A copy of `values`.
    fn of(values: &[f64]) -> Self {
        let mut vector = Self::zeros(values.len());
        vector.copy_from_slice(values);
        vector
    }
}

/// A vector of exactly `N` numbers.
#[derive(Clone, Debug)]
pub struct Fixed<const N: usize>([f64; N]);

/// A vector of any length.
pub type Dynamic = Box<[f64]>;

impl<const N: usize> Deref for Fixed<N> {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.0
    }
}

impl<const N: usize> DerefMut for Fixed<N> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}

impl<const N: usize> Vector for Fixed<N> {
    fn zeros(len: usize) -> Self {
        debug_assert_eq!(len, N);
        Self([0.0; N])
    }
}

impl Vector for Dynamic {
    fn zeros(len: usize) -> Self {
        vec![0.0; len].into()
    }
}

/// a'b.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + a * b)
}

/// out += scale × values.
#[inline]
pub fn add_scaled(out: &mut [f64], scale: f64, values: &[f64]) {
    for (out, value) in out.iter_mut().zip(values) {
        *out += scale * value;
    }
}

/// |a - b|².
#[inline]
pub fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + (a - b) * (a - b))
}

/// The larger of two numbers. Unlike `f64::max` it keeps a NaN, so one cannot pass for a small residual.
#[inline]
pub fn worse(a: f64, b: f64) -> f64 {
    if a > b || a.is_nan() { a } else { b }
}

/// The largest absolute entry.
#[inline]
pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| worse(most, value.abs()))
}

/// The largest absolute entry of a - b.
#[inline]
pub fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |most, (a, b)| worse(most, (a - b).abs()))
}

/// Whether every entry is a number, and small enough that a sum of squares cannot overflow.
#[inline(always)]
pub fn is_usable(values: &[f64]) -> bool {
    values.iter().fold(0.0, |sum, value| sum + value.abs()) < 1e150
}
