//! Finds room for agents' names beside their marks.

use super::stage::HEIGHT;
use crate::draw::{LEFT, Point, RIGHT, text_width};

const LINE: f64 = 13.0;

/// The middle of a rectangle, and half its size.
#[derive(Clone, Copy)]
struct Patch(Point, Point);

impl Patch {
    fn overlaps(self, other: Self) -> bool {
        let (Self(a, a_half), Self(b, b_half)) = (self, other);
        (a.0 - b.0).abs() < a_half.0 + b_half.0 && (a.1 - b.1).abs() < a_half.1 + b_half.1
    }
}

/// The marks and the names placed so far, and the lines that a name should keep off.
pub struct Room {
    taken: Vec<Patch>,
    lines: Vec<Point>,
    /// The height of the horizontal axis.
    floor: f64,
}

impl Room {
    pub fn new(marks: &[Point], lines: impl Iterator<Item = (Point, Point)>, floor: f64) -> Self {
        let dots_along = |(from, to): (Point, Point)| {
            let (right, down) = (to.0 - from.0, to.1 - from.1);
            let count = (right.hypot(down) / 4.0).ceil();
            (0..count as u32).map(move |k| {
                let share = f64::from(k) / count;
                from.moved(share * right, share * down)
            })
        };
        Self {
            taken: marks.iter().map(|&mark| Patch(mark, Point(5.0, 5.0))).collect(),
            lines: lines.flat_map(dots_along).collect(),
            floor,
        }
    }

    /// Whether another mark or a name covers `mark`.
    pub fn is_shared(&self, mark: Point) -> bool {
        self.taken.iter().filter(|other| other.overlaps(Patch(mark, Point(1.0, 1.0)))).count() > 1
    }

    /// The middle of `name` as seen from its `mark`, unless every side of the mark is taken.
    pub fn claim(&mut self, mark: Point, name: &str, gap: f64) -> Option<Point> {
        const SIDES: [(f64, f64); 8] =
            [(1., -1.), (-1., -1.), (1., 1.), (-1., 1.), (1., 0.), (-1., 0.), (0., -1.), (0., 1.)];
        let half = Point(0.5 * text_width(name) + 1.0, 0.5 * LINE);
        let offset = |(right, down): (f64, f64)| {
            let gap = gap / right.hypot(down);
            Point(right * (half.0 + gap), down * (half.1 + gap))
        };
        let patch = |offset: Point| Patch(mark.moved(offset.0, offset.1), half);
        let is_free = |patch: Patch| {
            (half.0..RIGHT - half.0).contains(&patch.0.0)
                && !self.taken.iter().any(|&other| patch.overlaps(other))
        };
        let crossings = |patch: Patch| {
            self.lines.iter().filter(|&&dot| patch.overlaps(Patch(dot, Point(1.0, 1.0)))).count()
        };
        let free = SIDES.into_iter().map(offset).filter(|&offset| is_free(patch(offset)));
        let rows = self.floor - HEIGHT + half.1..self.floor - half.1;
        let leaves_box = |Patch(middle, _)| middle.0 - half.0 < LEFT || !rows.contains(&middle.1);
        let best =
            free.min_by_key(|&offset| (leaves_box(patch(offset)), crossings(patch(offset))))?;
        self.taken.push(patch(best));
        Some(best)
    }
}
