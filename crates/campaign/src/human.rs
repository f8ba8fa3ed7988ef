//! Sizes, times and names as people read them.

use std::time::Duration;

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
