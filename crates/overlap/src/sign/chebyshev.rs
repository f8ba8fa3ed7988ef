//! x p(x²), where p interpolates y^(−1/2) at the Chebyshev nodes of an interval. See van den Eshof et al.,
//! hep-lat/0202025.

use std::f64::consts::PI;

use klover_fields::{Failure, Operator, Spinors};
use klover_kernels::Update;

use super::SignFunction;
use crate::hermitian::Hermitian;

/// The sum over the nodes leaves a coefficient of this size only half of its digits.
const SMALL_COEFFICIENT: f64 = 1e-8;

/// p(y) = Σ c_k T_k((y − centre) / radius).
pub(super) struct Chebyshev {
    coefficients: Vec<f64>,
    interval: [f64; 2],
    centre: f64,
    radius: f64,
}

impl Chebyshev {
    pub(super) fn new(terms: usize, interval: [f64; 2]) -> Self {
        let [a, b] = interval;
        // Angles are whole multiples of π / 2N, so a table serves all and none loses digits.
        let cosines: Vec<_> = (0..4 * terms).map(|n| (n as f64 * PI / (2 * terms) as f64).cos()).collect();
        let node = |j: usize| a + (b - a) * ((2 * j + 1) as f64 * PI / (4 * terms) as f64).cos().powi(2);
        let values: Vec<_> = (0..terms).map(|j| node(j).sqrt().recip()).collect();
        let coefficient = |k: usize| {
            let sum: f64 = (0..terms).map(|j| values[j] * cosines[k * (2 * j + 1) % (4 * terms)]).sum();
            sum * if k == 0 { 1.0 } else { 2.0 } / terms as f64
        };
        let fall = (b.sqrt() - a.sqrt()) / (b.sqrt() + a.sqrt());
        let coefficients = if fall.powi(terms as i32) < SMALL_COEFFICIENT {
            falling_coefficients(coefficient(0), terms, (b + a) / (b - a))
        } else {
            (0..terms).map(coefficient).collect()
        };
        Self { coefficients, interval, centre: 0.5 * (a + b), radius: 0.5 * (b - a) }
    }

    /// Clenshaw's recurrence B_k = c_k + slope (y − centre) B_{k+1} − B_{k+2} ends at B_0 = p, if the last
    /// slope is halved. These are its pairs (c_k, slope).
    fn recurrence(&self) -> impl Iterator<Item = (f64, f64)> {
        self.coefficients
            .iter()
            .enumerate()
            .rev()
            .map(|(k, &c)| (c, if k == 0 { 1.0 } else { 2.0 } / self.radius))
    }
}

/// The coefficients from the `first` on, each to the rounding of its own size. Errors of the size of the first's
/// rounding would reach across the lattice, and cover the far time slices of a heavy quark.
///
/// The series of (z + u)^(−1/2) has the coefficients a_k ∝ (−1)^k Q_{k−1/2}(z), whose recurrence is stable
/// downwards. At the nodes T_{2N−k} = −T_k, so c_k = a_k − a_{2N−k}, up to terms that lie below rounding.
fn falling_coefficients(first: f64, terms: usize, z: f64) -> Vec<f64> {
    let mut ratios = vec![0.0; 3 * terms + 1];
    for k in (1..3 * terms).rev() {
        let degree = k as f64;
        ratios[k] = -(degree - 0.5) / (2.0 * degree * z + (degree + 0.5) * ratios[k + 1]);
    }
    let mut series = vec![2.0 * first];
    for k in 1..2 * terms {
        series.push(series[k - 1] * ratios[k]);
    }
    (0..terms).map(|k| if k == 0 { first } else { series[k] - series[2 * terms - k] }).collect()
}

impl SignFunction for Chebyshev {
    fn ratio(&self, y: f64) -> f64 {
        // B_{k+1} and B_{k+2}.
        let mut next = 0.0;
        let mut later = 0.0;
        for (c, slope) in self.recurrence() {
            later = c + slope * (y - self.centre) * next - later;
            std::mem::swap(&mut next, &mut later);
        }
        next
    }

    fn resolution(&self) -> f64 {
        self.interval[1] / (self.coefficients.len() as f64).powi(2)
    }

    fn domain(&self) -> [f64; 2] {
        self.interval
    }

    fn apply(&self, x: &Hermitian, psi: &Spinors<f64>, _: f64) -> Result<Spinors<f64>, Failure> {
        let mut next = psi.like();
        let mut later = Spinors::zeros(psi.space(), psi.width());
        let mut half = psi.like();
        next.assign(&[psi.times(self.coefficients[self.coefficients.len() - 1])]);
        for (c, slope) in self.recurrence().skip(1) {
            // X² − centre = (X − √centre)(X + √centre) takes two passes and no other.
            x.pass(&mut half, &next, x.times(1.0, self.centre.sqrt()))?;
            x.pass(
                &mut later,
                &half,
                Update { keep: -1.0, extra: Some((c, psi)), ..x.times(slope, -self.centre.sqrt()) },
            )?;
            std::mem::swap(&mut next, &mut later);
        }
        x.apply(&mut half, &next)?;
        Ok(half)
    }

    fn fields(&self) -> usize {
        3
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_polynomial_interpolates_at_the_nodes() {
        for terms in [1, 2, 9, 49, 51, 60, 400] {
            let p = Chebyshev::new(terms, [0.1, 3.0]);
            for y in (0..terms).map(|j| 1.55 + 1.45 * ((j as f64 + 0.5) * PI / terms as f64).cos()) {
                assert!((y.sqrt() * p.ratio(y) - 1.0).abs() < 1e-13);
            }
        }
    }
}
