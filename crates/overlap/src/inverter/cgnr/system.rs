//! The linear system that each form of the sign function poses.

use klover_fields::{Failure, Spinors, Term};

use crate::hermitian::Hermitian;
use crate::inverter::equation::Equation;
use crate::sign::{SignFunction, SingleFraction};
use crate::{Approximation, Form, Overlap};

/// A x = c, which has the solution of D_m x = b.
pub(super) enum System<'a> {
    /// A = D + m.
    Bare(Hermitian<'a>),
    /// A = D_m.
    Overlap(Overlap<'a>),
    /// A = (ρ + m/2) Q γ5 + (ρ − m/2) X P, and c = Q γ5 b. Since Q ≥ 1, its residual bounds the true one.
    /// Each exact mode adds (Q sgn − X P) v v† to X P.
    MultipliedUp(Hermitian<'a>, SingleFraction),
}

impl<'a> System<'a> {
    pub(super) fn new(equation: &Equation<'a>, inner_tolerance: f64) -> Self {
        match equation.setup.sign {
            None => Self::Bare(equation.x),
            Some(Approximation::KenneyLaub { order, form: Form::MultiplyUp, scale }) => {
                Self::MultipliedUp(equation.x, SingleFraction::new(order, scale))
            }
            Some(sign) => Self::Overlap(equation.overlap(&sign, inner_tolerance)),
        }
    }

    /// Where the inner solves stop, if there are any.
    pub(super) fn inner_tolerance(&mut self) -> Option<&mut f64> {
        match self {
            Self::Overlap(overlap) => Some(&mut overlap.tolerance),
            Self::Bare(_) | Self::MultipliedUp(..) => None,
        }
    }

    /// c for b, or the system's residual for the true one.
    pub(super) fn right_side(&self, b: Spinors<f64>) -> Result<Spinors<f64>, Failure> {
        match self {
            Self::MultipliedUp(x, fraction) => fraction.denominator(x, b.gamma5()),
            Self::Bare(_) | Self::Overlap(_) => Ok(b),
        }
    }

    /// A ψ.
    pub(super) fn apply(&self, mass: f64, psi: &Spinors<f64>) -> Result<Spinors<f64>, Failure> {
        match self {
            Self::Bare(x) => x.bare(mass, psi),
            Self::Overlap(overlap) => overlap.apply(mass, psi),
            Self::MultipliedUp(x, fraction) => {
                let mut out = fraction.denominator(x, psi.gamma5())?;
                let odd = multiplied_sign(x, fraction, psi)?;
                out.assign(&[Term::old(x.rho + mass / 2.0), odd.times(x.rho - mass / 2.0)]);
                Ok(out)
            }
        }
    }

    /// A† ψ.
    pub(super) fn adjoint(&self, mass: f64, psi: &Spinors<f64>) -> Result<Spinors<f64>, Failure> {
        match self {
            Self::Bare(x) => x.bare_adjoint(mass, psi),
            Self::Overlap(overlap) => overlap.adjoint(mass, psi),
            Self::MultipliedUp(x, fraction) => {
                let mut out = fraction.denominator(x, psi.to())?;
                let odd = multiplied_sign(x, fraction, psi)?;
                out.assign(&[Term::old(x.rho + mass / 2.0).gamma5(), odd.times(x.rho - mass / 2.0)]);
                Ok(out)
            }
        }
    }
}

/// Q sgn(X) ψ, which is X P ψ but for the exact modes.
fn multiplied_sign(
    x: &Hermitian,
    fraction: &SingleFraction,
    psi: &Spinors<f64>,
) -> Result<Spinors<f64>, Failure> {
    let mut out = fraction.numerator(x, psi)?;
    if let Some(modes) = x.modes {
        let lacking = |x: f64| fraction.denominator_at(x * x) * (x.signum() - fraction.value(x));
        modes.add(&mut out, modes.pairs().vectors.components(psi), lacking, false);
    }
    Ok(out)
}
