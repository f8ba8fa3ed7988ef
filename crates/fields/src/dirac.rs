//! Dirac matrices, in the basis of files.
//!
//! γ_k = [[0, iσ_k], [−iσ_k, 0]], γ_t = diag(1, 1, −1, −1) and γ5 = [[0, 1], [1, 0]] in 2 × 2 blocks. Memory
//! holds R ψ with R = [[1, 1], [1, −1]] / √2, which makes γ5 = diag(1, 1, −1, −1).

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::{Add, Mul, Neg, Sub};

use crate::C64;

/// One site of one source, by spin and colour.
pub type Spinor = [[C64; 3]; 4];

/// A matrix in spin, by row and column.
///
/// In 2 × 2 blocks, γ_k = ((0, iσ_k), (−iσ_k, 0)), γ_t = ((1, 0), (0, −1)) and γ5 = ((0, 1), (1, 0)).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Dirac(pub [[C64; 4]; 4]);

/// The Pauli matrices.
pub const PAULI: [[[C64; 2]; 2]; 3] = {
    let (o, l, i) = (C64::ZERO, C64::ONE, C64::I);
    [[[o, l], [l, o]], [[o, C64::new(0.0, -1.0)], [i, o]], [[l, o], [o, C64::new(-1.0, 0.0)]]]
};

impl Dirac {
    /// The matrix with the entries `entry(row, column)`.
    #[inline]
    pub fn from_fn(entry: impl Fn(usize, usize) -> C64) -> Self {
        Self(std::array::from_fn(|row| std::array::from_fn(|column| entry(row, column))))
    }

    /// The unit matrix.
    pub fn one() -> Self {
        Self::from_fn(|a, b| f64::from(u8::from(a == b)).into())
    }

    /// γ_x, γ_y, γ_z and γ_t.
    pub fn gammas() -> [Self; 4] {
        std::array::from_fn(Self::gamma)
    }

    /// γ_μ, with μ = 0…3 for x, y, z, t.
    #[doc(hidden)]
    pub fn gamma(mu: usize) -> Self {
        assert!(mu < 4, "there is no direction {mu}");
        Self::from_fn(|a, b| match (mu, a / 2, b / 2) {
            (3, upper_or_lower, _) if a == b => [C64::ONE, -C64::ONE][upper_or_lower],
            (0..3, 0, 1) => C64::I * PAULI[mu][a % 2][b % 2],
            (0..3, 1, 0) => -C64::I * PAULI[mu][a % 2][b % 2],
            _ => C64::ZERO,
        })
    }

    /// γ5.
    pub fn gamma5() -> Self {
        Self::from_fn(|a, b| f64::from(u8::from(a == b ^ 2)).into())
    }

    /// σ_μν = (i/2)[γ_μ, γ_ν].
    #[doc(hidden)]
    pub fn sigma(mu: usize, nu: usize) -> Self {
        let (forth, back) = (Self::gamma(mu) * Self::gamma(nu), Self::gamma(nu) * Self::gamma(mu));
        Self::from_fn(|a, b| C64::new(0.0, 0.5) * (forth.0[a][b] - back.0[a][b]))
    }

    /// The Hermitian conjugate.
    #[inline]
    pub fn adjoint(self) -> Self {
        Self::from_fn(|a, b| self.0[b][a].conj())
    }

    /// The transpose.
    #[inline]
    pub fn transpose(self) -> Self {
        Self::from_fn(|a, b| self.0[b][a])
    }

    /// The trace.
    #[inline]
    pub fn trace(self) -> C64 {
        (0..4).map(|a| self.0[a][a]).sum()
    }

    /// The same matrix in the chiral basis of memory.
    #[doc(hidden)]
    pub fn in_memory(self) -> Self {
        let r = Self::from_fn(|a, b| (Self::gamma(3).0[a][b] + Self::gamma5().0[a][b]) * FRAC_1_SQRT_2);
        r * self * r
    }
}

impl Add for Dirac {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::from_fn(|a, b| self.0[a][b] + other.0[a][b])
    }
}

impl Sub for Dirac {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::from_fn(|a, b| self.0[a][b] - other.0[a][b])
    }
}

impl Neg for Dirac {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Mul<f64> for Dirac {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self::from_fn(|a, b| self.0[a][b] * factor)
    }
}

impl Mul<C64> for Dirac {
    type Output = Self;
    #[inline]
    fn mul(self, factor: C64) -> Self {
        Self::from_fn(|a, b| self.0[a][b] * factor)
    }
}

impl Mul for Dirac {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::from_fn(|a, b| (0..4).map(|c| self.0[a][c] * other.0[c][b]).sum())
    }
}

impl Mul<Spinor> for Dirac {
    type Output = Spinor;
    fn mul(self, psi: Spinor) -> Spinor {
        self.0.map(|row| std::array::from_fn(|colour| (0..4).map(|spin| row[spin] * psi[spin][colour]).sum()))
    }
}

/// R ψ, which leads from either basis to the other.
#[inline]
pub(crate) fn change_basis(psi: &Spinor) -> Spinor {
    std::array::from_fn(|spin| {
        let sign = if spin < 2 { FRAC_1_SQRT_2 } else { -FRAC_1_SQRT_2 };
        std::array::from_fn(|c| psi[spin % 2][c] * FRAC_1_SQRT_2 + psi[spin % 2 + 2][c] * sign)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gammas_form_a_hermitian_clifford_algebra() {
        let all = [Dirac::gamma(0), Dirac::gamma(1), Dirac::gamma(2), Dirac::gamma(3), Dirac::gamma5()];
        for (mu, &a) in all.iter().enumerate() {
            assert_eq!((a.adjoint(), a * a), (a, Dirac::one()));
            for &b in &all[..mu] {
                assert_eq!(a * b, Dirac::from_fn(|row, column| -(b * a).0[row][column]));
            }
        }
    }
}
