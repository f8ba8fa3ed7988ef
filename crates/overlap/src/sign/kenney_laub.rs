//! The diagonal Kenney-Laub function
//!
//! ```text
//! f_n(x) = [(1 + x)^(2n+1) − (1 − x)^(2n+1)] / [(1 + x)^(2n+1) + (1 − x)^(2n+1)] = x P_n(x²) / Q_n(x²).
//! ```
//!
//! It is from Kenney and Laub, SIAM J. Matrix Anal. Appl. 12 (1991) 273. Its use in the overlap operator follows
//! Dürr and Koutsou, arXiv:1701.00726, and Dürr, Gregoriou and Koutsou, arXiv:2512.20223.

use std::f64::consts::PI;

use klover_fields::{Failure, Operator, Spinors};
use klover_solvers::multi_shift_cg;

use super::SignFunction;
use super::fractions::PartialFractions;
use crate::hermitian::Hermitian;

/// A way to evaluate the Kenney-Laub function.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// A sum of poles, by multi-shift CG.
    PartialFractions,
    /// CG on Q_n(X²), and then X P_n(X²).
    SingleFraction,
    /// For inversion only: the equation is multiplied by Q_n(X²) γ5, which leaves no inner solve.
    MultiplyUp,
}

/// The zeros of Q_n lie at −tan² of these angles for odd k, and those of P_n for even k.
fn angle(order: usize, k: usize) -> f64 {
    k as f64 * PI / (4 * order + 2) as f64
}

pub(super) fn partial_fractions(order: usize) -> PartialFractions {
    let constant = 1.0 / (2 * order + 1) as f64;
    let pole = |theta: f64| (2.0 * constant / theta.cos().powi(2), theta.tan().powi(2));
    PartialFractions::new(constant, (1..=order).map(|i| pole(angle(order, 2 * i - 1))))
}

/// Numerator and denominator as products of factors 1 + y / root, which lose no digits to cancellation.
pub(crate) struct SingleFraction {
    slope: f64,
    numerator: Vec<f64>,
    denominator: Vec<f64>,
}

impl SingleFraction {
    pub(crate) fn new(order: usize, scale: f64) -> Self {
        let roots =
            |odd: usize| (1..=order).map(|i| scale * angle(order, 2 * i - odd).tan().powi(2)).collect();
        Self { slope: (2 * order + 1) as f64 / scale.sqrt(), numerator: roots(0), denominator: roots(1) }
    }

    /// Q_n(y). Q_n(λ_max) bounds the condition number of Q_n(X²).
    pub(crate) fn denominator_at(&self, y: f64) -> f64 {
        self.denominator.iter().map(|root| 1.0 + y / root).product()
    }

    /// X P_n(X²) ψ.
    pub(crate) fn numerator(&self, x: &Hermitian, psi: &Spinors<f64>) -> Result<Spinors<f64>, Failure> {
        let mut first = psi.like();
        x.pass(&mut first, psi, x.times(self.slope, 0.0))?;
        product(x, &self.numerator, first)
    }

    /// Q_n(X²) ψ.
    pub(crate) fn denominator(&self, x: &Hermitian, psi: Spinors<f64>) -> Result<Spinors<f64>, Failure> {
        product(x, &self.denominator, psi)
    }
}

fn product(x: &Hermitian, roots: &[f64], psi: Spinors<f64>) -> Result<Spinors<f64>, Failure> {
    roots.iter().try_fold(psi, |psi, root| x.squared(root.recip(), 1.0).of(&psi))
}

impl SignFunction for SingleFraction {
    fn ratio(&self, y: f64) -> f64 {
        let factors =
            self.numerator.iter().zip(&self.denominator).map(|(p, q)| (1.0 + y / p) / (1.0 + y / q));
        self.slope * factors.product::<f64>()
    }

    fn resolution(&self) -> f64 {
        self.denominator.first().copied().unwrap_or(f64::MAX)
    }

    fn apply(&self, x: &Hermitian, psi: &Spinors<f64>, tolerance: f64) -> Result<Spinors<f64>, Failure> {
        let denominator = |out: &mut Spinors<f64>, input: &Spinors<f64>| {
            *out = self.denominator(x, input.to())?;
            Ok(())
        };
        self.numerator(x, &multi_shift_cg(&denominator, psi, &[(1.0, 0.0)], tolerance)?)
    }

    fn fields(&self) -> usize {
        7
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_fractions_equal_the_closed_form() {
        for order in [1, 2, 3, 7, 20, 64, 256] {
            for x in [1e-4, 0.03, 0.5, 0.999, 1.0, 1.3, 7.0_f64] {
                let q = ((1.0 - x / 2.0) / (1.0 + x / 2.0)).powi(2 * order as i32 + 1);
                let forms = [
                    partial_fractions(order).scaled(4.0).ratio(x * x),
                    SingleFraction::new(order, 4.0).ratio(x * x),
                ];
                assert!(
                    forms.iter().all(|ratio| (x * ratio - (1.0 - q) / (1.0 + q)).abs() < 1e-12),
                    "{order} {x}"
                );
            }
        }
    }
}
