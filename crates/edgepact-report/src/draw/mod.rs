//! Drawing in SVG, with no knowledge of runs or benchmarks.

mod axis;
mod bars;
mod canvas;
mod chart;
mod legend;
mod plot;
mod range;

pub use axis::Axis;
pub use bars::time_bars;
pub use canvas::{Anchor, Canvas, Ink, Point, WIDTH, segments, text_width};
pub use chart::{Series, chart};
pub use legend::Key;
pub use plot::{BELOW, LEFT, Plot, RIGHT};
pub use range::{Range, drawable};
