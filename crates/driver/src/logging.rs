//! The log on stderr: `tracing` events from rank 0, as text or as one JSON object per line.

use std::fmt;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
}

static SILENT: AtomicBool = AtomicBool::new(false);

/// `KLOVER_LOG` may name another level than `info`.
pub fn start(format: Format) {
    let level = std::env::var("KLOVER_LOG").ok().and_then(|level| level.parse().ok()).unwrap_or(Level::INFO);
    let log = tracing_subscriber::fmt().with_writer(|| Stderr).with_max_level(level);
    match format {
        Format::Text => log.event_format(Text { start: Instant::now() }).init(),
        Format::Json => log.json().flatten_event(true).with_target(false).init(),
    }
}

/// Ranks other than 0 run the same code, and are silenced here.
pub fn set_silent(silent: bool) {
    SILENT.store(silent, Ordering::Relaxed);
}

pub fn is_silent() -> bool {
    SILENT.load(Ordering::Relaxed)
}

/// Takes whole lines. A log that cannot be written never ends a run.
struct Stderr;

impl Write for Stderr {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if !is_silent() {
            let _ = crate::progress::above_bar(|| io::stderr().write_all(line));
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Shows the message alone: an event's other fields repeat its numbers for readers of JSON.
struct Text {
    start: Instant,
}

impl<S, N> FormatEvent<S, N> for Text
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(&self, _: &FmtContext<'_, S, N>, mut line: Writer<'_>, event: &Event<'_>) -> fmt::Result {
        let seconds = self.start.elapsed().as_secs();
        match *event.metadata().level() {
            Level::ERROR => write!(line, "error: ")?,
            Level::WARN => write!(line, "warning: ")?,
            _ => write!(line, "[{}:{:02}:{:02}] ", seconds / 3600, seconds / 60 % 60, seconds % 60)?,
        }
        let mut message = String::new();
        event.record(&mut |field: &Field, value: &dyn fmt::Debug| {
            if field.name() == "message" {
                message = format!("{value:?}");
            }
        });
        writeln!(line, "{}", printable(&message))
    }
}

/// Escapes control characters, so that a file's name cannot steer the terminal.
pub fn printable(text: &str) -> String {
    let escape =
        |c: char| if c.is_control() && c != '\n' { c.escape_default().collect() } else { c.to_string() };
    text.chars().map(escape).collect()
}

/// A size for people, such as "1.5 GiB".
pub fn bytes(bytes: u64) -> String {
    let power = (bytes.max(1).ilog2() / 10).min(5);
    let value = bytes as f64 / 1024_f64.powi(power as i32);
    let decimals = usize::from(power > 0 && value < 100.0);
    format!("{value:.decimals$} {}", ["B", "KiB", "MiB", "GiB", "TiB", "PiB"][power as usize])
}

/// A length of time for people, such as "3h05m".
pub fn duration(duration: Duration) -> String {
    match duration.as_secs() {
        0..10 => format!("{:.2}s", duration.as_secs_f64()),
        seconds @ 10..60 => format!("{seconds}s"),
        seconds @ 60..3600 => format!("{}m{:02}s", seconds / 60, seconds % 60),
        seconds => format!("{}h{:02}m", seconds / 3600, seconds / 60 % 60),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_and_times_are_rounded_for_people() {
        assert_eq!([0, 1023, 1536, 200 << 30].map(bytes), ["0 B", "1023 B", "1.5 KiB", "200 GiB"]);
        let times = [0.5, 59.9, 61.0, 11_100.0].map(|seconds| duration(Duration::from_secs_f64(seconds)));
        assert_eq!(times, ["0.50s", "59s", "1m01s", "3h05m"]);
    }

    #[test]
    fn control_characters_are_escaped() {
        assert_eq!(printable("é\x1b[2J"), "é\\u{1b}[2J");
    }
}
