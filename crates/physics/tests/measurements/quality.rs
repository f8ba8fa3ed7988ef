//! The violations, the automatic order and the locality.

use std::f64::consts::TAU;
use std::sync::Arc;

use klover_domain::coords_of;
use klover_fields::{C64, Failure, Links, Purpose, Space, Spinors, Term};
use klover_kernels::{Action, Kernel, Stencil};
use klover_overlap::{Approximation, Form, Overlap, Spectrum};
use klover_physics::{locality, lowest_order, violation};

use crate::{DIMS, SIXTEEN, SOLO, THREADED, on_grid};

const RHO: f64 = 1.3;

fn kernel(space: &Arc<Space>, stencil: Stencil, roughness: f64) -> Kernel {
    let action = Action { stencil, c_sw: 0.0, antiperiodic: false };
    Kernel::new(space, &Links::rough(space.domain(), 1, roughness), action)
}

fn kenney_laub(order: usize) -> Approximation {
    Approximation::KenneyLaub { order, form: Form::PartialFractions, scale: 1.0 }
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a / b - 1.0).abs() < tolerance),
        "{found:?}\n{expected:?}"
    );
}

#[test]
fn the_ginsparg_wilson_violation_is_rho_squared_times_the_sign_squared_one() {
    let polynomial = Approximation::Chebyshev { terms: 8, interval: [0.1, 3.0] };
    for (stencil, rho, sign) in [
        (Stencil::Wilson, RHO, kenney_laub(2)),
        (Stencil::Brillouin, 0.8, kenney_laub(7)),
        (Stencil::Brillouin, RHO, polynomial),
    ] {
        on_grid(DIMS, SOLO, |space| {
            let found = violation(&kernel(space, stencil, 0.15), rho, &sign, 5, 1, None, &()).unwrap();
            let expected: Vec<_> = found.sign_squared.iter().map(|value| rho * rho * value).collect();
            assert_eq!(expected.len(), 5);
            assert_close(&found.ginsparg_wilson, &expected, 1e-3);
        });
    }
}

/// D_0† D_0 − D_0 D_0† = ρ² (S² − γ5 S² γ5), with S = sgn X.
#[test]
fn the_normality_is_the_chiral_asymmetry_of_the_squared_sign() {
    on_grid(DIMS, SOLO, |space| {
        let (kernel, sign) = (kernel(space, Stencil::Brillouin, 0.25), kenney_laub(1));
        let (d, eta) =
            (Overlap::new(&kernel, RHO, &sign, 1e-13, &()), Spinors::gaussian(space, 4, 7, Purpose::Noise));
        let [mut plain, turned] = [&eta, &eta.gamma5()].map(|psi| d.sign(&d.sign(psi).unwrap()).unwrap());
        let squares = plain.assign_with_norms(&[Term::old(RHO * RHO), turned.times(-RHO * RHO).gamma5()]);
        let expected: Vec<_> = squares.iter().zip(eta.norms_squared()).map(|(a, b)| a / b).collect();
        assert_close(&violation(&kernel, RHO, &sign, 4, 7, None, &()).unwrap().normality, &expected, 1e-4);
    });
}

#[test]
fn violations_do_not_depend_on_the_grid() {
    let measure = |space: &Arc<Space>| {
        let sign = Approximation::Chebyshev { terms: 4, interval: [0.1, 3.0] };
        let found = violation(&kernel(space, Stencil::Brillouin, 0.15), RHO, &sign, 3, 1, None, &()).unwrap();
        [found.sign_squared, found.ginsparg_wilson, found.normality].concat()
    };
    let expected = on_grid(DIMS, SOLO, measure).remove(0);
    for found in [THREADED, SIXTEEN].into_iter().flat_map(|grid| on_grid(DIMS, grid, measure)) {
        assert_close(&found, &expected, 1e-11);
    }
}

