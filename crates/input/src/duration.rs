//! Lengths of time: `"23h50m"`, `"0.2s"`, Slurm's `"23:50:00"`, or a number of seconds.

use std::time::Duration;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serializer};

/// Far beyond any job, and far from overflowing a clock.
const LONGEST: Duration = Duration::from_secs(10 * 365 * 24 * 3600);

pub(crate) fn from_seconds(seconds: f64) -> Option<Duration> {
    Duration::try_from_secs_f64(seconds).ok().filter(|duration| *duration <= LONGEST)
}

/// Any of the forms, as text.
pub fn parse(text: &str) -> Option<Duration> {
    // In lower case, because `humantime` reads "10M" as ten months.
    let text = &text.trim().to_lowercase();
    let duration = match text.parse() {
        Ok(number) => from_seconds(number),
        Err(_) if text.contains(':') => clock(text),
        Err(_) => humantime::parse_duration(text).ok(),
    };
    duration.filter(|duration| *duration <= LONGEST)
}

/// `[days-]hours:minutes:seconds`. Two fields are refused: Slurm reads them as minutes and seconds,
/// and people as hours and minutes.
fn clock(text: &str) -> Option<Duration> {
    let (days, time) = text.split_once('-').unwrap_or(("0", text));
    let fields =
        std::iter::once(days).chain(time.split(':')).map(|field| field.parse::<u32>().ok().map(u64::from));
    let [days, hours, minutes @ 0..60, seconds @ 0..60] = fields.collect::<Option<Vec<_>>>()?[..] else {
        return None;
    };
    Some(Duration::from_secs(((days * 24 + hours) * 60 + minutes) * 60 + seconds))
}

/// For `#[serde(with = "klover_input::duration")]`.
pub fn serialize<S: Serializer>(duration: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&humantime::format_duration(*duration))
}

/// The inverse of [`serialize`].
pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    humantime::parse_duration(&String::deserialize(deserializer)?).map_err(D::Error::custom)
}

/// For `#[serde(default, with = "klover_input::duration::optional")]`.
pub mod optional {
    use super::{Deserializer, Duration, Serializer};

    /// Writes a duration, if there is one.
    pub fn serialize<S: Serializer>(duration: &Option<Duration>, serializer: S) -> Result<S::Ok, S::Error> {
        match duration {
            Some(duration) => super::serialize(duration, serializer),
            None => serializer.serialize_none(),
        }
    }

    /// Reads a duration that was given.
    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Duration>, D::Error> {
        super::deserialize(deserializer).map(Some)
    }
}
