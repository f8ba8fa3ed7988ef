//! The input's words as the numerical crates' types.

use std::sync::Arc;

use klover_campaign::session::PROCESS_BYTES;
use klover_domain::{Domain, Layout};
use klover_fields::{Links, Space};
use klover_gauge::Flow;
use klover_kernels::{Kernel, Smearing, Stencil};
use klover_overlap::{Approximation, Criterion, Form, Method, Settings};
use klover_physics::{Gaussian, Needs};

use super::work::Setback;
use crate::campaign::Choices;
use crate::input::{self, KernelKind, Order, RunInput, Scale, Sign, SmearingKind, TimeBoundary};

pub fn smear(links: &Links, smearing: input::Smearing) -> Result<Links, Setback> {
    let kind = match smearing.kind {
        SmearingKind::Ape => Smearing::Ape { alpha: smearing.alpha },
        SmearingKind::Stout => Smearing::Stout { rho: smearing.alpha },
    };
    kind.apply(links, smearing.steps).map_err(Setback::failed)
}

fn stencil(kind: KernelKind) -> Stencil {
    match kind {
        KernelKind::Brillouin => Stencil::Brillouin,
        KernelKind::Wilson => Stencil::Wilson,
    }
}

fn action(kernel: input::Kernel) -> klover_kernels::Action {
    let antiperiodic = kernel.time_boundary == TimeBoundary::Antiperiodic;
    klover_kernels::Action { stencil: stencil(kernel.kernel), c_sw: kernel.c_sw, antiperiodic }
}

pub fn kernel(space: &Arc<Space>, links: &Links, kernel: input::Kernel) -> Kernel {
    Kernel::new(space, links, action(kernel))
}

pub fn halo_bytes(layout: &Layout, kind: KernelKind) -> usize {
    Kernel::halo_bytes(layout, stencil(kind))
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

/// The order that memory is planned for while an automatic one is unknown.
pub const LIKELY_ORDER: usize = 32;

/// The peak bytes of one rank, with `width` sources at once, if an automatic order comes out as `auto`.
pub fn memory(input: &RunInput, layout: &Layout, (width, threads): (usize, usize), auto: usize) -> usize {
    let (links, settings) = (Links::bytes(layout), settings(&input.solver));
    let masses = input.propagator.as_ref().map_or(0, |wanted| wanted.masses.len());
    let quality = input.violation.is_some() || input.locality.is_some();
    let modes = input.modes.as_ref().map_or(0, |wanted| wanted.count);
    let planned =
        |sign, order| approximation(sign, Choices { order, interval: Some([0.01, 1.0]), scale: None });
    // Links stay only for a later smearing or kernel. Reading and smearing hold more for a while.
    let kept = usize::from(input.smearings().len() > 1) + usize::from(input.kernels().len() > 1);
    let at_most =
        if input.smearings().iter().any(|smearing| smearing.is_some_and(|it| it.steps > 1)) { 3 } else { 2 };
    let mut most = (at_most * links).max(input.flow.as_ref().map_or(0, |_| links + Flow::bytes(layout)));
    let kernels =
        input.kernels().into_iter().filter(|_| masses + modes > 0 || quality || input.spectrum.is_some());
    for action in kernels.map(action) {
        for operator in input.actions() {
            let (sign, searches) = match operator {
                input::Action::Bare => (None, false),
                input::Action::Overlap { sign, .. } => match sign.order() {
                    Order::Fixed(order) => (Some(planned(sign, order)), false),
                    Order::Auto { .. } => (Some(planned(sign, auto)), true),
                },
            };
            let exact_modes = operator.modes().map_or(0, |(_, count)| count);
            let needs = Needs {
                action,
                sign,
                settings,
                masses,
                width,
                quality: quality || searches,
                exact_modes,
                modes,
                threads,
            };
            most = most.max(kept * links + klover_physics::memory(layout, &needs));
        }
    }
    // A second propagator, smeared at the sink or of another mass, fits in the fields that a solve gives back.
    if input.smears_quarks() {
        most = (most + Gaussian::bytes(layout, width)).max(links + Gaussian::setup_bytes(layout));
    }
    PROCESS_BYTES + Domain::bytes(layout) + most
}
