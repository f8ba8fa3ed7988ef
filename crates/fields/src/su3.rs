//! Complex 3 × 3 matrices in double precision.

use std::ops::{Add, AddAssign, Mul, Neg, Sub};

use bytemuck::{Pod, Zeroable};

use crate::{C64, SiteRng, Spinor};

/// A colour matrix, by row and column: a link, or any sum of products of links.
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Matrix(pub [[C64; 3]; 3]);

impl Matrix {
    /// The zero matrix.
    pub const ZERO: Self = Self([[C64::ZERO; 3]; 3]);

    /// The unit matrix.
    pub const ONE: Self = {
        let (o, l) = (C64::ZERO, C64::ONE);
        Self([[l, o, o], [o, l, o], [o, o, l]])
    };

    /// The matrix with the entries `entry(row, column)`.
    #[inline(always)]
    pub fn from_fn(mut entry: impl FnMut(usize, usize) -> C64) -> Self {
        let mut matrix = Self::ZERO;
        for i in 0..3 {
            for j in 0..3 {
                matrix.0[i][j] = entry(i, j);
            }
        }
        matrix
    }

    /// The SU(3) matrix with these first two rows, which must be orthonormal.
    #[inline]
    #[doc(hidden)]
    pub fn from_rows(a: [C64; 3], b: [C64; 3]) -> Self {
        Self([a, b, cross(a, b).map(|z| z.conj())])
    }

    /// An SU(3) matrix drawn from the Haar measure.
    #[doc(hidden)]
    pub fn random(rng: &mut SiteRng) -> Self {
        Self::from_fn(|_, _| rng.gaussian()).reunitarized()
    }

    /// The Hermitian conjugate.
    #[inline]
    pub fn adjoint(&self) -> Self {
        Self::from_fn(|i, j| self.0[j][i].conj())
    }

    /// The trace.
    #[inline]
    pub fn trace(&self) -> C64 {
        self.0[0][0] + self.0[1][1] + self.0[2][2]
    }

    /// The determinant.
    #[inline]
    pub fn determinant(&self) -> C64 {
        let minors = cross(self.0[0], self.0[1]);
        (0..3).map(|j| minors[j] * self.0[2][j]).sum()
    }

    /// The inverse; not finite for a singular matrix.
    pub fn inverse(&self) -> Self {
        let [a, b, c] = self.0;
        let (columns, factor) = ([cross(b, c), cross(c, a), cross(a, b)], self.determinant().inv());
        Self::from_fn(|i, j| columns[j][i] * factor)
    }

    /// Re Tr(A B†).
    #[inline]
    #[doc(hidden)]
    pub fn dot(&self, other: &Self) -> f64 {
        let pairs = self.0.as_flattened().iter().zip(other.0.as_flattened());
        pairs.map(|(a, b)| a.re * b.re + a.im * b.im).sum()
    }

    /// The Frobenius norm.
    #[inline]
    pub fn norm(&self) -> f64 {
        self.dot(self).sqrt()
    }

    /// The traceless part of (A − A†)/2, which lies in the algebra su(3).
    #[inline]
    #[doc(hidden)]
    pub fn algebra_part(&self) -> Self {
        let skew = (*self - self.adjoint()) * 0.5;
        skew - Self::ONE * (skew.trace() / 3.0)
    }

    /// The exponential, to rounding: a Taylor series after scaling, and then squaring.
    pub fn exp(&self) -> Self {
        let squarings = (4.0 * self.norm()).log2().ceil().clamp(0.0, 60.0) as i32;
        let a = *self * 0.5_f64.powi(squarings);
        let a2 = a * a;
        // By Cayley-Hamilton, A³ = c₀ + c₁ A + c₂ A², so Horner's rule needs three numbers and no matrix.
        let (c0, c1, c2) = (a.determinant(), (a2.trace() - a.trace() * a.trace()) * 0.5, a.trace());
        let mut q = [C64::ONE, C64::ZERO, C64::ZERO];
        for n in (1..=12).rev() {
            let factor = 1.0 / f64::from(n);
            q = [1.0 + q[2] * c0 * factor, (q[0] + q[2] * c1) * factor, (q[1] + q[2] * c2) * factor];
        }
        (0..squarings).fold(Self::ONE * q[0] + a * q[1] + a2 * q[2], |power, _| power * power)
    }

    /// The SU(3) matrix from Gram-Schmidt on the first two rows. It removes the drift of rounding errors.
    #[inline]
    pub fn reunitarized(&self) -> Self {
        let unit = |row: [C64; 3]| {
            let factor = row.iter().map(C64::norm_sqr).sum::<f64>().sqrt().recip();
            row.map(|z| z * factor)
        };
        let (a, b) = (unit(self.0[0]), self.0[1]);
        let overlap: C64 = (0..3).map(|j| a[j].conj() * b[j]).sum();
        Self::from_rows(a, unit(std::array::from_fn(|j| b[j] - overlap * a[j])))
    }
}

#[inline(always)]
fn cross(a: [C64; 3], b: [C64; 3]) -> [C64; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

impl Add for Matrix {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::from_fn(|i, j| self.0[i][j] + other.0[i][j])
    }
}

impl AddAssign for Matrix {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Matrix {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::from_fn(|i, j| self.0[i][j] - other.0[i][j])
    }
}

impl Mul for Matrix {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        let (a, b) = (&self.0, &other.0);
        Self::from_fn(|i, j| a[i][0] * b[0][j] + a[i][1] * b[1][j] + a[i][2] * b[2][j])
    }
}

impl Mul<f64> for Matrix {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self::from_fn(|i, j| self.0[i][j] * factor)
    }
}

impl Mul<C64> for Matrix {
    type Output = Self;
    #[inline]
    fn mul(self, factor: C64) -> Self {
        Self::from_fn(|i, j| self.0[i][j] * factor)
    }
}

impl Neg for Matrix {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        self * -1.0
    }
}

/// U ψ, which acts on colour.
impl Mul<Spinor> for Matrix {
    type Output = Spinor;
    #[inline]
    fn mul(self, psi: Spinor) -> Spinor {
        psi.map(|colours| self.0.map(|row| (0..3).map(|j| row[j] * colours[j]).sum()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Purpose;

    #[test]
    fn random_matrices_are_special_unitary_and_invertible() {
        for site in 0..20 {
            let rng = &mut SiteRng::new(1, Purpose::Test(0), site);
            let (u, a) = (Matrix::random(rng), Matrix::from_fn(|_, _| rng.gaussian()));
            assert!((u * u.adjoint() - Matrix::ONE).norm() < 1e-14);
            assert!((u.determinant() - 1.0).norm() < 1e-14);
            assert!((a * a.inverse() - Matrix::ONE).norm() < 1e-12);
        }
    }

    #[test]
    fn the_exponential_acts_on_eigenvalues() {
        let u = Matrix::random(&mut SiteRng::new(1, Purpose::Test(0), 0));
        let rotated =
            |d: [C64; 3]| u * Matrix::from_fn(|i, j| if i == j { d[i] } else { C64::ZERO }) * u.adjoint();
        for size in [0.0, 1e-9, 0.1, 1.0, 7.0] {
            let eigenvalues = [0.3, 1.0, -1.3].map(|angle| C64::new(0.0, size * angle));
            assert!((rotated(eigenvalues).exp() - rotated(eigenvalues.map(C64::exp))).norm() < 1e-13);
        }
    }
}
