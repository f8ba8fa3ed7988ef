//! Why CGNR cannot reach its goal, from what its steps have shown of the operator.
//!
//! For any r, ‖A†r‖ / ‖r‖ is at least the smallest singular value of A, and A δx = r needs ‖δx‖ ≥ ‖r‖² / ‖A†r‖.
//! Both are certain, and neither depends on how slowly the residual falls. So a hard solve is never taken for a
//! singular one.

use klover_fields::Failure;
use klover_solvers::{Cgnr, worst};

use crate::inverter::equation::Equation;
use crate::inverter::settings::Criterion;
use crate::operator::USE_PARTIAL_FRACTIONS;

/// A singular value below this is called a zero mode. It is far below the mass of any quark in use.
const ZERO_MODE: f64 = 1e-6;

/// Rounding a solution leaves a residual of about ε ‖x‖. This much above the tolerance, no luck can help.
const BEYOND_LUCK: f64 = 4.0;

/// What the steps of one solve have shown.
pub(super) struct Diagnosis {
    /// The least ‖A†r‖ / ‖r‖ so far.
    pub(super) singular_value: f64,
    /// Whether a step was refused, as it would or could have raised the residual.
    pub(super) has_diverged: bool,
    /// Whether a residual needs a correction too large for double precision.
    pub(super) is_singular: bool,
}

impl Diagnosis {
    pub(super) fn new() -> Self {
        Self { singular_value: f64::INFINITY, has_diverged: false, is_singular: false }
    }

    /// Takes in the latest residual.
    pub(super) fn examine(&mut self, cgnr: &Cgnr, equation: &Equation) {
        let residuals = cgnr.residuals();
        let mut corrections = Vec::new();
        for (&residual, normal) in residuals.iter().zip(cgnr.normal_residuals()) {
            if residual > 0.0 {
                self.singular_value = self.singular_value.min(normal / residual);
            }
            corrections.push(if residual > 0.0 { residual * residual / normal } else { 0.0 });
        }
        let largest = BEYOND_LUCK * equation.tolerance() / f64::EPSILON;
        // The normal equations have a solution whatever the operator.
        self.is_singular = equation.setup.settings.criterion == Criterion::True
            && self.singular_value < ZERO_MODE
            && worst(&equation.relative(&corrections)) > largest;
    }

    /// The failure of a solve that has got to `residual` and no further.
    pub(super) fn failure(&self, equation: &Equation, residual: f64) -> Failure {
        let has_inner_tolerance = equation.setup.settings.inner_tolerance.is_some();
        let mut cause = if self.singular_value < ZERO_MODE {
            format!(
                "the operator is singular at this mass: it has zero modes, with a singular value of at most \
                 {:.0e}; take a larger mass or, on the free field, an antiperiodic time boundary",
                self.singular_value
            )
        } else if equation.is_out_of_iterations() {
            "solver.max_iterations is reached".into()
        } else if !residual.is_finite() {
            "the iteration diverges: its numbers are no longer finite".into()
        } else if self.has_diverged && has_inner_tolerance {
            "the iteration diverges; the operator has zero modes, or solver.inner_tolerance is too loose"
                .into()
        } else if self.has_diverged {
            "the iteration diverges; the operator has zero modes, as far as rounding can tell".into()
        } else if has_inner_tolerance {
            "the residual no longer falls; solver.inner_tolerance may be too loose".into()
        } else {
            "the residual no longer falls; solver.tolerance may be beyond double precision for this operator"
                .into()
        };
        if is_ill_conditioned(equation) {
            cause += &format!(". This form is ill-conditioned at high order: {USE_PARTIAL_FRACTIONS}");
        }
        equation.failure(residual, cause)
    }
}

fn is_ill_conditioned(equation: &Equation) -> bool {
    equation.setup.sign.is_some_and(|sign| sign != sign.well_conditioned())
}

/// The failure of an inner solve, with the form named if that is its likely cause.
pub(super) fn with_advice(equation: &Equation, failure: Failure) -> Failure {
    match failure {
        Failure::Operator(cause) if is_ill_conditioned(equation) => {
            Failure::Operator(format!("{cause}, as this form is ill-conditioned; {USE_PARTIAL_FRACTIONS}"))
        }
        other => other,
    }
}
