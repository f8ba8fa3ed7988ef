//! The best of repeated timings.

use std::time::Instant;

use klover_campaign::session::Session;
use klover_campaign::{Error, Result};

/// A quick job is repeated for this many seconds in one timing, so that the clock's own cost vanishes.
const SHORTEST: f64 = 0.002;

/// Timings go on for this many seconds, and until there are [`FEWEST`].
const BUDGET: f64 = 0.15;
const FEWEST: usize = 3;

/// What `job` gives, and the seconds that the slowest rank takes for it. Collective.
pub fn once<R>(session: &Session, job: impl FnOnce() -> R) -> (R, f64) {
    session.comm.barrier();
    let start = Instant::now();
    let result = job();
    let mut seconds = [start.elapsed().as_secs_f64()];
    session.comm.max(&mut seconds);
    (result, seconds[0])
}

/// The least seconds for one call of `job`, after a call that allocates and fills the caches. Whatever else
/// the machine does can only add time, so the least is what repeats. Collective.
pub fn best(session: &Session, mut job: impl FnMut()) -> Result<f64> {
    job();
    let (mut calls, mut timings, mut spent, mut best) = (1, 0, 0.0, f64::INFINITY);
    while timings < FEWEST || spent < BUDGET {
        session.stop.check_now().map_err(|_| stopped())?;
        let ((), seconds) = once(session, || (0..calls).for_each(|_| job()));
        if seconds < SHORTEST {
            calls *= 2;
        } else {
            (timings, spent, best) = (timings + 1, spent + seconds, best.min(seconds / f64::from(calls)));
        }
    }
    Ok(best)
}

pub fn stopped() -> Error {
    Error::stopped("stopped by a signal before the benchmark was done")
}
