//! What is left of the error, estimated from how fast the residual falls.

/// A residual this many times its first value is growing, and not just overshooting.
const GROWN: f64 = 100.0;
/// A run shorter than this may only be in a transient, so it is not said to have stalled.
const LONG_RUN: u64 = 1000;
/// A fall of less than this in the logarithm of the residual, at the recent rate over the whole run, is none.
const NO_PROGRESS: f64 = 1e-6;
/// A rate is steady if those over the last quarter and the last half of the run are within this factor.
const STEADY: f64 = 1.25;
/// Slower modes may be yet to show, so a rate is trusted only for this many times the run so far.
const FARTHEST: f64 = 4.0;
/// A rate under this share of another lags behind it.
const LAGGING: f64 = 0.5;
/// A residual that jitters is level if it is still above this fraction of its best in the first half of the run.
const LEVEL: f64 = 0.8;

/// The residual at every check so far. Checks grow apart, so there are a few hundred at most.
#[derive(Clone, Debug, Default)]
pub struct Decay {
    pub checks: Vec<(u64, f64)>,
}

impl Decay {
    pub fn record(&mut self, round: u64, residual: f64) {
        self.checks.push((round, residual));
    }

    /// How far x has still to go, if it `moved` so far since the check before the last and each
    /// such interval shrinks by the same factor. It is infinite unless the residual is falling.
    pub fn distance_left(&self, moved: f64) -> f64 {
        let [.., previous, last] = self.checks[..] else { return f64::INFINITY };
        // A long window sees past oscillation, and a short one sees a plateau.
        let rate = self.lasting_rate().min(rate_between(previous, last));
        let growth = (rate * (last.0 - previous.0) as f64).exp_m1();
        if growth > 0.0 { moved / growth } else { f64::INFINITY }
    }

    /// The rounds until the residual reaches `target`, if it has been falling at a steady rate.
    pub fn rounds_to(&self, target: f64) -> Option<f64> {
        let (round, residual) = *self.checks.last()?;
        let rate = self.lasting_rate();
        let is_steady = (1.0 / STEADY..STEADY).contains(&(self.rate_since(round / 2) / rate));
        (is_steady && rate * (round as f64) > NO_PROGRESS && residual > target)
            .then(|| (residual / target).ln() / rate)
            .filter(|&more| more <= FARTHEST * round as f64)
    }

    /// Whether something that shrank by this `factor` since the check before the last is falling far more slowly than
    /// the residual has been.
    pub fn is_lagging(&self, factor: f64) -> bool {
        let [.., previous, last] = self.checks[..] else { return false };
        factor.ln() < LAGGING * self.lasting_rate() * (last.0 - previous.0) as f64
    }

    /// Whether the residual is well above both its first value and its value of late.
    pub fn is_growing(&self) -> bool {
        let [first, .., last] = self.checks[..] else { return false };
        last.1 > GROWN * first.1 && self.lasting_rate() < 0.0
    }

    /// Whether the last check's residual was under the one before.
    pub fn is_falling(&self) -> bool {
        matches!(self.checks[..], [.., previous, last] if last.1 < previous.1)
    }

    /// Whether a long run's second half has gained little on its first, however much it jitters.
    pub fn is_level(&self) -> bool {
        let Some(&(round, residual)) = self.checks.last() else { return false };
        let first_half = self.checks.iter().filter(|check| check.0 <= round / 2);
        round >= LONG_RUN
            && residual > LEVEL * first_half.map(|check| check.1).fold(f64::INFINITY, f64::min)
    }

    /// Whether a long run's residual is no longer falling.
    pub fn has_stalled(&self) -> bool {
        self.checks.last().is_some_and(|&(round, _)| {
            round >= LONG_RUN && self.lasting_rate() * (round as f64) <= NO_PROGRESS
        })
    }

    /// The decay per round over the last quarter of the run.
    fn lasting_rate(&self) -> f64 {
        self.checks.last().map_or(0.0, |&(round, _)| self.rate_since(round - round / 4))
    }

    fn rate_since(&self, round: u64) -> f64 {
        let Some((&last, earlier)) = self.checks.split_last() else { return 0.0 };
        let before = earlier.iter().rev().find(|check| check.0 <= round);
        before.map_or(0.0, |&before| rate_between(before, last))
    }
}

fn rate_between(earlier: (u64, f64), later: (u64, f64)) -> f64 {
    (earlier.1 / later.1).ln() / (later.0 - earlier.0) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn geometric_decay_is_extrapolated_exactly() {
        let error = |round: u64| 5.0 * 0.999_f64.powi(round as i32);
        let mut decay = Decay::default();
        (0..=40).for_each(|check| decay.record(25 * check, 1e-6 * error(25 * check)));
        let left = decay.distance_left(error(975) - error(1000));
        assert!((left - error(1000)).abs() < 1e-9);
        assert!((decay.rounds_to(1e-6 * error(3000)).unwrap() - 2000.0).abs() < 1e-6);
    }

    #[test]
    fn a_plateau_after_a_fast_fall_promises_nothing() {
        let mut decay = Decay::default();
        for (round, residual) in [(0, 1.0), (10, 1e-5), (20, 1e-10), (21, 1e-10)] {
            decay.record(round, residual);
        }
        assert_eq!(decay.distance_left(1e-11), f64::INFINITY);
    }
}
