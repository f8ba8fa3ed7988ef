//! The input of `klover generate`.

use serde::Serialize;

use super::choices::GaugeFormat;
use super::document::Document;
use super::error::Checked;
use super::gauge::Lattice;
use super::keys::SCHEMA;
use super::sections::{Checkpoint, Output};
use super::table::Table;
use super::value::Item;

const MAX_UPDATES: usize = 1_000_000_000;

/// Everything that `klover generate` is asked to do.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct GenerateInput {
    /// Its `dims` are always there.
    pub lattice: Lattice,
    pub generate: Generate,
    pub checkpoint: Checkpoint,
    pub output: Output,
}

/// `[generate]`. An update is one heat-bath sweep and its overrelaxation sweeps.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Generate {
    pub beta: f64,
    pub configurations: usize,
    pub thermalization: usize,
    pub separation: usize,
    pub overrelaxation: usize,
    pub seed: u64,
    /// Never `auto` or `milc`.
    pub format: GaugeFormat,
}

impl GenerateInput {
    pub(super) fn read(document: &Document) -> Checked<Self> {
        if !document.table("generate").is_present() {
            return Err(document
                .table("generate")
                .refuse("missing; `klover example ensemble` prints an input that has it"));
        }
        let others =
            SCHEMA.iter().filter(|(name, _)| !["lattice", "generate", "checkpoint", "output"].contains(name));
        if let Some(other) = others.map(|(name, _)| document.table(name)).find(|table| table.is_present()) {
            return Err(
                other.refuse("cannot share an input with [generate]; give `klover run` an input of its own")
            );
        }
        document.table("lattice").required("dims", "[24, 24, 24, 48]")?;
        Ok(Self {
            lattice: Lattice::read(document.table("lattice"))?,
            generate: Generate::read(document.table("generate"))?,
            checkpoint: Checkpoint::read(document.table("checkpoint"))?,
            output: Output::read(document.table("output"), document.folder())?,
        })
    }

    /// The extents x, y, z, t.
    pub fn dims(&self) -> [usize; 4] {
        self.lattice.dims.expect("an input to generate has dims")
    }

    /// The resolved input, which is itself an input for the same chain from any folder.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("paths were checked to be UTF-8")
    }
}

impl Generate {
    fn read(table: Table) -> Checked<Self> {
        Ok(Self {
            beta: table
                .required("beta", "6.2")?
                .number("0 < beta ≤ 1000", |beta| 0.0 < beta && beta <= 1000.0)?,
            configurations: table.required("configurations", "25")?.count(1..=100_000)?,
            thermalization: table.or("thermalization", 1000, |item| item.count(0..=MAX_UPDATES))?,
            separation: table.or("separation", 200, |item| item.count(1..=MAX_UPDATES))?,
            overrelaxation: table.or("overrelaxation", 4, |item| item.count(0..=1000))?,
            seed: table.or("seed", 1, Item::seed)?,
            format: table.or("format", GaugeFormat::Ildg, |item| {
                let written = item
                    .choice()
                    .ok()
                    .filter(|format| !matches!(format, GaugeFormat::Auto | GaugeFormat::Milc));
                written.ok_or_else(|| item.expected("one of ildg, nersc, openqcd, hdf5, raw32, raw64"))
            })?,
        })
    }
}
