//! The overlap operator at each accuracy that the levels need, from bounds on the spectrum of X².

use std::cell::Cell;

use klover_fields::{Failure, Spinors, Term};

use super::expansion::{Degrees, Expansion};
use crate::hermitian::Hermitian;
use crate::inverter::equation::{Equation, Residual};
use crate::sign::SignFunction;
use crate::{Approximation, Spectrum};

/// The error of a draft residual, over that of the true one.
const DRAFT: f64 = 10.0;

/// The expansion goes down to this share of the tolerance, which serves solutions of up to 1000 times the source.
const FINEST_SHARE: f64 = 1e-5;

/// Lanczos looks at its Ritz values whenever its steps have grown by one part in so many, and takes between these
/// numbers of steps.
const LOOKS: usize = 3;
const FEWEST_STEPS: usize = 24;
const MOST_STEPS: usize = 2000;

/// The top has settled if it grows by less than this factor between two looks. It comes from below, so the bound
/// lies higher by the second factor, and rises by the third if the spectrum is found to leave it.
const TOP_SETTLED: f64 = 1.003;
const TOP_MARGIN: f64 = 1.02;
const TOP_WIDENING: f64 = 1.05;

/// The same for the low end, as shares of its distance from the function's nearest pole.
const GAP_SETTLED: f64 = 0.05;
const GAP_MARGIN: f64 = 0.1;

/// A gap below X² shortens the expansion only if it is wide on the scale of the function's poles. One below this
/// share of their distance from zero is not worth finding.
const USELESS_GAP: f64 = 0.3;

/// The share by which a measured spectrum is widened.
const KNOWN_MARGIN: f64 = 0.001;

/// The bounds are estimates. Wrong ones cost time, but the true residual notices them.
pub(crate) struct PolynomialSign {
    function: Box<dyn SignFunction>,
    bounds: Spectrum,
    finest: f64,
    expansion: Expansion,
}

impl PolynomialSign {
    /// Estimates the bounds, unless they are `known`.
    pub(super) fn new(
        x: &Hermitian,
        sign: &Approximation,
        tolerance: f64,
        known: Option<Spectrum>,
    ) -> Result<Self, Failure> {
        let finest = FINEST_SHARE * tolerance;
        if let Some(modes) = x.modes {
            return Ok(Self::within(sign, modes.remaining(), finest));
        }
        let function = sign.function();
        let bounds = known.map_or_else(|| estimate_bounds(x, function.resolution()), Ok)?;
        Ok(Self::on(function, bounds, finest))
    }

    /// For a `spectrum` that is known, down to the error `finest`.
    pub(crate) fn within(sign: &Approximation, spectrum: Spectrum, finest: f64) -> Self {
        let bounds =
            Spectrum { min: (1.0 - KNOWN_MARGIN) * spectrum.min, max: (1.0 + KNOWN_MARGIN) * spectrum.max };
        Self::on(sign.function(), bounds, finest)
    }

    fn on(function: Box<dyn SignFunction>, bounds: Spectrum, finest: f64) -> Self {
        let [low, high] = function.domain();
        let bounds = Spectrum { min: bounds.min.max(low), max: bounds.max.min(high) };
        tracing::debug!("expanding the sign function on {bounds:?}");
        Self { expansion: Expansion::new(&*function, bounds, finest), function, bounds, finest }
    }

    pub(super) fn bounds(&self) -> Spectrum {
        self.bounds
    }

    /// Whether the expansion gets within `accuracy`.
    pub(crate) fn reaches(&self, accuracy: f64) -> bool {
        self.expansion.degree(accuracy).is_some()
    }

    /// D_m ψ for a preconditioner.
    pub(super) fn rough(
        &self,
        x: &Hermitian,
        mass: f64,
        roughness: f64,
        psi: &Spinors<f32>,
    ) -> Result<Spinors<f32>, Failure> {
        self.overlap(x, mass, self.expansion.rough_degree(roughness), psi)
    }

    /// D_m ψ, with the sign function to within `accuracy`, or as near as the expansion gets.
    pub(crate) fn accurate(
        &self,
        x: &Hermitian,
        mass: f64,
        accuracy: f64,
        psi: &Spinors<f32>,
    ) -> Result<Spinors<f32>, Failure> {
        let degree = self.expansion.degree(accuracy).unwrap_or(self.expansion.highest_degree());
        self.overlap(x, mass, degree, psi)
    }

    /// Exact modes lie below the bounds, where the polynomial is still near 1 or smaller. So they pass through
    /// it, and are then given what they lack, which takes two passes over them in place of three.
    fn overlap(
        &self,
        x: &Hermitian,
        mass: f64,
        degree: usize,
        psi: &Spinors<f32>,
    ) -> Result<Spinors<f32>, Failure> {
        let mut out = self.expansion.overlap(x, mass, degree, psi)?;
        if let Some(modes) = x.modes {
            let lacking =
                |value: f64| (x.rho - mass / 2.0) * (value.signum() - self.expansion.value(degree, value));
            modes.add_gamma5_single(&mut out, psi, lacking);
        }
        Ok(out)
    }

