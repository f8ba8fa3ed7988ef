//! The low modes of X that take their exact sign. They are found once for each field, kernel, ρ and count, and
//! kept in a file beside the results, where every operator, mass and later job takes them from.

use klover_formats::{ErrorKind, Publish};
use klover_overlap::{ExactModes, KernelProblem, Spectrum};
use klover_solvers::{Eigenpairs, worst};

use super::field::{Stage, Visit};
use super::preflight::VECTOR_SITE_BYTES;
use super::search::with_dataset;
use super::work::{Setback, Work, share};
use crate::campaign::{EXACT_MODES, Measurement, Task};

impl Visit<'_> {
    /// The modes that `works` have in common, whose cost they share as set-up.
    pub fn exact_modes(
        &self,
        stage: &Stage,
        works: &[Work],
        rho: f64,
        count: usize,
    ) -> Result<ExactModes, Setback> {
        let task =
            Task { action: None, measurement: Measurement::ExactModes { rho, count }, ..*works[0].task };
        let (work, session) = (works[0].beside(self.job, &task), self.job.session);
        let mut lock = session.try_lock(&work.place.lock)?;
        if lock.is_none() {
            tracing::info!("{}: {task}: waiting for another job, which has them in hand", self.field.name());
        }
        while lock.is_none() {
            session.pause()?;
            lock = session.try_lock(&work.place.lock)?;
        }
        let modes = match self.metered(stage, &work, || self.stored_modes(stage, &work, rho))? {
            Some(modes) => Ok(modes),
            None => self.find_modes(stage, &work, rho, count),
        };
        share(works, work.cost().as_setup());
        modes.inspect(|_| self.remove_checkpoint(&work))
    }

    fn stored_modes(&self, stage: &Stage, work: &Work, rho: f64) -> Result<Option<ExactModes>, Setback> {
        let path = work.place.only_file();
        let Some((record, vectors)) = self.read_vectors(work, &path, EXACT_MODES)? else { return Ok(None) };
        let parts = || {
            let values = record.array::<f64>("eigenvalues")?.1.to_vec();
            let remaining = record.floats("remaining")?.try_into().ok()?;
            let is_whole = !values.is_empty() && values.len().next_multiple_of(4) == vectors.count();
            is_whole.then_some((Eigenpairs { vectors, values, remaining }, record.float("lambda_max")?))
        };
        let why = match parts().map(|(pairs, top)| ExactModes::new(stage.kernel, rho, pairs, top, &())) {
            Some(Ok(modes)) => {
                tracing::info!("{}: taking the exact modes from {}", self.field.name(), path.display());
                return Ok(Some(modes));
            }
            Some(Err(failure)) => format!("does not fit the kernel: {failure}"),
            None => "is incomplete".into(),
        };
        self.job.set_aside(&path, &why)?;
        Ok(None)
    }

    fn find_modes(&self, stage: &Stage, work: &Work, rho: f64, count: usize) -> Result<ExactModes, Setback> {
        let (stop, volume) = (&self.job.session.stop, self.size.layout.global_volume());
        self.require_disk("exact modes", VECTOR_SITE_BYTES * (count * volume) as u64)?;
        let greatest = || Ok(Spectrum::greatest(stage.kernel, rho, stop)?);
        let top = self.metered(stage, work, || self.once("lambda-max", work, rho, None, greatest))?;
        let pairs = self.search(stage, work, &KernelProblem::new(stage.kernel, rho, top, stop), count)?;
        // The check is short, and a stop within it would lose the search.
        let modes = self.metered(stage, work, || ExactModes::new(stage.kernel, rho, pairs, top, &()))?;
        let Eigenpairs { vectors, values, remaining } = modes.pairs();
        let (mut record, found) =
            (self.record(EXACT_MODES, "exact_modes", work, &work.parameters, Some(stage)), values.len());
        record.put("eigenvalues", &[found], values.clone());
        record.put("residuals", &[found], modes.residuals().to_vec());
        record.set("remaining", remaining.to_vec()).set("lambda_max", top);
        work.cost().store(&mut record);
        let (domain, path) = (self.space.domain(), work.place.only_file());
        match with_dataset(vectors, found, |dataset| record.write_on(domain, &path, &[dataset], Publish::New))
        {
            // Without locks, another job may have been quicker. Its modes are the same, but for rounding.
            Err(error) if error.kind == ErrorKind::Exists => {}
            written => written.map_err(klover_campaign::Error::from)?,
        }
        let (first, last, residual) = (values[0].abs(), values[found - 1].abs(), worst(modes.residuals()));
        let next = modes.remaining().min.sqrt();
        self.log_done(
            work,
            &format!(
                "|λ| from {first:.4e} to {last:.4e}, then {next:.4e}, with residuals up to {residual:.1e}"
            ),
        );
        Ok(modes)
    }
}
