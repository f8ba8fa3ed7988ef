//! `[spectrum]`: the extreme eigenvalues of X², and their ratio.

use klover_analysis::Measurements;
use klover_campaign::{NoResult, Values};
use klover_domain::Layout;
use klover_input::section;

use crate::input::RunInput;
use crate::measurement::{Measurement, Needs};
use crate::needs::spectrum::extremes;
use crate::needs::{Contents, Context, Demand, Planned, Probe};
use crate::results::found::Found;

section! {
    /// `[spectrum]`.
    pub struct Spectrum in "spectrum" {}
}

impl Measurement for Spectrum {
    type Keys = Self;

    const NAME: &'static str = "spectrum";
    const NEEDS: Needs = Needs::Kernel;

    fn tasks<'a>(keys: &'a Self, _: &'a RunInput) -> impl Iterator<Item = Self> + 'a {
        std::iter::once(keys.clone())
    }

    fn parameters(&self, _: &mut Values) {}

    fn demand(_: &Self, planned: &Planned) -> Demand {
        Demand::of_memory(klover_overlap::Spectrum::bytes(planned.layout))
    }

    fn contents(&self, _: &Layout) -> Contents {
        Contents::default()
    }

    fn seconds(&self, probe: &Probe) -> Option<f64> {
        Some(probe.seconds(probe.costs?.lanczos()))
    }

    fn compute(&self, context: &mut Context) -> Result<(), NoResult> {
        let spectrum = extremes(context.field, context.kernel(), context.setup)?;
        let condition = spectrum.max / spectrum.min;
        let mut result = context.result();
        result
            .set("lambda_min", spectrum.min)
            .set("lambda_max", spectrum.max)
            .set("condition_number", condition);
        context.finish(result, &[], &format!("condition number {condition:.4e}"))
    }

    fn fingerprint(found: &Found) -> Vec<f64> {
        vec![found.number("lambda_min")]
    }

    fn read_back(found: &Found, analysis: &mut Measurements) {
        analysis.spectra.push(klover_analysis::Spectrum {
            configuration: found.configuration.clone(),
            operator: found.operator.clone(),
            lambda_min: found.number("lambda_min"),
            lambda_max: found.number("lambda_max"),
        });
    }
}
