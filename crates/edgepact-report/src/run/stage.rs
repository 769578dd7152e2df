//! Axes for states in the plane or in space.

use super::bounds::{Bounds, Spot};
use crate::draw::{Anchor, Axis, BELOW, Canvas, Plot, Point, Range, segments};

/// The height of the box of every figure that shows agents, so that they line up.
pub const HEIGHT: f64 = 340.0;

/// The name of each coordinate.
pub type Titles = [String; 3];

#[derive(Clone, Copy)]
pub enum Projection {
    /// Two of the coordinates.
    Flat(usize, usize),
    /// All three, from above and to one side.
    Oblique,
}

impl Projection {
    pub fn name(self, titles: &Titles) -> String {
        match self {
            Self::Flat(across, up) => format!("{} – {}", titles[across], titles[up]),
            Self::Oblique => "3-D".to_owned(),
        }
    }
}

pub enum Stage {
    Flat(Plot, usize, usize),
    Oblique(Cube),
}

impl Stage {
    /// Draws axes that hold `bounds`, with one scale for all.
    pub fn draw(
        canvas: &mut Canvas,
        projection: Projection,
        bounds: Bounds,
        titles: &Titles,
    ) -> Self {
        match projection {
            Projection::Flat(across, up) => {
                let (titles, ranges) =
                    ([&titles[across][..], &titles[up]], [bounds.0[across], bounds.0[up]]);
                Self::Flat(Plot::to_scale(canvas, titles, ranges, HEIGHT), across, up)
            }
            Projection::Oblique => Self::Oblique(Cube::draw(canvas, bounds, titles)),
        }
    }

    /// The points of `path`, for as long as it is in view.
    pub fn trace(&self, path: &[Spot]) -> Vec<Point> {
        match *self {
            Self::Flat(ref plot, across, up) => {
                let [x, y] = plot.extent();
                let flat: Vec<_> = path.iter().map(|spot| [spot[across], spot[up], 0.0]).collect();
                let kept = Bounds([x, y, Range::ALL]).confine(&flat).into_iter();
                kept.map_while(|[x, y, _]| plot.place(x, y)).collect()
            }
            Self::Oblique(ref cube) => {
                Bounds(cube.ranges).confine(path).into_iter().map(|spot| cube.place(spot)).collect()
            }
        }
    }

    /// In space, a line from each spot down to the floor shows how deep it is.
    pub fn draw_stems(&self, canvas: &mut Canvas, spots: impl Iterator<Item = Spot>) {
        let Self::Oblique(cube) = self else { return };
        for spot @ [x, y, _] in spots {
            let foot = cube.place([x, y, cube.ranges[2].low]);
            canvas.path("axis faint dash2", &segments([(cube.place(spot), foot)]));
            canvas.circle("axis faint", foot, 1.5);
        }
    }
}

/// A floor and two back walls, in parallel projection.
pub struct Cube {
    ranges: [Range; 3],
    origin: Point,
}

impl Cube {
    /// Each side on the page: 230 px long, turned by 35° and seen from 24° above.
    const SIDES: [Point; 3] = [Point(188.4, 53.7), Point(131.9, -76.6), Point(0.0, -210.1)];

    fn draw(canvas: &mut Canvas, bounds: Bounds, titles: &Titles) -> Self {
        let ranges = bounds.0.map(|range| range.spanning(bounds.size()));
        let cube = Self { ranges, origin: Point(68.0, canvas.height + 290.0) };
        let axes = [0, 1, 2].map(|k| Axis::linear(&titles[k], ranges[k]));
        // The walls are where x[0] is least, x[1] greatest and x[2] least.
        for (facing, level) in [(0, 0.0), (1, 1.0), (2, 0.0)] {
            let (first, second) = ((facing + 1) % 3, (facing + 2) % 3);
            for (along, across) in [(first, second), (second, first)] {
                let rule = |place: f64| {
                    let end = |reach: f64| {
                        let mut spot = [level; 3];
                        (spot[along], spot[across]) = (place, reach);
                        cube.at(spot)
                    };
                    (end(0.0), end(1.0))
                };
                canvas.path("grid", &segments(axes[along].ticks.iter().map(|tick| rule(tick.0))));
                canvas.path("axis faint", &segments([0.0, 1.0].map(rule)));
            }
        }
        cube.label(canvas, &axes);
        canvas.height += HEIGHT + BELOW;
        cube
    }

    fn label(&self, canvas: &mut Canvas, [x, y, z]: &[Axis; 3]) {
        for (place, label) in &x.ticks {
            label.draw(canvas, self.at([*place, 0.0, 0.0]).moved(-4.0, 11.0), Anchor::End);
        }
        for (place, label) in &y.ticks {
            label.draw(canvas, self.at([1.0, *place, 0.0]).moved(7.0, 8.0), Anchor::Start);
        }
        for (place, label) in &z.ticks {
            label.draw(canvas, self.at([0.0, 0.0, *place]).moved(-6.0, 0.0), Anchor::End);
        }
        canvas.text("title", self.at([0.5, 0.0, 0.0]).moved(-24.0, 36.0), Anchor::Middle, &x.title);
        canvas.text("title", self.at([1.0, 0.5, 0.0]).moved(44.0, 32.0), Anchor::Middle, &y.title);
        canvas.upright_text(Point(18.0, self.at([0.0, 0.0, 0.5]).1), &z.title);
    }

    fn place(&self, spot: Spot) -> Point {
        self.at([0, 1, 2].map(|k| self.ranges[k].fraction(spot[k])))
    }

    /// The point for fractions of the three sides.
    fn at(&self, fractions: Spot) -> Point {
        let steps = Self::SIDES.into_iter().zip(fractions);
        steps.fold(self.origin, |at, (side, share)| at.moved(share * side.0, share * side.1))
    }
}
