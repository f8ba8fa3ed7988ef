//! CGNR on the linear system that each form poses, restarted from the true residual until that is small.

use std::cell::RefCell;

use klover_fields::{Failure, Operator, Spinors, Term};
use klover_solvers::{Cgnr, quotients, worst};

use super::Criterion;
use super::equation::Equation;
use crate::hermitian::Hermitian;
use crate::operator::{USE_PARTIAL_FRACTIONS, returning};
use crate::sign::{SignFunction, SingleFraction};
use crate::{Approximation, Form, Overlap};

/// A x = c, which has the solution of D_m x = b.
enum System<'a> {
    /// A = D + m.
    Bare(Hermitian<'a>),
    /// A = D_m.
    Overlap(Overlap<'a>),
    /// A = (ρ + m/2) Q γ5 + (ρ − m/2) X P, and c = Q γ5 b. Since Q ≥ 1, its residual bounds the true one.
    /// Each exact mode adds (Q sgn − X P) v v† to X P.
    MultipliedUp(Hermitian<'a>, SingleFraction),
}

impl<'a> System<'a> {
    fn new(equation: &Equation<'a>, inner_tolerance: f64) -> Self {
        match equation.sign {
            None => Self::Bare(equation.x),
            Some(Approximation::KenneyLaub { order, form: Form::MultiplyUp, scale }) => {
                Self::MultipliedUp(equation.x, SingleFraction::new(order, scale))
            }
            Some(sign) => Self::Overlap(equation.overlap(&sign, inner_tolerance)),
        }
    }

    /// c for b, or the system's residual for the true one.
    fn right_side(&self, b: Spinors<f64>) -> Result<Spinors<f64>, Failure> {
        match self {
            Self::MultipliedUp(x, fraction) => fraction.denominator(x, b.gamma5()),
            _ => Ok(b),
        }
    }

    fn apply(&self, mass: f64, psi: &Spinors<f64>, adjoint: bool) -> Result<Spinors<f64>, Failure> {
        match self {
            Self::Bare(x) => x.bare(mass, psi, adjoint),
            Self::Overlap(overlap) if adjoint => overlap.adjoint(mass, psi),
            Self::Overlap(overlap) => overlap.apply(mass, psi),
            Self::MultipliedUp(x, fraction) => {
                let mut out = fraction.denominator(x, if adjoint { psi.to() } else { psi.gamma5() })?;
                let (even, mut odd) = (Term::old(x.rho + mass / 2.0), fraction.numerator(x, psi)?);
                if let Some(modes) = x.modes {
                    let lacking =
                        |x: f64| fraction.denominator_at(x * x) * (x.signum() - x * fraction.ratio(x * x));
                    modes.add(&mut odd, modes.pairs().vectors.components(psi), lacking, false);
                }
                out.assign(&[if adjoint { even.gamma5() } else { even }, odd.times(x.rho - mass / 2.0)]);
                Ok(out)
            }
        }
    }
}

/// The most fields that a solve holds at once.
pub(super) fn fields(sign: Option<Approximation>) -> usize {
    match sign {
        None => 5,
        Some(sign @ Approximation::KenneyLaub { form: Form::MultiplyUp, .. }) => {
            Overlap::fields(&sign.well_conditioned()).max(7)
        }
        Some(sign) => Overlap::fields(&sign.well_conditioned()).max(3 + Overlap::fields(&sign)),
    }
}

/// Returns the true residuals. Inner solves need go no further than `rounding`.
pub(super) fn solve(equation: &mut Equation, rounding: f64) -> Result<Vec<f64>, Failure> {
    let (settings, mass) = (equation.settings, equation.mass);
    // An error in the operator enters the residual times the size of the correction, which is at most about
    // 1/m of the residual. So inner solves may loosen as the residual falls.
    let inner = |reduction: f64| (0.1 * reduction * mass.clamp(0.01, 1.0)).min(1e-5).max(rounding);
    let inner = |reduction| settings.inner_tolerance.unwrap_or_else(|| inner(reduction));
    let mut normal_scale = None;
    if settings.criterion == Criterion::Normal {
        let system = System::new(equation, inner(settings.tolerance));
        normal_scale = Some(system.apply(mass, &system.right_side(equation.source.to())?, true)?.norms());
    }
    let (mut before, mut stalls) = (f64::INFINITY, 0);
    loop {
        let (residual, residuals) = equation.residual()?;
        if normal_scale.is_none() && worst(&residuals) <= equation.goal() {
            return Ok(residuals);
        }
        let system = RefCell::new(System::new(equation, inner(settings.tolerance / worst(&residuals))));
        let [a, adjoint] = [false, true].map(|adjoint| {
            let system = &system;
            returning(move |psi| system.borrow().apply(mass, psi, adjoint))
        });
        let mut cgnr = Cgnr::new(&a as &dyn Operator<f64>, &adjoint, system.borrow().right_side(residual)?)?;
        let measure = |cgnr: &Cgnr, equation: &Equation| match &normal_scale {
            Some(scale) => worst(&quotients(&cgnr.normal_residuals(), scale)),
            None => worst(&equation.relative(&cgnr.residuals())),
        };
        let reached = if normal_scale.is_some() { measure(&cgnr, equation) } else { worst(&residuals) };
        if reached <= equation.goal() {
            return Ok(residuals);
        }
        stalls = if reached < 0.7 * before { 0 } else { stalls + 1 };
        if equation.is_out_of_iterations() || stalls >= 3 || !reached.is_finite() {
            return Err(failure(equation, reached));
        }
        before = before.min(reached);
        while measure(&cgnr, equation) > 0.9 * equation.goal() && !equation.is_out_of_iterations() {
            if let System::Overlap(overlap) = &mut *system.borrow_mut() {
                overlap.tolerance = inner(settings.tolerance / worst(&equation.relative(&cgnr.residuals())));
            }
            cgnr.step(equation.solution).map_err(|failure| with_advice(equation, failure))?;
            if equation.count(measure(&cgnr, equation)) {
                equation.monitor.checkpoint(equation.solution);
            }
        }
    }
}

fn is_ill_conditioned(equation: &Equation) -> bool {
    equation.sign.is_some_and(|sign| sign != sign.well_conditioned())
}

fn with_advice(equation: &Equation, failure: Failure) -> Failure {
    match failure {
        Failure::Operator(cause) if is_ill_conditioned(equation) => {
            Failure::Operator(format!("{cause}, as this form is ill-conditioned; {USE_PARTIAL_FRACTIONS}"))
        }
        other => other,
    }
}

fn failure(equation: &Equation, residual: f64) -> Failure {
    let mut cause = String::from(match equation.settings.inner_tolerance {
        _ if equation.is_out_of_iterations() => "solver.max_iterations is reached",
        _ if !residual.is_finite() => "the numbers are no longer finite",
        Some(_) => "the residual no longer falls; solver.inner_tolerance may be too loose",
        None => {
            "the residual no longer falls; solver.tolerance may be beyond double precision for this operator"
        }
    });
    if is_ill_conditioned(equation) {
        cause += &format!(". This form is ill-conditioned at high order: {USE_PARTIAL_FRACTIONS}");
    }
    equation.failure(residual, cause)
}
