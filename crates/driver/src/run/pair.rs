//! Mesons of two unequal masses.
//!
//! A pair solves nothing. Each of its propagators stays on disk, as a finished checkpoint or as a saved result,
//! for as long as some pair waits for it. So a run may end anywhere between the masses, and holds at most two
//! propagators however many pairs there are.

use klover_campaign::Result;
use klover_physics::Propagator;
use klover_solvers::worst;

use super::archive::parameters_for_equation;
use super::field::Visit;
use super::operator::Operator;
use super::work::{Setback, Work};

impl Visit<'_> {
    /// Makes the pair's result, unless another job has one of its propagators among the `earlier` works in hand.
    pub fn attempt_pair(&self, operator: &Operator, work: &Work, earlier: &[Work]) -> Result<()> {
        if earlier.iter().any(|other| other.is_held.get() && work.task.needs(other.task)) {
            work.is_held.set(true);
            return Ok(());
        }
        self.job.attempt(self.field, work, |_| self.mass_pair(operator, work))?;
        work.task.quarks().iter().flatten().try_for_each(|task| self.release(&work.beside(self.job, task)))
    }

    /// Removes a propagator's checkpoint if no pair waits for it any more.
    fn release(&self, quark: &Work) -> Result<()> {
        let lock = self.job.session.try_lock(&quark.place.lock)?;
        lock.as_ref().map_or(Ok(()), |_| self.job.tidy_if_spent(quark))
    }

    fn mass_pair(&self, operator: &Operator, work: &Work) -> Result<(), Setback> {
        let meter = self.meter(operator.stage);
        let [light, heavy] = work.task.quarks().expect("a pair has two quarks");
        let (light, mut residuals) = self.quark(operator, &work.beside(self.job, &light))?;
        let (heavy, more) = self.quark(operator, &work.beside(self.job, &heavy))?;
        residuals.extend(more);
        let mut record = operator.result(self, work);
        self.contract_pair(work, [light, heavy], &mut record)?;
        let residual = worst(&residuals);
        record.put("residuals", &[2, 12], residuals);
        work.charge(meter.lap());
        self.finish(work, record, &[], &format!("residual {residual:.1e}"))
    }

    /// The propagator of a finished work, and its residuals.
    fn quark(&self, operator: &Operator, work: &Work) -> Result<(Propagator, Vec<f64>), Setback> {
        let lacking = |why: &str| Setback::failed(format!("it needs the {}, {why}", work.task));
        let path = self.job.solution(work)?.ok_or_else(|| lacking("which was not solved or not kept"))?;
        let unusable = |cause: String| lacking(&format!("but {} cannot be used: {cause}", path.display()));
        let stored = self.job.verify(&path)?.map_err(unusable)?;
        let asked = operator.parameters(work);
        if parameters_for_equation(work, &stored.record, &stored.record.format, &asked).is_none() {
            return Err(unusable(
                "what klover chose for its operator has changed since; remove that file".into(),
            ));
        }
        let mut propagator = Propagator::zeros(&self.space, self.size.width);
        self.load(&stored, &mut propagator)?.map_err(unusable)?;
        let residuals = stored.record.array::<f64>("residuals").map(|(_, residuals)| residuals.to_vec());
        Ok((propagator, residuals.unwrap_or_default()))
    }
}
