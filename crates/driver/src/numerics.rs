//! The input's words as the numerical crates' types.

use klover_campaign::NoResult;
use klover_fields::Links;
use klover_kernels::{Smearing, Stencil};
use klover_overlap::{Approximation, Criterion, Form, Method, Settings};

use crate::input::{self, KernelKind, Scale, Sign, SmearingKind, TimeBoundary};

/// What defines a sign function on one field, whether the input gave it or klover chose it.
#[derive(Clone, Copy, Debug)]
pub struct Choices {
    pub order: usize,
    /// If the kind has one.
    pub interval: Option<[f64; 2]>,
    /// If it is automatic.
    pub scale: Option<f64>,
}

pub fn smear(links: &Links, smearing: input::Smearing) -> Result<Links, NoResult> {
    let kind = match smearing.kind {
        SmearingKind::Ape => Smearing::Ape { alpha: smearing.alpha },
        SmearingKind::Stout => Smearing::Stout { rho: smearing.alpha },
    };
    kind.apply(links, smearing.steps).map_err(NoResult::failed)
}

pub fn stencil(kind: KernelKind) -> Stencil {
    match kind {
        KernelKind::Brillouin => Stencil::Brillouin,
        KernelKind::Wilson => Stencil::Wilson,
    }
}

pub fn action(kernel: input::Kernel) -> klover_kernels::Action {
    let antiperiodic = kernel.time_boundary == TimeBoundary::Antiperiodic;
    klover_kernels::Action { stencil: stencil(kernel.kernel), c_sw: kernel.c_sw, antiperiodic }
}

pub fn approximation(sign: Sign, Choices { order, interval, scale }: Choices) -> Approximation {
    let interval = interval.unwrap_or_default();
    let scale = if let Some(Scale::Fixed(given)) = sign.scale() { given } else { scale.unwrap_or(1.0) };
    match sign {
        Sign::KenneyLaub { form, .. } => {
            let form = match form {
                input::Form::PartialFractions => Form::PartialFractions,
                input::Form::SingleFraction => Form::SingleFraction,
                input::Form::MultiplyUp => Form::MultiplyUp,
            };
            Approximation::KenneyLaub { order, form, scale }
        }
        Sign::Neuberger { .. } => Approximation::Neuberger { order, scale },
        Sign::Chebyshev { .. } => Approximation::Chebyshev { terms: order, interval },
        Sign::Zolotarev { .. } => Approximation::Zolotarev { order, interval },
    }
}

pub fn settings(solver: &input::Solver) -> Settings {
    Settings {
        method: match solver.method {
            input::Method::Auto => Method::Auto,
            input::Method::Cgnr => Method::Cgnr,
        },
        criterion: match solver.criterion {
            input::Criterion::True => Criterion::True,
            input::Criterion::Normal => Criterion::Normal,
        },
        tolerance: solver.tolerance,
        inner_tolerance: solver.inner_tolerance,
        max_iterations: solver.max_iterations,
    }
}
