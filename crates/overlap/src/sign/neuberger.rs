//! Neuberger's polar approximation [(1 + x)^2n − (1 − x)^2n] / [(1 + x)^2n + (1 − x)^2n], from hep-lat/9806025.

use std::f64::consts::PI;

use super::fractions::PartialFractions;

pub(super) fn partial_fractions(order: usize) -> PartialFractions {
    let angles = (1..=order).map(|i| (2 * i - 1) as f64 * PI / (4 * order) as f64);
    let poles = angles.map(|phi| ((order as f64 * phi.cos().powi(2)).recip(), phi.tan().powi(2)));
    PartialFractions::new(0.0, poles)
}

#[cfg(test)]
mod tests {
    use crate::sign::SignFunction;

    #[test]
    fn the_fractions_equal_the_closed_form() {
        for order in [1, 3, 40] {
            for x in [0.01, 0.6, 1.0, 5.0_f64] {
                let q = ((1.0 - x) / (1.0 + x)).powi(2 * order as i32);
                assert!(
                    (x * super::partial_fractions(order).ratio(x * x) - (1.0 - q) / (1.0 + q)).abs() < 1e-13
                );
            }
        }
    }
}
