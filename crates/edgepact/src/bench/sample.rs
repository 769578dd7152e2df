//! Percentiles of measured times.

/// A set of times, in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The shortest.
    pub least: f64,
    /// The median.
    pub median: f64,
    /// The 99th percentile.
    pub p99: f64,
    /// The longest.
    pub most: f64,
}

impl Sample {
    /// Percentiles are by nearest rank, so each is a time that was measured.
    pub(super) fn of(mut times: Vec<f64>) -> Self {
        times.sort_by(f64::total_cmp);
        let percentile = |percent: usize| {
            times
                .get((times.len() * percent).div_ceil(100).saturating_sub(1))
                .copied()
                .unwrap_or(f64::NAN)
        };
        Self {
            least: percentile(0),
            median: percentile(50),
            p99: percentile(99),
            most: percentile(100),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_by_nearest_rank() {
        let sample = Sample::of((1..=200).rev().map(f64::from).collect());
        assert_eq!(sample, Sample { least: 1.0, median: 100.0, p99: 198.0, most: 200.0 });
        assert_eq!(Sample::of(vec![3.0, 1.0, 2.0]).median, 2.0);
    }
}
