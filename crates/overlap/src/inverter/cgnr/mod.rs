//! CGNR on the linear system that each form poses, restarted from the true residual until that is small.
//!
//! This is the solver of Dürr, Gregoriou and Koutsou's paper on the Kenney-Laub overlap operator; arXiv:2512.20223
//! is their shorter account. The inner solves loosen as the residual falls, as in Cundy et al., hep-lat/0405003.

mod diagnosis;
mod system;

use std::cell::RefCell;

use klover_fields::Failure;
use klover_solvers::{Cgnr, quotients, worst};

use super::equation::{Correction, Equation, Residual, ResidualSize};
use super::settings::Criterion;
use crate::operator::returning;
use crate::{Approximation, Form, Overlap};
use diagnosis::{Diagnosis, with_advice};
use system::System;

/// A run aims at this share of the goal, which leaves room for the drift of its recursion.
const AIM: f64 = 0.9;

/// The share of the tolerance that the error of one inner solve may take.
const INNER_SHARE: f64 = 0.1;

/// Looser inner solves would cost CG its conjugacy.
const LOOSEST_INNER: f64 = 1e-5;

/// An inner solve also stays below this share of the smallest singular value, or it would hide that mode.
const SINGULAR_VALUE_SHARE: f64 = 0.01;

/// A correction is at most 1/m times its residual. Residuals lie only in part along the lowest modes, so lighter
/// masses count as this one, and a singular value that has shown itself counts tenfold.
const LIGHTEST_MASS: f64 = 0.01;
const LOW_MODE_DILUTION: f64 = 10.0;

/// CGNR's residual never rises. An inexact operator may raise it by this factor; more is divergence.
const LARGEST_RISE: f64 = 1.01;

/// A run that leaves more than this share of the best residual has stalled, and so many in a row end the solve.
const STALL: f64 = 0.7;
const MOST_STALLS: usize = 3;

/// A trial that has told a singular value this small from the rest of the spectrum is close to its end.
const RESOLVED_ZERO_MODE: f64 = 1e-3;

/// The most fields that a solve holds at once.
pub(super) fn fields(sign: Option<Approximation>) -> usize {
    /// CGNR's own, beside those of the operator.
    const CGNR: usize = 3;
    const BARE_KERNEL: usize = 2;
    const MULTIPLIED_UP: usize = 4;
    let Some(sign) = sign else { return CGNR + BARE_KERNEL };
    let operator = match sign {
        Approximation::KenneyLaub { form: Form::MultiplyUp, .. } => MULTIPLIED_UP,
        _ => Overlap::fields(&sign),
    };
    Overlap::fields(&sign.well_conditioned()).max(CGNR + operator)
}

/// Solves the equation, and returns the size of its true residual.
pub(super) fn solve(equation: &mut Equation) -> Result<ResidualSize, Failure> {
    let solved = Solver::new(u64::MAX).solve(equation)?;
    Ok(solved.expect("the count of applications never gets that far"))
}

/// [`solve`], which gives nothing if it has not ended after so many kernel `applications`. It goes on if it
/// has resolved a zero mode by then.
pub(super) fn try_within(
    equation: &mut Equation,
    applications: u64,
) -> Result<Option<ResidualSize>, Failure> {
    Solver::new(equation.x.kernel.applications() + applications).solve(equation)
}

/// Corrects the solution for a part of its residual, by one run.
pub(super) fn correct(equation: &mut Equation, correction: Correction) -> Result<(), Failure> {
    let Correction { residual, norms, aim, untouched } = correction;
    let mut solver = Solver { untouched, ..Solver::new(u64::MAX) };
    let system = RefCell::new(System::new(equation, solver.inner_tolerance(equation, aim / worst(&norms))));
    let mass = equation.mass;
    let a = returning(|psi| system.borrow().apply(mass, psi));
    let adjoint = returning(|psi| system.borrow().adjoint(mass, psi));
    solver.run(equation, &system, Cgnr::new(&a, &adjoint, residual)?, aim)
}

struct Solver {
    /// ‖A†c‖ for each source, if the criterion is that of the normal equations.
    normal_scale: Option<Vec<f64>>,
    /// The kernel's count of applications at which to give up.
    last_application: u64,
    /// See [`Correction::untouched`].
    untouched: f64,
    diagnosis: Diagnosis,
}

impl Solver {
    fn new(last_application: u64) -> Self {
        Self { normal_scale: None, last_application, untouched: 0.0, diagnosis: Diagnosis::new() }
    }

