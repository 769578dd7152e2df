//! The region of space that a figure shows, and paths that leave it.

use crate::draw::{Range, drawable};

/// A position. Coordinates that a figure does not use are 0.
pub type Spot = [f64; 3];

/// The view of a diverging run is at most so many times the size of its start.
const ZOOM_OUT: f64 = 8.0;

pub const CROPPED: &str = "The view keeps to the early run. An agent that left it, \
                           or overflowed, is marked where it was last seen.";

pub fn spot(x: &[f64]) -> Spot {
    [0, 1, 2].map(|k| x.get(k).copied().unwrap_or(0.0))
}

#[derive(Clone, Copy)]
pub struct Bounds(pub [Range; 3]);

impl Bounds {
    pub fn around(spots: impl Iterator<Item = Spot> + Clone) -> Self {
        Self([0, 1, 2].map(|k| Range::of(spots.clone().map(|spot| spot[k]))))
    }

    /// Bounds for `paths`. If they `diverge`, to hold all of them would shrink the start to a dot.
    pub fn following(paths: &[Vec<Spot>], diverge: bool) -> Self {
        let size = |spot: &Spot| spot.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        let frames = paths.iter().map(Vec::len).max().unwrap_or(0);
        let size_at =
            |frame| Range::of(paths.iter().filter_map(|path| path.get(frame)).map(size)).high;
        let first_size = (0..frames).map(size_at).find(|&size| size > 0.0);
        let reach = first_size.filter(|_| diverge).map_or(f64::INFINITY, |size| ZOOM_OUT * size);
        Self::around(paths.iter().flatten().filter(|spot| size(spot) <= reach).copied())
    }

    /// The longest side.
    pub fn size(self) -> f64 {
        self.0.iter().map(|range| range.span()).fold(0.0, f64::max)
    }

    /// With a margin of the same width all round, so that no side has length 0.
    pub fn padded(self) -> Self {
        let farthest = self.0.iter().map(|range| range.middle().abs()).fold(0.0, f64::max);
        let longest = Range { low: farthest, high: farthest + self.size() };
        let margin = longest.padded(0.07).span() - self.size();
        Self(self.0.map(|range| range.spanning(range.span() + margin)))
    }

    /// `path` up to the point where it first leaves the bounds, or stops being a number.
    pub fn confine(self, path: &[Spot]) -> Vec<Spot> {
        let nearest = |spot: Spot| [0, 1, 2].map(|k| spot[k].clamp(self.0[k].low, self.0[k].high));
        let mut kept: Vec<_> =
            path.iter().copied().take_while(|&spot| nearest(spot) == spot).collect();
        if let (Some(&from), Some(&to)) = (kept.last(), path.get(kept.len()))
            && to.into_iter().all(drawable)
        {
            let wall = nearest(to);
            let crossed = (0..3).filter(|&k| wall[k] != to[k]);
            let share =
                crossed.map(|k| (wall[k] - from[k]) / (to[k] - from[k])).fold(1.0, f64::min);
            kept.push(nearest([0, 1, 2].map(|k| from[k] + share * (to[k] - from[k]))));
        }
        kept
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_stops_where_it_leaves() {
        let bounds = Bounds::around([spot(&[-1.0, -1.0]), spot(&[1.0, 1.0])].into_iter());
        let (start, back) = (spot(&[]), spot(&[0.5]));
        assert_eq!(bounds.confine(&[start, spot(&[4.0, 2.0]), back]), [start, spot(&[1.0, 0.5])]);
        assert_eq!(bounds.confine(&[start, spot(&[f64::NAN]), back]), [start]);
    }

    #[test]
    fn only_a_diverging_run_is_cropped() {
        let paths = [[0.0, 1.0, -3.0, 1e150].map(|x| spot(&[x])).to_vec()];
        assert_eq!(Bounds::following(&paths, true).size(), 4.0);
        assert_eq!(Bounds::following(&paths, false).size(), 1e150);
    }
}
