//! Approximations to sgn(x). Each is one file that implements [`SignFunction`].

mod chebyshev;
mod fractions;
mod kenney_laub;
mod neuberger;
mod zolotarev;

use std::f64::consts::PI;
use std::ops::RangeInclusive;

use klover_fields::{Failure, Spinors, require};
use klover_solvers::worst;

use crate::Spectrum;
use crate::hermitian::Hermitian;
use chebyshev::Chebyshev;
pub use kenney_laub::Form;
pub(crate) use kenney_laub::SingleFraction;

/// No function gains from more poles or terms in double precision, and the set-up of some grows as their square.
const HIGHEST_ORDER: usize = 4096;

/// The scales, and the ends of intervals. They reach far beyond any spectrum, and no coefficient overflows.
const SQUARES: RangeInclusive<f64> = 1e-30..=1e30;

/// The points at which an error is sampled: several to each of its oscillations, at the highest order too.
const FEWEST_SAMPLES: usize = 1024;
const SAMPLES_PER_TERM: usize = 4;
const RATIONAL_SAMPLES: usize = 5120;

/// Sampling in log x cannot start at 0, and starts here, over λ_max, where x is lost in rounding.
const LEAST_SAMPLED: f64 = 1e-32;

/// An odd function f(x) = x g(x²) that approximates the sign.
pub(crate) trait SignFunction {
    /// g(y).
    fn ratio(&self, y: f64) -> f64;

    /// f(x).
    fn value(&self, x: f64) -> f64 {
        x * self.ratio(x * x)
    }

    /// How far y must move near 0 to change g by much: the distance to its nearest pole, if it has one.
    fn resolution(&self) -> f64;

    /// The y for which g may be used.
    fn domain(&self) -> [f64; 2] {
        [0.0, f64::INFINITY]
    }

    /// f(X) ψ, by the route that the approximation is known for. Inner solves stop at `tolerance`.
    fn apply(&self, x: &Hermitian, psi: &Spinors<f64>, tolerance: f64) -> Result<Spinors<f64>, Failure>;

    /// The most fields that [`SignFunction::apply`] holds at once, its result included.
    fn fields(&self) -> usize;
}

/// An approximation to the sign function. It defines the overlap operator.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Approximation {
    /// The diagonal Kenney-Laub function tanh((2n + 1) artanh x).
    KenneyLaub {
        /// n.
        order: usize,
        /// How it is evaluated. All forms give the same operator.
        form: Form,
        /// X is replaced by X / √scale.
        scale: f64,
    },
    /// Neuberger's polar approximation tanh(2n artanh x).
    Neuberger {
        /// n.
        order: usize,
        /// X is replaced by X / √scale.
        scale: f64,
    },
    /// x p(x²), where p interpolates y^(−1/2) at Chebyshev nodes. It diverges outside its interval.
    Chebyshev {
        /// The number of nodes.
        terms: usize,
        /// Of X².
        interval: [f64; 2],
    },
    /// Zolotarev's best rational approximation, of type (n, n) in x².
    Zolotarev {
        /// n.
        order: usize,
        /// Of X².
        interval: [f64; 2],
    },
}

impl Approximation {
    /// Refuses an order or a number of terms outside 1 to 4096, a scale outside 1e-30 to 1e30, and an interval that
    /// does not ascend within those.
    pub fn check(&self) -> Result<(), Failure> {
        let (name, count) = match *self {
            Self::Chebyshev { terms, .. } => ("the order, in terms,", terms),
            Self::KenneyLaub { order, .. }
            | Self::Neuberger { order, .. }
            | Self::Zolotarev { order, .. } => ("the order", order),
        };
        require((1..=HIGHEST_ORDER).contains(&count), name, &format!("from 1 to {HIGHEST_ORDER}"), count)?;
        let range = format!("from {:e} to {:e}", SQUARES.start(), SQUARES.end());
        match *self {
            Self::KenneyLaub { scale, .. } | Self::Neuberger { scale, .. } => {
                require(SQUARES.contains(&scale), "the scale", &range, scale)
            }
            Self::Chebyshev { interval: [a, b], .. } | Self::Zolotarev { interval: [a, b], .. } => {
                let ascends = SQUARES.contains(&a) && SQUARES.contains(&b) && a < b;
                require(ascends, "the interval", &format!("[a, b] with a < b, both {range}"), [a, b])
            }
        }
    }

    /// The scalar function.
    #[doc(hidden)]
    pub fn curve(&self) -> impl Fn(f64) -> f64 + use<> {
        let function = self.well_conditioned().function();
        move |x| function.value(x)
    }

    /// f(x), unless [`Approximation::check`] refuses the function.
    pub fn try_value(&self, x: f64) -> Result<f64, Failure> {
        self.check()?;
        Ok(self.value(x))
    }

    /// [`Approximation::try_value`] without the check.
    ///
    /// # Panics
    /// If the order is too high for the memory.
    pub fn value(&self, x: f64) -> f64 {
        self.curve()(x)
    }

    /// The largest |f(x) − sgn x| for x² within `spectrum`. It samples evenly in log x, as rational functions
    /// oscillate, and at Chebyshev's nodes, as polynomials do.
    #[doc(hidden)]
    pub fn worst_error(&self, spectrum: Spectrum) -> f64 {
        let f = self.curve();
        let max = spectrum.max;
        let min = spectrum.min.max(LEAST_SAMPLED * max);
        let samples = match self {
            Self::Chebyshev { terms, .. } => FEWEST_SAMPLES + SAMPLES_PER_TERM * terms,
            _ => RATIONAL_SAMPLES,
        };
        let steps = (0..=samples).map(|n| 0.5 - 0.5 * (PI * n as f64 / samples as f64).cos());
        let points = steps.flat_map(|step| [min * (max / min).powf(step), min + step * (max - min)]);
        worst(&points.map(|y| (f(y.sqrt()) - 1.0).abs()).collect::<Vec<_>>())
    }

    /// The same operator, in partial fractions if it has several forms.
    #[doc(hidden)]
    pub fn well_conditioned(&self) -> Self {
        match *self {
            Self::KenneyLaub { order, scale, .. } => {
                Self::KenneyLaub { order, form: Form::PartialFractions, scale }
            }
            other => other,
        }
    }

    pub(crate) fn function(&self) -> Box<dyn SignFunction> {
        self.function_with(usize::MAX)
    }

    /// The function, with so many poles at most in one multi-shift CG.
    pub(crate) fn function_with(&self, poles: usize) -> Box<dyn SignFunction> {
        match *self {
            Self::KenneyLaub { order, form: Form::PartialFractions, scale } => {
                Box::new(kenney_laub::partial_fractions(order).scaled(scale).at_once(poles))
            }
            Self::KenneyLaub { order, scale, .. } => Box::new(SingleFraction::new(order, scale)),
            Self::Neuberger { order, scale } => {
                Box::new(neuberger::partial_fractions(order).scaled(scale).at_once(poles))
            }
            Self::Chebyshev { terms, interval } => Box::new(Chebyshev::new(terms, interval)),
            Self::Zolotarev { order, interval } => {
                Box::new(zolotarev::partial_fractions(order, interval).at_once(poles))
            }
        }
    }
}
