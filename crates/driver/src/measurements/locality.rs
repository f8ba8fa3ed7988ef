//! `[locality]`: how the overlap operator falls off with distance.

use klover_analysis::Measurements;
use klover_campaign::{NoResult, Values};
use klover_domain::Layout;
use klover_input::section;

use crate::input::RunInput;
use crate::measurement::{Measurement, Needs, Tolerances};
use crate::needs::{Contents, Context, Demand, Planned, Probe};
use crate::results::found::Found;

section! {
    /// `[locality]`.
    pub struct Locality in "locality" {}
}

impl Measurement for Locality {
    type Keys = Self;

    const NAME: &'static str = "locality";
    const NEEDS: Needs = Needs::Overlap;
    const TOLERANCES: Tolerances = Tolerances::Inner;
    const HAS_POSITION: bool = true;

    fn tasks<'a>(keys: &'a Self, _: &'a RunInput) -> impl Iterator<Item = Self> + 'a {
        std::iter::once(keys.clone())
    }

    fn parameters(&self, _: &mut Values) {}

    fn demand(_: &Self, planned: &Planned) -> Demand {
        Demand::of_memory(klover_physics::quality_bytes(planned.layout, planned.overlap_sign()))
    }

    fn contents(&self, layout: &Layout) -> Contents {
        Contents::reals(1, 1 + layout.dims().iter().sum::<usize>() / 2)
    }

    fn seconds(&self, probe: &Probe) -> Option<f64> {
        probe.signs(12, &probe.sign?.well_conditioned(), 1e-15)
    }

    fn compute(&self, context: &mut Context) -> Result<(), NoResult> {
        let operator = context.operator();
        let inner = context.field.input.solver.inner_tolerance;
        let norms =
            klover_physics::locality(operator.kernel, operator.rho, operator.sign(), inner, context.stop())?;
        let farthest = norms.len() - 1;
        let outcome = format!("{:.1e} at distance {farthest}", norms[farthest]);
        let mut result = context.result();
        result.put("norms", &[norms.len()], norms);
        context.finish(result, &[], &outcome)
    }

    fn fingerprint(found: &Found) -> Vec<f64> {
        /// Further out, the norms are as small as the sign function's own error.
        const NEAR: usize = 3;
        found.values("norms").iter().copied().skip(1).take(NEAR).collect()
    }

    fn read_back(found: &Found, analysis: &mut Measurements) {
        analysis.localities.push(klover_analysis::Locality {
            configuration: found.configuration.clone(),
            operator: found.operator.clone(),
            norms: found.values("norms").to_vec(),
        });
    }
}
