//! A search for low modes, with its progress and its checkpoint. That holds the vectors of the subspace and the
//! cost so far, so it resumes on any grid, and a stop loses only the four vectors that were being filtered.

use klover_campaign::{NoResult, Reading, Result};
use klover_domain::{Coords, Layout};
use klover_fields::{C64, Failure};
use klover_formats::{Lattice, Stored};
use klover_solvers::{Basis, Eigenpairs, Eigenproblem, Eigensolver};

use super::computation::Computation;
use super::field::LoadedField;
use super::size::Demand;
use super::spinors::{SPINOR_SHAPE, flatten, spinor, stored_bytes};

/// The most vectors that a multiplet or a dense spectrum may add to the planned subspace.
const MOST_ADDED: usize = 600;

/// What a search for `count` modes takes, beside the fields of its operator.
pub fn demand(layout: &Layout, count: usize) -> Demand {
    let vectors = Eigensolver::subspace(layout, count);
    Demand {
        memory: Eigensolver::bytes(layout, vectors),
        single_precision: true,
        eigensolver_vectors: vectors,
        checkpoints: 2 * stored_bytes(layout, vectors),
        ..Demand::default()
    }
}

/// Beyond half of all 12 · volume modes, no room is left to search in. It fails with the cause.
pub fn check_count(count: usize, dims: Coords) -> Result<(), String> {
    let most = 6 * dims.iter().product::<usize>();
    if count > most {
        return Err(format!("is {count}, but the lattice {dims:?} allows at most {most}"));
    }
    Ok(())
}

/// The dataset `vectors`: [vector, t, z, y, x, spin, colour], with the first `count` of `basis`.
pub fn with_dataset<R>(basis: &Basis<f64>, count: usize, write: impl FnOnce(&[Lattice]) -> R) -> R {
    let values = |vector, site, values: &mut [C64]| flatten(basis.get(site, vector), values);
    write(&[Lattice { name: "vectors", leading: &[count], trailing: &SPINOR_SHAPE, values: &values }])
}

/// Reads that dataset. Collective.
pub fn read_vectors(field: &LoadedField, file: &Stored) -> Result<Reading<Basis<f64>>> {
    let mut basis = Basis::zeros(&field.space, file.shape("vectors").map_or(0, |shape| shape[0]));
    let read = file.read_lattice(field.space.domain(), "vectors", |vector, site, values| {
        basis.set(site, vector, &spinor(values))
    });
    Ok(Reading::of(read)?.map(|()| basis))
}

/// The `count` lowest pairs of a problem. The search is this `share` of one result, for the progress bar. Its
/// checkpoint is left to the caller. Collective.
pub fn lowest(
    computation: &Computation,
    problem: &dyn Eigenproblem,
    count: usize,
    share: f64,
) -> Result<Eigenpairs, NoResult> {
    let field = computation.field;
    let planned = Eigensolver::subspace(&field.size.layout, count);
    computation.checkpoints.reserve_time_for(stored_bytes(&field.size.layout, planned));
    let earlier = computation.resume(|file, _| read_vectors(field, file))?;
    let mut solver = Eigensolver::new(problem, &field.space, count, most_vectors(field, planned), earlier);
    let mut all_digits = 1.0;
    loop {
        let outcome = solver.step();
        let (vectors, size) = (solver.vectors(), solver.vectors().count());
        match outcome {
            Ok(Some(pairs)) => return Ok(pairs),
            Ok(None) => {}
            Err(Failure::Stopped) => {
                return Err(with_dataset(vectors, size, |data| {
                    computation.save_and_stop(computation.checkpoint(), data)
                }));
            }
            Err(failure) => {
                // Vectors that led nowhere are no start for another attempt.
                computation.remove_checkpoint();
                return Err(failure.into());
            }
        }
        let (sweep, excess) = solver.progress();
        let digits = excess.is_finite().then(|| excess.log10().max(0.0));
        all_digits = digits.unwrap_or(0.0).max(all_digits);
        computation.show(digits.map_or(0.0, |digits| share * (1.0 - digits / all_digits)), || {
            let left = digits.map(|digits| format!(", {digits:.1} digits to go")).unwrap_or_default();
            format!("sweep {sweep} of {size} vectors{left}")
        });
        // A step is long enough to afford a fresh look at the clock.
        computation.stop().clock_now();
        if computation.checkpoints.is_due() {
            with_dataset(vectors, size, |data| computation.save_or_warn(computation.checkpoint(), data));
        }
    }
}

/// The largest subspace that fits the memory. Added vectors may stay as modes, in two precisions.
fn most_vectors(field: &LoadedField, planned: usize) -> usize {
    let bytes = |vectors| 3 * Eigensolver::bytes(&field.size.layout, vectors) / 2;
    let fits =
        |&vectors: &usize| field.job.session.memory.fits(field.size.bytes + bytes(vectors) - bytes(planned));
    (planned..=planned + MOST_ADDED).rev().find(fits).unwrap_or(planned)
}
