//! The correlators of `klover run`.

use klover_domain::Coords;
use klover_fields::{Failure, require, require_on_lattice};
use klover_physics::{Correlators, Propagator};

/// Each momentum is a sum over the lattice, and this p² has 4,169 of them.
const LARGEST_MOMENTUM_SQUARED: usize = 100;

/// The meson correlators of two propagators, which may be the same, from one source at `position`. Collective.
///
/// The channel `Γ-Γ'` is Σ_x exp(−ip·x) Tr[Γ† S₁(x) Γ' γ5 S₂(x)† γ5], with x and t counted from the source. There are
/// `1-1`, `g5-g5`, `g5-g4g5`, `g4g5-g5`, `g4g5-g4g5`, `g1-g1`, `g2-g2` and `g3-g3`, at each integer momentum up to
/// `max_momentum_squared`, which is at most 100.
pub fn mesons(
    propagators: [&Propagator; 2],
    position: Coords,
    max_momentum_squared: usize,
) -> Result<Correlators, Failure> {
    let [first, second] = propagators;
    check(first, position, max_momentum_squared)?;
    second.require_whole()?;
    second.blocks[0].require_in(first.blocks[0].space())?;
    Ok(klover_physics::mesons(propagators, position, max_momentum_squared))
}

/// The channels `nucleon_plus` and `nucleon_minus` of N = ε_abc (u_a^T Cγ5 d_b) u_c: its traces with (1 ± γ_t)/2.
/// Collective.
///
/// `antiperiodic` is that of the kernel's [`Action`](crate::Action). The quarks' sign at the boundary is removed.
pub fn nucleon(
    propagator: &Propagator,
    position: Coords,
    max_momentum_squared: usize,
    antiperiodic: bool,
) -> Result<Correlators, Failure> {
    check(propagator, position, max_momentum_squared)?;
    Ok(klover_physics::nucleon(propagator, position, max_momentum_squared, antiperiodic))
}

fn check(propagator: &Propagator, position: Coords, max_momentum_squared: usize) -> Result<(), Failure> {
    propagator.require_whole()?;
    require_on_lattice(propagator.blocks[0].space().domain(), position)?;
    let is_allowed = max_momentum_squared <= LARGEST_MOMENTUM_SQUARED;
    let expected = format!("at most {LARGEST_MOMENTUM_SQUARED}");
    require(is_allowed, "max_momentum_squared", &expected, max_momentum_squared)
}
