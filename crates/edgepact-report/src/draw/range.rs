//! Intervals of values.

const LARGEST: f64 = 1e300;

/// Whether `value` is a number that sums and differences cannot overflow.
pub fn drawable(value: f64) -> bool {
    value.abs() <= LARGEST
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    /// Every drawable value.
    pub const ALL: Self = Self { low: -LARGEST, high: LARGEST };

    /// The smallest that holds the drawable `values`, or just 0 if there are none.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let points = values.into_iter().filter(|&value| drawable(value));
        points
            .map(|value| Self { low: value, high: value })
            .reduce(|a, b| Self { low: a.low.min(b.low), high: a.high.max(b.high) })
            .unwrap_or(Self { low: 0.0, high: 0.0 })
    }

    pub fn span(self) -> f64 {
        self.high - self.low
    }

    pub fn middle(self) -> f64 {
        0.5 * (self.low + self.high)
    }

    /// A range of this `span` around the same middle.
    pub fn spanning(self, span: f64) -> Self {
        Self { low: self.middle() - 0.5 * span, high: self.middle() + 0.5 * span }
    }

    /// Whether the ends are too close for ticks between them to differ.
    pub fn is_point(self) -> bool {
        self.span() <= (1e-9 * self.middle().abs()).max(1e-290)
    }

    /// With a `margin` of its span on each side. A point gets a span.
    pub fn padded(self, margin: f64) -> Self {
        if self.is_point() {
            self.spanning((0.2 * self.middle().abs()).max(2.0))
        } else {
            self.spanning(self.span() * (1.0 + 2.0 * margin))
        }
    }

    /// Where `value` lies, from 0 at the low end to 1 at the high.
    pub fn fraction(self, value: f64) -> f64 {
        (value - self.low) / self.span()
    }
}
