//! When the batch job ends, as Slurm tells it.

use std::io::Read;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

/// How long a busy controller may take to answer.
const PATIENCE: Duration = Duration::from_secs(10);

/// The time until Slurm ends this job, if there is one and it has a limit.
pub(super) fn time_left() -> Option<Duration> {
    if let Some(end) = std::env::var("SLURM_JOB_END_TIME").ok().and_then(|end| end.parse().ok()) {
        let now = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).ok()?;
        // An end that has passed is stale: the limit was raised, or the variable was inherited.
        if let Some(left) = Duration::from_secs(end).checked_sub(now) {
            return Some(left);
        }
    }
    ask_squeue(&std::env::var("SLURM_JOB_ID").ok()?)
}

/// Older versions of Slurm do not set `SLURM_JOB_END_TIME`.
fn ask_squeue(job: &str) -> Option<Duration> {
    let mut squeue = Command::new("squeue");
    squeue
        .args(["-h", "-j", job, "-o", "%A %L"])
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    let (mut squeue, start) = (squeue.spawn().ok()?, Instant::now());
    let mut pipe = squeue.stdout.take()?;
    let reader = std::thread::spawn(move || {
        let mut answer = String::new();
        pipe.read_to_string(&mut answer).map(|_| answer)
    });
    while !reader.is_finished() && start.elapsed() < PATIENCE {
        std::thread::sleep(Duration::from_millis(5));
    }
    let answered = reader.is_finished();
    let _ = (squeue.kill(), squeue.wait());
    if !answered {
        tracing::warn!("squeue does not say when job {job} ends; set checkpoint.wall_time");
        return None;
    }
    left_for(job, &reader.join().ok()?.ok()?)
}

/// One task of an array has the array's own number, and then `squeue` lists all of them.
fn left_for(job: &str, answer: &str) -> Option<Duration> {
    let lines: Vec<Vec<_>> = answer.lines().map(|line| line.split_whitespace().collect()).collect();
    let line = lines.iter().find(|words| lines.len() == 1 || words.first() == Some(&job))?;
    let time = line.last()?;
    let (days, clock) = time.split_once('-').unwrap_or(("0", time));
    let add = |sum: u64, part: &str| Some(60 * sum + u64::from(part.parse::<u16>().ok()?));
    let seconds = clock.splitn(3, ':').try_fold(0, add)?;
    Some(Duration::from_secs(86_400 * u64::from(days.parse::<u16>().ok()?) + seconds))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn squeue_gives_days_hours_minutes_and_seconds() {
        let left = |answer| left_for("7", answer).map(|left| left.as_secs());
        assert_eq!(left("7 0:45\n"), Some(45));
        assert_eq!(left("8 5:00\n7 1-02:03:04\n"), Some(93_784));
        assert_eq!([left("7 UNLIMITED\n"), left("7 NOT_SET\n"), left("")], [None; 3]);
    }
}
