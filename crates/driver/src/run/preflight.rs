//! What can be known, and refused, before any field is read. `run` and `check` share it.

use std::collections::HashMap;

use klover_campaign::session::Session;
use klover_campaign::{Error, Result};
use klover_domain::{Coords, Layout};
use klover_formats::gauge;

use super::numerics;
use crate::campaign::{Directory, Field};
use crate::input::{Gauge, GaugeFormat, RunInput};

/// The complex numbers of a propagator at one site, in bytes.
pub const PROPAGATOR_SITE_BYTES: u64 = 144 * 16;

/// Those of one vector.
pub const VECTOR_SITE_BYTES: u64 = 12 * 16;

/// How a lattice is laid out, and what it takes.
#[derive(Clone, Copy)]
pub struct Size {
    pub layout: Layout,
    /// The sources that are solved for at once.
    pub width: usize,
    /// The peak memory of a rank.
    pub bytes: usize,
}

impl Size {
    /// With 12 sources at once if that `fits`, else with 4, unless the input decides.
    pub fn new(
        input: &RunInput,
        dims: Coords,
        (ranks, threads): (usize, usize),
        fits: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        input.check_dims(dims)?;
        let layout = Layout::new(dims, input.lattice.grid, ranks)?;
        let bytes = |width| numerics::memory(input, &layout, (width, threads), numerics::LIKELY_ORDER);
        let at = |width| Self { layout, width, bytes: bytes(width) };
        Ok(match input.solver.sources_at_once {
            Some(width) => at(width),
            None => Some(at(12)).filter(|size| fits(size.bytes)).unwrap_or_else(|| at(4)),
        })
    }
}

pub fn gauge_options(input: &RunInput) -> gauge::Options {
    let Gauge::Files { format, ignore_checksum, .. } = input.gauge else { return gauge::Options::default() };
    let format =
        (format != GaugeFormat::Auto).then(|| format.name().parse().expect("the input's formats are read"));
    gauge::Options { format, dims: input.lattice.dims, ignore_checksum }
}

/// A field's extents, from its file's header if it has one.
pub fn dims_of(input: &RunInput, field: &Field) -> Result<Coords> {
    match field {
        Field::File(path) => Ok(gauge::probe(path, &gauge_options(input)).map_err(Error::bad_input)?.dims),
        Field::Unit | Field::Random { .. } => Ok(input.lattice.dims.expect("a start has its dims")),
    }
}

/// Each field's size, or why it must be skipped. What rules out every field is bad input, and ends the run.
pub(super) fn examine(session: &Session, input: &RunInput, fields: &[Field]) -> Result<Vec<Result<Size>>> {
    let mut sizes = HashMap::new();
    let mut size = |dims: Coords| {
        let plan = || {
            let size = Size::new(input, dims, (session.comm.size(), session.workers.count()), |bytes| {
                session.memory.fits(bytes)
            })?;
            session.memory.require(&format!("the lattice {dims:?}"), size.bytes).map(|()| size)
        };
        sizes.entry(dims).or_insert_with(plan).clone()
    };
    if let Some(dims) = input.lattice.dims {
        size(dims)?;
    }
    let all_dims: Vec<_> = session.on_root(|| {
        // One that exists need not be writable if the run is finished.
        if !input.output.directory.is_dir() {
            Directory { root: input.output.directory.clone() }.check()?;
        }
        Ok(fields.iter().map(|field| dims_of(input, field)).collect::<Vec<_>>())
    })?;
    let readable: Vec<_> = all_dims.iter().flatten().map(|&dims| size(dims)).collect();
    if let (Some(Err(refusal)), true) = (readable.first(), readable.iter().all(Result::is_err)) {
        return Err(refusal.clone());
    }
    let of_field = |(field, dims): (&Field, Result<Coords>)| {
        size(dims?).map_err(|cause| Error::bad_input(format!("{field}: {cause}")))
    };
    Ok(fields.iter().zip(all_dims).map(of_field).collect())
}
