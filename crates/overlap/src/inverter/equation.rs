//! One solve under way: its equation, its iterate, and what is known of that iterate's residual.

use klover_fields::{Failure, Spinors, Term};
use klover_solvers::{Monitor, in_quadrature, quotients, roots, slice_squares, worst};

use super::settings::{Criterion, Settings};
use super::slices::{Profile, SMALLEST_NORM};
use crate::hermitian::Hermitian;
use crate::{Approximation, Overlap};

/// The share of the tolerance that is left to the error of the residual itself.
const MARGIN: f64 = 0.02;

/// The largest share of the tolerance that the error of exact modes may take.
const MODES_SHARE: f64 = 0.5;

/// The errors of the sign function between which a residual is computed: that of rounding, and one that is too
/// small to hide a wrong solution.
const FINEST_SIGN_ERROR: f64 = 1e-16;
const COARSEST_SIGN_ERROR: f64 = 1e-3;

/// The errors of a sign function's poles add up, to a few times the bound on each.
const POLE_ERRORS: f64 = 4.0;

/// Under `Method::Auto`, multi-shift CG takes so many poles at a time. Its fields, and CGNR's, then fit in the
/// memory of a cycle.
const POLES_AT_ONCE: usize = 8;

/// What all solves of one inverter have in common.
#[derive(Clone, Copy)]
pub(super) struct Setup {
    /// Absent for the bare kernel.
    pub(super) sign: Option<Approximation>,
    pub(super) settings: Settings,
    /// See [`Overlap::rounding`].
    pub(super) rounding: f64,
    /// See [`ExactModes::error`](crate::ExactModes::error).
    pub(super) modes_error: f64,
}

/// b − D_m x.
pub(super) struct Residual {
    pub(super) field: Spinors<f64>,
    pub(super) size: ResidualSize,
}

/// The norms of a residual, over those of the source.
#[derive(Clone)]
pub(super) struct ResidualSize {
    /// Of each source.
    pub(super) sources: Vec<f64>,
    /// Of each time slice, for the sources together.
    pub(super) slices: Vec<f64>,
    /// A bound on what the inexact sign function has added, which may lie on any slice.
    pub(super) error: f64,
}

impl ResidualSize {
    pub(super) fn worst(&self) -> f64 {
        worst(&self.sources)
    }
}

/// A residual, or a part of one, that is to be made smaller.
pub(super) struct Correction {
    pub(super) residual: Spinors<f64>,
    /// Its norms over those of the source.
    pub(super) norms: Vec<f64>,
    /// What the worst of them is to come down to.
    pub(super) aim: f64,
    /// The norm that the whole residual keeps, if this is only a part, or else 0.
    pub(super) untouched: f64,
}

/// The operator own + factor · A, in terms of another, A.
#[derive(Clone, Copy)]
pub(super) struct Shift {
    pub(super) own: f64,
    pub(super) factor: f64,
}

impl Shift {
    /// The overlap operator at the mass `to`, in terms of that at the mass `from`.
    pub(super) fn between(rho: f64, from: f64, to: f64) -> Self {
        let factor = (2.0 * rho - to) / (2.0 * rho - from);
        Self { own: to - factor * from, factor }
    }
}

pub(super) struct Equation<'a> {
    pub(super) x: Hermitian<'a>,
    pub(super) setup: Setup,
    pub(super) mass: f64,
    pub(super) source: &'a Spinors<f64>,
    pub(super) solution: &'a mut Spinors<f64>,
    pub(super) iterations: usize,
    monitor: &'a dyn Monitor,
    source_norms: Vec<f64>,
    /// The residual that an iterate must beat to be worth a checkpoint. The first is that of the guess.
    checkpoint_bar: f64,
}

impl<'a> Equation<'a> {
    pub(super) fn new(
        x: Hermitian<'a>,
        setup: Setup,
        mass: f64,
        source: &'a Spinors<f64>,
        solution: &'a mut Spinors<f64>,
        monitor: &'a dyn Monitor,
    ) -> Self {
        Self {
            x,
            setup,
            mass,
            source,
            solution,
            iterations: 0,
            monitor,
            source_norms: source.norms(),
            checkpoint_bar: f64::INFINITY,
        }
    }

