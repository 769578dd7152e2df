//! SVG elements. How each class looks is in `assets/figure.css`.

use std::fmt::{self, Display};

use crate::markup::Escaped;

/// With 13 px type, this gives 7.5 pt in one column of a paper, and still reads on a phone.
pub const WIDTH: f64 = 440.0;

/// Pixels from the top left corner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point(pub f64, pub f64);

impl Point {
    pub fn moved(self, right: f64, down: f64) -> Self {
        Self(self.0 + right, self.1 + down)
    }

    fn rounded(self) -> Self {
        // Adding zero turns -0 into 0.
        let tenths = |value: f64| (value * 10.0).round() / 10.0 + 0.0;
        Self(tenths(self.0), tenths(self.1))
    }
}

impl Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(x, y) = self.rounded();
        write!(f, "{x},{y}")
    }
}

/// A colour, as the name of its class.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ink {
    /// The colours of the palette, over and over.
    Nth(usize),
    Plain,
    /// Kept for what went wrong.
    Alarm,
}

impl Display for Ink {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const PALETTE: usize = 6;
        match self {
            Self::Nth(index) => write!(f, "ink{}", index % PALETTE),
            Self::Plain => f.write_str("plain"),
            Self::Alarm => f.write_str("alarm"),
        }
    }
}

/// The part of a text that sits at its point.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Default)]
pub struct Canvas {
    markup: String,
    /// How far down the drawing has got.
    pub height: f64,
}

impl Canvas {
    pub fn markup(&self) -> &str {
        &self.markup
    }

    /// Adds markup as it stands.
    pub fn add(&mut self, markup: &str) {
        self.markup.extend([markup, "\n"]);
    }

    pub fn path(&mut self, class: &str, data: &str) {
        if !data.is_empty() {
            self.add(&format!(r#"<path class="{class}" d="{data}"/>"#));
        }
    }

    pub fn polyline(&mut self, class: &str, points: &[Point]) {
        let points: Vec<_> = points.iter().map(Point::to_string).collect();
        self.add(&format!(r#"<polyline class="{class}" points="{}"/>"#, points.join(" ")));
    }

    pub fn circle(&mut self, class: &str, centre: Point, radius: f64) {
        let Point(x, y) = centre.rounded();
        self.add(&format!(r#"<circle class="{class}" cx="{x}" cy="{y}" r="{radius}"/>"#));
    }

    pub fn rectangle(&mut self, class: &str, corner: Point, width: f64, height: f64) {
        self.path(class, &format!("M{corner}h{width:.1}v{height:.1}H{:.1}z", corner.0));
    }

    /// A shape that tells the `index`-th series from the others without its colour.
    pub fn marker(&mut self, index: usize, at: Point) {
        const SHAPES: [&str; 5] = [
            "m-3.6,0a3.6,3.6 0 1 0 7.2,0a3.6,3.6 0 1 0-7.2,0",
            "m-3.2,-3.2h6.4v6.4h-6.4z",
            "m0,-4.6l4.2,7.4h-8.4z",
            "m0,-4.6l4.6,4.6l-4.6,4.6l-4.6,-4.6z",
            "m-4.6,0l7.4,-4.2v8.4z",
        ];
        let shape = SHAPES[index % SHAPES.len()];
        self.path(&format!("solid {}", Ink::Nth(index)), &format!("M{at}{shape}"));
    }

    /// A triangle that points down to `tip`, for a zero that a logarithmic axis cannot reach.
    pub fn zero(&mut self, ink: Ink, tip: Point) {
        self.path(&format!("hollow {ink}"), &format!("M{tip}l3.5,-6h-7z"));
    }

    /// Text whose line is centred on the height of `at`.
    pub fn text(&mut self, class: &str, at: Point, anchor: Anchor, text: &str) {
        self.rich_text(class, at, anchor, &Escaped(text).to_string());
    }

    pub(super) fn rich_text(&mut self, class: &str, at: Point, anchor: Anchor, markup: &str) {
        let Point(x, y) = at.moved(0.0, 4.3).rounded();
        let anchor = match anchor {
            Anchor::Start => "start",
            Anchor::Middle => "middle",
            Anchor::End => "end",
        };
        self.add(&format!(
            r#"<text class="{class}" x="{x}" y="{y}" text-anchor="{anchor}">{markup}</text>"#
        ));
    }

    /// The title of a vertical axis.
    pub fn upright_text(&mut self, at: Point, text: &str) {
        self.add(&format!(r#"<g transform="translate({at}) rotate(-90)">"#));
        self.text("title", Point(0.0, 0.0), Anchor::Middle, text);
        self.add("</g>");
    }
}

/// The data of one path that holds many straight lines.
pub fn segments(ends: impl IntoIterator<Item = (Point, Point)>) -> String {
    let segment = |(from, to): (Point, Point)| {
        let (from, to) = (from.rounded(), to.rounded());
        format!("M{from}l{}", to.moved(-from.0, -from.1))
    };
    ends.into_iter().map(segment).collect()
}

/// A generous guess, since the reader's font is not known.
pub fn text_width(text: &str) -> f64 {
    let width = |character| match character {
        ' ' | '.' | ',' | 'i' | 'j' | 'l' | 't' | 'f' | 'r' => 4.0,
        'A'..='Z' | 'm' | 'w' => 10.0,
        '\u{2e80}'.. => 13.0,
        _ => 7.0,
    };
    text.chars().map(width).sum()
}
