//! Finding the weight: the even polynomial w nearest to 1 for which w f is an odd polynomial.

use klover_solvers::worst;
use nalgebra::{DMatrix, DVector};

use super::family::{Family, nodes};
use super::{INVERSE_ERROR, Inverse, Weight};
use crate::Spectrum;
use crate::sign::SignFunction;

/// The least value of w on the spectrum. A higher one costs more passes than it saves steps.
const FLOOR: f64 = 0.1;

/// The error of the sign function that is aimed for lies above this, which is the rounding of the design itself.
const ROUNDING: f64 = 3e-15;

/// A weight that errs by more, within the bounds or outside, could not check a solve.
const LARGEST_ERROR: f64 = 1e-8;

/// The bounds are estimates. So the weight is checked from zero to so many times the upper one.
const CHECKED_RANGE: f64 = 2.0;

/// Above the bounds, w grows or changes its sign as its degree is even or odd. So several degrees are tried.
const DEGREES_TRIED: usize = 3;

/// 1 / w takes a degree of at least the first of these multiples of that of w, for its last term to show a spectrum
/// that leaves the bounds, and at most the second.
const INVERSE_DEGREES: [usize; 2] = [2, 8];

/// What single precision adds to the relative error of that polynomial.
const INVERSE_ROUNDING: f64 = 1e-5;

/// Enough nodes for the products of polynomials of this degree in x², and to sample their extremes.
fn node_count(degree: usize) -> usize {
    4 * degree + 32
}

/// The weight of the least degree in x², up to `highest`, that gives `function` within about `finest`.
pub(super) fn weight(
    function: &dyn SignFunction,
    bounds: Spectrum,
    finest: f64,
    highest: usize,
) -> Option<Weight> {
    let fit = |degree: usize| Fit::new(function, bounds, (FLOOR * finest).max(ROUNDING), degree);
    let degrees = Vec::from_iter(1..=highest);
    let too_low = degrees.partition_point(|&degree| fit(degree).is_none_or(|fit| fit.least < FLOOR));
    degrees[too_low..].iter().take(DEGREES_TRIED).find_map(|&degree| fit(degree)?.checked(function, bounds))
}

/// Σ c_j p_j, whose even part is w, and whose odd part is about w f.
struct Fit {
    family: Family,
    coefficients: Vec<f64>,
    /// The extremes of w within the bounds.
    least: f64,
    greatest: f64,
}

impl Fit {
    /// The least squares of w − 1, and of what the odd polynomials miss of w f, over `accuracy`.
    fn new(function: &dyn SignFunction, bounds: Spectrum, accuracy: f64, degree: usize) -> Option<Self> {
        let nodes = nodes(bounds, node_count(degree));
        let (family, values) = Family::new(&nodes, DVector::repeat(nodes.len(), 1.0), 2 * degree + 1);
        let [even, odd] = [0, 1].map(|first| values.columns_with_step(first, degree + 1, 1).into_owned());
        let f = nodes.map(|x| function.value(x));
        let products = DMatrix::from_fn(nodes.len(), degree + 1, |node, j| f[node] * even[(node, j)]);
        let mut missed = products.clone();
        // The second round takes out what rounding has left of the first.
        for _ in 0..2 {
            missed -= &odd * odd.tr_mul(&missed);
        }
        if !missed.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        let svd = missed.svd(false, true);
        let directions = svd.v_t?;
        let passed = svd.singular_values.map(|value| (1.0 + (value / accuracy).powi(2)).recip());
        let of_weight = directions.tr_mul(&directions.column(0).component_mul(&passed));
        let target = products * &of_weight;
        let mut of_product = odd.tr_mul(&target);
        of_product += odd.tr_mul(&(target - &odd * &of_product));
        let weight = even * &of_weight * (nodes.len() as f64).sqrt();
        let coefficients = of_weight.iter().zip(&of_product).flat_map(|(&even, &odd)| [even, odd]).collect();
        Some(Self { family, coefficients, least: weight.min(), greatest: weight.max() })
    }

    /// Nothing if w could hide a part of the residual, or has no inverse of a low degree.
    fn checked(self, function: &dyn SignFunction, bounds: Spectrum) -> Option<Weight> {
        let Self { family, coefficients, least, greatest } = self;
        let degree = coefficients.len() / 2 - 1;
        let below = Spectrum { min: 0.0, max: bounds.min };
        let above = Spectrum { min: bounds.max, max: CHECKED_RANGE * bounds.max };
        let mut errors = Vec::new();
        for (range, floor) in [(below, 0.0), (bounds, FLOOR / 2.0), (above, FLOOR / 2.0)] {
            for &x in &nodes(range, 2 * node_count(degree)) {
                let [weight, product] = family.parts(&coefficients, x);
                if weight <= floor {
                    return None;
                }
                errors.push((product / weight - function.value(x)).abs());
            }
        }
        let rounding = f64::EPSILON * (coefficients.len() as f64).sqrt() / least;
        let inverse = inverse(|x| family.parts(&coefficients, x)[0], bounds, degree)?;
        let error = Some(worst(&errors) + rounding).filter(|&error| error <= LARGEST_ERROR)?;
        Some(Weight { family, coefficients, range: greatest / least, error, inverse })
    }
}

/// The expansion of 1 / w, if it gets within [`INVERSE_ERROR`].
fn inverse(weight: impl Fn(f64) -> f64, bounds: Spectrum, degree: usize) -> Option<Inverse> {
    let [lowest, highest] = INVERSE_DEGREES.map(|multiple| 2 * multiple * degree);
    let nodes = nodes(bounds, node_count(highest / 2));
    let root = (nodes.len() as f64).sqrt();
    let (family, values) = Family::new(&nodes, nodes.map(weight), highest);
    let mut missed = DVector::repeat(nodes.len(), root.recip());
    let mut inverse = Inverse { family, coefficients: vec![0.0; highest + 1], errors: Vec::new() };
    for j in (0..=highest).step_by(2) {
        inverse.coefficients[j] = values.column(j).dot(&missed);
        missed -= values.column(j) * inverse.coefficients[j];
        if j >= lowest {
            inverse.errors.push((j, root * missed.amax() + INVERSE_ROUNDING));
        }
    }
    inverse.up_to(INVERSE_ERROR).is_some().then_some(inverse)
}
