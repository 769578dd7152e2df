//! Lines against two axes.

use super::axis::Axis;
use super::canvas::{Canvas, Ink, Point};
use super::legend::{Key, series_class};
use super::plot::Plot;

const HEIGHT: f64 = 220.0;
/// A series of so few points has a marker on each.
const MOST_MARKED: usize = 12;

#[derive(Clone)]
pub struct Series {
    pub name: String,
    /// Decides its colour, dashes and marker.
    pub index: usize,
    pub points: Vec<(f64, f64)>,
}

impl Series {
    fn is_marked(&self) -> bool {
        self.points.len() <= MOST_MARKED
    }

    /// A value with no place on the axes breaks the line.
    fn draw(&self, canvas: &mut Canvas, plot: &Plot) {
        let places: Vec<_> = self.points.iter().map(|&(x, y)| plot.place(x, y)).collect();
        for stretch in places.split(Option::is_none) {
            let points: Vec<Point> = stretch.iter().flatten().copied().collect();
            if points.len() > 1 {
                canvas.polyline(&series_class(self.index), &points);
            }
            if points.len() == 1 || self.is_marked() {
                points.iter().for_each(|&point| canvas.marker(self.index, point));
            }
        }
    }

    fn zeros(&self) -> impl Iterator<Item = f64> {
        self.points.iter().filter(|&&(_, y)| y == 0.0).map(|&(x, _)| x)
    }
}

/// Draws `series`. On a logarithmic axis, an exact zero is a triangle at the foot of the plot.
pub fn chart(x: Axis, y: Axis, series: &[Series]) -> Canvas {
    let mut keys = Vec::new();
    if series.len() > 1 {
        keys.extend(series.iter().map(|series| {
            (Key::Series { index: series.index, marked: series.is_marked() }, &series.name[..])
        }));
    }
    let shows_zeros = y.logarithmic && series.iter().any(|series| series.zeros().next().is_some());
    if shows_zeros {
        keys.push((Key::Zero, "exactly 0"));
    }
    let mut canvas = Canvas::with_legend(&keys);
    let plot = Plot::draw(&mut canvas, x, y, HEIGHT);
    for series in series {
        series.draw(&mut canvas, &plot);
        for foot in series.zeros().filter(|_| shows_zeros).filter_map(|x| plot.foot(x)) {
            canvas.zero(Ink::Nth(series.index), foot);
        }
    }
    canvas
}
