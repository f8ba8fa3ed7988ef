//! The measurements that need no inversion.

use klover_fields::Links;
use klover_gauge::Flow;

use super::field::{Stage, Visit};
use super::operator::Operator;
use super::work::{Meter, Setback, Work};
use crate::input;

impl Visit<'_> {
    pub fn flow(&self, links: &Links, work: &Work, wanted: &input::Flow) -> Result<(), Setback> {
        let (job, meter) = (self.job, Meter::start(self.job.session.cores(), None));
        let mut flow = Flow::new(links, wanted.time, wanted.step, job.simd);
        while !flow.is_done() {
            if job.session.stop.is_due() {
                return Err(Setback::Stopped);
            }
            flow.advance();
            let time = flow.history().times.last().copied().unwrap_or(0.0);
            job.show(time / wanted.time, || format!("{}: flow time {time:.2}", self.field.name()));
        }
        work.charge(meter.lap());
        let (history, mut record) = (flow.history(), self.result(work, &work.parameters, None));
        for (name, values) in
            [("times", &history.times), ("energy", &history.energy), ("charge", &history.charge)]
        {
            record.put(name, &[values.len()], values.clone());
        }
        let mut outcome = format!("charge {:.3}", history.charge.last().unwrap_or(&f64::NAN));
        for (name, scale) in [("t0", history.t0()), ("w0", history.w0())] {
            outcome +=
                &scale.map_or(format!(", {name} not reached"), |scale| format!(", {name} = {scale:.4}"));
            scale.map(|scale| record.set(name, scale));
        }
        self.finish(work, record, &[], &outcome)
    }

    pub fn spectrum(&self, stage: &Stage, work: &Work, rho: f64) -> Result<(), Setback> {
        let spectrum = self.metered(stage, work, || self.extremes(stage, work, rho))?;
        let (mut record, condition) =
            (self.result(work, &work.parameters, Some(stage)), spectrum.max / spectrum.min);
        record
            .set("lambda_min", spectrum.min)
            .set("lambda_max", spectrum.max)
            .set("condition_number", condition);
        self.finish(work, record, &[], &format!("condition number {condition:.4e}"))
    }

    pub fn violation(
        &self,
        operator: &Operator,
        work: &Work,
        wanted: &input::Violation,
    ) -> Result<(), Setback> {
        let (stage, stop, inner) =
            (operator.stage, &self.job.session.stop, self.job.input.solver.inner_tolerance);
        let approximation = operator.approximation.as_ref().expect("the bare kernel has propagators only");
        let violation = self.metered(stage, work, || {
            klover_physics::violation(
                operator.kernel,
                operator.rho,
                approximation,
                wanted.vectors,
                wanted.seed,
                inner,
                stop,
            )
        })?;
        let mut record = operator.result(self, work);
        let outcome = format!(
            "sign-squared {:.2e}",
            violation.sign_squared.iter().sum::<f64>() / wanted.vectors as f64
        );
        let one = crate::campaign::Cost::new(violation.seconds_per_application, self.job.session.cores(), 0);
        record.set("core_hours_per_application", one.core_hours);
        record.set("kernel_applications_per_application", violation.kernel_applications_per_application);
        record.put("sign_squared", &[wanted.vectors], violation.sign_squared);
        record.put("ginsparg_wilson", &[wanted.vectors], violation.ginsparg_wilson);
        record.put("normality", &[wanted.vectors], violation.normality);
        self.finish(work, record, &[], &outcome)
    }

    pub fn locality(&self, operator: &Operator, work: &Work) -> Result<(), Setback> {
        let (stage, stop, inner) =
            (operator.stage, &self.job.session.stop, self.job.input.solver.inner_tolerance);
        let approximation = operator.approximation.as_ref().expect("the bare kernel has propagators only");
        let norms = self.metered(stage, work, || {
            klover_physics::locality(operator.kernel, operator.rho, approximation, inner, stop)
        })?;
        let (mut record, far) = (operator.result(self, work), norms.len() - 1);
        let outcome = format!("{:.1e} at distance {far}", norms[far]);
        record.put("norms", &[norms.len()], norms);
        self.finish(work, record, &[], &outcome)
    }

    /// Charges `measure` to the work, whether or not it succeeds.
    pub fn metered<T>(&self, stage: &Stage, work: &Work, measure: impl FnOnce() -> T) -> T {
        let meter = self.meter(stage);
        let outcome = measure();
        work.charge(meter.lap());
        outcome
    }
}
