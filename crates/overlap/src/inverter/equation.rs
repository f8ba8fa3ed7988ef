//! One solve under way: its equation, its iterate, and its count of iterations.

use klover_fields::{Failure, Spinors, Term};
use klover_solvers::{Monitor, quotients, worst};

use super::auto::POLES_AT_ONCE;
use super::{Criterion, Settings};
use crate::hermitian::Hermitian;
use crate::{Approximation, Overlap};

/// b − D_m x, and its relative norms.
pub(super) type Residual = (Spinors<f64>, Vec<f64>);

/// The share of the tolerance that is left to the error of the residual itself.
const MARGIN: f64 = 0.02;

/// The largest share of the tolerance that the error of exact modes may take.
const MODES_SHARE: f64 = 0.5;

pub(super) struct Equation<'a> {
    pub(super) x: Hermitian<'a>,
    /// Absent for the bare kernel.
    pub(super) sign: Option<Approximation>,
    pub(super) mass: f64,
    pub(super) source: &'a Spinors<f64>,
    pub(super) solution: &'a mut Spinors<f64>,
    pub(super) settings: Settings,
    pub(super) monitor: &'a dyn Monitor,
    pub(super) iterations: usize,
    /// See [`ExactModes::error`](crate::ExactModes::error).
    pub(super) modes_error: f64,
    source_norms: Vec<f64>,
}

impl<'a> Equation<'a> {
    pub(super) fn new(
        x: Hermitian<'a>,
        (sign, mass): (Option<Approximation>, f64),
        (source, solution): (&'a Spinors<f64>, &'a mut Spinors<f64>),
        settings: Settings,
        monitor: &'a dyn Monitor,
    ) -> Self {
        Self {
            x,
            sign,
            mass,
            source,
            solution,
            settings,
            monitor,
            iterations: 0,
            modes_error: 0.0,
            source_norms: source.norms(),
        }
    }

    /// Norms over those of the source.
    pub(super) fn relative(&self, norms: &[f64]) -> Vec<f64> {
        quotients(norms, &self.source_norms)
    }

    /// The largest computed residual that is sure to meet the tolerance. Collective.
    pub(super) fn goal(&self) -> f64 {
        let Settings { tolerance, criterion, .. } = self.settings;
        let doubt = if criterion == Criterion::True { worst(&self.doubts()) } else { 0.0 };
        (1.0 - MARGIN) * tolerance - doubt.min(MODES_SHARE * tolerance)
    }

    /// How much larger each relative residual could be with perfect modes, or nothing without exact modes.
    fn doubts(&self) -> Vec<f64> {
        let factor = (self.x.rho - self.mass / 2.0) * self.modes_error;
        let growth = if factor == 0.0 { Vec::new() } else { self.relative(&self.solution.norms()) };
        growth.iter().map(|growth| factor * growth).collect()
    }

    /// The final residuals, made to hold for perfect modes too. It is an error if they then miss the tolerance.
    pub(super) fn with_doubts(&self, mut residuals: Vec<f64>) -> Result<Vec<f64>, Failure> {
        let doubts = self.doubts();
        residuals.iter_mut().zip(&doubts).for_each(|(residual, doubt)| *residual += doubt);
        if self.settings.criterion == Criterion::True && worst(&residuals) > self.settings.tolerance {
            let cause = format!(
                "rounding in the exact modes leaves the residual uncertain by {:.1e}; raise solver.tolerance, or \
                 let sign.exact_modes end at a wider gap",
                worst(&doubts)
            );
            return Err(self.failure(worst(&residuals), cause));
        }
        Ok(residuals)
    }

    /// (own, factor) in D_m = own + factor · D_0.
    pub(super) fn split(&self, mass: f64) -> (f64, f64) {
        (mass, if self.sign.is_some() { 1.0 - mass / (2.0 * self.x.rho) } else { 1.0 })
    }

    /// (own, factor) in D_m = own + factor · D_`other`.
    pub(super) fn in_terms_of(&self, other: f64) -> (f64, f64) {
        let factor = self.split(self.mass).1 / self.split(other).1;
        (self.mass - factor * other, factor)
    }

    /// The accuracy of the sign function that gives the residual to within the margin, or nothing if the
    /// solution is still zero.
    pub(super) fn accuracy(&self) -> Option<f64> {
        let growth = worst(&self.relative(&self.solution.norms()));
        (growth != 0.0).then(|| (MARGIN * self.settings.tolerance / (growth * self.x.rho)).clamp(1e-16, 1e-3))
    }

    /// b − D_m x, with the sign function in its well-conditioned form, and the relative norms.
    pub(super) fn residual(&self) -> Result<Residual, Failure> {
        let image = match (self.accuracy(), self.sign) {
            (None, _) => self.solution.to(),
            (_, None) => self.x.bare(self.mass, self.solution, false)?,
            (Some(accuracy), Some(sign)) => {
                // The errors of the poles add up, to a few times the bound on each.
                self.overlap(&sign.well_conditioned(), accuracy / 4.0).apply(self.mass, self.solution)?
            }
        };
        Ok(self.subtracted(image))
    }

    /// b − `image`, and its relative norms.
    pub(super) fn subtracted(&self, mut image: Spinors<f64>) -> Residual {
        let squares = image.assign_with_norms(&[Term::old(-1.0), self.source.times(1.0)]);
        (image, self.relative(&squares.iter().map(|square| square.sqrt()).collect::<Vec<_>>()))
    }

    pub(super) fn overlap(&self, sign: &Approximation, tolerance: f64) -> Overlap<'a> {
        let poles = if self.settings.is_auto() { POLES_AT_ONCE } else { usize::MAX };
        Overlap { x: self.x, function: sign.function_with(poles), tolerance }
    }

    /// Counts an iteration, and tells whether the monitor wants a checkpoint.
    pub(super) fn count(&mut self, residual: f64) -> bool {
        self.iterations += 1;
        self.monitor.step(self.iterations, residual)
    }

    pub(super) fn failure(&self, residual: f64, cause: impl Into<String>) -> Failure {
        Failure::NotConverged { iterations: self.iterations, residual, cause: cause.into() }
    }

    pub(super) fn is_out_of_iterations(&self) -> bool {
        self.iterations >= self.settings.max_iterations
    }
}
