//! The Lie algebra su(3), with one element in each lane.

use crate::packed::{Colour, Complex, LANES, Lanes, Row, Su3};

/// A traceless anti-Hermitian matrix X: Im X₀₀, Im X₁₁, and the parts of X₀₁, X₀₂ and X₁₂.
#[derive(Clone, Copy)]
pub(super) struct Algebra<L>([L; 8]);

/// An [`Algebra`] in memory.
pub(super) type StoredAlgebra = [[f64; LANES]; 8];

impl<L: Lanes> Algebra<L> {
    /// The traceless part of (A − A†)/2.
    #[inline(always)]
    pub(super) fn of(&Colour([Row(a), Row(b), Row(c)]): &Colour<L>) -> Self {
        let (mean, half) = ((a[0].im + b[1].im + c[2].im) * L::splat(1.0 / 3.0), L::splat(0.5));
        let x = (a[1] - b[0].conj()).scaled(half);
        let y = (a[2] - c[0].conj()).scaled(half);
        let z = (b[2] - c[1].conj()).scaled(half);
        Self([a[0].im - mean, b[1].im - mean, x.re, x.im, y.re, y.im, z.re, z.im])
    }

    #[inline(always)]
    pub(super) fn load(stored: &StoredAlgebra) -> Self {
        let mut parts = [L::splat(0.0); 8];
        for n in 0..8 {
            parts[n] = L::new(stored[n]);
        }
        Self(parts)
    }

    /// Sets `stored` to `kept` · `stored` + `added` · X.
    #[inline(always)]
    pub(super) fn accumulate(&self, stored: &mut StoredAlgebra, kept: f64, added: f64) {
        for n in 0..8 {
            stored[n] = (L::splat(kept) * L::new(stored[n]) + L::splat(added) * self.0[n]).values();
        }
    }

    /// Tr X Y†, which is −Tr X Y.
    #[inline(always)]
    pub(super) fn dot(&self, Self(y): &Self) -> L {
        let x = &self.0;
        let mut above = x[2] * y[2];
        for n in 3..8 {
            above = above + x[n] * y[n];
        }
        x[0] * y[0] + x[1] * y[1] + (x[0] + x[1]) * (y[0] + y[1]) + above + above
    }

    #[inline(always)]
    fn matrix(&self) -> Colour<L> {
        let (x, zero) = (self.0, L::splat(0.0));
        Colour([
            Row([
                Complex { re: zero, im: x[0] },
                Complex { re: x[2], im: x[3] },
                Complex { re: x[4], im: x[5] },
            ]),
            Row([
                Complex { re: -x[2], im: x[3] },
                Complex { re: zero, im: x[1] },
                Complex { re: x[6], im: x[7] },
            ]),
            Row([
                Complex { re: -x[4], im: x[5] },
                Complex { re: -x[6], im: x[7] },
                Complex { re: zero, im: -(x[0] + x[1]) },
            ]),
        ])
    }

    /// exp X, from the Taylor series up to the power `order`. By Cayley-Hamilton X³ = det X + ½ Tr X² · X, so
    /// Horner's rule runs on the three coefficients of 1, X and X².
    #[inline(always)]
    pub(super) fn exp(&self, order: u32) -> Su3<L> {
        let x = self.matrix();
        let Colour([a, b, c]) = x;
        let minors = Su3([a, b]).full().0[2];
        let (determinant, half_trace) = (c.times_conj(minors), self.dot(self) * L::splat(-0.5));
        let mut q = [Complex::real(1.0), Complex::real(0.0), Complex::real(0.0)];
        for n in (1..=order).rev() {
            let factor = L::splat(1.0 / f64::from(n));
            let constant = Complex::real(1.0) + (q[2] * determinant).scaled(factor);
            q = [constant, (q[0] + q[2].scaled(half_trace)).scaled(factor), q[1].scaled(factor)];
        }
        let mut rows = [a, b];
        for i in 0..2 {
            rows[i] = rows[i].scaled(q[1]) + rows[i].times(&x).scaled(q[2]);
            rows[i].0[i] = rows[i].0[i] + q[0];
        }
        Su3(rows)
    }
}

/// The order at which [`Algebra::exp`] is exact to rounding, for eigenvalues up to `bound` in size.
pub(super) fn taylor_order(bound: f64) -> u32 {
    let (mut order, mut next_term) = (1, bound * bound / 2.0);
    while next_term > 1e-17 {
        order += 1;
        next_term *= bound / f64::from(order + 1);
    }
    order
}
