//! The search for the lowest order that meets a target. High orders are costly to try, so it aims.

use klover_fields::Failure;

/// Tries that aim. Any further ones double or bisect, which ends soon whatever the curve.
const AIMED: usize = 8;

/// An aim from below goes at most this many times as high as the last order, in case the curve steepens.
const LONGEST_LEAP: usize = 4;

/// An order that was tried.
#[derive(Clone, Copy)]
struct Try {
    order: usize,
    /// The logarithm of its violation over the target.
    excess: f64,
}

/// Where an exponential through two tries meets the target, if it falls.
fn crossing(first: Try, second: Try) -> Option<usize> {
    let steps = second.excess / (first.excess - second.excess);
    let order = second.order as f64 + steps * (second.order - first.order) as f64;
    (first.excess > second.excess && order.is_finite()).then_some(order.ceil() as usize)
}

/// The lowest order up to `most` whose `violation` is within `target`, given that it falls with the order.
pub(crate) fn lowest(
    mut violation: impl FnMut(usize) -> Result<f64, Failure>,
    target: f64,
    most: usize,
) -> Result<usize, Failure> {
    // Order 0 stands for f = 0, whose violation is 1.
    let mut misses = Try { order: 0, excess: -target.ln() };
    let mut meets: Option<Try> = None;
    let mut order = 1;
    let mut tries = 0;
    loop {
        let value = violation(order)?;
        let before = misses;
        let this = Try { order, excess: (value / target).ln() };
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
        let aimed = |first, second| crossing(first, second).filter(|_| tries < AIMED);
        let next = match meets {
            Some(meets) if meets.order == misses.order + 1 => return Ok(meets.order),
            Some(meets) => {
                let halfway = misses.order.midpoint(meets.order);
                aimed(misses, meets).unwrap_or(halfway).min(meets.order - 1)
            }
            None => aimed(before, misses).unwrap_or(2 * order).min(LONGEST_LEAP * order).min(most),
        };
        order = next.max(misses.order + 1);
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
