//! The eigenvectors nearest to zero of a Hermitian operator A, by Chebyshev-filtered subspace iteration on A².
//!
//! A sweep takes the Ritz vectors of a subspace that is half as large again as needed, and applies to each a
//! polynomial that damps the spectrum above the subspace. All members of a multiplet converge together. The
//! polynomial needs no reductions, and the vectors are all the state there is, so they make a checkpoint.
//!
//! Zhou, Saad, Tiago and Chelikowsky, J. Comput. Phys. 219 (2006) 172.

mod cut;
mod filter;
mod problem;
mod ritz;

use std::ops::Range;
use std::sync::Arc;

use klover_domain::Layout;
use klover_fields::{Failure, Purpose, Space, Spinors};

use crate::{Basis, worst};
use cut::Cut;
pub use cut::TIE;
use filter::Filter;
use problem::{EigenResiduals, ROUNDING_ALLOWANCE};
pub use problem::{Eigenpairs, Eigenproblem, Recurrence};
pub use ritz::diagonalised;

/// A sound search takes a few tens.
const MOST_SWEEPS: usize = 300;

/// Beyond half as many again as are wanted, so that a small count too has a gap to the cutoff.
const SPARE_VECTORS: usize = 12;

/// A filter aims this far below the tolerance, and gains no less, so that a block seldom needs one sweep more.
const OVERSHOOT: f64 = 30.0;

/// The vector after the cut needs a residual of this share of its gap, to be certain to lie beyond it, and of
/// this share of its value, since that bounds the rest of the spectrum.
const NEXT_GAP_SHARE: f64 = 1e-3;
const NEXT_VALUE_SHARE: f64 = 1e-6;

/// The cutoff stays by these factors above the last wanted value and below the top, or no filter could part them.
const ABOVE_WANTED: f64 = 1.02;
const BELOW_TOP: f64 = 0.995;

/// In one sweep, the cutoff's distance from the wanted values shrinks by this factor at most.
const CUTOFF_APPROACH: f64 = 8.0;

/// A sweep is slow if it leaves more than this share of the residual, and of the cutoff.
const SLOW_RESIDUAL: f64 = 0.5;
const SLOW_CUTOFF: f64 = 0.9;

/// Spare vectors rest once the wanted ones' residuals are below this share of their distance to the cutoff, unless
/// their [`Filter::leak`] is above the second number. It is overestimated by about so much.
const SETTLED: f64 = 0.1;
const HARMLESS_LEAK: f64 = 100.0;

/// So many slow sweeps in a row mean a dense spectrum, which a larger subspace helps.
const MOST_SLOW_SWEEPS: usize = 3;

/// The dense matrices of a sweep, ten of complex numbers, and the threads' partial sums for each vector.
const BYTES_PER_PAIR: usize = 160;
const BYTES_PER_VECTOR: usize = 16 << 10;

