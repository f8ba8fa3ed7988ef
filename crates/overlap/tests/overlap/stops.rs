//! A solve that is stopped, or killed after a checkpoint, goes on from what it left.

use std::cell::{Cell, RefCell};

use klover_fields::{Failure, Halt, Pulse, Spinors};
use klover_kernels::{Kernel, Stencil};
use klover_overlap::{Approximation, Inverter, Method, Settings};
use klover_solvers::{Monitor, worst};

use crate::{Field, SOLO, THREADED, kenney_laub, noise, on_grid, smooth_kernel, true_residuals};

const MASS: f64 = 0.3;

/// Wants a checkpoint at every iteration, and stops after so many pulses.
pub struct Impatient {
    patience: usize,
    pulses: Cell<usize>,
    checkpoint: RefCell<Option<Field>>,
}

impl Impatient {
    pub fn new(patience: usize) -> Self {
        Self { patience, pulses: Cell::new(0), checkpoint: RefCell::new(None) }
    }
}

impl Pulse for Impatient {
    fn check(&self) -> Result<(), Halt> {
        self.pulses.update(|pulses| pulses + 1);
        if self.pulses.get() > self.patience { Err(Halt) } else { Ok(()) }
    }
}

impl Monitor for Impatient {
    fn step(&self, _: usize, _: f64) -> bool {
        true
    }

    fn checkpoint(&self, solution: &Spinors<f64>) {
        self.checkpoint.replace(Some(solution.to()));
    }
}

fn assert_resumes(kernel: &Kernel, sign: Option<Approximation>, method: Method) {
    let (source, zero) = (noise(kernel.space()), || Field::zeros(kernel.space(), 4));
    let residual = |x: &Field| worst(&true_residuals((kernel, 1.0, sign), MASS, &source, x));
    let solve = |solution: &mut Field, patience| {
        let monitor = Impatient::new(patience);
        let settings = Settings { method, ..Settings::default() };
        let mut inverter = Inverter::new(kernel, 1.0, sign, settings, 4, &()).unwrap();
        (inverter.solve(MASS, &source, solution, &monitor), monitor)
    };
    let whole = solve(&mut zero(), usize::MAX).1.pulses.get();
    let (mut iterate, patience) = (zero(), whole * 2 / 3);
    let (outcome, monitor) = solve(&mut iterate, patience);
    assert_eq!((outcome, monitor.pulses.get()), (Err(Failure::Stopped), patience + 1));
    for mut left in [iterate, monitor.checkpoint.take().unwrap()] {
        assert!((1e-8..1e-2).contains(&residual(&left)), "{method:?} {sign:?} left {:e}", residual(&left));
        let (outcome, monitor) = solve(&mut left, usize::MAX);
        assert!(outcome.is_ok() && residual(&left) <= 1e-8);
        assert!(monitor.pulses.get() < whole, "{method:?} {sign:?}: {:?} of {whole}", monitor.pulses);
        assert_eq!(solve(&mut left, usize::MAX).0.unwrap().iterations, 0);
    }
}

#[test]
fn a_stop_in_mid_solve_leaves_an_iterate_that_resumes() {
    for (grid, sign, method) in [
        (SOLO, Some(kenney_laub(2)), Method::Auto),
        (SOLO, Some(kenney_laub(1)), Method::Cgnr),
        (SOLO, None, Method::Cgnr),
        (THREADED, None, Method::Auto),
    ] {
        on_grid(grid, |space| assert_resumes(&smooth_kernel(space, Stencil::Brillouin), sign, method));
    }
}
