//! Solving D_m x = b.
//!
//! Whatever the route, a solve ends by computing b − D_m x afresh in double precision, and returns only if
//! that meets the criterion.

mod auto;
mod cgnr;
mod equation;

use klover_domain::Layout;
use klover_fields::{Failure, Pulse, Spinors};
use klover_solvers::Monitor;

use crate::hermitian::Hermitian;
use crate::{Approximation, Deflated, Overlap};
use auto::Auto;
pub(crate) use auto::PolynomialSign;
pub use auto::Tuning;
use equation::Equation;

/// The route to the solution.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Nested, preconditioned GCR in mixed precision, with CGNR to fall back on.
    Auto,
    /// CGNR in double precision, with the sign function's form followed literally.
    Cgnr,
}

/// What must fall below the tolerance.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Criterion {
    /// ‖b − D_m x‖ / ‖b‖.
    True,
    /// ‖A†(c − A x)‖ / ‖A†c‖, for the system A x = c that the form poses. It implies CGNR.
    Normal,
}

/// How to solve.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Settings {
    /// The route.
    pub method: Method,
    /// The bound on the criterion, for each source.
    pub tolerance: f64,
    /// What is bounded.
    pub criterion: Criterion,
    /// Where CGNR's inner solves stop; by default, where the result needs it.
    pub inner_tolerance: Option<f64>,
    /// The most outer iterations.
    pub max_iterations: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            tolerance: 1e-8,
            criterion: Criterion::True,
            inner_tolerance: None,
            max_iterations: 10_000,
        }
    }
}

impl Settings {
    fn is_auto(&self) -> bool {
        self.method == Method::Auto && self.criterion == Criterion::True
    }
}

/// A solve that met its criterion.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Solved {
    /// The outer iterations.
    pub iterations: usize,
    /// ‖b − D_m x‖ / ‖b‖ for each source, plus a bound on what the error of exact modes could add.
    pub residuals: Vec<f64>,
}

/// Solves for one operator, at any mass and for any sources.
pub struct Inverter<'a> {
    kernel: Deflated<'a>,
    rho: f64,
    sign: Option<Approximation>,
    settings: Settings,
    auto: Option<Auto>,
    /// See [`Overlap::rounding`].
    rounding: f64,
    modes_error: f64,
}

impl<'a> Inverter<'a> {
    /// Prepares to invert the overlap operator, or with no `sign` the bare kernel D + m, on blocks of `width`
    /// sources. Collective.
    pub fn new(
        kernel: impl Into<Deflated<'a>>,
        rho: f64,
        sign: Option<Approximation>,
        settings: Settings,
        width: usize,
        pulse: &dyn Pulse,
    ) -> Result<Self, Failure> {
        Self::tuned(kernel.into(), rho, sign, settings, width, None, pulse)
    }

    /// [`Self::new`], which needs no kernel application for `Method::Auto` if its tuning is `known`.
    #[doc(hidden)]
    pub fn tuned(
        kernel: Deflated<'a>,
        rho: f64,
        sign: Option<Approximation>,
        settings: Settings,
        width: usize,
        known: Option<Tuning>,
        pulse: &dyn Pulse,
    ) -> Result<Self, Failure> {
        let sign = sign.map(|sign| if settings.is_auto() { sign.well_conditioned() } else { sign });
        let x = Hermitian::new(kernel, rho, pulse);
        let rounding =
            sign.map_or(Ok(f64::EPSILON), |sign| Overlap::rounding(x.kernel, rho, &sign, pulse))?;
        let modes_error = kernel.modes.zip(sign).map_or(0.0, |(modes, sign)| modes.error(&sign));
        let auto =
            settings.is_auto().then(|| Auto::new(&x, sign, settings.tolerance, width, known)).transpose()?;
        Ok(Self { kernel, rho, sign, settings, auto, rounding, modes_error })
    }

    /// What `Method::Auto` has found out about the operator.
    #[doc(hidden)]
    pub fn tuning(&self) -> Option<Tuning> {
        self.auto.as_ref().map(Auto::tuning)
    }

    /// The most bytes of spinor fields that solves for so many `masses` hold on one rank, beside their source
    /// and solution.
    #[doc(hidden)]
    pub fn bytes(
        layout: &Layout,
        sign: Option<Approximation>,
        settings: &Settings,
        width: usize,
        masses: usize,
    ) -> usize {
        if settings.is_auto() {
            Auto::bytes(layout, width, masses)
        } else {
            cgnr::fields(sign) * Spinors::<f64>::bytes(layout, width)
        }
    }

    /// Improves `solution`, which may be zero or any guess, until it meets the criterion. After a failure it
    /// holds the last iterate. Masses of the same source help each other if they come in a row. Collective.
    pub fn solve(
        &mut self,
        mass: f64,
        source: &Spinors<f64>,
        solution: &mut Spinors<f64>,
        monitor: &dyn Monitor,
    ) -> Result<Solved, Failure> {
        let x = Hermitian::new(self.kernel, self.rho, monitor);
        let mut equation = Equation::new(x, (self.sign, mass), (source, solution), self.settings, monitor);
        equation.modes_error = self.modes_error;
        let residuals = match self.auto.as_mut().map(|auto| auto.solve(&mut equation)).transpose()?.flatten()
        {
            Some(residuals) => residuals,
            None => cgnr::solve(&mut equation, self.rounding)?,
        };
        Ok(Solved { iterations: equation.iterations, residuals: equation.with_doubts(residuals)? })
    }
}
