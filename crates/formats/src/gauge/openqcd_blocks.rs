//! openQCD's block-exported fields, after `blk_export_cnfg` in its `archive.c` and `read_flds` in its `iodat.c`.
//!
//! Each block of the lattice has a file. It starts with the lattice's extents, the block's extents and its first
//! site, each as t, x, y, z, and three times the whole field's plaquette. The block's odd sites follow as in an
//! exported field. Blocks are numbered with z fastest. With n of them on each I/O node, block i of the field NAME is
//! `DIR/(i / n)/(i % n)/NAME_bi`.

use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use klover_domain::{Coords, Domain, coords_of, index_of};

use super::Format;
use super::check::{Average, Claim};
use super::header::{Header, Placement, Source, bytes_of};
use super::openqcd::{ENCODING, ODD_SITES, PLACE};
use crate::error::{Fault, open_regular};
use crate::slabs::Z_FASTEST;

const HEADER: usize = 56;

/// The header of one block's file.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Block {
    dims: Coords,
    extents: Coords,
    origin: Coords,
    plaquette_bits: u64,
}

impl Block {
    /// The block that a file starts with, if any. Where a block has its extents, an exported field has its plaquette,
    /// whose upper half is zero or far too large for one.
    pub(super) fn at_start_of(bytes: &[u8]) -> Option<Self> {
        let header: &[u8; HEADER] = bytes.first_chunk()?;
        let vector = |first: usize| {
            PLACE.map(|place| u32::from_le_bytes(header.as_chunks().0[first + place]) as usize)
        };
        let plaquette_bits = u64::from_le_bytes(*header.last_chunk()?);
        let block = Self { dims: vector(0), extents: vector(4), origin: vector(8), plaquette_bits };
        let tiles = |mu: usize| {
            let extent = block.extents[mu];
            let is_even = extent > 0 && extent.is_multiple_of(2);
            is_even
                && block.dims[mu].is_multiple_of(extent)
                && block.origin[mu].is_multiple_of(extent)
                && block.origin[mu] < block.dims[mu]
        };
        (0..4).all(tiles).then_some(block)
    }

    /// The blocks in each direction.
    fn grid(&self) -> Coords {
        std::array::from_fn(|mu| self.dims[mu] / self.extents[mu])
    }

    /// The header that the same field's block of this number has.
    fn sibling(&self, number: usize) -> Self {
        let place = z_first(coords_of(number, z_first(self.grid())));
        Self { origin: std::array::from_fn(|mu| place[mu] * self.extents[mu]), ..*self }
    }
}

/// Between the orders x, y, z, t and z, y, x, t.
fn z_first(coords: Coords) -> Coords {
    Z_FASTEST.map(|mu| coords[mu])
}

/// All files of one field.
pub(super) struct Blocks {
    first: Block,
    /// The blocks on each I/O node, or nothing if all files lie in one folder.
    per_node: Option<usize>,
}

pub(super) fn parse(first: Block, path: &Path) -> Result<Header, Fault> {
    let whole = bytes_of(first.dims, ENCODING).unwrap_or(0);
    let mut header = Header::new(Format::OpenQcd, first.dims, ENCODING, HEADER as u64, whole)?;
    let mut blocks = Blocks { first, per_node: None };
    if first.origin != [0; 4] || (blocks.count() > 1 && !path.as_os_str().as_bytes().ends_with(b"_b0")) {
        return Err(Fault::invalid(format!(
            "it is one of {} files of a block-exported openQCD field; name only the first, whose name ends in _b0",
            blocks.count()
        )));
    }
    if blocks.count() > 1 && !blocks.path(path, 1).exists() {
        let on_first_node = |number| Blocks { first, per_node: Some(number + 1) }.path(path, number).exists();
        blocks.per_node =
            Some((1..blocks.count()).find(|&number| !on_first_node(number)).unwrap_or(blocks.count()));
    }
    // Each rank looks at the others that it needs, when it reads them.
    blocks.open(path, 0)?;
    blocks.open(path, blocks.count() - 1)?;
    header.claims.push(Claim::Plaquette(Average::exact(f64::from_bits(first.plaquette_bits) / 3.0)));
    header.placement = Placement::Blocks { per_node: blocks.per_node };
    Ok(header)
}

