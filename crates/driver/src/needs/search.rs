//! A search for low modes, with its progress and its checkpoint. That holds the vectors of the subspace and the
//! cost so far, so it resumes on any grid, and a stop loses only the four vectors that were being filtered.

use klover_campaign::{NoResult, Reading, Result};
use klover_domain::{Coords, Layout};
use klover_fields::{C64, Failure};
use klover_formats::{Lattice, Stored};
use klover_solvers::{Basis, EarlierSearch, Eigenpairs, Eigenproblem, Eigensolver};

use super::computation::Computation;
use super::field::LoadedField;
use super::size::Demand;
use super::spinors::{SPINOR_SHAPE, flatten, spinor, stored_bytes};

/// The most vectors that a multiplet or a dense spectrum may add to the planned subspace.
const MOST_ADDED: usize = 600;

/// The attribute of a checkpoint that holds [`Eigensolver::confirming`].
const CONFIRMING: &str = "confirming";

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
    let earlier = computation.resume(|file, _| {
        let confirming = file.record.floats(CONFIRMING).unwrap_or_default().to_vec();
        Ok(read_vectors(field, file)?.map(|vectors| EarlierSearch { vectors, confirming }))
    })?;
    let mut solver = Eigensolver::new(problem, &field.space, count, most_vectors(field, planned), earlier);
    loop {
        let outcome = solver.step();
        let (vectors, size) = (solver.vectors(), solver.vectors().count());
        let checkpoint = || {
            let mut record = computation.checkpoint();
            if !solver.confirming().is_empty() {
                record.set(CONFIRMING, solver.confirming().to_vec());
            }
            record
        };
        match outcome {
            Ok(Some(pairs)) => return Ok(pairs),
            Ok(None) => {}
            Err(Failure::Stopped) => {
                return Err(with_dataset(vectors, size, |data| {
                    computation.save_and_stop(checkpoint(), data)
                }));
            }
            Err(failure) => {
                // Vectors that led nowhere are no start for another attempt.
                computation.remove_checkpoint();
                return Err(failure.into());
            }
        }
        let found = solver.found().min(count);
        computation.show(share * found as f64 / (count + 1) as f64, || format!("{found} of {count} modes"));
        // A step is long enough to afford a fresh look at the clock.
        computation.stop().clock_now();
        if computation.checkpoints.is_due() {
            with_dataset(vectors, size, |data| computation.save_or_warn(checkpoint(), data));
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
