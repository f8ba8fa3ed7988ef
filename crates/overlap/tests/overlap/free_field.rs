//! On the free field a plane wave is an eigenvector of X², so each sign function has a closed form there.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::Arc;

use klover_domain::coords_of;
use klover_fields::{C64, Links, Space};
use klover_kernels::{Action, Kernel, Stencil, Update};
use klover_overlap::{Approximation, Form, Overlap, Spectrum};

use crate::{DIMS, Field, SIXTEEN, SOLO, STENCILS, THREADED, distance, kenney_laub, on_grid};

/// The momentum with this number.
fn momentum(number: usize, antiperiodic: bool) -> [f64; 4] {
    let twist = [0.0, 0.0, 0.0, if antiperiodic { 0.5 } else { 0.0 }];
    std::array::from_fn(|mu| TAU * (coords_of(number, DIMS)[mu] as f64 + twist[mu]) / DIMS[mu] as f64)
}

/// The eigenvalue of X² at a momentum.
fn eigenvalue(stencil: Stencil, rho: f64, p: [f64; 4]) -> f64 {
    let others = |mu: usize| (0..4).filter(|&nu| nu != mu).map(|nu| (p[nu].cos() + 2.0) / 3.0).product();
    let (scalar, smoothing): (f64, [f64; 4]) = match stencil {
        Stencil::Wilson => (p.iter().map(|p| 1.0 - p.cos()).sum(), [1.0; 4]),
        Stencil::Brillouin => (
            2.0 - 2.0 * p.iter().map(|p| (p / 2.0).cos().powi(2)).product::<f64>(),
            std::array::from_fn(others),
        ),
        other => panic!("no closed form for {other:?}"),
    };
    (scalar - rho).powi(2) + (0..4).map(|mu| (p[mu].sin() * smoothing[mu]).powi(2)).sum::<f64>()
}

/// Plane waves of many momenta, each with the amplitude `amplitude(p)`.
fn waves(space: &Arc<Space>, amplitude: impl Fn([f64; 4]) -> f64) -> Field {
    let waves = [0, 1, 2, 7, 17, 33, 46, 67, 81].map(|n| momentum(n, true)).map(|p| (p, amplitude(p)));
    Field::from_fn(space, 4, |site, source| {
        let x = space.domain().global_coords(site);
        let wave = |(p, size): ([f64; 4], f64)| size * C64::cis((0..4).map(|mu| p[mu] * x[mu] as f64).sum());
        let sum: C64 = waves.into_iter().map(wave).sum();
        std::array::from_fn(|s| std::array::from_fn(|c| sum * C64::cis((s * (source + 1) + 5 * c) as f64)))
    })
}

/// tanh(power · artanh x).
fn polar(power: usize, x: f64) -> f64 {
    let (plus, minus) = ((1.0 + x).powi(power as i32), (1.0 - x).powi(power as i32));
    (plus - minus) / (plus + minus)
}

/// Lagrange's form of the polynomial through y^(−1/2) at the Chebyshev nodes.
fn interpolant(terms: usize, [a, b]: [f64; 2], y: f64) -> f64 {
    let node = |j: usize| (a + b) / 2.0 + (b - a) / 2.0 * ((j as f64 + 0.5) * PI / terms as f64).cos();
    let basis =
        |j| (0..terms).filter(|&k| k != j).map(|k| (y - node(k)) / (node(j) - node(k))).product::<f64>();
    (0..terms).map(|j| basis(j) / node(j).sqrt()).sum()
}

/// Zolotarev's product, with the elliptic integral by Simpson's rule and its inverse by Newton's method.
fn zolotarev(order: usize, [a, b]: [f64; 2], x: f64) -> f64 {
    let slope = |phi: f64| (1.0 - (1.0 - a / b) * phi.sin().powi(2)).sqrt().recip();
    let integral = |phi: f64| {
        let at = |n: u32| slope(phi * f64::from(n) / 4000.0);
        (0..2000).map(|n| at(2 * n) + 4.0 * at(2 * n + 1) + at(2 * n + 2)).sum::<f64>() * phi / 12000.0
    };
    let root = |l: usize| {
        let u = integral(FRAC_PI_2) * l as f64 / (2 * order + 1) as f64;
        a * (0..12).fold(FRAC_PI_2, |phi, _| phi - (integral(phi) - u) / slope(phi)).tan().powi(2)
    };
    let c: Vec<_> = (1..=2 * order).map(root).collect();
    let product = |x: f64| x * c.chunks(2).map(|c| (x * x + c[1]) / (x * x + c[0])).product::<f64>();
    2.0 * product(x) / (product(a.sqrt()) + product(b.sqrt()))
}

