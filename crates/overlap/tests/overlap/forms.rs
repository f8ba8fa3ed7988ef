//! The three forms of the Kenney-Laub function, and its composition rule.

use klover_fields::{Failure, Term};
use klover_kernels::{Kernel, Stencil};
use klover_overlap::{Approximation, Criterion, Form, Inverter, Method, Overlap, Settings};
use klover_solvers::worst;

use crate::{
    Field, SIXTEEN, SOLO, STENCILS, THREADED, distance, distances, kenney_laub, noise, on_grid,
    smooth_kernel, true_residuals,
};

const RHO: f64 = 1.1;
const MASS: f64 = 0.5;

fn cgnr() -> Settings {
    Settings { method: Method::Cgnr, ..Settings::default() }
}

/// The solution and its true residual, which is checked against the one that the solver states.
fn solve(kernel: &Kernel, sign: Approximation, settings: Settings) -> Result<(Field, f64), Failure> {
    let (source, mut solution) = (noise(kernel.space()), Field::zeros(kernel.space(), 4));
    let mut inverter = Inverter::new(kernel, RHO, Some(sign), settings, 4, &())?;
    let stated = worst(&inverter.solve(MASS, &source, &mut solution, &())?.residuals);
    let residual = worst(&true_residuals((kernel, RHO, Some(sign)), MASS, &source, &solution));
    assert!((stated - residual).abs() < 0.02 * settings.tolerance, "{sign:?}: {stated:e} for {residual:e}");
    Ok((solution, residual))
}

#[test]
fn the_three_forms_give_one_solution() {
    for (stencil, order, scale) in [(Stencil::Brillouin, 2, 1.0), (Stencil::Wilson, 1, 6.0)] {
        on_grid(SOLO, |space| {
            let (kernel, sign) =
                (smooth_kernel(space, stencil), |form| Approximation::KenneyLaub { order, form, scale });
            let expected = solve(&kernel, sign(Form::MultiplyUp), Settings::default()).unwrap().0;
            for form in [Form::PartialFractions, Form::SingleFraction, Form::MultiplyUp] {
                let (solution, residual) = solve(&kernel, sign(form), cgnr()).unwrap();
                assert!(residual <= 1e-8 && distance(&solution, &expected) < 1e-7, "{stencil:?} {form:?}");
            }
        });
    }
}

#[test]
fn an_ill_conditioned_form_fails_and_points_to_partial_fractions() {
    on_grid(SOLO, |space| {
        let kernel = smooth_kernel(space, Stencil::Wilson);
        // The last is not refused outright, and must not pass its own small residual off as the true one.
        for (form, order) in [(Form::SingleFraction, 12), (Form::MultiplyUp, 12), (Form::MultiplyUp, 4)] {
            let sign = Approximation::KenneyLaub { order, form, scale: 1.0 };
            let failure =
                solve(&kernel, sign, Settings { max_iterations: 100, ..cgnr() }).err().unwrap().to_string();
            assert!(
                failure.contains("ill-conditioned") && failure.contains("partial-fractions"),
                "{failure}"
            );
        }
    });
}

#[test]
fn the_normal_criterion_bounds_the_normal_residual() {
    on_grid(SOLO, |space| {
        let (kernel, sign, b) = (smooth_kernel(space, Stencil::Brillouin), kenney_laub(1), noise(space));
        let settings = Settings { criterion: Criterion::Normal, tolerance: 1e-5, ..cgnr() };
        let (x, d) =
            (solve(&kernel, sign, settings).unwrap().0, Overlap::new(&kernel, RHO, &sign, 1e-13, &()));
        let normal =
            distance(&d.adjoint(MASS, &d.apply(MASS, &x).unwrap()).unwrap(), &d.adjoint(MASS, &b).unwrap());
        assert!((1e-7..=1e-5).contains(&normal), "{normal:e}");
    });
}

#[test]
fn a_missed_tolerance_is_an_error() {
    on_grid(SOLO, |space| {
        let kernel = smooth_kernel(space, Stencil::Brillouin);
        for settings in [
            Settings { max_iterations: 1, ..Settings::default() },
            Settings { max_iterations: 1, ..cgnr() },
            Settings { tolerance: 1e-18, ..Settings::default() },
        ] {
            let failure = solve(&kernel, kenney_laub(1), settings).err();
            assert!(matches!(failure, Some(Failure::NotConverged { .. })), "{settings:?}: {failure:?}");
        }
    });
}

/// f_1(S) = S (3 + S²) / (1 + 3 S²), with S = f_n(X), is f_{3n+1}(X).
#[test]
fn the_composition_rule_holds() {
    for (grid, stencil, order) in
        [(SOLO, Stencil::Wilson, 1), (SOLO, Stencil::Brillouin, 2), (THREADED, Stencil::Brillouin, 1)]
    {
        on_grid(grid, |space| {
            let (kernel, psi) = (smooth_kernel(space, stencil), noise(space));
            let f = |order, psi: &Field| {
                Overlap::new(&kernel, RHO, &kenney_laub(order), 1e-13, &()).sign(psi).unwrap()
            };
            let even = |constant: f64, factor: f64, psi: Field| {
                let mut out = f(order, &f(order, &psi));
                out.assign(&[Term::old(factor), psi.times(constant)]);
                out
            };
            let (composed, inner) = (f(3 * order + 1, &psi), f(order, &psi));
            assert!(distance(&inner, &composed) > 1e-6);
            assert!(distance(&even(1.0, 3.0, composed), &even(3.0, 1.0, inner)) < 1e-11);
        });
    }
}

#[test]
fn the_adjoint_is_the_adjoint() {
    for stencil in STENCILS {
        on_grid(SOLO, |space| {
            let (kernel, psi) = (smooth_kernel(space, stencil), noise(space));
            let d = Overlap::new(&kernel, RHO, &kenney_laub(2), 1e-13, &());
            let image = d.apply(MASS, &psi).unwrap();
            let products = d.adjoint(MASS, &image).unwrap().dot(&psi);
            assert!(
                products
                    .iter()
                    .zip(image.norms_squared())
                    .all(|(z, square)| (z / square - 1.0).norm() < 1e-11)
            );
        });
    }
}

#[test]
fn every_grid_gives_the_solution_of_one_rank() {
    let solution =
        |space: &_| solve(&smooth_kernel(space, Stencil::Brillouin), kenney_laub(1), Settings::default());
    let expected = on_grid(SOLO, |space| solution(space).unwrap().0).remove(0);
    for grid in [THREADED, SIXTEEN] {
        on_grid(grid, |space| {
            let expected =
                Field::from_fn(space, 4, |site, s| expected.get(space.domain().global_site(site), s));
            assert!(distances(&solution(space).unwrap().0, &expected).iter().all(|&error| error < 1e-7));
        });
    }
}
