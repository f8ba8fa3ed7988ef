//! Point sources, and the propagator that they give.

use std::sync::Arc;

use klover_domain::{Coords, Domain};
use klover_fields::{C64, Space, Spinor, Spinors};

/// The solutions for 12 sources, one for each spin and colour. A source's number is 3 · spin + colour.
pub struct Propagator {
    /// One block of 12 sources, or three blocks with the 4 spins of one colour each.
    pub blocks: Vec<Spinors<f64>>,
}

impl Propagator {
    /// Zeros, in blocks of `width` sources, 12 or 4.
    pub fn zeros(space: &Arc<Space>, width: usize) -> Self {
        assert!(width == 4 || width == 12);
        Self { blocks: (0..12 / width).map(|_| Spinors::zeros(space, width)).collect() }
    }

    /// The block that holds a source, and its place there.
    #[doc(hidden)]
    pub fn place(source: usize, width: usize) -> (usize, usize) {
        if width == 12 { (0, source) } else { (source % 3, source / 3) }
    }

    /// The sources of a block, each with its place there.
    #[doc(hidden)]
    pub fn members(block: usize, width: usize) -> impl Iterator<Item = (usize, usize)> {
        let places = (0..12).map(move |source| (source, Self::place(source, width)));
        places.filter(move |(_, place)| place.0 == block).map(|(source, place)| (source, place.1))
    }

    pub(crate) fn domain(&self) -> &Domain {
        self.blocks[0].space().domain()
    }

    /// All solutions at one site.
    pub(crate) fn at(&self, site: usize) -> [Spinor; 12] {
        std::array::from_fn(|source| self.get(site, source))
    }

    /// One source's solution at one site.
    pub fn get(&self, site: usize, source: usize) -> Spinor {
        let (block, index) = Self::place(source, self.blocks[0].width());
        self.blocks[block].get(site, index)
    }

    /// Sets one source's solution at one site.
    pub fn set(&mut self, site: usize, source: usize, value: &Spinor) {
        let (block, index) = Self::place(source, self.blocks[0].width());
        self.blocks[block].set(site, index, value);
    }
}

/// The unit sources at a global `position` that belong to one block of a [`Propagator`].
pub fn point_source(space: &Arc<Space>, position: Coords, block: usize, width: usize) -> Spinors<f64> {
    let mut field = Spinors::zeros(space, width);
    if let Some(site) = space.domain().site_at(position) {
        for (source, index) in Propagator::members(block, width) {
            let mut unit = Spinor::default();
            unit[source / 3][source % 3] = C64::ONE;
            field.set(site, index, &unit);
        }
    }
    field
}