/// The rounding in the norm of a Ritz vector.
const UNIT_NORM: f64 = 1e-12;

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
    /// The blocks that an earlier search had yet to filter in its last sweep.
    left_over: Range<usize>,
    sweeps: usize,
    /// The worst residual over its tolerance, in this sweep so far and in the one before.
    excess: f64,
    excess_before: f64,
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
        count: usize,
        most: usize,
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
            left_over: 0..0,
            sweeps: 0,
            excess: f64::INFINITY,
            excess_before: f64::INFINITY,
            enough: 1.0,
            slow_sweeps: 0,
        };
        solver.grow(count);
        // They are still Ritz vectors, of the norm 1.
        let is_untouched =
            |block: &&Spinors<f64>| block.norms().iter().all(|norm| (norm - 1.0).abs() < UNIT_NORM);
        let blocks = &solver.vectors.blocks;
        solver.left_over = blocks.len() - blocks.iter().rev().take_while(is_untouched).count()..blocks.len();
        solver
    }

    /// The vectors that a search for `count` pairs starts with.
    pub fn subspace(layout: &Layout, count: usize) -> usize {
        (count + count / 2 + SPARE_VECTORS).next_multiple_of(4).min(12 * layout.global_volume())
    }

    /// The bytes of one rank for a subspace of so many `vectors`, beside the operator's work fields. A filter works
    /// in two more blocks.
    pub fn bytes(layout: &Layout, vectors: usize) -> usize {
        Spinors::<f64>::bytes(layout, vectors + 8) + (BYTES_PER_PAIR * vectors + BYTES_PER_VECTOR) * vectors
    }

    /// All that a later search needs to go on from here, after a failure too.
    pub fn vectors(&self) -> &Basis<f64> {
        &self.vectors
    }

    /// The sweeps begun, and the worst residual of the last whole one over its tolerance.
    pub fn progress(&self) -> (usize, f64) {
        (self.sweeps, self.excess_before)
    }

    /// A bound from above on the first eigenvalue of A² after those that are wanted. It falls with each sweep.
    pub fn bound_on_next(&self) -> f64 {
        self.squares.get(self.count).copied().unwrap_or(f64::INFINITY)
    }

    /// Filters one block of vectors, or takes the Ritz vectors for the next sweep. The last step gives the pairs.
    pub fn step(&mut self) -> Result<Option<Eigenpairs>, Failure> {
        if let Some(block) = self.left_over.next() {
            return self.catch_up(block).map(|()| None);
        }
        let Some(block) = self.block else { return self.begin_sweep().map(|()| None) };
        let squares = &self.squares[4 * block..][..4];
        let last = self.cut.converged;
        let image = self.square(&self.vectors.blocks[block])?;
        let residuals = EigenResiduals::new(image, &self.vectors.blocks[block], squares);
        let wanted = (4 * block..=last).zip(&residuals.norms).map(|(n, norm)| norm / self.tolerance(n));
        let block_excess = worst(&Vec::from_iter(wanted));
        self.excess = worst(&[self.excess, block_excess]);
        if block == last / 4 && self.excess <= self.enough {
            self.vectors.blocks.truncate(last / 4 + 1);
            return Eigenpairs::of_squares(self.problem, &mut self.vectors, self.cut, &self.squares)
                .map(Some);
        }
        // A spare block is filtered as hard as the wanted ones, since it takes their errors with it.
        let is_spare = 4 * block + 3 > last;
        if is_spare || block_excess > self.enough {
            let excess = if is_spare { self.excess } else { block_excess };
            let highest = self.squares[last.min(4 * block + 3)];
            let filter = Filter::new(highest, self.cutoff, self.problem.top(), OVERSHOOT * excess.max(1.0));
            let may_rest = block_excess <= self.enough && self.has_final_cutoff();
            if !(may_rest && filter.leak(squares, &residuals.norms) < HARMLESS_LEAK) {
                filter.apply(self.problem, &mut self.vectors.blocks[block], squares, residuals)?;
            }
        }
        self.block = Some(block + 1).filter(|&next| next < self.vectors.blocks.len());
        Ok(None)
    }

    /// Filters a block as the earlier search would have. Without that, the cutoff would stay where it was, and the
    /// whole of that search's last sweep be lost.
    fn catch_up(&mut self, block: usize) -> Result<(), Failure> {
        let with_quotients = |vectors: &Spinors<f64>| {
            let image = self.square(vectors)?;
            Ok::<_, Failure>((Vec::from_iter(vectors.dot(&image).iter().map(|product| product.re)), image))
        };
        let (highest, _) = with_quotients(&self.vectors.blocks[self.left_over.end - 1])?;
        let (squares, image) = with_quotients(&self.vectors.blocks[block])?;
        let residuals = EigenResiduals::new(image, &self.vectors.blocks[block], &squares);
        let cutoff = worst(&highest).min(BELOW_TOP * self.problem.top());
        let filter = Filter::new(0.0, cutoff, self.problem.top(), f64::INFINITY);
        if cutoff > self.problem.tolerance() && filter.leak(&squares, &residuals.norms) >= HARMLESS_LEAK {
            filter.apply(self.problem, &mut self.vectors.blocks[block], &squares, residuals)?;
        }
        Ok(())
    }

    /// Whether the wanted vectors are so good, and gain so much, that the spare ones have found their place too.
    fn has_final_cutoff(&self) -> bool {
        let gap = self.cutoff - self.squares[self.cut.converged];
        self.slow_sweeps == 0 && self.excess * self.problem.tolerance() < SETTLED * gap
    }

    fn square(&self, block: &Spinors<f64>) -> Result<Spinors<f64>, Failure> {
        self.problem.apply(&self.problem.apply(block)?)
    }

    /// Of the vector after the cut only the value is needed, and the certainty that it lies beyond.
    fn tolerance(&self, n: usize) -> f64 {
        if n != self.cut.converged {
            return self.problem.tolerance();
        }
        let gap = self.squares[n] - self.squares[n - 1];
        let loose = (NEXT_GAP_SHARE * gap).min(NEXT_VALUE_SHARE * self.squares[n]);
        self.problem.tolerance().max(loose)
    }

    /// Takes the Ritz vectors, and then either enlarges the subspace or sets the cutoff for its filters.
    fn begin_sweep(&mut self) -> Result<(), Failure> {
        if self.sweeps >= MOST_SWEEPS {
            return Err(Failure::Operator(format!(
                "the eigensolver does not converge: after {MOST_SWEEPS} sweeps a residual is {:.1e} times its \
                 tolerance",
                self.excess
            )));
        }
        ritz::orthonormalise(&mut self.vectors)?;
        let (squares, rotation) = diagonalised(self.vectors.projected(|block| self.square(block))?)?;
        self.vectors.rotate(&rotation);
        self.cut = Cut::of(&squares, self.count);
        self.sweeps += 1;

        let size = squares.len();
        let last = self.cut.converged;
        let lacks_spare_block = last + 4 > size;
        if lacks_spare_block && self.grow(last) {
            return Ok(());
        }
        // All but two blocks now count as wanted, which makes the subspace half as large again.
        if self.slow_sweeps >= MOST_SLOW_SWEEPS && self.grow(size - 8) {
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
        self.squares = squares;
        let cutoff = self.next_cutoff();
        let is_slow = self.excess > SLOW_RESIDUAL * self.excess_before && cutoff > SLOW_CUTOFF * self.cutoff;
        if is_slow && self.excess <= ROUNDING_ALLOWANCE {
            self.enough = ROUNDING_ALLOWANCE;
        }
        self.slow_sweeps = if is_slow { self.slow_sweeps + 1 } else { 0 };
        self.cutoff = cutoff;
        self.excess_before = std::mem::take(&mut self.excess);
        self.block = Some(0);
        Ok(())
    }

    /// The top of the subspace, as a rule. Where a multiplet fills the subspace, its top says nothing of what
    /// lies above. So the cutoff keeps its distance from the wanted values, and comes down by steps only.
    fn next_cutoff(&self) -> f64 {
        let wanted = self.squares[self.cut.converged];
        let highest = self.squares[self.squares.len() - 1];
        let least = (ABOVE_WANTED * wanted).max(wanted + (self.cutoff - wanted) / CUTOFF_APPROACH);
        highest.max(least).min(BELOW_TOP * self.problem.top())
    }

    /// Adds random vectors, to make room for `count` pairs. Returns whether it could add any.
    fn grow(&mut self, count: usize) -> bool {
        let size = Self::subspace(self.space.domain().layout(), count).min(self.most);
        let firsts = (self.vectors.count()..size).step_by(4);
        let random = |first| Spinors::gaussian(&self.space, 4, SEED, |s| Purpose::Krylov(first as u64 + s));
        let grows = firsts.len() > 0;
        self.vectors.blocks.extend(firsts.map(random));
        if grows {
            self.excess = f64::INFINITY;
            self.excess_before = f64::INFINITY;
            self.slow_sweeps = 0;
        }
        grows
    }
}
