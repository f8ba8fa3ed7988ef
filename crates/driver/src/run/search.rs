//! A search for low modes, with its progress and its checkpoint. That holds the vectors of the subspace and the
//! cost so far, so it resumes on any grid, and a stop loses only the four vectors that were being filtered.

use klover_campaign::Result;
use klover_fields::{C64, Failure};
use klover_formats::{Lattice, Record};
use klover_solvers::{Basis, Eigenpairs, Eigenproblem, Eigensolver};

use super::archive::{damage, parameters_for};
use super::checkpoint::{SLOW_DISK, flatten, pause, spinor, stopped};
use super::field::{Stage, Visit};
use super::preflight::VECTOR_SITE_BYTES;
use super::work::{Setback, Work};
use crate::campaign::{CHECKPOINT, Cost, Measurement};

/// The most vectors that a multiplet or a dense spectrum may add to the planned subspace.
const MOST_ADDED: usize = 600;

/// The dataset `vectors`: [vector, t, z, y, x, spin, colour], with the first `count` of `basis`.
pub fn with_dataset<R>(basis: &Basis<f64>, count: usize, write: impl FnOnce(Lattice) -> R) -> R {
    let values = |vector, site, values: &mut [C64]| flatten(basis.get(site, vector), values);
    write(Lattice { name: "vectors", leading: &[count], trailing: &[4, 3], values: &values })
}

impl Visit<'_> {
    /// The `count` lowest pairs of a problem, charged to `work`. Its checkpoint is left to the caller.
    pub fn search(
        &self,
        stage: &Stage,
        work: &Work,
        problem: &dyn Eigenproblem,
        count: usize,
    ) -> Result<Eigenpairs, Setback> {
        let (job, stop, meter) = (self.job, &self.job.session.stop, self.meter(stage));
        let planned = Eigensolver::subspace(&self.size.layout, count);
        stop.reserve(
            (planned * self.size.layout.global_volume()) as f64 * VECTOR_SITE_BYTES as f64 / SLOW_DISK,
        );
        let earlier = self.resume_search(work)?;
        let mut solver = Eigensolver::new(problem, &self.space, (count, self.most_vectors(planned)), earlier);
        let save = |vectors: &Basis<f64>| {
            work.charge(meter.lap());
            let record = self.record(CHECKPOINT, "checkpoint", work, &work.parameters, Some(stage));
            with_dataset(vectors, vectors.count(), |dataset| self.write_checkpoint(work, record, dataset))
        };
        let mut due = stop.clock_now() + pause(job.input.checkpoint.interval, 0.0);
        let mut all_digits = 1.0;
        loop {
            match solver.step().transpose() {
                Some(Err(Failure::Stopped)) => return Err(stopped(save(solver.vectors()))),
                Some(outcome) => {
                    work.charge(meter.lap());
                    // Vectors that led nowhere are no start for another attempt.
                    return Ok(outcome.inspect_err(|_| self.remove_checkpoint(work))?);
                }
                None => {}
            }
            let ((sweep, excess), size) = (solver.progress(), solver.vectors().count());
            let digits = excess.is_finite().then(|| excess.log10().max(0.0));
            all_digits = digits.unwrap_or(0.0).max(all_digits);
            // Exact modes are set-up, and no share of the job's results.
            let is_result = matches!(work.task.measurement, Measurement::Modes(_));
            job.show(digits.filter(|_| is_result).map_or(0.0, |digits| 1.0 - digits / all_digits), || {
                let left = digits.map(|digits| format!(", {digits:.1} digits to go")).unwrap_or_default();
                format!("{}: {}: sweep {sweep} of {size} vectors{left}", self.field.name(), work.task)
            });
            let before = stop.clock_now();
            if before >= due {
                if let Err(error) = save(solver.vectors()) {
                    tracing::warn!("cannot write a checkpoint, and will go on without it: {error}");
                }
                let now = stop.clock_now();
                due = now + pause(job.input.checkpoint.interval, now - before);
            }
        }
    }

    pub fn remove_checkpoint(&self, work: &Work) {
        if self.job.session.comm.is_root() {
            let _ = std::fs::remove_file(&work.place.checkpoint);
        }
    }

    /// The largest subspace that fits the memory. Added vectors may stay as modes, in two precisions.
    fn most_vectors(&self, planned: usize) -> usize {
        let bytes = |vectors| 3 * Eigensolver::bytes(&self.size.layout, vectors) / 2;
        let fits = |&vectors: &usize| {
            self.job.session.memory.fits(self.size.bytes + bytes(vectors) - bytes(planned))
        };
        (planned..=planned + MOST_ADDED).rev().find(fits).unwrap_or(planned)
    }

    fn resume_search(&self, work: &Work) -> Result<Option<Basis<f64>>> {
        let path = &work.place.checkpoint;
        let Some((record, vectors)) = self.read_vectors(work, path, CHECKPOINT)? else { return Ok(None) };
        work.inherit(Cost::of(&record));
        tracing::info!("resuming from the checkpoint {}, with {} vectors", path.display(), vectors.count());
        Ok(Some(vectors))
    }

    /// The record and the vectors of a work's file, if it is there. One that cannot be used is set aside.
    pub fn read_vectors(
        &self,
        work: &Work,
        path: &std::path::Path,
        format: &str,
    ) -> Result<Option<(Record, Basis<f64>)>> {
        self.reopen(path, |stored| {
            if parameters_for(work, &stored.record, format).is_none() {
                return Ok(Ok(None));
            }
            let mut basis = Basis::zeros(&self.space, stored.shape("vectors").map_or(0, |shape| shape[0]));
            let read = stored.read_lattice(self.space.domain(), "vectors", |vector, site, values| {
                basis.set(site, vector, &spinor(values))
            });
            Ok(damage(read)?.map(|()| Some((stored.record, basis))))
        })
    }
}
