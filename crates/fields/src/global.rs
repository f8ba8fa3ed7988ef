//! Links and spinors by global coordinates, and shifted, whichever rank holds them.

use klover_domain::Coords;

use crate::checks::{require_direction, require_on_lattice};
use crate::simd::BLOCK;
use crate::{Failure, Links, Matrix, Real, Spinor, Spinors};

impl Links {
    /// U_μ(x) at global coordinates, on every rank. Collective.
    pub fn get_global(&self, position: Coords, mu: usize) -> Result<Matrix, Failure> {
        require_direction(mu)?;
        require_on_lattice(self.domain(), position)?;
        Ok(self.domain().value_at(position, |site| self.own()[site][mu]).expect("some rank has the site"))
    }

    /// Sets U_μ(x) at global coordinates. Collective. Each call exchanges the halo, so many links are better
    /// set by [`Links::modify`].
    pub fn set_global(&mut self, position: Coords, mu: usize, link: Matrix) -> Result<(), Failure> {
        require_direction(mu)?;
        require_on_lattice(self.domain(), position)?;
        let site = self.domain().site_at(position);
        self.modify(|own| site.into_iter().for_each(|site| own[site][mu] = link));
        Ok(())
    }

    /// The field that has at x the four links of x + `distance` μ̂. Collective.
    pub fn shifted(&self, mu: usize, distance: isize) -> Result<Self, Failure> {
        require_direction(mu)?;
        let links = self.domain().shifted(self.own().to_vec(), mu, distance);
        Ok(Self::from_fn(self.domain(), |site| links[site]))
    }
}

impl<T: Real> Spinors<T> {
    /// One source's value at global coordinates, on every rank. Collective.
    pub fn get_global(&self, position: Coords, source: usize) -> Result<Spinor, Failure> {
        let domain = self.space().domain();
        self.require_source(source)?;
        require_on_lattice(domain, position)?;
        Ok(domain.value_at(position, |site| self.get(site, source)).expect("some rank has the site"))
    }

    /// Sets one source's value at global coordinates. All ranks call it, and the one with that site stores it.
    pub fn set_global(&mut self, position: Coords, source: usize, value: &Spinor) -> Result<(), Failure> {
        self.require_source(source)?;
        require_on_lattice(self.space().domain(), position)?;
        if let Some(site) = self.space().domain().site_at(position) {
            self.set(site, source, value);
        }
        Ok(())
    }

    /// The field ψ(x + `distance` μ̂). It is periodic: no link and no sign at a boundary is applied. Collective.
    pub fn shifted(&self, mu: usize, distance: isize) -> Result<Self, Failure> {
        require_direction(mu)?;
        let mut out: Self = self.like();
        let blocks = self.width() / 4;
        for block in 0..blocks {
            let own = self.blocks().iter().skip(block).step_by(blocks).copied().collect();
            let shifted = self.space().domain().shifted(own, mu, distance);
            for (place, value) in out.blocks_mut().iter_mut().skip(block).step_by(blocks).zip(shifted) {
                *place = value;
            }
        }
        Ok(out)
    }

    /// The memory, by site and block of four sources.
    fn blocks(&self) -> &[[T; BLOCK]] {
        self.reals().as_chunks().0
    }

    fn blocks_mut(&mut self) -> &mut [[T; BLOCK]] {
        self.reals_mut().as_chunks_mut().0
    }
}
