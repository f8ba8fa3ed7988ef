//! Progress and the time left, on stderr: a bar on a terminal, otherwise a line of the log now and then.

use std::cell::Cell;
use std::io::IsTerminal;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle, TermLike};

use crate::{human, logging, stderr};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Style {
    Bar,
    Lines,
    None,
}

const BAR_STEPS: u64 = 1000;

static STYLE: OnceLock<Style> = OnceLock::new();

pub fn choose(style: Option<Style>, log: logging::Format) {
    let watched = std::io::stderr().is_terminal() && log == logging::Format::Text;
    STYLE.get_or_init(|| style.unwrap_or(if watched { Style::Bar } else { Style::Lines }));
}

/// The progress through a number of equal units of work. Nothing here is collective.
pub struct Progress {
    style: Style,
    total: f64,
    start: Instant,
    skipped: Cell<f64>,
    last_line: Cell<Option<Instant>>,
}

impl Progress {
    pub fn new(total: usize) -> Self {
        let style = STYLE.get().copied().filter(|_| !stderr::is_silent()).unwrap_or(Style::None);
        if style == Style::Bar {
            // A launcher hides the terminal behind a pipe, where only a bar that was asked for is drawn.
            let target = match std::io::stderr().is_terminal() {
                true => ProgressDrawTarget::stderr(),
                false => ProgressDrawTarget::term_like_with_hz(Box::new(Pipe), 5),
            };
            let look =
                ProgressStyle::with_template("{bar:20} {percent:>3}% {wide_msg}").expect("a valid template");
            let bar = ProgressBar::with_draw_target(Some(BAR_STEPS), target).with_style(look);
            stderr::replace_bar(Some(bar));
        }
        let total = total.max(1) as f64;
        Self { style, total, start: Instant::now(), skipped: Cell::new(0.0), last_line: Cell::new(None) }
    }

    /// Says that `units` of those done took no time, so that they do not flatter the time left.
    pub fn skip(&self, units: f64) {
        self.skipped.set(self.skipped.get() + units);
    }

    /// Shows that `done` units are over, the skipped ones included. It is cheap to call often.
    pub fn show(&self, done: f64, activity: impl FnOnce() -> String) {
        let elapsed = self.start.elapsed();
        // A long job's log gets a line a minute.
        let pause = (elapsed / 4).clamp(Duration::from_secs(2), Duration::from_secs(60));
        let left = time_left(elapsed, done - self.skipped.get(), self.total - done);
        let due = left.is_some() && self.last_line.get().is_none_or(|last| last.elapsed() >= pause);
        let share = (done / self.total).clamp(0.0, 1.0);
        let text =
            || left.map_or("time left unknown".into(), |left| format!("{} left", human::duration(left)));
        if let (Style::Bar, Some(bar)) = (self.style, stderr::bar()) {
            bar.set_message(human::printable(&format!("{}; {}", text(), activity())));
            bar.set_position((share * BAR_STEPS as f64) as u64);
        } else if self.style == Style::Lines && due {
            self.last_line.set(Some(Instant::now()));
            let (seconds_left, percent) = (left.map(|left| left.as_secs_f64()), (100.0 * share).floor());
            tracing::info!(progress = share, seconds_left, "{percent}% done, {}; {}", text(), activity());
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = stderr::replace_bar(None) {
            bar.finish_and_clear();
        }
    }
}

fn time_left(elapsed: Duration, worked: f64, to_do: f64) -> Option<Duration> {
    let seconds = elapsed.as_secs_f64() * to_do.max(0.0) / worked;
    Duration::try_from_secs_f64(seconds).ok().filter(|_| worked > 1e-9)
}

/// A terminal of 80 columns at the far end of stderr. The bar has one line, so the cursor never leaves it.
#[derive(Debug)]
struct Pipe;

impl TermLike for Pipe {
    fn width(&self) -> u16 {
        80
    }

    fn move_cursor_up(&self, _: usize) -> std::io::Result<()> {
        Ok(())
    }

    fn move_cursor_down(&self, _: usize) -> std::io::Result<()> {
        Ok(())
    }

    fn move_cursor_right(&self, _: usize) -> std::io::Result<()> {
        Ok(())
    }

    fn move_cursor_left(&self, _: usize) -> std::io::Result<()> {
        Ok(())
    }

    fn write_line(&self, line: &str) -> std::io::Result<()> {
        self.write_str(&format!("{line}\n"))
    }

    fn write_str(&self, text: &str) -> std::io::Result<()> {
        std::io::Write::write_all(&mut std::io::stderr(), text.as_bytes())
    }

    fn clear_line(&self) -> std::io::Result<()> {
        self.write_str("\r\x1b[2K")
    }

    fn flush(&self) -> std::io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_follows_the_rate_so_far() {
        assert_eq!(time_left(Duration::from_secs(10), 2.0, 6.0), Some(Duration::from_secs(30)));
        assert_eq!(time_left(Duration::from_secs(10), 0.0, 6.0), None);
    }
}
