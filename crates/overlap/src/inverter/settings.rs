//! The choices that a caller has.

/// The route to the solution.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Nested, preconditioned GCR in mixed precision, with CGNR to fall back on. With a tolerance of 1e-6 or less,
    /// it goes on until each time slice is right to 1e-3 of its own size.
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
    pub(super) fn is_auto(&self) -> bool {
        self.method == Method::Auto && self.criterion == Criterion::True
    }
}