impl Blocks {
    /// The field whose block 0 is `source`, which [`parse`] has accepted.
    pub(super) fn of(source: &Source, per_node: Option<usize>) -> Result<Self, Fault> {
        let first = Block::at_start_of(&source.bytes(0, HEADER)?);
        Ok(Self { first: first.ok_or_else(|| Fault::invalid("it has changed while it was read"))?, per_node })
    }

    fn count(&self) -> usize {
        self.first.grid().iter().product()
    }

    /// The file of a block, given that of block 0.
    fn path(&self, first: &Path, number: usize) -> PathBuf {
        if number == 0 {
            return first.into();
        }
        let first = std::path::absolute(first).unwrap_or_else(|_| first.into());
        let name = first.file_name().unwrap_or_default().as_bytes();
        let name = [name.strip_suffix(b"0").unwrap_or(name), number.to_string().as_bytes()].concat();
        let name = std::ffi::OsStr::from_bytes(&name);
        match self.per_node.zip(first.ancestors().nth(3)) {
            Some((per_node, root)) => {
                root.join(format!("{}/{}", number / per_node, number % per_node)).join(name)
            }
            None => first.with_file_name(name),
        }
    }

    /// Opens a block's file, if it has the header and the size that it should.
    fn open(&self, first: &Path, number: usize) -> Result<Source, Fault> {
        let path = self.path(first, number);
        let in_block = |Fault(kind, cause)| {
            let block = format!("block {number} of this block-exported openQCD field's {}", self.count());
            Fault(kind, format!("{block}, {path:?}: {cause}"))
        };
        let (file, length) = open_regular(&path).map_err(in_block)?;
        let source = Source { file, length };
        let needed = bytes_of(self.first.extents, ENCODING).unwrap_or(0).saturating_add(HEADER as u64);
        if length != needed {
            let cause = format!(
                "the file is truncated or of the wrong size: it has {length} bytes, and needs {needed}"
            );
            return Err(in_block(Fault::invalid(cause)));
        }
        if Block::at_start_of(&source.bytes(0, HEADER)?) != Some(self.first.sibling(number)) {
            return Err(in_block(Fault::invalid("its header is that of another block or another field")));
        }
        Ok(source)
    }

    /// Calls `visit(site, entry)` for this rank's odd sites, reading nothing else. Not collective.
    pub(super) fn read(
        &self,
        domain: &Domain,
        first: &Path,
        visit: &mut dyn FnMut(usize, &[u8]),
    ) -> Result<(), Fault> {
        let own_origin = domain.origin();
        let own_extents = domain.layout().local_dims();
        for number in 0..self.count() {
            let Block { origin, extents, .. } = self.first.sibling(number);
            let low: Coords = std::array::from_fn(|mu| origin[mu].max(own_origin[mu]));
            let high: Coords =
                std::array::from_fn(|mu| (origin[mu] + extents[mu]).min(own_origin[mu] + own_extents[mu]));
            if (0..4).any(|mu| low[mu] >= high[mu]) {
                continue;
            }
            let source = self.open(first, number)?;
            // The part that this rank owns is contiguous in the file along z.
            let lines = z_first(std::array::from_fn(|mu| if mu == 2 { 1 } else { high[mu] - low[mu] }));
            let mut entries = Vec::new();
            for line in 0..lines.iter().product() {
                let step = z_first(coords_of(line, lines));
                let [x, y, _, t] = std::array::from_fn(|mu| low[mu] + step[mu]);
                let odd_sites = (low[2]..high[2]).filter(|z| (x + y + z + t) % 2 == 1).map(|z| [x, y, z, t]);
                let Some(start) = odd_sites.clone().next() else { continue };
                let in_block = z_first(std::array::from_fn(|mu| start[mu] - origin[mu]));
                let offset = HEADER + index_of(in_block, z_first(extents)) / 2 * ODD_SITES.entry_bytes;
                entries.resize(odd_sites.clone().count() * ODD_SITES.entry_bytes, 0);
                source.file.read_exact_at(&mut entries, offset as u64)?;
                for (site, entry) in odd_sites.zip(entries.chunks_exact(ODD_SITES.entry_bytes)) {
                    visit(domain.site_at(site).expect("the site is this rank's"), entry);
                }
            }
        }
        Ok(())
    }
}
