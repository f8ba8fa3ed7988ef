//! The overlap operator at each accuracy that the levels need, from bounds on the spectrum of X².

use std::cell::Cell;

use klover_fields::{Failure, Spinors};

use super::expansion::Expansion;
use crate::hermitian::Hermitian;
use crate::inverter::equation::Equation;
use crate::sign::SignFunction;
use crate::{Approximation, Spectrum};

/// The bounds are estimates. Wrong ones cost time, but the true residual notices them.
pub(super) struct PolynomialSign {
    function: Box<dyn SignFunction>,
    bounds: Spectrum,
    finest: f64,
    expansion: Expansion,
}

impl PolynomialSign {
    pub(super) fn new(x: &Hermitian, sign: &Approximation, tolerance: f64) -> Result<Self, Failure> {
        let function = sign.function();
        // A gap below X² shortens the expansion only if it is wide on the scale of the function's poles.
        let (resolution, has_gap) = (function.resolution(), Cell::new(false));
        let found = Spectrum::converge::<f32>(x, 3, |steps, before, now, _| {
            has_gap.set(before.min - now.min < 0.05 * (now.min + resolution));
            let is_low_end_known = has_gap.get() || now.min < 0.3 * resolution;
            steps >= 2000 || (steps >= 24 && now.max < 1.003 * before.max && is_low_end_known)
        })?;
        let min = if has_gap.get() { found.min - 0.1 * (found.min + resolution) } else { 0.0 };
        let ([low, high], finest) = (function.domain(), 1e-5 * tolerance);
        let bounds = Spectrum { min: min.max(low), max: (1.02 * found.max).min(high) };
        tracing::debug!("expanding the sign function on {bounds:?}");
        Ok(Self { expansion: Expansion::new(&*function, bounds, finest), function, bounds, finest })
    }

    /// D_m ψ for a preconditioner.
    pub(super) fn rough(
        &self,
        x: &Hermitian,
        mass: f64,
        roughness: f64,
        psi: &Spinors<f32>,
    ) -> Result<Spinors<f32>, Failure> {
        self.expansion.overlap(x, mass, self.expansion.rough_degree(roughness), psi)
    }

    /// D_m ψ, with the sign function to within `accuracy`, or as near as the expansion gets.
    pub(super) fn accurate(
        &self,
        x: &Hermitian,
        mass: f64,
        accuracy: f64,
        psi: &Spinors<f32>,
    ) -> Result<Spinors<f32>, Failure> {
        let degree = self.expansion.degree(accuracy).unwrap_or(self.expansion.highest_degree());
        self.expansion.overlap(x, mass, degree, psi)
    }

    /// The true residual and its relative norms: by the expansion if that can vouch for them, or else by the
    /// approximation's own route.
    pub(super) fn residual(&mut self, equation: &Equation) -> Result<(Spinors<f64>, Vec<f64>), Failure> {
        if let Some(degree) = equation.accuracy().and_then(|accuracy| self.expansion.degree(accuracy)) {
            if let Some(image) =
                self.expansion.checked_overlap(&equation.x, equation.mass, degree, equation.solution)?
            {
                return Ok(equation.subtracted(image));
            }
            let [low, high] = self.function.domain();
            self.bounds = Spectrum { min: low, max: (1.05 * self.bounds.max).min(high) };
            tracing::debug!("the spectrum left its bounds; widening them to {:?}", self.bounds);
            self.expansion = Expansion::new(&*self.function, self.bounds, self.finest);
        }
        equation.residual()
    }
}