#[test]
fn the_automatic_order_is_the_lowest_that_meets_its_target() {
    on_grid([2, 2, 2, 4], SOLO, |space| {
        let kernel = kernel(space, Stencil::Brillouin, 0.3);
        let interval = Spectrum::measure(&kernel, RHO, &()).unwrap().default_interval();
        let families: [&dyn Fn(usize) -> Approximation; 4] = [
            &kenney_laub,
            &|order| Approximation::Neuberger { order, scale: 1.0 },
            &|terms| Approximation::Chebyshev { terms, interval },
            &|order| Approximation::Zolotarev { order, interval },
        ];
        for family in families {
            let mean = |order| {
                violation(&kernel, RHO, &family(order), 10, 1, None, &())
                    .unwrap()
                    .sign_squared
                    .iter()
                    .sum::<f64>()
                    / 10.0
            };
            let means = [1, 2, 3].map(mean);
            // Targets just beside a measured violation are the closest calls.
            for (target, expected) in
                [(1.01 * means[0], 1), (0.99 * means[1], 3), (1.01 * means[2], 3), (0.99 * means[2], 4)]
            {
                assert_eq!(
                    lowest_order(&kernel, RHO, family, target, 64, &()),
                    Ok(expected),
                    "{:?}",
                    family(1)
                );
            }
            let failure = lowest_order(&kernel, RHO, family, 0.99 * means[2], 3, &());
            assert!(matches!(failure, Err(Failure::Operator(cause)) if cause.contains("no order up to 3")));
        }
    });
}

/// With Wilson's kernel on the free field D_0(p) = a + i b · γ, so the norm at x is √(|a(x)|² + Σ |b_μ(x)|²).
fn free_locality() -> Vec<f64> {
    let (volume, mut norms) = (DIMS.iter().product::<usize>(), vec![0.0_f64; 8]);
    for x in (0..volume).map(|site| coords_of(site, DIMS)) {
        let mut parts = [C64::ZERO; 5];
        for n in (0..volume).map(|n| coords_of(n, DIMS)) {
            let p = [0, 1, 2, 3].map(|mu| TAU * n[mu] as f64 / DIMS[mu] as f64);
            let scalar = p.iter().map(|p| 1.0 - p.cos()).sum::<f64>() - RHO;
            let y = scalar * scalar + p.iter().map(|p| p.sin().powi(2)).sum::<f64>();
            let ratio = (3.0 + y) / (1.0 + 3.0 * y);
            let wave = C64::cis((0..4).map(|mu| p[mu] * x[mu] as f64).sum()) * RHO / volume as f64;
            (0..4).for_each(|mu| parts[mu] += wave * ratio * p[mu].sin());
            parts[4] += wave * (1.0 + ratio * scalar);
        }
        let distance: usize = (0..4).map(|mu| x[mu].min(DIMS[mu] - x[mu])).sum();
        norms[distance] = norms[distance].max(parts.iter().map(C64::norm_sqr).sum::<f64>().sqrt());
    }
    norms
}

#[test]
fn the_locality_on_the_free_field_is_the_fourier_sum() {
    let measure =
        |space: &Arc<Space>| locality(&kernel(space, Stencil::Wilson, 0.0), RHO, &kenney_laub(1), None, &());
    for found in [SOLO, THREADED, SIXTEEN].into_iter().flat_map(|grid| on_grid(DIMS, grid, measure)) {
        assert_close(&found.unwrap(), &free_locality(), 1e-10);
    }
}

#[test]
fn the_locality_is_gauge_invariant() {
    on_grid(DIMS, SOLO, |space| {
        let (links, action) = (
            Links::rough(space.domain(), 1, 0.3),
            Action { stencil: Stencil::Brillouin, c_sw: 1.0, antiperiodic: true },
        );
        let [before, after] = [&links, &links.transformed(2)].map(|links| {
            locality(&Kernel::new(space, links, action), RHO, &kenney_laub(1), None, &()).unwrap()
        });
        assert_close(&after, &before, 1e-10);
    });
}
