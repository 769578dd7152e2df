//! The key above a drawing.

use super::canvas::{Anchor, Canvas, Ink, Point, WIDTH, segments, text_width};

const ROW: f64 = 20.0;
const MARGIN: f64 = 12.0;

/// What a legend shows beside a name.
#[derive(Clone, Copy)]
pub enum Key {
    /// A line of this class.
    Line(&'static str),
    /// A circle of this class.
    Circle(&'static str),
    /// A box of this class.
    Patch(&'static str),
    Series {
        index: usize,
        marked: bool,
    },
    Zero,
}

impl Key {
    fn width(self) -> f64 {
        match self {
            Self::Line(_) | Self::Series { .. } => 22.0,
            Self::Circle(_) | Self::Patch(_) | Self::Zero => 11.0,
        }
    }

    fn draw(self, canvas: &mut Canvas, left: Point) {
        let line = segments([(left, left.moved(self.width(), 0.0))]);
        let middle = left.moved(0.5 * self.width(), 0.0);
        match self {
            Self::Line(class) => canvas.path(class, &line),
            Self::Circle(class) => canvas.circle(class, middle, 4.5),
            Self::Patch(class) => canvas.rectangle(class, left.moved(0.0, -5.5), 11.0, 11.0),
            Self::Zero => canvas.zero(Ink::Plain, middle.moved(0.0, 3.0)),
            Self::Series { index, marked } => {
                canvas.path(&series_class(index), &line);
                if marked {
                    canvas.marker(index, middle);
                }
            }
        }
    }
}

/// Series differ in their dashes too, so that they survive printing in grey.
pub(super) fn series_class(index: usize) -> String {
    format!("line dash{} {}", index % 3, Ink::Nth(index))
}

impl Canvas {
    /// A canvas with these keys at its top right. With none it keeps a row, so figures line up.
    pub fn with_legend(keys: &[(Key, &str)]) -> Self {
        let width = |(key, name): &(Key, &str)| key.width() + text_width(name) + 18.0;
        let mut canvas = Self::default();
        canvas.height = 4.0;
        let mut rest = keys;
        loop {
            let row_width = |count: usize| rest[..count].iter().map(width).sum::<f64>();
            let fitting = (2..=rest.len()).take_while(|&count| row_width(count) <= WIDTH - MARGIN);
            let count = fitting.last().unwrap_or(rest.len().min(1));
            let mut at = Point(WIDTH - row_width(count), canvas.height + 0.5 * ROW);
            for entry @ (key, name) in &rest[..count] {
                key.draw(&mut canvas, at);
                canvas.text("key", at.moved(key.width() + 5.0, 0.0), Anchor::Start, name);
                at.0 += width(entry);
            }
            canvas.height += ROW;
            rest = &rest[count..];
            if rest.is_empty() {
                canvas.height += 4.0;
                return canvas;
            }
        }
    }
}
