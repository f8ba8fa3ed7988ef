//! The eigenvectors nearest to zero of a Hermitian operator A, by Chebyshev-filtered subspace iteration on A².
//!
//! A sweep takes the Ritz vectors of a subspace that is half as large again as needed, and applies to each a
//! polynomial that damps the spectrum above the subspace. All members of a multiplet converge together. The
//! polynomial needs no reductions, and the vectors are all the state there is, so they make a checkpoint.

mod cut;
mod filter;
mod problem;
mod ritz;

use std::sync::Arc;

use klover_domain::Layout;
use klover_fields::{Failure, Purpose, Space, Spinors};

use crate::{Basis, worst};
use cut::Cut;
pub use cut::TIE;
use filter::Filter;
pub use problem::{Eigenpairs, Eigenproblem, Recurrence};
pub use ritz::diagonalised;

const MOST_SWEEPS: usize = 300;

/// Of the start vectors. No result depends on it.
const SEED: u64 = 2;

/// A search under way. It is collective, and its caller takes it step by step.
pub struct Eigensolver<'a> {
    problem: &'a dyn Eigenproblem,
    space: Arc<Space>,
    count: usize,
    most: usize,
    vectors: Basis<f64>,
    /// The Ritz values of A², and what follows from them.
    squares: Vec<f64>,
    cut: Cut,
    cutoff: f64,
    /// The next block of this sweep, or none between sweeps.
    block: Option<usize>,
    sweeps: usize,
    /// The worst residual over its tolerance, in the sweep before and in this one so far.
    excess: [f64; 2],
    /// The excess that counts as converged.
    enough: f64,
    slow_sweeps: usize,
}

impl<'a> Eigensolver<'a> {
    /// Starts a search for `count` pairs from the vectors of an earlier one, if any, and from random ones. A
    /// multiplet or a dense spectrum may make the subspace grow, up to `most` vectors.
    pub fn new(
        problem: &'a dyn Eigenproblem,
        space: &Arc<Space>,
        (count, most): (usize, usize),
        earlier: Option<Basis<f64>>,
    ) -> Self {
        let layout = space.domain().layout();
        let mut solver = Self {
            problem,
            space: space.clone(),
            count,
            most: (most / 4 * 4).max(Self::subspace(layout, count)).min(12 * layout.global_volume()),
            vectors: earlier.unwrap_or(Basis { blocks: Vec::new() }),
            squares: Vec::new(),
            cut: Cut::default(),
            cutoff: 0.0,
            block: None,
            sweeps: 0,
            excess: [f64::INFINITY; 2],
            enough: 1.0,
            slow_sweeps: 0,
        };
        solver.grow(count);
        solver
    }

    /// The vectors that a search for `count` pairs starts with.
    pub fn subspace(layout: &Layout, count: usize) -> usize {
        (count + count / 2 + 12).next_multiple_of(4).min(12 * layout.global_volume())
    }

    /// The bytes of one rank for a subspace of so many `vectors`, beside the operator's work fields. The last
    /// term is for the dense matrices.
    pub fn bytes(layout: &Layout, vectors: usize) -> usize {
        Spinors::<f64>::bytes(layout, vectors + 8) + (160 * vectors + (16 << 10)) * vectors
    }

    /// All that a later search needs to go on from here, after a failure too.
    pub fn vectors(&self) -> &Basis<f64> {
        &self.vectors
    }

    /// The sweeps begun, and the worst residual of the last whole one over its tolerance.
    pub fn progress(&self) -> (usize, f64) {
        (self.sweeps, self.excess[0])
    }

