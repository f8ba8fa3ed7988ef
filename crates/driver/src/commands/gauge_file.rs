//! A gauge file that is named on the command line, and read whole by one process without MPI.

use std::path::Path;

use klover_campaign::session::Memory;
use klover_campaign::{Error, Result, human};
use klover_domain::{Comm, Coords, Domain, Layout};
use klover_fields::Links;
use klover_formats::gauge::{self, Configuration, Format, Options};

use crate::commands::arguments;

/// What `info` and `convert` may be told about their gauge file.
#[derive(clap::Args)]
pub struct GaugeFile {
    /// The lattice, for a gauge file that does not state it
    #[arg(long, value_name = "X,Y,Z,T", value_parser = arguments::parse_dims)]
    dims: Option<Coords>,
    /// Read a gauge file in spite of a wrong checksum or header plaquette
    #[arg(long)]
    ignore_checksum: bool,
}

impl GaugeFile {
    /// Whether any option was given.
    pub fn has_options(&self) -> bool {
        self.dims.is_some() || self.ignore_checksum
    }

    /// Reads and verifies the field, and logs its warnings.
    pub fn read(&self, path: &Path) -> Result<Configuration> {
        let options = Options { format: None, dims: self.dims, ignore_checksum: self.ignore_checksum };
        let header = gauge::probe(path, &options).map_err(Error::bad_input)?;
        let refusal = |cause: String| Error::bad_input(format!("{}: {cause}", path.display()));
        let layout = Layout::new(header.dims, None, 1).map_err(|error| refusal(error.to_string()))?;
        let copies = if header.format == Format::OpenQcd { 2 } else { 1 };
        let bytes = copies * Links::bytes(&layout) + Domain::bytes(&layout);
        if !Memory::of_job(&Comm::solo()).fits(bytes) {
            let (dims, bytes) = (header.dims, human::bytes(bytes as u64));
            return Err(refusal(format!(
                "the lattice {dims:?} needs {bytes} of memory, more than is free here"
            )));
        }
        let field = gauge::read(&Domain::solo(header.dims)?, path, &options).map_err(Error::bad_input)?;
        for warning in &field.warnings {
            tracing::warn!("{}: {warning}", path.display());
        }
        if let Err(open) = field.require_periodic(path) {
            tracing::warn!("{open}");
        }
        Ok(field)
    }
}
