//! A propagator on its way, and its checkpoint: all twelve solutions, which of them are finished, the solver's
//! tuning and the cost so far. It holds no Krylov space, so it resumes with any method, grid and number of sources
//! at once.

use std::path::Path;
use std::time::{Duration, Instant};

use klover_campaign::{Error, Result, human};
use klover_fields::{C64, Spinor};
use klover_formats::{Lattice, Publish, Record, Stored};
use klover_overlap::Tuning;
use klover_physics::Propagator;

use super::archive::{damage, parameters_for_equation};
use super::field::Visit;
use super::work::{Setback, Work};
use crate::campaign::{CHECKPOINT, Cost, Parameters, RESULT};
use crate::input::Method;

/// The bytes per second that a checkpoint is expected to reach, until one has been timed.
pub const SLOW_DISK: f64 = 100e6;

/// The dataset with [`Tuning::numbers`]. A solver that reads them differently needs another name.
const TUNING: &str = "tuning";

/// How far each source has come.
#[derive(Clone)]
pub struct Sources {
    /// The true residual, or infinity while the source is unfinished.
    pub residuals: [f64; 12],
    /// Outer iterations, over all restarts.
    pub iterations: [i64; 12],
    pub restarts: i64,
    /// The name of the looser result that was the first guess.
    pub started_from: Option<String>,
}

impl Sources {
    pub const FRESH: Self =
        Self { residuals: [f64::INFINITY; 12], iterations: [0; 12], restarts: 0, started_from: None };

    pub fn has_head_start(&self) -> bool {
        self.restarts > 0 || self.started_from.is_some()
    }

    pub fn store(&self, record: &mut Record) {
        record.put("residuals", &[12], self.residuals.to_vec());
        record.put("iterations", &[12], self.iterations.to_vec());
        record.set("restarts", self.restarts);
        if let Some(name) = &self.started_from {
            record.set("started_from", name.as_str());
        }
    }

    /// Sources that were finished to a looser standard than `asked` are open again.
    fn of(record: &Record, stored: &Parameters, asked: &Parameters) -> Option<Self> {
        let residuals: [f64; 12] = record.array("residuals")?.1.try_into().ok()?;
        Some(Self {
            residuals: residuals
                .map(|residual| if asked.accepts(stored, residual) { residual } else { f64::INFINITY }),
            iterations: record.array("iterations")?.1.try_into().ok()?,
            restarts: record.int("restarts")? + 1,
            started_from: record.text("started_from").map(String::from),
        })
    }
}

/// The dataset `propagator`: [source spin, source colour, t, z, y, x, spin, colour].
pub fn dataset(values: &dyn Fn(usize, usize, &mut [C64])) -> Lattice<'_> {
    Lattice { name: "propagator", leading: &[4, 3], trailing: &[4, 3], values }
}

pub fn store_tuning(tuning: &Tuning, record: &mut Record) {
    let numbers = tuning.numbers();
    record.put(TUNING, &[numbers.len()], numbers);
}

/// The seconds until the next checkpoint, after one that took `last`. On a slow disk, an interval of ten minutes
/// or more grows, up to sixfold, to keep checkpoints under 1% of the time. A shorter one is taken at its word.
pub fn pause(interval: Duration, last: f64) -> f64 {
    let interval = interval.as_secs_f64();
    if interval < 600.0 { interval } else { (125.0 * last).clamp(interval, 6.0 * interval) }
}

/// How a stop ends, once its checkpoint has been tried.
pub fn stopped(checkpoint: Result<()>) -> Setback {
    match checkpoint {
        Ok(()) => Setback::Stopped,
        Err(error) => Error::failed(format!("asked to stop, but the checkpoint failed: {error}")).into(),
    }
}

/// A site's entries in a lattice dataset.
pub fn spinor(values: &[C64]) -> Spinor {
    std::array::from_fn(|spin| std::array::from_fn(|colour| values[3 * spin + colour]))
}

/// The inverse of [`spinor`].
pub fn flatten(spinor: Spinor, values: &mut [C64]) {
    values.copy_from_slice(spinor.as_flattened());
}