    /// Filters one block of vectors, or takes the Ritz vectors for the next sweep. The last step gives the pairs.
    pub fn step(&mut self) -> Result<Option<Eigenpairs>, Failure> {
        let Some(block) = self.block else { return self.begin_sweep().map(|()| None) };
        let (squares, last) = (&self.squares[4 * block..][..4], self.cut.converged);
        let image = self.square(&self.vectors.blocks[block])?;
        let (residuals, norms) = problem::residual(image, &self.vectors.blocks[block], squares);
        let wanted = (4 * block..=last).zip(&norms).map(|(n, norm)| norm / self.tolerance(n));
        let excess = worst(&wanted.collect::<Vec<_>>());
        self.excess[1] = worst(&[self.excess[1], excess]);
        if block == last / 4 && self.excess[1] <= self.enough {
            self.vectors.blocks.truncate(last / 4 + 1);
            let vectors = (&mut self.vectors, self.cut);
            return Eigenpairs::of_squares(self.problem, vectors, &self.squares).map(Some);
        }
        // A spare block is filtered as hard as the wanted ones, since it takes their errors with it.
        let is_spare = 4 * block + 3 > last;
        if is_spare || excess > self.enough {
            let gain = 30.0 * if is_spare { self.excess[1] } else { excess };
            let wanted = self.squares[last.min(4 * block + 3)];
            let filter = Filter::new(wanted, [self.cutoff, self.problem.top()], gain.max(30.0));
            filter.apply(self.problem, &mut self.vectors.blocks[block], squares, (residuals, &norms))?;
        }
        self.block = Some(block + 1).filter(|&next| next < self.vectors.blocks.len());
        Ok(None)
    }

    fn square(&self, block: &Spinors<f64>) -> Result<Spinors<f64>, Failure> {
        self.problem.apply(&self.problem.apply(block)?)
    }

    /// Of the vector after the cut only the value is needed, and the certainty that it lies beyond.
    fn tolerance(&self, n: usize) -> f64 {
        let loose = || (1e-3 * (self.squares[n] - self.squares[n - 1])).min(1e-6 * self.squares[n]);
        self.problem.tolerance().max(if n == self.cut.converged { loose() } else { 0.0 })
    }

    fn begin_sweep(&mut self) -> Result<(), Failure> {
        let [before, now] = self.excess;
        if self.sweeps >= MOST_SWEEPS {
            let cause = format!("after {MOST_SWEEPS} sweeps a residual is {now:.1e} times its tolerance");
            return Err(Failure::Operator(format!("the eigensolver does not converge: {cause}")));
        }
        ritz::orthonormalise(&mut self.vectors)?;
        let (squares, rotation) = diagonalised(self.vectors.projected(|block| self.square(block))?)?;
        self.vectors.rotate(&rotation);
        (self.cut, self.sweeps) = (Cut::of(&squares, self.count), self.sweeps + 1);
        let (size, last) = (squares.len(), self.cut.converged);
        if (last + 4 > size && self.grow(last)) || (self.slow_sweeps >= 3 && self.grow(size - 8)) {
            return Ok(());
        }
        if last == size {
            return Err(Failure::Operator(format!(
                "eigenvalue {}, of size {:.6}, belongs to a multiplet that does not end within {size} vectors, \
                 which is all that the lattice, the memory or the limit allows",
                self.count,
                squares[self.count - 1].max(0.0).sqrt()
            )));
        }
        // Where a multiplet fills the subspace, its top says nothing of what lies above. So the cutoff keeps its
        // distance from the wanted values, and comes down by steps only.
        let least = (1.02 * squares[last]).max(squares[last] + (self.cutoff - squares[last]) / 8.0);
        let cutoff = squares[size - 1].max(least).min(0.995 * self.problem.top());
        let is_slow = now > 0.5 * before && cutoff > 0.9 * self.cutoff;
        if is_slow && now <= 30.0 {
            self.enough = 30.0;
        }
        self.slow_sweeps = if is_slow { self.slow_sweeps + 1 } else { 0 };
        (self.squares, self.cutoff, self.excess, self.block) = (squares, cutoff, [now, 0.0], Some(0));
        Ok(())
    }

    /// Adds random vectors, to make room for `count` pairs. Returns whether it could add any.
    fn grow(&mut self, count: usize) -> bool {
        let size = Self::subspace(self.space.domain().layout(), count).min(self.most);
        let firsts = (self.vectors.count()..size).step_by(4);
        let random = |first| Spinors::gaussian(&self.space, 4, SEED, |s| Purpose::Krylov(first as u64 + s));
        let grows = firsts.len() > 0;
        self.vectors.blocks.extend(firsts.map(random));
        if grows {
            (self.excess, self.slow_sweeps) = ([f64::INFINITY; 2], 0);
        }
        grows
    }
}
