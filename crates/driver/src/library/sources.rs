//! The right-hand sides of a propagator, and their smearing.

use std::sync::Arc;

use klover_domain::Coords;
use klover_fields::{Failure, Links, Space, Spinors, require, require_on_lattice};
use klover_physics::{Draws, Gaussian};

/// One source for each spin and colour.
const SOURCES: usize = 12;

/// Beyond this weight of a neighbour, a step of quark smearing no longer changes with it.
const LARGEST_ALPHA: f64 = 100.0;

/// The 12 unit sources at a global `position`. A source's number is 3 · spin + colour.
pub fn point_source(space: &Arc<Space>, position: Coords) -> Result<Spinors<f64>, Failure> {
    require_on_lattice(space.domain(), position)?;
    Ok(klover_physics::point_source(space, position, 0, SOURCES))
}

/// The 12 sources of Z4 noise on the slice `time` that `klover run` takes for this `seed` and `hit`, from 0. The noise
/// differs from field to field, and so needs the `links`, as they were read. Collective.
///
/// Each source has one spin and one colour. Mesons from them, with the position [0, 0, 0, `time`], estimate the
/// mean of those from the slice's point sources, at zero momentum.
pub fn z4_source(
    space: &Arc<Space>,
    links: &Links,
    time: usize,
    seed: u64,
    hit: u32,
) -> Result<Spinors<f64>, Failure> {
    require_on_lattice(space.domain(), [0, 0, 0, time])?;
    links.require_in(space)?;
    let checksum = klover_formats::gauge::checksum(links);
    let checksum = u128::from_str_radix(&checksum, 16).expect("a checksum has 32 hexadecimal digits");
    Ok(Draws { seed, checksum }.z4_source(space, time, hit as usize, 0, SOURCES))
}

/// Gaussian (Wuppertal) smearing of quark fields, within each time slice.
pub struct QuarkSmearing(Gaussian);

impl QuarkSmearing {
    /// With the weight `alpha` of each neighbour, above 0 and up to 100. The `links` first take `link_steps` steps of
    /// APE smearing in space, with the weight `link_alpha`, between 0 and 1, of the four staples together. Collective.
    pub fn new(links: &Links, alpha: f64, link_steps: usize, link_alpha: f64) -> Result<Self, Failure> {
        let expected = format!("above 0 and up to {LARGEST_ALPHA}");
        require(0.0 < alpha && alpha <= LARGEST_ALPHA, "alpha", &expected, alpha)?;
        require(0.0 < link_alpha && link_alpha < 1.0, "link_alpha", "between 0 and 1", link_alpha)?;
        links.require_finite()?;
        Gaussian::new(links, alpha, link_steps, link_alpha, &()).map(Self)
    }

    /// Smears a source, or a solution at its sink, by `steps` steps. Collective.
    pub fn apply(&self, field: &mut Spinors<f64>, steps: usize) -> Result<(), Failure> {
        self.0.links().require_in(field.space())?;
        Ok(self.0.apply(field, steps, &())?)
    }
}
