//! Complex numbers, SU(3) and su(3), with one value in each lane.

use std::ops::{Add, Mul, Sub};

use super::lanes::{LANES, Lanes};

/// A link in memory: its first two rows, as real and imaginary parts.
pub(crate) type Stored = [[[f64; 2]; 3]; 2];

#[derive(Clone, Copy)]
pub(crate) struct Complex<L> {
    pub(crate) re: L,
    pub(crate) im: L,
}

impl<L: Lanes> Complex<L> {
    #[inline(always)]
    pub(crate) fn real(value: f64) -> Self {
        Self { re: L::splat(value), im: L::splat(0.0) }
    }

    #[inline(always)]
    pub(crate) fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    #[inline(always)]
    pub(crate) fn scaled(self, factor: L) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// z w*.
    #[inline(always)]
    pub(crate) fn times_conj(self, w: Self) -> Self {
        Self { re: self.dot(w), im: self.im * w.re - self.re * w.im }
    }

    /// Re z w*.
    #[inline(always)]
    pub(crate) fn dot(self, w: Self) -> L {
        self.re * w.re + self.im * w.im
    }
}

impl<L: Lanes> Add for Complex<L> {
    type Output = Self;
    #[inline(always)]
    fn add(self, w: Self) -> Self {
        Self { re: self.re + w.re, im: self.im + w.im }
    }
}

impl<L: Lanes> Sub for Complex<L> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, w: Self) -> Self {
        Self { re: self.re - w.re, im: self.im - w.im }
    }
}

impl<L: Lanes> Mul for Complex<L> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, w: Self) -> Self {
        Self { re: self.re * w.re - self.im * w.im, im: self.re * w.im + self.im * w.re }
    }
}

/// A row of a colour matrix.
#[derive(Clone, Copy)]
pub(crate) struct Row<L>(pub(crate) [Complex<L>; 3]);

impl<L: Lanes> Row<L> {
    #[inline(always)]
    pub(crate) fn scaled(self, z: Complex<L>) -> Self {
        Self([self.0[0] * z, self.0[1] * z, self.0[2] * z])
    }

    /// Σ_j a_j b_j*, which is an entry of A B†.
    #[inline(always)]
    pub(crate) fn times_conj(self, Self(b): Self) -> Complex<L> {
        self.0[0].times_conj(b[0]) + self.0[1].times_conj(b[1]) + self.0[2].times_conj(b[2])
    }

    /// The real part of [`Row::times_conj`].
    #[inline(always)]
    pub(crate) fn dot(self, Self(b): Self) -> L {
        self.0[0].dot(b[0]) + self.0[1].dot(b[1]) + self.0[2].dot(b[2])
    }

    #[inline(always)]
    pub(crate) fn times(self, Colour(b): &Colour<L>) -> Self {
        b[0].scaled(self.0[0]) + b[1].scaled(self.0[1]) + b[2].scaled(self.0[2])
    }

    #[inline(always)]
    fn times_adjoint(self, Colour(b): &Colour<L>) -> Self {
        Self([self.times_conj(b[0]), self.times_conj(b[1]), self.times_conj(b[2])])
    }

    /// For a norm n² = 1 + δ, the factor (3 − n²)/2 leaves an error of order δ².
    #[inline(always)]
    fn renormalized(self) -> Self {
        let factor = L::splat(1.5) - L::splat(0.5) * self.dot(self);
        Self([self.0[0].scaled(factor), self.0[1].scaled(factor), self.0[2].scaled(factor)])
    }
}

impl<L: Lanes> Add for Row<L> {
    type Output = Self;
    #[inline(always)]
    fn add(self, Self(b): Self) -> Self {
        Self([self.0[0] + b[0], self.0[1] + b[1], self.0[2] + b[2]])
    }
}

impl<L: Lanes> Sub for Row<L> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, Self(b): Self) -> Self {
        Self([self.0[0] - b[0], self.0[1] - b[1], self.0[2] - b[2]])
    }
}

/// Any complex 3 × 3 matrix.
#[derive(Clone, Copy)]
pub(crate) struct Colour<L>(pub(crate) [Row<L>; 3]);

impl<L: Lanes> Colour<L> {
    #[inline(always)]
    pub(crate) fn zero() -> Self {
        Self([Row([Complex::real(0.0); 3]); 3])
    }

    /// Re Tr A B†.
    #[inline(always)]
    pub(crate) fn dot(&self, Self(b): &Self) -> L {
        self.0[0].dot(b[0]) + self.0[1].dot(b[1]) + self.0[2].dot(b[2])
    }

    #[inline(always)]
    pub(crate) fn times_adjoint(&self, b: &Self) -> Self {
        Self([self.0[0].times_adjoint(b), self.0[1].times_adjoint(b), self.0[2].times_adjoint(b)])
    }
}

impl<L: Lanes> Add for Colour<L> {
    type Output = Self;
    #[inline(always)]
    fn add(self, Self(b): Self) -> Self {
        Self([self.0[0] + b[0], self.0[1] + b[1], self.0[2] + b[2]])
    }
}

/// An SU(3) matrix, as its first two rows. Products need only those of their left factor.
#[derive(Clone, Copy)]
pub(crate) struct Su3<L>(pub(crate) [Row<L>; 2]);

impl<L: Lanes> Su3<L> {
    #[inline(always)]
    pub(crate) fn load([a, b, c, d]: [&Stored; LANES]) -> Self {
        let mut rows = [Row([Complex::real(0.0); 3]); 2];
        for i in 0..2 {
            for j in 0..3 {
                let [re, im] = L::unzip([&a[i][j], &b[i][j], &c[i][j], &d[i][j]]);
                rows[i].0[j] = Complex { re, im };
            }
        }
        Self(rows)
    }

    #[inline(always)]
    pub(crate) fn store(&self, links: &mut [Stored; LANES]) {
        for i in 0..2 {
            for j in 0..3 {
                let numbers = L::zip([self.0[i].0[j].re, self.0[i].0[j].im]);
                for lane in 0..LANES {
                    links[lane][i][j] = numbers[lane];
                }
            }
        }
    }

    /// With the third row, which is the conjugate cross product of the others.
    #[inline(always)]
    pub(crate) fn full(&self) -> Colour<L> {
        let [Row(a), Row(b)] = self.0;
        let [x, y, z] = [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
        Colour([Row(a), Row(b), Row([x.conj(), y.conj(), z.conj()])])
    }

    #[inline(always)]
    pub(crate) fn adjoint(&self) -> Self {
        let Colour([Row(a), Row(b), Row(c)]) = self.full();
        Self([Row([a[0].conj(), b[0].conj(), c[0].conj()]), Row([a[1].conj(), b[1].conj(), c[1].conj()])])
    }

    #[inline(always)]
    pub(crate) fn times(&self, other: Self) -> Self {
        let b = other.full();
        Self([self.0[0].times(&b), self.0[1].times(&b)])
    }

    #[inline(always)]
    pub(crate) fn times_adjoint(&self, other: Self) -> Self {
        let b = other.full();
        Self([self.0[0].times_adjoint(&b), self.0[1].times_adjoint(&b)])
    }

    /// Gram-Schmidt for rows that only rounding keeps from being orthonormal.
    #[inline(always)]
    pub(crate) fn reunitarized(&self) -> Self {
        let (a, b) = (self.0[0].renormalized(), self.0[1]);
        Self([a, (b - a.scaled(b.times_conj(a))).renormalized()])
    }
}
