//! A singular solve ends early, says why, and leaves nothing worse than it had. A hard one is not taken for it.

use std::cell::RefCell;

use klover_fields::{Failure, Halt, Pulse};
use klover_overlap::{Inverter, Method, Settings, Solved};
use klover_solvers::Monitor;

use super::*;

const METHODS: [Method; 2] = [Method::Auto, Method::Cgnr];

/// Wants a checkpoint at every iteration, and keeps them all.
#[derive(Default)]
struct Collector(RefCell<Vec<Field>>);

impl Pulse for Collector {
    fn check(&self) -> Result<(), Halt> {
        Ok(())
    }
}

impl Monitor for Collector {
    fn step(&self, _: usize, _: f64) -> bool {
        true
    }

    fn checkpoint(&self, solution: &Field) {
        self.0.borrow_mut().push(solution.to());
    }
}

/// The free periodic field has twelve zero modes. A little `roughness` moves them just off zero.
fn periodic_kernel(dims: Coords, stencil: Stencil, roughness: f64) -> Kernel {
    let space = Space::new(Domain::solo(dims).unwrap(), Simd::best());
    let action = Action { stencil, c_sw: 0.0, antiperiodic: false };
    Kernel::new(&space, &Links::rough(space.domain(), 1, roughness), action)
}

struct Attempt {
    outcome: Result<Solved, Failure>,
    applications: u64,
    /// The checkpoints, and then the solution.
    iterates: Vec<Field>,
}

fn attempt(kernel: &Kernel, sign: Option<Approximation>, settings: Settings, mass: f64) -> Attempt {
    let before = kernel.applications();
    let monitor = Collector::default();
    let mut solution = Field::zeros(kernel.space(), 4);
    let mut inverter = Inverter::new(kernel, 1.0, sign, settings, 4, &()).unwrap();
    let outcome = inverter.solve(mass, &noise(kernel.space()), &mut solution, &monitor);
    let mut iterates = monitor.0.into_inner();
    iterates.push(solution);
    Attempt { outcome, applications: kernel.applications() - before, iterates }
}

fn settings(method: Method) -> Settings {
    Settings { method, ..Settings::default() }
}

fn of_form(form: Form) -> Option<Approximation> {
    Some(Approximation::KenneyLaub { order: 2, form, scale: 1.0 })
}

fn assert_fails_early(attempt: &Attempt, words: &str, what: &str) {
    let Err(Failure::NotConverged { iterations, cause, .. }) = &attempt.outcome else {
        panic!("{what}: {:?}", attempt.outcome)
    };
    assert!(*iterations < 200 && cause.contains(words), "{what}: {iterations} iterations, {cause}");
}

/// Residuals are compared down to the rounding of so large a solution.
fn assert_never_worse(
    kernel: &Kernel,
    sign: Option<Approximation>,
    mass: f64,
    attempt: &Attempt,
    what: &str,
) {
    let source = noise(kernel.space());
    let mut last = 1.0;
    for (n, iterate) in attempt.iterates.iter().enumerate() {
        let residual = worst(&true_residuals((kernel, 1.0, sign), mass, &source, iterate));
        let rounding = 1e-14 * worst(&quotients(&iterate.norms(), &source.norms()));
        assert!(residual <= 1.02 * last + rounding, "{what}: iterate {n} has {residual:e} after {last:e}");
        last = residual;
    }
}

#[test]
fn zero_modes_are_named_within_a_few_iterations() {
    let zolotarev = Some(Approximation::Zolotarev { order: 12, interval: [0.5, 60.0] });
    for stencil in STENCILS {
        let kernel = periodic_kernel([2, 2, 2, 4], stencil, 0.0);
        let forms = [Form::PartialFractions, Form::SingleFraction, Form::MultiplyUp].map(of_form);
        for sign in forms.into_iter().chain([zolotarev, None]) {
            for (method, mass) in METHODS.into_iter().flat_map(|method| [(method, 0.0), (method, 1e-12)]) {
                let what = format!("{stencil:?} {sign:?} {method:?}, m = {mass}");
                let attempt = attempt(&kernel, sign, settings(method), mass);
                assert_fails_early(&attempt, "zero modes", &what);
                // That form minimises another norm.
                if sign != of_form(Form::MultiplyUp) {
                    assert_never_worse(&kernel, sign, mass, &attempt, &what);
                }
            }
        }
    }
}

