//! When a work's checkpoint is due, and writing it.

use std::cell::Cell;
use std::path::PathBuf;
use std::time::Duration;

use klover_domain::Domain;
use klover_formats::{Lattice, Publish, Record};

use crate::error::Result;
use crate::human;
use crate::session::Stop;

/// The bytes per second that a checkpoint is expected to reach, until one has been timed.
const SLOW_DISK: f64 = 100e6;
/// An interval below this many seconds, which is the default, is taken at its word.
const STRETCHED_FROM: f64 = 600.0;
/// A longer one grows until checkpoints take less than 1% of the time,
const WORK_PER_WRITE: f64 = 125.0;
/// but only so far, since a kill loses what came after the last.
const MOST_STRETCH: f64 = 6.0;

/// The checkpoints of one work. Methods are collective unless they say otherwise.
pub struct Checkpoints<'a> {
    stop: &'a Stop,
    path: PathBuf,
    interval: Duration,
    /// On the job's clock.
    due: Cell<f64>,
}

impl<'a> Checkpoints<'a> {
    pub fn start(stop: &'a Stop, path: PathBuf, interval: Duration) -> Self {
        Self { stop, path, interval, due: Cell::new(stop.clock_now() + pause(interval, 0.0)) }
    }

    /// Keeps time before the job's end for a checkpoint of this size.
    pub fn reserve_time_for(&self, bytes: u64) {
        self.stop.reserve(bytes as f64 / SLOW_DISK);
    }

    /// By the clock as of the last look for a stop. It is the same on all ranks, and not collective.
    pub fn is_due(&self) -> bool {
        self.stop.clock() >= self.due.get()
    }

    /// Replaces the checkpoint in one step, so that a failure leaves the last one as it was.
    pub fn write(&self, domain: &Domain, record: &Record, lattices: &[Lattice]) -> Result<()> {
        let before = self.stop.clock_now();
        let written = record.write_on(domain, &self.path, lattices, Publish::Replace);
        let now = self.stop.clock_now();
        let seconds = now - before;
        self.due.set(now + pause(self.interval, seconds));
        written?;
        self.stop.reserve(2.0 * seconds);
        let time = human::duration(Duration::from_secs_f64(seconds));
        tracing::info!(seconds, "wrote the checkpoint {} in {time}", self.path.display());
        Ok(())
    }
}

/// The seconds until the next checkpoint, after one that took `last`.
fn pause(interval: Duration, last: f64) -> f64 {
    let interval = interval.as_secs_f64();
    if interval < STRETCHED_FROM {
        return interval;
    }
    (WORK_PER_WRITE * last).clamp(interval, MOST_STRETCH * interval)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_disk_stretches_the_default_interval_but_not_a_short_one() {
        assert_eq!(
            [1.0, 10.0, 100.0].map(|last| pause(Duration::from_secs(600), last)),
            [600.0, 1250.0, 3600.0]
        );
        assert_eq!(pause(Duration::from_secs(5), 10.0), 5.0);
    }
}
