//! openQCD's exported fields: the extents t, x, y, z and three times the plaquette, and then, for each odd
//! site with z fastest, the links U_μ(x) and U_μ(x − μ̂) for μ = t, x, y, z. All is little-endian.

use std::fs::File;
use std::sync::Arc;

use klover_domain::{Coords, Domain, Offset};
use klover_fields::{Links, Matrix};

use super::check::{Average, Claim};
use super::encoding::Encoding;
use super::header::{Header, Placement, Source};
use super::write::Frame;
use super::{Format, sums};
use crate::error::{Fault, agree};
use crate::slabs::{Region, Z_FASTEST};

const HEADER: usize = 24;
pub(super) const ENCODING: Encoding = Encoding::big(64).swapped();

/// The place of each of the directions x, y, z, t among openQCD's.
pub(super) const PLACE: [usize; 4] = [1, 2, 3, 0];

pub(super) const ODD_SITES: Region =
    Region { offset: HEADER as u64, entry_bytes: 2 * ENCODING.site_bytes(), axes: Z_FASTEST, odd_only: true };

fn step(mu: usize, length: isize) -> Offset {
    std::array::from_fn(|axis| if axis == mu { length } else { 0 })
}

fn dims_of(start: &[u8; HEADER]) -> Coords {
    PLACE.map(|place| u32::from_le_bytes(start.as_chunks().0[place]) as usize)
}

/// There is no magic number, but no other file starts with four small integers.
pub(super) fn is_plausible(start: &[u8]) -> bool {
    start.first_chunk().is_some_and(|start| dims_of(start).iter().all(|extent| (1..1 << 20).contains(extent)))
}

pub(super) fn parse(source: &Source) -> Result<Header, Fault> {
    let start = source.start::<HEADER>(Format::OpenQcd)?;
    let length = source.length - HEADER as u64;
    let mut header = Header::new(Format::OpenQcd, dims_of(&start), ENCODING, HEADER as u64, length)?;
    header.placement = Placement::OddSites;
    header.claims.push(Claim::Plaquette(Average::exact(f64::from_le_bytes(start.as_chunks().0[2]) / 3.0)));
    Ok(header)
}

/// An even site's links are stored at its upper neighbours, from where a halo exchange brings them.
/// `read_odd_sites(visit)` calls `visit(site, entry)` for each odd site of this rank. Collective.
pub(super) fn read(
    domain: &Arc<Domain>,
    read_odd_sites: impl FnOnce(&mut dyn FnMut(usize, &[u8])) -> Result<(), Fault>,
) -> Result<Links, Fault> {
    let (mut links, mut arriving) = (Links::zeros(domain), Links::zeros(domain));
    let outcome = links.modify(|own| {
        let outcome = arriving.modify(|arriving| {
            read_odd_sites(&mut |site, bytes| {
                own[site] = PLACE.map(|place| ENCODING.decode(bytes, 2 * place));
                arriving[site] = PLACE.map(|place| ENCODING.decode(bytes, 2 * place + 1));
            })
        });
        for (site, here) in own.iter_mut().enumerate() {
            if domain.global_coords(site).iter().sum::<usize>() % 2 == 0 {
                *here = std::array::from_fn(|mu| arriving.at(domain.coords(site), step(mu, 1), mu));
            }
        }
        outcome
    });
    agree(domain.comm(), outcome.map(|()| links))
}

/// Whether the header's plaquette is right for DDalphaAMG's layout, which has the same header and size but
/// stores every site with its own four links. Collective.
pub(super) fn is_ddalphaamg(domain: &Arc<Domain>, file: &File, header: &Header) -> Result<bool, Fault> {
    let region = Region { entry_bytes: ENCODING.site_bytes(), odd_only: false, ..ODD_SITES };
    let mut links = Links::zeros(domain);
    let outcome = links.modify(|own| {
        region.read(domain, file, |site, bytes| own[site] = PLACE.map(|place| ENCODING.decode(bytes, place)))
    });
    agree(domain.comm(), outcome.map_err(Fault::from))?;
    let plaquette = sums::plaquette(&links);
    Ok(matches!(&header.claims[..], [Claim::Plaquette(stored)] if stored.check("", plaquette).passed))
}

/// The entry of an odd site.
pub(super) fn encode(links: &Links, site: usize, bytes: &mut [u8]) {
    let (x, mut pairs) = (links.domain().coords(site), [[Matrix::ZERO; 2]; 4]);
    for mu in 0..4 {
        pairs[PLACE[mu]] = [links.own()[site][mu], links.at(x, step(mu, -1), mu)];
    }
    ENCODING.encode(pairs.as_flattened(), bytes);
}

/// Collective.
pub(super) fn frame(links: &Links) -> Frame {
    let [x, y, z, t] = links.domain().layout().dims().map(|extent| (extent as u32).to_le_bytes());
    let before = [[t, x, y, z].as_flattened(), &(3.0 * sums::plaquette(links)).to_le_bytes()].concat();
    Frame { before, encoding: ENCODING, after: Vec::new() }
}
