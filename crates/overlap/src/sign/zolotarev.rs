//! Zolotarev's best rational approximation on an interval [a, b] of x²:
//!
//! ```text
//! A x Π_{i=1…n} (x² + c_2i) / (x² + c_{2i−1}),      c_l = a sc²(l K / (2n + 1)),      k² = 1 − a/b,
//! ```
//!
//! with A such that f(√a) + f(√b) = 2. See van den Eshof et al., hep-lat/0202025.

use std::f64::consts::FRAC_PI_2;

use super::SignFunction;
use super::fractions::PartialFractions;

/// The arithmetic-geometric mean converges quadratically, and within this many steps from any two doubles.
const MEAN_STEPS: usize = 32;

/// The most levels of that mean in `sc`, and the size of the correction that ends them sooner. The first one left
/// out is about its square.
const MOST_LEVELS: usize = 16;
const LAST_CORRECTION: f64 = 1e-10;

pub(super) fn partial_fractions(order: usize, interval: [f64; 2]) -> PartialFractions {
    let [a, b] = interval;
    let modulus = ((b - a) / b).sqrt();
    let complement = (a / b).sqrt();
    // K = π / (2 · mean).
    let mean = arithmetic_geometric_mean(1.0, complement);
    let argument = |l: usize| l as f64 * FRAC_PI_2 / mean / (2 * order + 1) as f64;
    let near_zero = |l: usize| a * sc(argument(l), modulus, complement).powi(2);
    // sc(K − u) sc(u) = 1/k' keeps the arguments away from the pole at K.
    let c: Vec<_> = (0..=2 * order)
        .map(|l| if l <= order { near_zero(l) } else { a * b / near_zero(2 * order + 1 - l) })
        .collect();
    let pole = |i: usize| {
        let shift = c[2 * i - 1];
        let factor = |j: usize| (c[2 * j] - shift) / if j == i { 1.0 } else { c[2 * j - 1] - shift };
        ((1..=order).map(factor).product::<f64>(), shift)
    };
    let unscaled = PartialFractions::new(1.0, (1..=order).map(pole));
    let constant = 2.0 / (a.sqrt() * unscaled.ratio(a) + b.sqrt() * unscaled.ratio(b));
    PartialFractions::new(constant, (1..=order).map(pole).map(|(residue, shift)| (constant * residue, shift)))
}

fn arithmetic_geometric_mean(mut x: f64, mut y: f64) -> f64 {
    for _ in 0..MEAN_STEPS {
        (x, y) = (0.5 * (x + y), (x * y).sqrt());
    }
    x
}

/// Jacobi's sn/cn, from the arithmetic-geometric mean for the complementary modulus at an imaginary argument.
/// That keeps full precision as the modulus nears 1, where wide intervals put it.
fn sc(u: f64, modulus: f64, complement: f64) -> f64 {
    let mut a = 1.0;
    let mut b = modulus;
    let mut c = complement;
    let mut ratios = Vec::new();
    // The angle doubles at each level, and `c` must beat its hyperbolic sine.
    while c * (2_f64.powi(ratios.len() as i32) * a * u).exp() > LAST_CORRECTION && ratios.len() < MOST_LEVELS
    {
        (a, b) = (0.5 * (a + b), (a * b).sqrt());
        c = c * c / (4.0 * a);
        ratios.push(c / a);
    }
    let angle = 2_f64.powi(ratios.len() as i32) * a * u;
    ratios.iter().rev().fold(angle, |angle, ratio| 0.5 * (angle + (ratio * angle.sinh()).asinh())).sinh()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_error_equioscillates() {
        for (order, a, b) in
            [(1, 0.5, 1.0), (4, 0.01, 2.0), (6, 1e-4, 50.0), (12, 1e-9, 2.0), (20, 1e-16, 1.0_f64)]
        {
            let f = partial_fractions(order, [a, b]);
            let points =
                (0..=40_000).map(|n| a * (b / a).powf(0.5 - 0.5 * (f64::from(n) * FRAC_PI_2 / 2e4).cos()));
            let errors: Vec<_> = points.map(|y| y.sqrt() * f.ratio(y) - 1.0).collect();
            let lobes = errors.chunk_by(|x, y| x.is_sign_positive() == y.is_sign_positive());
            let peaks: Vec<_> =
                lobes.map(|lobe| lobe.iter().fold(0.0, |peak, e| e.abs().max(peak))).collect();
            assert_eq!(peaks.len(), 2 * order + 2);
            assert!(peaks.iter().all(|peak| (peak / peaks[0] - 1.0).abs() < 1e-5), "{peaks:?}");
        }
    }

    #[test]
    fn high_orders_and_narrow_intervals_give_the_sign_to_rounding() {
        for (order, a, b) in [(256, 1e-8, 50.0), (256, 0.5, 1.0), (8, 1.0, 1.000_001_f64)] {
            let (f, y) = (partial_fractions(order, [a, b]), (a * b).sqrt());
            assert!((y.sqrt() * f.ratio(y) - 1.0).abs() < 1e-13);
        }
    }
}
