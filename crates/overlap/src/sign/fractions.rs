//! Rational approximations in partial fractions, applied by one multi-shift CG.

use klover_fields::{Failure, Operator, Spinors, Term};
use klover_solvers::multi_shift_cg;

use super::SignFunction;
use crate::hermitian::Hermitian;

/// x (constant + Σ residue / (x² + shift)).
pub(super) struct PartialFractions {
    pub(super) constant: f64,
    /// Pairs (residue, shift).
    pub(super) poles: Vec<(f64, f64)>,
}

impl PartialFractions {
    /// The function of x / √scale.
    pub(super) fn scaled(self, scale: f64) -> Self {
        let poles =
            self.poles.iter().map(|(residue, shift)| (residue * scale.sqrt(), shift * scale)).collect();
        Self { constant: self.constant / scale.sqrt(), poles }
    }
}

impl SignFunction for PartialFractions {
    fn ratio(&self, y: f64) -> f64 {
        self.constant + self.poles.iter().map(|(residue, shift)| residue / (y + shift)).sum::<f64>()
    }

    fn resolution(&self) -> f64 {
        self.poles.iter().map(|pole| pole.1).fold(f64::MAX, f64::min)
    }

    fn apply(&self, x: &Hermitian, psi: &Spinors<f64>, tolerance: f64) -> Result<Spinors<f64>, Failure> {
        let mut sum = multi_shift_cg(&x.squared(1.0, 0.0), psi, &self.poles, tolerance)?;
        sum.assign(&[Term::old(1.0), psi.times(self.constant)]);
        x.of(&sum)
    }

    fn fields(&self) -> usize {
        self.poles.len() + 4
    }
}
