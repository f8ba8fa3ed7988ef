//! Rational approximations in partial fractions, applied by one multi-shift CG (Jegerlehner, hep-lat/9612014).

use klover_fields::{Failure, Operator, Spinors, Term};
use klover_solvers::multi_shift_cg;

use super::SignFunction;
use crate::hermitian::Hermitian;

/// The fields that a multi-shift CG holds beside one for each pole.
const CG_FIELDS: usize = 4;

/// x (constant + Σ residue / (x² + shift)).
pub(super) struct PartialFractions {
    constant: f64,
    /// Pairs (residue, shift), by growing shift.
    poles: Vec<(f64, f64)>,
    at_once: usize,
}

impl PartialFractions {
    pub(super) fn new(constant: f64, poles: impl Iterator<Item = (f64, f64)>) -> Self {
        Self { constant, poles: poles.collect(), at_once: usize::MAX }
    }

    /// The function of x / √scale.
    pub(super) fn scaled(self, scale: f64) -> Self {
        let poles = self.poles.iter().map(|(residue, shift)| (residue * scale.sqrt(), shift * scale));
        Self::new(self.constant / scale.sqrt(), poles)
    }

    /// Bounds the memory: further poles get a further multi-shift CG, which their larger shifts make short.
    pub(super) fn at_once(self, at_once: usize) -> Self {
        Self { at_once, ..self }
    }
}

impl SignFunction for PartialFractions {
    fn ratio(&self, y: f64) -> f64 {
        self.constant + self.poles.iter().map(|(residue, shift)| residue / (y + shift)).sum::<f64>()
    }

    fn resolution(&self) -> f64 {
        self.poles.iter().map(|&(_, shift)| shift).fold(f64::MAX, f64::min)
    }

    fn apply(&self, x: &Hermitian, psi: &Spinors<f64>, tolerance: f64) -> Result<Spinors<f64>, Failure> {
        let solve = |poles| multi_shift_cg(&x.squared(1.0, 0.0), psi, poles, tolerance);
        let mut groups = self.poles.chunks(self.at_once);
        let mut sum = solve(groups.next().unwrap_or_default())?;
        for poles in groups {
            sum.assign(&[Term::old(1.0), solve(poles)?.times(1.0)]);
        }
        sum.assign(&[Term::old(1.0), psi.times(self.constant)]);
        x.of(&sum)
    }

    fn fields(&self) -> usize {
        self.poles.len().min(self.at_once) + CG_FIELDS + usize::from(self.poles.len() > self.at_once)
    }
}
