//! The far time slices of a heavy quark, which a small residual does not make right.
//!
//! De Divitiis, Petronzio and Tantalo (arXiv:1006.4028) weight each slice by the inverse of the propagator's size
//! there. Here the weights are 0 or 1, and follow the solution as it is found. A slice whose residual is small
//! against its own size is closed: its residual is left as it is. A cycle then works on the residual of the open
//! slices alone, scaled to the norm 1, and so gains its five digits there, however small they are. Each round closes
//! more slices, from the source outwards.
//!
//! The operator thus stays the same, and all levels and their tuning serve as they are. But each round's true
//! residual needs a sign function whose error lies below the open slices, and not only below the tolerance.

use klover_fields::Failure;
use klover_solvers::{in_quadrature, keep_slices, worst};

use super::corrections::{Converged, Corrections};
use super::cycle::{DEEPEST, Patience};
use crate::inverter::cgnr;
use crate::inverter::equation::{Correction, Equation, Residual, ResidualSize};
use crate::inverter::slices::{LOOSEST_SLICE_SOLVE, SLICE_TOLERANCE};

/// A tighter tolerance asks for better slices too. They are accepted up to the first of these multiples of it, which
/// a light quark stays well below, and are otherwise brought down to the second.
const ACCEPTED: f64 = 1e5;
const TARGET: f64 = SLICE_TOLERANCE / LOOSEST_SLICE_SOLVE;

/// No smaller error is asked of a slice. The residuals that it takes are still well above rounding.
const FINEST_TARGET: f64 = 1e-7;

/// What rounding in a sign function leaves of a slice's own size.
const SLICE_ROUNDING: f64 = 1e-13;

/// A residual is of use down to so many times its own error.
const CLEARANCE: f64 = 10.0;

/// A round that leaves more than this share of the open residual has stalled.
const STALL: f64 = 0.5;

/// Thirty rounds of five digits span double precision's range. The rest are for rounds that gain less.
const MOST_ROUNDS: usize = 200;

/// What the residual must come down to. Half of the target goes to the closed slices, and half to the open ones.
struct Needs {
    /// For each slice, the residual at which it is closed.
    closed: Vec<f64>,
    /// The norm that the open slices together may keep.
    open: f64,
    /// The error that the residual itself may have.
    error: f64,
}

impl Needs {
    /// Collective.
    fn new(equation: &Equation, target: f64) -> Self {
        let profile = equation.profile();
        let floor = equation.slice_floor();
        let slices = profile.envelope.len() as f64;
        let smallest = profile.envelope.iter().copied().fold(f64::INFINITY, f64::min);
        // What the ratios r(t) / x(t) of either kind may add up to.
        let allowance = 0.5 * target / (profile.sensitivity() * profile.deepest_dip());
        let allowance = allowance.max(slices * SLICE_ROUNDING / profile.sensitivity());
        let open = (allowance * smallest / slices.sqrt()).max(floor);
        Self {
            closed: profile.envelope.iter().map(|norm| (allowance * norm / slices).max(floor)).collect(),
            open,
            error: 0.5 * open / slices.sqrt(),
        }
    }
}

/// Goes on from a solution that meets the tolerance until all its slices are right, or none gets better. Returns
/// the size of the last true residual.
pub(super) fn refine(
    corrections: &mut Corrections,
    equation: &mut Equation,
    converged: Converged,
) -> Result<ResidualSize, Failure> {
    let (size, field) = match converged {
        Converged::ByCycles(Residual { field, size }) => (size, Some(field)),
        Converged::ByCgnr(size) => (size, None),
    };
    let inaccuracy = worst(&equation.slice_accuracy(&size));
    let bound = |multiple: f64| (multiple * equation.tolerance()).clamp(FINEST_TARGET, SLICE_TOLERANCE);
    if equation.tolerance() > LOOSEST_SLICE_SOLVE || inaccuracy <= bound(ACCEPTED) {
        return Ok(size);
    }
    tracing::debug!("a time slice may err by {inaccuracy:.1e}; going on with the far slices");
    let target = bound(TARGET);
    let mut tail = Tail { corrections, target, uses_cgnr: field.is_none(), last_round: None };
    let mut residual = match field {
        Some(field) => Residual { field, size },
        None => tail.residual_below(equation, size.worst())?,
    };
    for _ in 0..MOST_ROUNDS {
        let size = residual.size.clone();
        let Some(level) = tail.round(equation, residual)? else { return within_tolerance(equation, size) };
        residual = tail.residual_below(equation, level)?;
    }
    within_tolerance(equation, residual.size)
}

