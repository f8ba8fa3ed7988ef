//! The library, through `use klover::…` alone.

mod communicator;
mod examples;
mod fields;
mod operator;
mod refusals;
mod results;

use std::sync::Arc;

use klover::{
    Action, Approximation, C64, Comm, Domain, Form, Kernel, Links, Overlap, Propagator, Purpose, Settings,
    Simd, Space, Spinors, Stencil, Workers,
};

use crate::harness::{Klover, Sandbox};

const DIMS: [usize; 4] = [2, 2, 2, 6];
const SIGN: Approximation = Approximation::KenneyLaub { order: 2, form: Form::PartialFractions, scale: 1.0 };
const WILSON: Action = Action { stencil: Stencil::Wilson, c_sw: 0.0, antiperiodic: true };

/// Set for a copy of the test program that `mpirun` has started.
const AS_RANK: &str = "KLOVER_TEST_AS_RANK";

fn is_rank() -> bool {
    std::env::var_os(AS_RANK).is_some()
}

/// The running test again, as the ranks of a job, where `is_rank` holds.
fn this_test_on(sandbox: &Sandbox, ranks: usize) -> Klover {
    let line = format!("--nocapture --quiet --exact {}", std::thread::current().name().unwrap());
    sandbox.klover(&line).program(std::env::current_exe().unwrap()).env(AS_RANK, "1").ranks(ranks)
}

fn space_on(comm: Comm) -> Arc<Space> {
    Space::new(Domain::new(DIMS, None, comm, Workers::new(1)).unwrap(), Simd::best())
}

fn rough(space: &Space) -> Links {
    Links::rough(space.domain(), 1, 0.3)
}

fn wilson(space: &Arc<Space>) -> Kernel {
    Kernel::try_new(space, &rough(space), WILSON).unwrap()
}

fn noise(space: &Arc<Space>, width: usize, seed: u64) -> Spinors<f64> {
    Spinors::gaussian(space, width, seed, Purpose::Noise)
}

fn propagator(overlap: &Overlap, mass: f64, source: &Spinors<f64>) -> Propagator {
    let mut solution = Spinors::try_zeros(source.space(), 12).unwrap();
    let settings = Settings { tolerance: 1e-10, ..Settings::default() };
    overlap.inverter(settings, 12).unwrap().solve(mass, source, &mut solution, &()).unwrap();
    Propagator::new(vec![solution]).unwrap()
}

#[track_caller]
fn assert_same_field(first: &Spinors<f64>, second: &Spinors<f64>, tolerance: f64) {
    let mut difference = first.clone();
    difference.add_scaled(-1.0, second).unwrap();
    let errors = difference.norms().into_iter().zip(second.norms()).map(|(error, norm)| error / norm);
    let errors = Vec::from_iter(errors);
    assert!(errors.iter().all(|&error| error < tolerance), "{errors:?}");
}

/// Equal, within a `tolerance` that is relative to the largest expected value.
#[track_caller]
fn assert_same_values(found: &[C64], expected: &[C64], tolerance: f64) {
    let scale = expected.iter().map(|value| value.norm()).fold(0.0, f64::max);
    let are_close = found.iter().zip(expected).all(|(a, b)| (a - b).norm() < tolerance * scale);
    assert!(!found.is_empty() && found.len() == expected.len() && are_close, "{found:?}\n{expected:?}");
}