    pub(super) fn tolerance(&self) -> f64 {
        self.setup.settings.tolerance
    }

    /// Norms over those of the source.
    pub(super) fn relative(&self, norms: &[f64]) -> Vec<f64> {
        quotients(norms, &self.source_norms)
    }

    /// ‖x‖ / ‖b‖, of the source for which it is largest. Collective.
    pub(super) fn growth(&self) -> f64 {
        worst(&self.relative(&self.solution.norms()))
    }

    /// The largest computed residual that is sure to meet the tolerance. Collective.
    pub(super) fn goal(&self) -> f64 {
        let from_modes = match self.setup.settings.criterion {
            Criterion::True => worst(&self.errors_from_modes()),
            Criterion::Normal => 0.0,
        };
        (1.0 - MARGIN) * self.tolerance() - from_modes.min(MODES_SHARE * self.tolerance())
    }

    /// How much larger each relative residual could be with perfect modes, or nothing without exact modes.
    fn errors_from_modes(&self) -> Vec<f64> {
        let factor = (self.x.rho - self.mass / 2.0) * self.setup.modes_error;
        if factor == 0.0 {
            return Vec::new();
        }
        self.relative(&self.solution.norms()).iter().map(|growth| factor * growth).collect()
    }

    /// The final residuals, made to hold for perfect modes too. It is an error if they then miss the tolerance.
    pub(super) fn final_residuals(&self, size: &ResidualSize) -> Result<Vec<f64>, Failure> {
        let errors = self.errors_from_modes();
        let mut residuals = size.sources.clone();
        residuals.iter_mut().zip(&errors).for_each(|(residual, error)| *residual += error);
        if self.setup.settings.criterion == Criterion::True && worst(&residuals) > self.tolerance() {
            let cause = format!(
                "rounding in the exact modes leaves the residual uncertain by {:.1e}; raise solver.tolerance, or \
                 let sign.exact_modes end at a wider gap",
                worst(&errors)
            );
            return Err(self.failure(worst(&residuals), cause));
        }
        Ok(residuals)
    }

    /// D_m in terms of D_`other`.
    pub(super) fn in_terms_of(&self, other: f64) -> Shift {
        match self.setup.sign {
            Some(_) => Shift::between(self.x.rho, other, self.mass),
            None => Shift { own: self.mass - other, factor: 1.0 },
        }
    }

    /// The error of the sign function that gives the residual to within the margin, or nothing if the solution
    /// is still zero. Collective.
    pub(super) fn sign_error(&self) -> Option<f64> {
        self.sign_error_for(MARGIN * self.tolerance()).map(|error| error.max(FINEST_SIGN_ERROR))
    }

    /// The same, for a relative residual that may err by `error`. Collective.
    pub(super) fn sign_error_for(&self, error: f64) -> Option<f64> {
        let growth = self.growth();
        (growth != 0.0).then(|| (error / (growth * self.x.rho)).min(COARSEST_SIGN_ERROR))
    }

    /// The residual by the sign function's own well-conditioned form, which errs by `sign_error`. Without that,
    /// the solution is zero.
    ///
    /// An error far below rounding is of use too. The kernel reaches only the next time slice, so it rounds each
    /// slice to that slice's own size, and the inner CG's residual falls without end.
    pub(super) fn residual(&self, sign_error: Option<f64>) -> Result<Residual, Failure> {
        let Some(sign_error) = sign_error else { return Ok(self.residual_from(self.solution.to(), 0.0)) };
        let Some(sign) = self.setup.sign else {
            return Ok(self.residual_from(self.x.bare(self.mass, self.solution)?, 0.0));
        };
        let overlap = self.overlap(&sign.well_conditioned(), sign_error / POLE_ERRORS);
        Ok(self.residual_from(overlap.apply(self.mass, self.solution)?, sign_error))
    }

