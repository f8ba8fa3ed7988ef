//! The SU(2) subgroups of Cabibbo and Marinari, and the heat-bath within one.
//!
//! Cabibbo and Marinari, Phys. Lett. B 119 (1982) 387; Kennedy and Pendleton, Phys. Lett. B 156 (1985) 393.

use super::random::{SweepRng, half_circle, ln};
use crate::packed::{Colour, Complex, LANES, Lanes};

/// The two rows of a link on which a subgroup acts.
#[derive(Clone, Copy)]
pub(super) struct Rows {
    i: usize,
    j: usize,
}

/// The pairs of rows that are rotated, one after the other.
pub(super) const SUBGROUPS: [Rows; 3] = [Rows { i: 0, j: 1 }, Rows { i: 1, j: 2 }, Rows { i: 0, j: 2 }];

/// Below this α a Haar proposal is accepted more often than Kennedy and Pendleton's; neither falls under 46%.
const WEAK: f64 = 0.86;

/// The matrix [[a, b], [−b*, a*]], a multiple of an element of SU(2).
#[derive(Clone, Copy)]
pub(super) struct Su2<L> {
    a: Complex<L>,
    b: Complex<L>,
}

impl<L: Lanes> Su2<L> {
    /// The V for which Re Tr(R U S†) = ½ Tr(R V†) + constant, for all R in a subgroup.
    #[inline(always)]
    pub(super) fn preferred(Colour(u): &Colour<L>, Colour(s): &Colour<L>, Rows { i, j }: Rows) -> Self {
        let mut a = s[i].times_conj(u[i]) + u[j].times_conj(s[j]);
        // Where V vanishes any direction will do. This gives it one, and is lost in rounding elsewhere.
        a.re = a.re + L::splat(1e-100);
        Self { a, b: s[i].times_conj(u[j]) - u[i].times_conj(s[j]) }
    }

    #[inline(always)]
    fn determinant(&self) -> L {
        self.a.dot(self.a) + self.b.dot(self.b)
    }

    #[inline(always)]
    fn divided(&self, divisor: L) -> Self {
        let factor = L::splat(1.0) / divisor;
        Self { a: self.a.scaled(factor), b: self.b.scaled(factor) }
    }

    #[inline(always)]
    fn times(&self, v: &Self) -> Self {
        Self { a: self.a * v.a - self.b.times_conj(v.b), b: self.a * v.b + self.b.times_conj(v.a) }
    }

    /// U ← R U.
    #[inline(always)]
    pub(super) fn rotate(&self, Colour(u): &mut Colour<L>, Rows { i, j }: Rows) {
        let (a, b) = (self.a, self.b);
        (u[i], u[j]) = (u[i].scaled(a) + u[j].scaled(b), u[j].scaled(a.conj()) - u[i].scaled(b.conj()));
    }

    /// R = V²/det V, which takes the link to the far side of the action's minimum, at the same action.
    #[inline(always)]
    pub(super) fn reflection(&self) -> Self {
        self.times(self).divided(self.determinant())
    }

    /// R with the weight exp(β/3 · ½ Tr R V†). For V = k V̂ it is X V̂, where X has the weight exp(α x₀),
    /// α = βk/3, and its vector part points anywhere.
    #[inline(always)]
    pub(super) fn heat_bath(&self, beta: f64, rng: &SweepRng, sites: &[u64; LANES], hit: u64) -> Self {
        let (k, one, two) = (self.determinant().sqrt(), L::splat(1.0), L::splat(2.0));
        let [height, azimuth, ..] = rng.uniforms::<L>(sites, hit, 0);
        let (z, (sine, cosine)) = (two * height - one, half_circle(azimuth));
        let depth = depth(k * L::splat(beta / 3.0), rng, sites, hit);
        let radius = (depth * (two - depth)).sqrt();
        let a = Complex { re: one - depth, im: radius * z };
        let phase = Complex { re: cosine, im: sine };
        let b = (phase * phase).scaled(radius * (one - z * z).sqrt());
        Self { a, b }.times(&self.divided(k))
    }
}