impl Visit<'_> {
    /// The tuning in the work's checkpoint. Whatever is wrong with that file is left for [`Self::resume`] to report.
    pub fn stored_tuning(&self, work: &Work, asked: &Parameters) -> Result<Option<Tuning>> {
        let read = || {
            let record = Stored::open_small(&work.place.checkpoint).ok()?.record;
            parameters_for_equation(work, &record, CHECKPOINT, asked)?;
            // Only finite numbers can travel.
            Some(Tuning::from_numbers(record.array(TUNING)?.1)?.numbers())
        };
        Ok(self.job.session.on_root(|| Ok(read()))?.and_then(|numbers| Tuning::from_numbers(&numbers)))
    }

    /// Fills `propagator` from the work's checkpoint, or else from the looser result `seed`.
    pub fn resume(
        &self,
        work: &Work,
        asked: &Parameters,
        seed: Option<&Path>,
        propagator: &mut Propagator,
    ) -> Result<Sources> {
        let (job, path) = (self.job, &work.place.checkpoint);
        let is_usable =
            |stored: &Stored, format| parameters_for_equation(work, &stored.record, format, asked);
        let resumed = self.reopen(path, |stored| {
            let sources =
                is_usable(&stored, CHECKPOINT).and_then(|its| Sources::of(&stored.record, &its, asked));
            let Some(sources) = sources else { return Ok(Ok(None)) };
            Ok(self.load(&stored, propagator)?.map(|()| Some((sources, Cost::of(&stored.record)))))
        })?;
        if let Some((sources, cost)) = resumed {
            work.inherit(cost);
            let (path, finished) =
                (path.display(), sources.residuals.iter().filter(|residual| residual.is_finite()).count());
            tracing::info!("resuming from the checkpoint {path}, with {finished} of 12 sources finished");
            return Ok(sources);
        }
        // CGNR is the paper's method, whose cost is measured from zero.
        if let Some(seed) = seed.filter(|_| job.input.solver.method != Method::Cgnr)
            && let Ok(stored) = job.verify(seed)?
            && is_usable(&stored, RESULT).is_some()
            && self.load(&stored, propagator)?.is_ok()
        {
            tracing::info!("starting from the propagator in {}", seed.display());
            let started_from = seed.file_name().map(|name| name.to_string_lossy().into());
            return Ok(Sources { started_from, ..Sources::FRESH });
        }
        Ok(Sources::FRESH)
    }

    /// What `read` makes of a file, if that is there. It gives nothing for another work's file, or says what is
    /// damaged; the file is then set aside.
    pub fn reopen<T>(
        &self,
        path: &Path,
        read: impl FnOnce(Stored) -> Result<Result<Option<T>, String>>,
    ) -> Result<Option<T>> {
        let exists = || self.job.session.on_root(|| Ok(path.exists()));
        if !exists()? {
            return Ok(None);
        }
        let opened = match self.job.verify(path) {
            // Without locks, another job may have finished and removed it.
            Err(_) if !exists()? => return Ok(None),
            opened => opened?,
        };
        let why = match opened.map_or_else(|cause| Ok(Err(cause)), read)? {
            Ok(Some(found)) => return Ok(Some(found)),
            Ok(None) => "is for another gauge field or operator".into(),
            Err(cause) => format!("is damaged: {cause}"),
        };
        self.job.set_aside(path, &why).map(|()| None)
    }

    pub fn require_disk(&self, what: &str, bytes: u64) -> Result<()> {
        self.job.session.on_root(|| match self.job.directory.free_bytes().filter(|&free| free < bytes) {
            Some(free) => Err(Error::failed(format!(
                "no space left for {what} of {} in {}, which has {} free",
                human::bytes(bytes),
                self.job.directory.root.display(),
                human::bytes(free)
            ))),
            None => Ok(()),
        })
    }

    /// Leaves zeros if the file turns out to be damaged.
    pub fn load(&self, stored: &Stored, propagator: &mut Propagator) -> Result<Result<(), String>> {
        let read = stored.read_lattice(self.space.domain(), "propagator", |source, site, values: &[C64]| {
            propagator.set(site, source, &spinor(values));
        });
        if read.is_err() {
            propagator.blocks.iter_mut().for_each(|block| block.clear());
        }
        damage(read)
    }

    /// Replaces the work's checkpoint in one step, so that a failure leaves the last one as it was.
    pub fn write_checkpoint(&self, work: &Work, mut record: Record, values: Lattice) -> Result<()> {
        let (start, path, session) = (Instant::now(), &work.place.checkpoint, self.job.session);
        work.cost().store(&mut record);
        record.write_on(self.space.domain(), path, &[values], Publish::Replace)?;
        let mut seconds = [start.elapsed().as_secs_f64()];
        session.comm.max(&mut seconds);
        session.stop.reserve(2.0 * seconds[0]);
        let time = human::duration(start.elapsed());
        tracing::info!(seconds = seconds[0], "wrote the checkpoint {} in {time}", path.display());
        Ok(())
    }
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
