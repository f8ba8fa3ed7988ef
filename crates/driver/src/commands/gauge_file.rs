//! A gauge file that is named on the command line, and read whole by one process without MPI.

use std::path::Path;

use klover_campaign::Result;
use klover_domain::Coords;
use klover_formats::gauge::{Configuration, Options};

use super::arguments;
use crate::gauge_fields;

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
        let field = gauge_fields::read_alone(path, &options)?;
        for warning in &field.warnings {
            tracing::warn!("{}: {warning}", path.display());
        }
        if let Err(open) = field.require_periodic(path) {
            tracing::warn!("{open}");
        }
        Ok(field)
    }
}