    fn solve(mut self, equation: &mut Equation) -> Result<Option<ResidualSize>, Failure> {
        let mass = equation.mass;
        let tolerance = equation.tolerance();
        if equation.setup.settings.criterion == Criterion::Normal {
            let system = System::new(equation, self.inner_tolerance(equation, tolerance));
            self.normal_scale =
                Some(system.adjoint(mass, &system.right_side(equation.source.to())?)?.norms());
        }
        let mut least = f64::INFINITY;
        let mut stalls = 0;
        loop {
            let Residual { field, size } = equation.residual(equation.sign_error())?;
            if self.normal_scale.is_none() && size.worst() <= equation.goal() {
                return Ok(Some(size));
            }
            let inner_tolerance = self.inner_tolerance(equation, tolerance / size.worst());
            let system = RefCell::new(System::new(equation, inner_tolerance));
            let a = returning(|psi| system.borrow().apply(mass, psi));
            let adjoint = returning(|psi| system.borrow().adjoint(mass, psi));
            let cgnr = Cgnr::new(&a, &adjoint, system.borrow().right_side(field)?)?;
            let reached =
                if self.normal_scale.is_some() { self.criterion(&cgnr, equation) } else { size.worst() };
            if reached <= equation.goal() {
                return Ok(Some(size));
            }
            stalls = if reached < STALL * least { 0 } else { stalls + 1 };
            let is_hopeless = self.diagnosis.is_singular || stalls >= MOST_STALLS || !reached.is_finite();
            if is_hopeless || equation.is_out_of_iterations() {
                return Err(self.diagnosis.failure(equation, reached));
            }
            least = least.min(reached);
            equation.confirm(own_residual(&cgnr, equation));
            self.run(equation, &system, cgnr, tolerance)?;
            if self.is_over_budget(equation) {
                return Ok(None);
            }
        }
    }

    /// Iterates until the recursion meets the `tolerance`, or until a step would do harm.
    fn run(
        &mut self,
        equation: &mut Equation,
        system: &RefCell<System>,
        mut cgnr: Cgnr,
        tolerance: f64,
    ) -> Result<(), Failure> {
        let is_whole = self.untouched == 0.0;
        let aim = |equation: &Equation| if is_whole { AIM * equation.goal() } else { tolerance };
        let mut least = own_residual(&cgnr, equation);
        while self.criterion(&cgnr, equation) > aim(equation)
            && !equation.is_out_of_iterations()
            && !self.is_over_budget(equation)
        {
            let before = own_residual(&cgnr, equation);
            self.diagnosis.examine(&cgnr, equation);
            if self.diagnosis.is_singular {
                break;
            }
            let mut operator_error = equation.setup.rounding;
            if let Some(inner_tolerance) = system.borrow_mut().inner_tolerance() {
                *inner_tolerance = self.inner_tolerance(equation, tolerance / before);
                operator_error = operator_error.max(*inner_tolerance);
            }
            let step = cgnr.propose().map_err(|failure| with_advice(equation, failure))?;
            let after = own_residual(&cgnr, equation);
            // The recursion does not see what the operator's error does to the residual.
            let unseen = operator_error * worst(&equation.relative(&step.lengths));
            let is_safe = after <= LARGEST_RISE * least && unseen <= before;
            if !is_safe {
                self.diagnosis.has_diverged = true;
                break;
            }
            least = least.min(after);
            cgnr.accept(step, equation.solution).map_err(|failure| with_advice(equation, failure))?;
            let is_wanted = equation.count(self.criterion(&cgnr, equation).max(self.untouched));
            if is_wanted && equation.is_worth_a_checkpoint(after) {
                equation.checkpoint(after.max(self.untouched));
            }
        }
        Ok(())
    }

    /// Where inner solves stop, while the residual has yet to fall by the factor `reduction`. An error in the
    /// operator enters the residual times the size of the correction, so they may loosen as the residual falls.
    fn inner_tolerance(&self, equation: &Equation, reduction: f64) -> f64 {
        if let Some(given) = equation.setup.settings.inner_tolerance {
            return given;
        }
        let singular_value = self.diagnosis.singular_value;
        let gap = equation.mass.clamp(LIGHTEST_MASS, 1.0).min(LOW_MODE_DILUTION * singular_value);
        let loosest = LOOSEST_INNER.min(SINGULAR_VALUE_SHARE * singular_value);
        (INNER_SHARE * reduction * gap).min(loosest).max(equation.setup.rounding)
    }

    /// What must fall below the tolerance, by the recursion.
    fn criterion(&self, cgnr: &Cgnr, equation: &Equation) -> f64 {
        match &self.normal_scale {
            Some(scale) => worst(&quotients(&cgnr.normal_residuals(), scale)),
            None => own_residual(cgnr, equation),
        }
    }

    fn is_over_budget(&self, equation: &Equation) -> bool {
        let is_close = self.diagnosis.singular_value < RESOLVED_ZERO_MODE;
        !is_close && equation.x.kernel.applications() >= self.last_application
    }
}

/// ‖c − A x‖ / ‖b‖ of the worst source, by the recursion. This is what CGNR minimises.
fn own_residual(cgnr: &Cgnr, equation: &Equation) -> f64 {
    worst(&equation.relative(&cgnr.residuals()))
}
