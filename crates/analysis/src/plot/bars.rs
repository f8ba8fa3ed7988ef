//! Horizontal bars, which leave room for long names.

use maud::Markup;

use super::canvas::{Canvas, Frame, WIDTH, text_width, wrapped};
use super::scale::{Axis, Scale};
use crate::Estimate;
use crate::text::with_error;

#[derive(Clone, Debug)]
pub(crate) struct Bar {
    pub label: String,
    pub style: usize,
    pub length: Estimate,
}

/// Nothing without bars.
pub(crate) fn bar_chart(title: &str, axis_label: &'static str, bars: &[Bar]) -> Option<Markup> {
    const LABEL_WIDTH: f64 = 190.0;
    let lines = |bar: &Bar| wrapped(&bar.label, LABEL_WIDTH).len() as f64;
    let pitch = f64::max(18.0 * bars.iter().map(lines).reduce(f64::max)? + 12.0, 40.0);
    let values_width = bars.iter().map(|bar| text_width(&with_error(bar.length))).reduce(f64::max)?;

    let mut canvas = Canvas::new(title);
    let top = canvas.title_height();
    let bottom = top + pitch * bars.len() as f64;
    let frame = Frame { left: LABEL_WIDTH + 14.0, right: WIDTH - 16.0 - values_width, top, bottom };
    let lengths = bars.iter().map(|bar| bar.length);
    let x = Scale::new(Axis::with_zero(axis_label), lengths, frame.left, frame.right)?.starting_at_zero();
    let centres = || (0..).map(|i| top + pitch * (i as f64 + 0.5)).zip(bars);
    canvas.x_axis(&frame, &x);
    canvas.clipped(&frame, |canvas| {
        for (y, bar) in centres() {
            let (start, end) = (frame.left, x.at(bar.length.value));
            canvas.area(
                &[(start, y - 11.0), (end, y - 11.0), (end, y + 11.0), (start, y + 11.0)],
                bar.style,
                0.8,
            );
            if let Some([low, high]) = x.error_bar(bar.length) {
                canvas.error_bar((low, y), (high, y), "black");
            }
        }
    });
    for (y, bar) in centres() {
        canvas.paragraph(frame.left - 8.0, y + 13.5 - 9.0 * lines(bar), LABEL_WIDTH, "end", &bar.label);
        canvas.paragraph(frame.right + 8.0, y + 4.5, WIDTH, "start", &with_error(bar.length));
    }
    Some(canvas.finish(bottom + 56.0))
}
