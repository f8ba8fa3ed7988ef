//! klover's own format: a record whose group `gauge` has the dataset `links` [t, z, y, x, μ, row, column].

use std::path::Path;

use klover_fields::{C64, Links};

use super::check::{Average, Claim};
use super::encoding::Encoding;
use super::header::{Header, quoted};
use super::{Format, sums};
use crate::error::{Fault, Result};
use crate::{Lattice, Publish, Record, Stored};

const FORMAT: &str = "klover-gauge";
const ENCODING: Encoding = Encoding { bits: 64, big_endian: cfg!(target_endian = "big"), rows: 3 };

pub(super) fn parse(path: &Path) -> Result<Header, Fault> {
    let Stored { record, seal, lattices, .. } = Stored::open_head(path)?;
    let links = lattices.get("links").filter(|_| record.format == FORMAT);
    let Some((&[t, z, y, x, 4, 3, 3], &offset)) = links.map(|(axes, offset)| (&axes.shape[..], offset))
    else {
        return Err(Fault::invalid(format!("it is a {} file, not a gauge field", quoted(&record.format))));
    };
    let mut header =
        Header::new(Format::Hdf5, [x, y, z, t], ENCODING, offset, seal.length.saturating_sub(offset))?;
    header.claims.push(Claim::Sealed(seal));
    header.claims.extend(record.text("gauge_checksum").map(|checksum| Claim::Values(checksum.into())));
    header
        .claims
        .extend(record.float("plaquette").map(|plaquette| Claim::Plaquette(Average::exact(plaquette))));
    Ok(header)
}

/// Collective.
pub(super) fn write(links: &Links, path: &Path, publish: Publish, note: &str) -> Result<()> {
    let dims = links.domain().layout().dims();
    let mut record = Record::new(FORMAT, format!(r#"{{"lattice": {{"dims": {dims:?}}}}}"#), "gauge");
    record.set("dims", dims.map(|extent| extent as i64).to_vec()).set("note", note);
    record.set("plaquette", sums::plaquette(links)).set("gauge_checksum", sums::checksum(links));
    let values = |_, site: usize, entries: &mut [C64]| {
        entries.copy_from_slice(bytemuck::cast_slice(&links.own()[site]))
    };
    let dataset = Lattice { name: "links", leading: &[], trailing: &[4, 3, 3], values: &values };
    record.write_on(links.domain(), path, &[dataset], publish)
}