/// δ = 1 − x₀, with the density √(δ(2 − δ)) e^{−αδ} on [0, 2].
///
/// Kennedy and Pendleton propose √δ e^{−αδ} and accept with √(1 − δ/2), which almost never succeeds for
/// small α. There the proposal is √(δ(2 − δ)), a coordinate of a point in a disc, accepted with e^{−αδ}.
/// Each lane keeps the first of its own proposals that is accepted, however long the others take.
#[inline(always)]
fn depth<L: Lanes>(alpha: L, rng: &SweepRng, sites: &[u64; LANES], hit: u64) -> L {
    let (mut depths, mut open, mut draw) = ([0.0; LANES], [true; LANES], 0);
    while open != [false; LANES] {
        draw += 1;
        let [first, second, angle, last] = rng.uniforms::<L>(sites, hit, draw);
        let (logarithm, (sine, _)) = (ln(first), half_circle(angle));
        let gamma = (-(logarithm + sine * sine * ln(second)) / alpha).values();
        for lane in 0..LANES {
            let (alpha, last) = (alpha.values()[lane], last.values()[lane]);
            let (depth, rejected) = if alpha < WEAK {
                let depth = (1.0 - last.sqrt() * sine.values()[lane]).clamp(0.0, 2.0);
                (depth, logarithm.values()[lane] > -alpha * depth)
            } else {
                (gamma[lane], last * last > 1.0 - gamma[lane] / 2.0)
            };
            if open[lane] && !rejected {
                (depths[lane], open[lane]) = (depth, false);
            }
        }
    }
    L::new(depths)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::packed::Portable;

    /// ⟨f(x₀)⟩ with the weight √(1 − x₀²) e^{α x₀}, by the midpoint rule in the angle.
    fn exact(alpha: f64, f: impl Fn(f64) -> f64) -> f64 {
        let points = (0..2000).map(|n| (PI * (f64::from(n) + 0.5) / 2000.0).cos());
        let weight = |x: f64| (1.0 - x * x) * (alpha * (x - 1.0)).exp();
        points.clone().map(|x| weight(x) * f(x)).sum::<f64>() / points.map(weight).sum::<f64>()
    }

    #[test]
    fn the_heat_bath_has_the_exact_moments_at_any_coupling() {
        const DRAWS: u64 = 20_000;
        for alpha in [1e-300, 0.1, 0.85, 0.87, 3.0, 16.0, 1000.0] {
            let (unit, mut sums) =
                (Su2::<Portable> { a: Complex::real(1.0), b: Complex::real(0.0) }, [[0.0; 4]; 2]);
            for sweep in 0..DRAWS {
                let Su2 { a, b } = unit.heat_bath(3.0 * alpha, &SweepRng::new(1, sweep), &[0, 1, 2, 3], 0);
                for (n, x) in [a.re, a.im, b.re, b.im].into_iter().enumerate() {
                    sums[0][n] += x.values().iter().sum::<f64>();
                    sums[1][n] += (x * x).values().iter().sum::<f64>();
                }
            }
            let moment = |power| exact(alpha, |x| x.powi(power));
            let across = |power| exact(alpha, |x| (1.0 - x * x).powi(power)) / f64::from(2 * power + 1);
            for n in 0..4 {
                let [first, second, fourth] =
                    if n == 0 { [moment(1), moment(2), moment(4)] } else { [0.0, across(1), across(2)] };
                let samples = (4 * DRAWS) as f64;
                for (sum, mean, square) in [(sums[0][n], first, second), (sums[1][n], second, fourth)] {
                    let pull = (sum / samples - mean) / ((square - mean * mean) / samples).sqrt();
                    assert!(pull.abs() < 4.0, "α = {alpha}, component {n}: {pull} standard deviations");
                }
            }
        }
    }
}
