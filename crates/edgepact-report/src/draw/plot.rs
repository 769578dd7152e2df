//! A box with two axes.

use super::axis::Axis;
use super::canvas::{Anchor, Canvas, Point, WIDTH, segments};
use super::range::Range;

/// Where the box starts, unless its labels need more room.
pub const LEFT: f64 = 60.0;
pub const RIGHT: f64 = WIDTH - 14.0;
/// The room for the labels and the title of the horizontal axis.
pub const BELOW: f64 = 46.0;

pub struct Plot {
    x: Axis,
    y: Axis,
    /// The bottom left corner.
    origin: Point,
    height: f64,
}

impl Plot {
    /// Draws the box below what is on `canvas`.
    pub fn draw(canvas: &mut Canvas, x: Axis, y: Axis, height: f64) -> Self {
        let origin = Point(left_margin(&y), canvas.height + height);
        let plot = Self { x, y, origin, height };
        plot.draw_rules(canvas);
        plot.draw_labels(canvas);
        canvas.height += height + BELOW;
        plot
    }

    /// A plot that holds both ranges with one scale, so that shapes are true.
    pub fn to_scale(
        canvas: &mut Canvas,
        titles: [&str; 2],
        [x, y]: [Range; 2],
        height: f64,
    ) -> Self {
        let scale_for = |left: f64| (x.span() / (RIGHT - left)).max(y.span() / height);
        let vertical = |scale: f64| Axis::linear(titles[1], y.spanning(scale * height));
        // The vertical labels take width, and the width decides the labels. Two passes settle it.
        let scale = scale_for(left_margin(&vertical(scale_for(0.0))) + 14.0);
        let vertical = vertical(scale);
        let span = (scale * (RIGHT - left_margin(&vertical))).max(x.span());
        let horizontal = Axis::linear(titles[0], x.spanning(span));
        Self::draw(canvas, horizontal, vertical, height)
    }

    /// The point for two values, if it is in the box.
    pub fn place(&self, x: f64, y: f64) -> Option<Point> {
        Some(self.at(self.x.place(x)?, self.y.place(y)?))
    }

    /// The values that the box holds, across and up.
    pub fn extent(&self) -> [Range; 2] {
        [self.x.extent(), self.y.extent()]
    }

    /// The point on the horizontal axis for `x`.
    pub fn foot(&self, x: f64) -> Option<Point> {
        Some(self.at(self.x.place(x)?, 0.0))
    }

    fn at(&self, across: f64, up: f64) -> Point {
        self.origin.moved(across * self.width(), -up * self.height)
    }

    fn width(&self) -> f64 {
        RIGHT - self.origin.0
    }

    fn draw_rules(&self, canvas: &mut Canvas) {
        let upright = self.x.ticks.iter().map(|&(x, _)| (self.at(x, 0.0), self.at(x, 1.0)));
        let level = self.y.ticks.iter().map(|&(y, _)| (self.at(0.0, y), self.at(1.0, y)));
        canvas.path("grid", &segments(upright.chain(level)));
        let marks = |axis: &Axis| {
            let major = axis.ticks.iter().map(|&(place, _)| (place, 4.5));
            major.chain(axis.minor.iter().map(|&place| (place, 2.5))).collect::<Vec<_>>()
        };
        let below = |(x, length)| (self.at(x, 0.0), self.at(x, 0.0).moved(0.0, length));
        let beside = |(y, length): (_, f64)| (self.at(0.0, y), self.at(0.0, y).moved(-length, 0.0));
        let marks =
            marks(&self.x).into_iter().map(below).chain(marks(&self.y).into_iter().map(beside));
        canvas.path("axis", &segments(marks));
        canvas.rectangle("axis", self.at(0.0, 1.0), self.width(), self.height);
    }

    fn draw_labels(&self, canvas: &mut Canvas) {
        // A label that would touch the one before it is left out.
        let mut taken = 0.0;
        for (x, label) in &self.x.ticks {
            let (mut at, half) = (self.at(*x, 0.0).moved(0.0, 15.0), 0.5 * label.width());
            at.0 = at.0.min(WIDTH - half - 1.0);
            if at.0 - half >= taken {
                label.draw(canvas, at, Anchor::Middle);
                taken = at.0 + half + 6.0;
            }
        }
        for (y, label) in &self.y.ticks {
            label.draw(canvas, self.at(0.0, *y).moved(-8.0, 0.0), Anchor::End);
        }
        canvas.text("title", self.at(0.5, 0.0).moved(0.0, 34.0), Anchor::Middle, &self.x.title);
        canvas.upright_text(Point(12.0, self.at(0.0, 0.5).1), &self.y.title);
    }
}

fn left_margin(y: &Axis) -> f64 {
    (y.widest_label() + 32.0).max(LEFT)
}