    /// b − `image`, where that is D_m x with a sign function that errs by `sign_error`. Collective.
    pub(super) fn residual_from(&self, mut image: Spinors<f64>, sign_error: f64) -> Residual {
        let squares = image.assign_with_norms(&[Term::old(-1.0), self.source.times(1.0)]);
        let size = ResidualSize {
            sources: self.relative(&roots(&squares)),
            slices: self.slice_norms(&image),
            error: sign_error * self.x.rho * self.growth(),
        };
        Residual { field: image, size }
    }

    /// A residual that errs by the `share` of its own norm, and by what `sign_error` adds. Collective.
    pub(super) fn approximate_residual(&self, field: Spinors<f64>, share: f64, sign_error: f64) -> Residual {
        let sources = self.relative(&field.norms());
        let error = share * worst(&sources) + sign_error * self.x.rho * self.growth();
        Residual { size: ResidualSize { sources, slices: self.slice_norms(&field), error }, field }
    }

    fn source_norm(&self) -> f64 {
        in_quadrature(&self.source_norms)
    }

    fn slice_norms(&self, field: &Spinors<f64>) -> Vec<f64> {
        let norms = roots(&slice_squares(field));
        quotients(&norms, &vec![self.source_norm(); norms.len()])
    }

    /// Collective.
    pub(super) fn profile(&self) -> Profile {
        Profile::new(self.slice_norms(self.solution))
    }

    /// What no computation of the residual can resolve on a time slice. Collective.
    pub(super) fn slice_floor(&self) -> f64 {
        let underflow = SMALLEST_NORM / self.source_norm().min(1.0);
        underflow.max(self.spread_by_modes(f64::EPSILON))
    }

    /// What an `error` of the exact modes adds to the residual of each time slice. They reach across the lattice,
    /// and so carry the errors of the largest slice to all. Collective.
    fn spread_by_modes(&self, error: f64) -> f64 {
        if self.x.modes.is_none() || self.setup.sign.is_none() {
            return 0.0;
        }
        let slices = self.source.space().domain().layout().dims()[3] as f64;
        error * (self.x.rho - self.mass / 2.0) * self.growth() / slices.sqrt()
    }

    /// The estimated relative error of Σ |x|² on each time slice. Collective.
    pub(super) fn slice_accuracy(&self, size: &ResidualSize) -> Vec<f64> {
        if self.source_norm() == 0.0 && self.solution.norms().iter().all(|&norm| norm == 0.0) {
            return vec![0.0; size.slices.len()];
        }
        let unknown = size.error.hypot(self.slice_floor() + self.spread_by_modes(self.setup.modes_error));
        self.profile().accuracy(&Vec::from_iter(size.slices.iter().map(|norm| norm.hypot(unknown))))
    }

    pub(super) fn overlap(&self, sign: &Approximation, tolerance: f64) -> Overlap<'a> {
        let poles = if self.setup.settings.is_auto() { POLES_AT_ONCE } else { usize::MAX };
        Overlap { x: self.x, function: sign.function_with(poles), tolerance }
    }

    /// Notes a residual that was computed afresh. No later checkpoint may be worse.
    pub(super) fn confirm(&mut self, residual: f64) {
        self.checkpoint_bar = self.checkpoint_bar.min(residual);
    }

    /// Counts an iteration, and tells whether the monitor wants a checkpoint.
    pub(super) fn count(&mut self, residual: f64) -> bool {
        self.iterations += 1;
        self.monitor.step(self.iterations, residual)
    }

    /// Whether an iterate with this residual is no worse than the last checkpoint. Within the tolerance, the
    /// later one has the better time slices.
    pub(super) fn is_worth_a_checkpoint(&self, residual: f64) -> bool {
        residual <= self.checkpoint_bar.max(self.tolerance())
    }

    /// Hands the monitor the solution, which has this `residual`.
    pub(super) fn checkpoint(&mut self, residual: f64) {
        self.checkpoint_bar = residual;
        self.monitor.checkpoint(self.solution);
    }

    pub(super) fn failure(&self, residual: f64, cause: impl Into<String>) -> Failure {
        Failure::NotConverged { iterations: self.iterations, residual, cause: cause.into() }
    }

    pub(super) fn is_out_of_iterations(&self) -> bool {
        self.iterations >= self.setup.settings.max_iterations
    }
}
