//! `[modes]`: the lowest eigenvalues of D_0†D_0, their chiralities, and the index.

use klover_overlap::MasslessProblem;
use klover_physics::Modes;

use super::field::Visit;
use super::operator::Operator;
use super::work::{Setback, Work};

impl Visit<'_> {
    pub fn modes(&self, operator: &Operator, work: &Work, count: usize) -> Result<(), Setback> {
        let (stage, rho, meter) = (operator.stage, operator.rho, self.meter(operator.stage));
        let approximation = operator.approximation.as_ref().expect("the bare kernel has propagators only");
        let spectrum = self.remaining(stage, work, rho, operator.kernel.modes);
        work.charge(meter.lap().as_setup());
        let problem =
            MasslessProblem::new(operator.kernel, rho, approximation, spectrum?, &self.job.session.stop);
        let pairs = self.search(stage, work, &problem, count)?;
        let Modes { eigenvalues, chiralities, index } = Modes::of(&pairs, count, rho, problem.sign_error())?;
        let mut record = operator.result(self, work);
        let mut outcome =
            format!("eigenvalues from {:.2e} to {:.2e}, ", eigenvalues[0], eigenvalues[count - 1]);
        match index {
            Ok(index) => {
                record.set("index", index);
                outcome += &format!("index {index}");
            }
            Err(cause) => {
                let text = format!("{}: no index: {cause}", work.task);
                tracing::warn!("{}: {text}", self.field.name());
                record.set(
                    "warning",
                    record.text("warning").map_or(text.clone(), |first| format!("{first}; {text}")),
                );
                outcome += "no index";
            }
        }
        record.set("sign_error", problem.sign_error());
        record.put("eigenvalues", &[count], eigenvalues).put("chiralities", &[count], chiralities);
        self.finish(work, record, &[], &outcome)
    }
}
