//! Point sources, and the propagator that they give.

use std::sync::Arc;

use klover_domain::Coords;
use klover_fields::{C64, Space, Spinor, Spinors};

/// The solutions for the 12 sources at one point. A source's number is 3 · spin + colour.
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
    pub fn place(source: usize, width: usize) -> (usize, usize) {
        if width == 12 { (0, source) } else { (source % 3, source / 3) }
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
        for source in (0..12).filter(|&source| Propagator::place(source, width).0 == block) {
            let mut unit = Spinor::default();
            unit[source / 3][source % 3] = C64::ONE;
            field.set(site, Propagator::place(source, width).1, &unit);
        }
    }
    field
}
