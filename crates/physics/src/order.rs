//! The search for the lowest order that meets a target. High orders are costly to try, so it aims.

use klover_fields::Failure;

/// Tries that aim. Any further ones double or bisect, which ends soon whatever the curve.
const AIMED: usize = 8;

/// An order, and the logarithm of its violation over the target.
type Try = (usize, f64);

/// Where an exponential through two tries meets the target, if it falls.
fn crossing((first, above): Try, (second, below): Try) -> Option<usize> {
    let order = second as f64 + below / (above - below) * (second - first) as f64;
    (above > below && order.is_finite()).then_some(order.ceil() as usize)
}

/// The lowest order up to `most` whose `violation` is within `target`, given that it falls with the order.
pub(crate) fn lowest(
    mut violation: impl FnMut(usize) -> Result<f64, Failure>,
    target: f64,
    most: usize,
) -> Result<usize, Failure> {
    // Order 0 stands for f = 0, whose violation is 1.
    let (mut misses, mut meets): (Try, Option<Try>) = ((0, -target.ln()), None);
    let (mut order, mut tries) = (1, 0);
    loop {
        let (value, before) = (violation(order)?, misses);
        let this = (order, (value / target).ln());
        if value <= target {
            meets = Some(this);
        } else if order >= most {
            let cause =
                format!("no order up to {most} meets sign.target = {target:e}: the last gives {value:.1e}");
            return Err(Failure::Operator(cause));
        } else {
            misses = this;
        }
        tries += 1;
        let (aim, blind, highest) = match meets {
            Some((lowest, _)) if lowest == misses.0 + 1 => return Ok(lowest),
            Some(meets) => (crossing(misses, meets), misses.0.midpoint(meets.0), meets.0 - 1),
            None => (crossing(before, misses), 2 * order, most.min(4 * order)),
        };
        order = aim.filter(|_| tries < AIMED).unwrap_or(blind).clamp(misses.0 + 1, highest);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn search(curve: impl Fn(f64) -> f64, target: f64) -> (Option<usize>, usize) {
        let mut tries = 0;
        let counted = |order: usize| {
            tries += 1;
            Ok(curve(order as f64))
        };
        (lowest(counted, target, 256).ok(), tries)
    }

    #[test]
    fn any_falling_curve_gives_the_order_of_a_scan() {
        let curves: [&dyn Fn(f64) -> f64; 6] = [
            &|n| (-0.7 * n).exp(),
            &|n| (-3.0 * n).exp() + 1e-6 * (-0.1 * n).exp(),
            &|n| (-0.01 * n * n).exp().max(1e-28),
            &|n| n.powi(-6),
            &|n| if n < 77.0 { 3.0 } else { 0.0 },
            &|n| if n < 5.0 { f64::NAN } else { 1e-9 / n },
        ];
        for (curve, digits) in curves.iter().flat_map(|curve| (1..30).map(move |digits| (curve, digits))) {
            let target = 0.1_f64.powi(digits);
            let (order, tries) = search(curve, target);
            assert_eq!(order, (1..=256).find(|&n| curve(n as f64) <= target));
            assert!(tries <= AIMED + 16);
        }
    }

    #[test]
    fn an_exponential_is_hit_directly() {
        assert_eq!(search(|n| (-1.1 * n).exp(), 1e-20), (Some(42), 5));
    }
}