/// Work on the open slices moves the whole residual a little, which may take one at the goal just beyond it.
fn within_tolerance(equation: &Equation, size: ResidualSize) -> Result<ResidualSize, Failure> {
    if size.worst() <= equation.goal() {
        return Ok(size);
    }
    Err(equation.failure(size.worst(), "work on the far time slices has raised the residual"))
}

struct Tail<'a> {
    corrections: &'a mut Corrections,
    /// The error to which every slice is brought.
    target: f64,
    /// Once the cycles have stalled.
    uses_cgnr: bool,
    last_round: Option<OpenSlices>,
}

/// The residual on each slice that a round works on, and 0 on the closed ones.
struct OpenSlices(Vec<f64>);

impl OpenSlices {
    /// Closes the slices that are within their `bounds`.
    fn close(&mut self, bounds: &[f64]) {
        for (residual, &bound) in self.0.iter_mut().zip(bounds) {
            if *residual <= bound {
                *residual = 0.0;
            }
        }
    }

    /// Whether the round that started from `before` has brought its slices down. Those that have opened since do not
    /// count: the bound on a slice follows the solution, and may sink below a residual that it had accepted.
    fn have_fallen_from(&self, before: &Self) -> bool {
        let still_open = self.0.iter().zip(&before.0).filter(|&(_, &before)| before > 0.0);
        let now = Vec::from_iter(still_open.map(|(&norm, _)| norm));
        in_quadrature(&now) < STALL * in_quadrature(&before.0)
    }
}

impl Tail<'_> {
    /// The true residual, accurate enough for a round that starts at `level`, or else for the last verdict.
    fn residual_below(&mut self, equation: &Equation, level: f64) -> Result<Residual, Failure> {
        let error = (DEEPEST * level / CLEARANCE).max(Needs::new(equation, self.target).error);
        let sign_error = equation.sign_error_for(error).zip(equation.sign_error());
        self.corrections
            .residual(equation, sign_error.map(|(for_slices, for_whole)| for_slices.min(for_whole)))
    }

    /// Corrects the open slices. Returns the residual that they are expected to keep, or nothing at the end.
    fn round(&mut self, equation: &mut Equation, residual: Residual) -> Result<Option<f64>, Failure> {
        let Residual { field: mut open, size } = residual;
        let goal = equation.goal();
        let meets_tolerance = size.worst() <= goal;
        let is_right = meets_tolerance && worst(&equation.slice_accuracy(&size)) <= self.target;
        if is_right || equation.is_out_of_iterations() {
            return Ok(None);
        }
        let needs = Needs::new(equation, self.target);
        let mut slices = OpenSlices(size.slices.clone());
        if meets_tolerance {
            slices.close(&needs.closed);
            keep_slices(&mut open, &Vec::from_iter(slices.0.iter().map(|&residual| residual > 0.0)));
        } else {
            self.last_round = None;
        }
        let norms = equation.relative(&open.norms());
        let level = worst(&norms);
        tracing::debug!("the open slices have the residual {level:.1e} ± {:.0e}", size.error);
        if level <= needs.open.max(CLEARANCE * size.error) && meets_tolerance {
            // Nothing is left to correct that this residual can show. A finer one may show more.
            return Ok((size.error > needs.open / 2.0).then_some(size.error));
        }
        let is_falling = self.last_round.as_ref().is_none_or(|before| slices.have_fallen_from(before));
        if !is_falling && std::mem::replace(&mut self.uses_cgnr, true) {
            return Ok(None);
        }
        self.last_round = Some(slices);
        let aim = (DEEPEST * level).max(needs.open).max(size.error).min(level / CLEARANCE);
        let correction = Correction { residual: open, norms, aim, untouched: size.worst().min(goal) };
        if self.uses_cgnr {
            self.corrections.by_cgnr(|| cgnr::correct(equation, correction))?;
            return Ok(Some(aim));
        }
        Ok(Some(self.corrections.cycle(equation, correction.into(), Patience::Full)?.expected))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slice_that_opens_again_is_no_stall() {
        let before = OpenSlices(vec![0.0, 0.0, 1e-20, 1e-20]);
        assert!(OpenSlices(vec![0.0, 1e-12, 0.0, 1e-25]).have_fallen_from(&before));
        assert!(!OpenSlices(vec![0.0, 0.0, 1e-20, 0.0]).have_fallen_from(&before));
    }
}