#[test]
fn so_they_are_at_any_tolerance_and_at_a_doubler_s_critical_mass() {
    let kernel = periodic_kernel([2, 2, 2, 4], Stencil::Wilson, 0.0);
    let overlap = Some(kenney_laub(4));
    for (sign, mass, tolerance) in
        [(overlap, 0.0, 1e-3), (overlap, 0.0, 1e-13), (overlap, 1e-9, 1e-10), (None, -2.0, 1e-8)]
    {
        for method in METHODS {
            let what = format!("{sign:?} {method:?}, m = {mass}, to {tolerance:e}");
            let attempt = attempt(&kernel, sign, Settings { tolerance, ..settings(method) }, mass);
            assert_fails_early(&attempt, "zero modes", &what);
            assert_never_worse(&kernel, sign, mass, &attempt, &what);
        }
    }
}

#[test]
fn inner_solves_that_are_too_loose_end_in_divergence_and_do_no_harm() {
    let kernel = periodic_kernel([2, 2, 2, 4], Stencil::Wilson, 0.0);
    let sign = Some(kenney_laub(4));
    let attempt =
        attempt(&kernel, sign, Settings { inner_tolerance: Some(1e-3), ..settings(Method::Cgnr) }, 1e-6);
    assert_fails_early(&attempt, "diverges", "loose inner solves");
    assert_never_worse(&kernel, sign, 1e-6, &attempt, "loose inner solves");
}

#[test]
fn a_nearly_singular_solve_converges_and_auto_costs_at_most_three_times_cgnr() {
    let overlap = Some(kenney_laub(4));
    for (dims, stencil, roughness, sign) in [
        ([2, 2, 2, 4], Stencil::Wilson, 0.0, overlap),
        ([2, 2, 2, 4], Stencil::Brillouin, 0.0, overlap),
        ([2, 2, 2, 4], Stencil::Wilson, 0.0, None),
        ([4, 4, 2, 4], Stencil::Wilson, 0.0, overlap),
        ([2, 2, 2, 2], Stencil::Wilson, 1e-3, overlap),
    ] {
        let kernel = periodic_kernel(dims, stencil, roughness);
        for mass in [1e-6, 1e-5, 1e-4] {
            let what = format!("{dims:?} {stencil:?} {roughness} {sign:?}, m = {mass}");
            let [auto, cgnr] = METHODS.map(|method| attempt(&kernel, sign, settings(method), mass));
            for attempt in [&auto, &cgnr] {
                assert!(attempt.outcome.is_ok(), "{what}: {:?}", attempt.outcome);
                assert_never_worse(&kernel, sign, mass, attempt, &what);
            }
            assert!(
                auto.applications <= 3 * cgnr.applications,
                "{what}: {} for {}",
                auto.applications,
                cgnr.applications
            );
        }
    }
}

/// Inside the spectrum of a bare kernel on a disordered field, the residual hardly falls for hundreds of steps.
#[test]
fn a_slow_solve_is_seen_through() {
    let kernel = periodic_kernel([4, 2, 2, 4], Stencil::Wilson, 1.0);
    for method in METHODS {
        let mut solution = Field::zeros(kernel.space(), 4);
        let mut inverter = Inverter::new(&kernel, 1.0, None, settings(method), 4, &()).unwrap();
        let solved = inverter.solve(-3.0, &noise(kernel.space()), &mut solution, &()).unwrap();
        assert!(solved.iterations > 1000, "{method:?}: {}", solved.iterations);
    }
}
