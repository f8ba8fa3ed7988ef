//! `[violation]`: how far an operator is from a true sign, the Ginsparg-Wilson relation and normality.

use klover_analysis::Measurements;
use klover_campaign::{Cost, Identity, NoResult, Parameters, Values};
use klover_domain::Layout;
use klover_input::section;

use crate::input::RunInput;
use crate::measurement::{Measurement, Needs, Tolerances};
use crate::needs::{Contents, Context, Demand, Planned, Probe};
use crate::results::found::Found;

section! {
    /// `[violation]`.
    pub struct Violation in "violation" {
        /// The random vectors on which the violations are measured.
        vectors: usize = 10, count(1..=100_000);
        /// The seed of those vectors.
        seed: u64 = 1, seed();
    }
}

const DATASETS: [&str; 3] = ["sign_squared", "ginsparg_wilson", "normality"];

impl Measurement for Violation {
    type Keys = Self;

    const NAME: &'static str = "violation";
    const NEEDS: Needs = Needs::Overlap;
    const TOLERANCES: Tolerances = Tolerances::Inner;
    const SAMPLING: &'static [&'static str] = &["violation"];

    fn tasks<'a>(keys: &'a Self, _: &'a RunInput) -> impl Iterator<Item = Self> + 'a {
        std::iter::once(keys.clone())
    }

    fn parameters(&self, values: &mut Values) {
        values.set_section("violation", self);
    }

    fn demand(_: &Self, planned: &Planned) -> Demand {
        Demand::of_memory(klover_physics::quality_bytes(planned.layout, planned.overlap_sign()))
    }

    fn contents(&self, _: &Layout) -> Contents {
        Contents::reals(DATASETS.len(), self.vectors)
    }

    /// The three relations take six sign functions for each vector.
    fn seconds(&self, probe: &Probe) -> Option<f64> {
        probe.signs(6 * self.vectors.next_multiple_of(4), &probe.sign?, 1e-8)
    }

    fn compute(&self, context: &mut Context) -> Result<(), NoResult> {
        let operator = context.operator();
        let violation = klover_physics::violation(
            operator.kernel,
            operator.rho,
            operator.sign(),
            self.vectors,
            self.seed,
            context.field.input.solver.inner_tolerance,
            context.stop(),
        )?;
        let mean = violation.sign_squared.iter().sum::<f64>() / self.vectors as f64;
        let one = Cost::new(violation.seconds_per_application, context.field.job.session.cores(), 0);
        let mut result = context.result();
        result.set("core_hours_per_application", one.core_hours);
        result.set("kernel_applications_per_application", violation.kernel_applications_per_application);
        let violations = [violation.sign_squared, violation.ginsparg_wilson, violation.normality];
        for (name, values) in DATASETS.into_iter().zip(violations) {
            result.put(name, &[self.vectors], values);
        }
        context.finish(result, &[], &format!("sign-squared {mean:.2e}"))
    }

    /// More vectors of one seed include the fewer. Those of another seed are new data.
    fn quantity(parameters: &Parameters) -> Identity {
        parameters.identity.without(&["violation.vectors"])
    }

    fn read_back(found: &Found, analysis: &mut Measurements) {
        analysis.violations.push(klover_analysis::Violation {
            configuration: found.configuration.clone(),
            operator: found.operator.clone(),
            vectors: DATASETS.map(|name| found.values(name).to_vec()),
            core_hours_per_application: found.number("core_hours_per_application"),
        });
    }
}
