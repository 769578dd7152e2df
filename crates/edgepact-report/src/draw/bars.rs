//! Bars that split a time into computing and communicating.

use super::canvas::{Anchor, Canvas, Point, WIDTH, text_width};
use super::legend::Key;
use crate::units::{duration, percent};

const MARGIN: f64 = 14.0;
const THICKNESS: f64 = 20.0;
const PARTS: [(&str, &str); 2] = [("computing", "solid ink0"), ("communicating", "solid pale")];

/// One bar for each (name, seconds, fraction spent computing).
pub fn time_bars(bars: &[(String, f64, f64)]) -> Canvas {
    let mut canvas = Canvas::with_legend(&PARTS.map(|(name, class)| (Key::Patch(class), name)));
    for (name, seconds, computing) in bars {
        let computing = if computing.is_nan() { 0.0 } else { computing.clamp(0.0, 1.0) };
        let line = Point(MARGIN, canvas.height + 10.0);
        canvas.text("title", line, Anchor::Start, name);
        canvas.text("tick", Point(WIDTH - MARGIN, line.1), Anchor::End, &duration(*seconds));
        let mut corner = line.moved(0.0, 10.0);
        let parts = [(computing, "on-dark"), (1.0 - computing, "on-light")];
        for ((share, text_class), (_, class)) in parts.into_iter().zip(PARTS) {
            let (width, label) = (share * (WIDTH - 2.0 * MARGIN), percent(share));
            canvas.rectangle(class, corner, width, THICKNESS);
            if width > text_width(&label) + 10.0 {
                let middle = corner.moved(0.5 * width, 0.5 * THICKNESS);
                canvas.text(text_class, middle, Anchor::Middle, &label);
            }
            corner.0 += width;
        }
        canvas.height += THICKNESS + 30.0;
    }
    canvas
}
