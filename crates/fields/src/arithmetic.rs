//! The plain operations on spinor fields, one pass each. The solvers fuse theirs, through `algebra`.

use std::ops::Mul;

use crate::{C64, Dirac, Failure, Real, Spinors, Term};

impl<T: Real> Spinors<T> {
    /// self = `factor` · self.
    pub fn scale(&mut self, factor: impl Into<C64>) {
        self.assign(&[Term::old(&vec![factor.into()])]);
    }

    /// self = self + `factor` · `other`.
    pub fn add_scaled(&mut self, factor: impl Into<C64>, other: &Self) -> Result<(), Failure> {
        self.require_fits(other)?;
        self.assign(&[Term::old(1.0), other.times(&vec![factor.into()])]);
        Ok(())
    }

    /// ⟨self, other⟩ = Σ_x self(x)† other(x), for each source. Collective.
    pub fn try_dot(&self, other: &Self) -> Result<Vec<C64>, Failure> {
        self.require_fits(other)?;
        Ok(self.dot(other))
    }
}

impl<T: Real> Clone for Spinors<T> {
    fn clone(&self) -> Self {
        let mut copy: Self = self.like();
        copy.reals_mut().copy_from_slice(self.reals());
        copy
    }
}

/// Γ ψ(x), for every site and source.
impl<T: Real> Mul<&Spinors<T>> for Dirac {
    type Output = Spinors<T>;
    fn mul(self, psi: &Spinors<T>) -> Spinors<T> {
        Spinors::from_fn(psi.space(), psi.width(), |site, source| self * psi.get(site, source))
    }
}