fn closed_form(sign: Approximation, x: f64) -> f64 {
    match sign {
        Approximation::KenneyLaub { order, scale, .. } => polar(2 * order + 1, x / scale.sqrt()),
        Approximation::Neuberger { order, scale } => polar(2 * order, x / scale.sqrt()),
        Approximation::Chebyshev { terms, interval } => x * interpolant(terms, interval, x * x),
        Approximation::Zolotarev { order, interval } => zolotarev(order, interval, x),
        other => panic!("no closed form for {other:?}"),
    }
}

fn assert_closed_form(space: &Arc<Space>, stencil: Stencil, sign: Approximation) {
    let (rho, mass) = (1.2, 0.3);
    let kernel =
        Kernel::new(space, &Links::unit(space.domain()), Action { stencil, c_sw: 0.0, antiperiodic: true });
    let size = |p| eigenvalue(stencil, rho, p).sqrt();
    let (psi, scaled) = (waves(space, |_| 1.0), waves(space, |p| closed_form(sign, size(p)) / size(p)));
    // D_m = (ρ + m/2) + (ρ − m/2) (D − ρ) f(|X|) / |X|.
    let (mut expected, extra) = (psi.like(), Some((rho + mass / 2.0, &psi)));
    kernel.apply(&mut expected, &scaled, &Update { scale: rho - mass / 2.0, extra, ..Update::shifted(-rho) });
    let found = Overlap::new(&kernel, rho, &sign, 1e-13, &()).apply(mass, &psi).unwrap();
    let error = distance(&found, &expected);
    assert!(error < 1e-11, "{stencil:?} {sign:?}: {error:e}");
}

#[test]
fn every_sign_function_equals_its_closed_form() {
    for (stencil, interval) in STENCILS.into_iter().zip([[0.2, 2.0], [0.2, 50.0]]) {
        let signs = [
            kenney_laub(1),
            kenney_laub(4),
            kenney_laub(64),
            Approximation::KenneyLaub { order: 3, form: Form::PartialFractions, scale: 2.5 },
            Approximation::KenneyLaub { order: 2, form: Form::SingleFraction, scale: 2.5 },
            Approximation::Neuberger { order: 1, scale: 1.0 },
            Approximation::Neuberger { order: 5, scale: 0.6 },
            Approximation::Chebyshev { terms: 1, interval },
            Approximation::Chebyshev { terms: 2, interval },
            Approximation::Chebyshev { terms: 15, interval },
            Approximation::Zolotarev { order: 1, interval },
            Approximation::Zolotarev { order: 3, interval },
        ];
        on_grid(SOLO, |space| signs.into_iter().for_each(|sign| assert_closed_form(space, stencil, sign)));
    }
}

#[test]
fn partial_fractions_equal_the_closed_form_on_every_grid() {
    for grid in [THREADED, SIXTEEN] {
        on_grid(grid, |space| STENCILS.map(|stencil| assert_closed_form(space, stencil, kenney_laub(4))));
    }
}

#[test]
fn the_spectrum_is_that_of_the_plane_waves() {
    for (grid, rho, antiperiodic) in [(SOLO, 1.0, false), (SOLO, 0.7, true), (THREADED, 1.6, false)] {
        for stencil in STENCILS {
            let all = (0..DIMS.iter().product()).map(|n| eigenvalue(stencil, rho, momentum(n, antiperiodic)));
            let (min, max) = (all.clone().fold(f64::INFINITY, f64::min), all.fold(0.0, f64::max));
            on_grid(grid, |space| {
                let action = Action { stencil, c_sw: 1.0, antiperiodic };
                let found =
                    Spectrum::measure(&Kernel::new(space, &Links::unit(space.domain()), action), rho, &());
                let found = found.unwrap();
                let errors = [found.min / min - 1.0, found.max / max - 1.0];
                assert!(errors.iter().all(|error| error.abs() < 1e-10), "{stencil:?} {found:?}: {min} {max}");
            });
        }
    }
}
