//! `[lattice]` and `[gauge]`: the lattice, and where its fields come from.

use std::path::{Path, PathBuf};

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::choices::{GaugeFormat, Start};
use super::error::Checked;
use super::files;
use super::table::Table;
use super::value::Item;

pub(super) const MAX_EXTENT: usize = 4096;
/// 1024⁴, where counts of bytes are still far from overflowing.
const MAX_SITES: u64 = 1 << 40;
const MAX_FILES: usize = 100_000;

/// `[lattice]`. Four-vectors are x, y, z, t.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct Lattice {
    /// Absent only where gauge files can state it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dims: Option<[usize; 4]>,
    /// Ranks per direction. It divides `dims`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub grid: Option<[usize; 4]>,
}

impl Lattice {
    pub(super) fn read(table: Table) -> Checked<Self> {
        let dims = table.optional("dims", |item| {
            let dims = item.array("[x, y, z, t]", |extent| {
                extent.whole().ok_or_else(|| extent.expected("an even extent of at least 2"))
            })?;
            check_extents(dims).map_err(|cause| item.fault(cause))?;
            Ok(dims)
        })?;
        let grid =
            table.optional("grid", |item| item.array("[x, y, z, t]", |ranks| ranks.count(1..=MAX_EXTENT)))?;
        let lattice = Self { dims, grid };
        if let Some(dims) = dims {
            lattice.check_grid(dims).map_err(|cause| table.fault("grid", cause))?;
        }
        Ok(lattice)
    }

    pub(super) fn check_grid(&self, dims: [usize; 4]) -> Result<(), String> {
        match self.grid {
            Some(grid) if (0..4).any(|mu| !dims[mu].is_multiple_of(grid[mu])) => {
                Err(format!("the process grid {grid:?} does not divide the lattice {dims:?}"))
            }
            _ => Ok(()),
        }
    }
}

pub(super) fn check_extents(dims: [usize; 4]) -> Result<(), String> {
    if dims.iter().any(|&extent| extent < 2 || extent % 2 == 1) {
        return Err(format!("each extent must be even and at least 2, found {dims:?}"));
    }
    if dims.iter().any(|&extent| extent > MAX_EXTENT)
        || dims.iter().map(|&n| n as u64).product::<u64>() > MAX_SITES
    {
        return Err(format!(
            "the lattice {dims:?} is too large for any memory; the limits are {MAX_EXTENT} per extent and 2^40 sites"
        ));
    }
    Ok(())
}

/// `[gauge]`.
#[derive(Clone, Debug, PartialEq)]
pub enum Gauge {
    Files {
        /// Absolute, distinct and in natural order. One that was named outright may be missing.
        files: Vec<PathBuf>,
        /// Globs that match nothing yet. Only [`Document::any`](super::Document::any) lets them pass.
        unmatched: Vec<PathBuf>,
        format: GaugeFormat,
        ignore_checksum: bool,
    },
    Unit,
    Random {
        seed: u64,
    },
}

impl Gauge {
    pub(super) fn read(table: Table, folder: &Path, notes: &mut Vec<String>) -> Checked<Self> {
        let format = table.or("format", GaugeFormat::Auto, Item::choice)?;
        let ignore_checksum = table.or("ignore_checksum", false, Item::boolean)?;
        let seed = table.or("seed", 1, Item::seed)?;
        let start = table.optional("start", Item::choice)?;
        // Where the file has one of the two and the command line the other, the command line decides.
        let gauge = match (table.get("files"), start) {
            (None, None) => {
                let cause =
                    "missing; name the gauge files, as in files = \"conf/*.lime\", or give start = \"unit\"";
                return Err(table.fault("files", cause));
            }
            (Some(files), Some(_)) if files.is_set() == table.is_set("start") => {
                return Err(table.fault("start", "give either files or start, not both"));
            }
            (Some(item), _) if !table.is_set("start") => {
                let (files, unmatched) = list_files(item, folder)?;
                Self::Files { files, unmatched, format, ignore_checksum }
            }
            (_, Some(Start::Random)) => Self::Random { seed },
            _ => Self::Unit,
        };
        if table.get("seed").is_some() && !matches!(gauge, Self::Random { .. }) {
            notes.push("gauge.seed has no effect without start = \"random\"".into());
        }
        Ok(gauge)
    }

    /// Why `lattice.dims` must be given, if it must.
    pub(super) fn needs_dims(&self) -> Option<String> {
        match self {
            Self::Files { format: format @ (GaugeFormat::Raw32 | GaugeFormat::Raw64), .. } => {
                Some(format!("a {format} file does not state its size"))
            }
            Self::Files { .. } => None,
            Self::Unit | Self::Random { .. } => Some("gauge.start has no file to take the size from".into()),
        }
    }
}

fn list_files(item: Item, folder: &Path) -> Checked<(Vec<PathBuf>, Vec<PathBuf>)> {
    let (mut found, mut unmatched) = (Vec::new(), Vec::new());
    for element in item.elements()? {
        let path = files::locate(element, folder)?;
        let matches = files::expand(&path).map_err(|cause| element.fault(cause))?;
        if matches.is_empty() {
            unmatched.push(path);
        }
        found.extend(matches);
        if found.len() > MAX_FILES {
            return Err(item.fault(format!("more than the limit of {MAX_FILES} files")));
        }
    }
    found.sort_by(|a, b| files::natural_order(a, b));
    found.dedup();
    Ok((found, unmatched))
}

impl Serialize for Gauge {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        match self {
            Self::Files { files, unmatched, format, ignore_checksum } => {
                map.serialize_entry("files", &files.iter().chain(unmatched).collect::<Vec<_>>())?;
                map.serialize_entry("format", format)?;
                map.serialize_entry("ignore_checksum", ignore_checksum)?;
            }
            Self::Unit => map.serialize_entry("start", &Start::Unit)?,
            Self::Random { seed } => {
                map.serialize_entry("start", &Start::Random)?;
                map.serialize_entry("seed", seed)?;
            }
        }
        map.end()
    }
}
