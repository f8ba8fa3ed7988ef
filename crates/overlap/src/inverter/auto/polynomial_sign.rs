//! The overlap operator at each accuracy that the levels need, from bounds on the spectrum of X².

use std::cell::Cell;

use klover_fields::{Failure, Spinors, Term};

use super::expansion::Expansion;
use crate::hermitian::Hermitian;
use crate::inverter::equation::{Equation, Residual};
use crate::sign::SignFunction;
use crate::{Approximation, Spectrum};

/// The error of a draft residual, over that of the true one.
const DRAFT: f64 = 10.0;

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
        let (function, finest) = (sign.function(), 1e-5 * tolerance);
        if let Some(modes) = x.modes {
            return Ok(Self::within(sign, modes.remaining(), finest));
        }
        if let Some(bounds) = known {
            return Ok(Self::on(function, bounds, finest));
        }
        // A gap below X² shortens the expansion only if it is wide on the scale of the function's poles.
        let (resolution, has_gap) = (function.resolution(), Cell::new(false));
        let found = Spectrum::converge::<f32>(x, 3, |steps, before, now, _| {
            has_gap.set(before.min - now.min < 0.05 * (now.min + resolution));
            let is_low_end_known = has_gap.get() || now.min < 0.3 * resolution;
            steps >= 2000 || (steps >= 24 && now.max < 1.003 * before.max && is_low_end_known)
        })?;
        let min = if has_gap.get() { found.min - 0.1 * (found.min + resolution) } else { 0.0 };
        Ok(Self::on(function, Spectrum { min, max: 1.02 * found.max }, finest))
    }

    /// For a `spectrum` that is known, down to the error `finest`.
    pub(crate) fn within(sign: &Approximation, Spectrum { min, max }: Spectrum, finest: f64) -> Self {
        Self::on(sign.function(), Spectrum { min: 0.999 * min, max: 1.001 * max }, finest)
    }

    fn on(function: Box<dyn SignFunction>, Spectrum { min, max }: Spectrum, finest: f64) -> Self {
        let [low, high] = function.domain();
        let bounds = Spectrum { min: min.max(low), max: max.min(high) };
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
            modes.add_turned(&mut out, psi, lacking);
        }
        Ok(out)
    }

    /// D_m times the solution, as far as the expansion can vouch for it. Exact modes are taken out first, since
    /// it vouches only for what lies within its bounds.
    fn checked(&self, equation: &Equation, degrees: [usize; 2]) -> Result<Option<Spinors<f64>>, Failure> {
        let (x, mass, psi) = (&equation.x, equation.mass, &*equation.solution);
        let Some(modes) = x.modes else { return self.expansion.checked_overlap(x, mass, degrees, psi) };
        let ((rest, components), own) = (modes.split(psi), x.rho + mass / 2.0);
        Ok(self.expansion.checked_overlap(x, mass, degrees, &rest)?.map(|mut image| {
            image.assign(&[Term::old(1.0), psi.times(own), rest.times(-own)]);
            modes.add(&mut image, components, |value| (x.rho - mass / 2.0) * value.signum(), true);
            image
        }))
    }

    /// The residual and its relative norms, good enough to start a cycle from but not to end a solve with, at
    /// about half the cost of [`Self::residual`]. There is none where the expansion does not serve.
    pub(super) fn draft_residual(&self, equation: &Equation) -> Result<Option<Residual>, Failure> {
        let Some(accuracy) = equation.accuracy().map(|accuracy| DRAFT * accuracy) else { return Ok(None) };
        let Some(degree) = self.expansion.degree(accuracy) else { return Ok(None) };
        // Each step in single precision adds its rounding to what is left of the sum.
        let left = accuracy / (f64::from(f32::EPSILON) * degree as f64);
        let double = self.expansion.degree(left).unwrap_or(degree).clamp(degree.min(1), degree);
        Ok(self.checked(equation, [double, degree])?.map(|image| equation.subtracted(image)))
    }

    /// The true residual and its relative norms, if the expansion can vouch for them.
    pub(super) fn residual(&mut self, equation: &Equation) -> Result<Option<Residual>, Failure> {
        if let Some(degree) = equation.accuracy().and_then(|accuracy| self.expansion.degree(accuracy)) {
            if let Some(image) = self.checked(equation, [degree; 2])? {
                return Ok(Some(equation.subtracted(image)));
            }
            if equation.x.modes.is_some() {
                // These bounds are no estimates: what has grown is the rounding of the modes.
                return Ok(None);
            }
            let [low, high] = self.function.domain();
            self.bounds = Spectrum { min: low, max: (1.05 * self.bounds.max).min(high) };
            tracing::debug!("the spectrum left its bounds; widening them to {:?}", self.bounds);
            self.expansion = Expansion::new(&*self.function, self.bounds, self.finest);
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use klover_domain::Domain;
    use klover_fields::{Links, Purpose, Simd, Space};
    use klover_kernels::{Action, Kernel, Stencil};
    use klover_solvers::worst;

    use super::*;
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
                let (x, settings) = (
                    Hermitian::new((&kernel).into(), 1.0, &()),
                    Settings { tolerance, ..Settings::default() },
                );
                let equation = Equation::new(x, (Some(sign), 0.1), (&source, &mut solution), settings, &());
                let polynomial = PolynomialSign::new(&x, &sign, tolerance, None).unwrap();
                let (mut error, _) = polynomial.draft_residual(&equation).unwrap().unwrap();
                error.assign(&[Term::old(1.0), equation.residual().unwrap().0.times(-1.0)]);
                let error = worst(&equation.relative(&error.norms()));
                assert!(error < 0.25 * tolerance, "{stencil:?}: {error:e} at {tolerance:e}");
            }
        }
    }
}