    /// D_m times the solution, as far as the expansion can vouch for it. Exact modes are taken out first, since
    /// it vouches only for what lies within its bounds.
    fn checked(&self, equation: &Equation, degrees: Degrees) -> Result<Option<Spinors<f64>>, Failure> {
        let x = &equation.x;
        let mass = equation.mass;
        let psi = &*equation.solution;
        let Some(modes) = x.modes else { return self.expansion.checked_overlap(x, mass, degrees, psi) };
        let (rest, components) = modes.split(psi);
        let Some(mut image) = self.expansion.checked_overlap(x, mass, degrees, &rest)? else {
            return Ok(None);
        };
        let own = x.rho + mass / 2.0;
        image.assign(&[Term::old(1.0), psi.times(own), rest.times(-own)]);
        modes.add(&mut image, components, |value| (x.rho - mass / 2.0) * value.signum(), true);
        Ok(Some(image))
    }

    /// A residual that is good enough to start a cycle from but not to end a solve with, at about half the cost of
    /// [`Self::residual`]. There is none where the expansion does not serve.
    pub(super) fn draft_residual(&self, equation: &Equation) -> Result<Option<Residual>, Failure> {
        let Some(sign_error) = equation.sign_error().map(|error| DRAFT * error) else { return Ok(None) };
        let Some(degree) = self.expansion.degree(sign_error) else { return Ok(None) };
        // Each step in single precision adds its rounding to what is left of the sum.
        let left = sign_error / (f64::from(f32::EPSILON) * degree as f64);
        let double = self.expansion.degree(left).unwrap_or(degree).clamp(degree.min(1), degree);
        let image = self.checked(equation, Degrees { double, all: degree })?;
        Ok(image.map(|image| equation.residual_from(image, sign_error)))
    }

    /// The true residual with a sign function that errs by `sign_error`, if the expansion can vouch for that.
    pub(super) fn residual(
        &mut self,
        equation: &Equation,
        sign_error: f64,
    ) -> Result<Option<Residual>, Failure> {
        let Some(degree) = self.expansion.degree(sign_error) else { return Ok(None) };
        if let Some(image) = self.checked(equation, Degrees { double: degree, all: degree })? {
            return Ok(Some(equation.residual_from(image, sign_error)));
        }
        // With exact modes the bounds are no estimates: what has grown is the rounding of the modes.
        if equation.x.modes.is_none() {
            let [low, high] = self.function.domain();
            self.bounds = Spectrum { min: low, max: (TOP_WIDENING * self.bounds.max).min(high) };
            tracing::debug!("the spectrum left its bounds; widening them to {:?}", self.bounds);
            self.expansion = Expansion::new(&*self.function, self.bounds, self.finest);
        }
        Ok(None)
    }
}

/// Bounds on X² from a short Lanczos run, for a function with this [`SignFunction::resolution`].
fn estimate_bounds(x: &Hermitian, resolution: f64) -> Result<Spectrum, Failure> {
    let has_gap = Cell::new(false);
    let found = Spectrum::converge::<f32>(x, LOOKS, |steps, before, now, _| {
        has_gap.set(before.min - now.min < GAP_SETTLED * (now.min + resolution));
        let is_low_end_known = has_gap.get() || now.min < USELESS_GAP * resolution;
        let is_top_known = now.max < TOP_SETTLED * before.max;
        steps >= MOST_STEPS || (steps >= FEWEST_STEPS && is_top_known && is_low_end_known)
    })?;
    let min = if has_gap.get() { found.min - GAP_MARGIN * (found.min + resolution) } else { 0.0 };
    Ok(Spectrum { min, max: TOP_MARGIN * found.max })
}

#[cfg(test)]
mod tests {
    use klover_domain::Domain;
    use klover_fields::{Links, Purpose, Simd, Space};
    use klover_kernels::{Action, Kernel, Stencil};
    use klover_solvers::worst;

    use super::*;
    use crate::inverter::equation::Setup;
    use crate::{Form, Settings};

    #[test]
    fn a_draft_residual_is_within_a_quarter_of_the_tolerance() {
        let space = Space::new(Domain::solo([4, 2, 2, 4]).unwrap(), Simd::best());
        let sign = Approximation::KenneyLaub { order: 5, form: Form::PartialFractions, scale: 1.0 };
        let [source, mut solution] = [1, 2].map(|seed| Spinors::gaussian(&space, 4, seed, Purpose::Test));
        for stencil in [Stencil::Brillouin, Stencil::Wilson] {
            let action = Action { stencil, c_sw: 0.0, antiperiodic: true };
            let kernel = Kernel::new(&space, &Links::rough(space.domain(), 1, 0.5), action);
            for tolerance in [1e-4, 1e-7, 1e-11] {
                let x = Hermitian::new((&kernel).into(), 1.0, &());
                let settings = Settings { tolerance, ..Settings::default() };
                let setup = Setup { sign: Some(sign), settings, rounding: f64::EPSILON, modes_error: 0.0 };
                let equation = Equation::new(x, setup, 0.1, &source, &mut solution, &());
                let polynomial = PolynomialSign::new(&x, &sign, tolerance, None).unwrap();
                let mut error = polynomial.draft_residual(&equation).unwrap().unwrap().field;
                let plain = equation.residual(equation.sign_error()).unwrap().field;
                error.assign(&[Term::old(1.0), plain.times(-1.0)]);
                let error = worst(&equation.relative(&error.norms()));
                assert!(error < 0.25 * tolerance, "{stencil:?}: {error:e} at {tolerance:e}");
            }
        }
    }
}
