//! The sections that are little more than their keys, defaults and ranges.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Serialize;

use super::choices::{Criterion, KernelKind, Method, SmearingKind, TimeBoundary};
use super::error::Checked;
use super::gauge::MAX_EXTENT;
use super::sign::MAX_MODES;
use super::table::Table;
use super::value::Item;
use super::{duration, files};

/// `[smearing]`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct SmearingSweep {
    pub kind: SmearingKind,
    pub steps: Vec<usize>,
    /// α of APE, or ρ_s of stout.
    pub alpha: f64,
}

impl SmearingSweep {
    pub(super) fn read(table: Table) -> Checked<Self> {
        let kind = table.or("kind", SmearingKind::Ape, Item::choice)?;
        let alpha = match kind {
            SmearingKind::Ape => table.or("alpha", 0.72, |item| item.within(0.0..=1.0))?,
            SmearingKind::Stout => table.required("alpha", "0.12, the ρ_s of stout")?.within(0.0..=1.0)?,
        };
        Ok(Self { kind, steps: table.sweep("steps", 1, |item| item.count(0..=1000))?, alpha })
    }
}

/// `[operator]`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct OperatorSweep {
    pub kernel: Vec<KernelKind>,
    pub rho: Vec<f64>,
    pub c_sw: Vec<f64>,
    pub time_boundary: TimeBoundary,
}

impl OperatorSweep {
    pub(super) fn read(table: Table) -> Checked<Self> {
        Ok(Self {
            kernel: table.sweep("kernel", KernelKind::Brillouin, Item::choice)?,
            rho: table.sweep("rho", 1.0, |item| item.number("0 < rho < 2", |rho| 0.0 < rho && rho < 2.0))?,
            c_sw: table.sweep("c_sw", 0.0, |item| item.within(-100.0..=100.0))?,
            time_boundary: table.or("time_boundary", TimeBoundary::Periodic, Item::choice)?,
        })
    }
}

/// `[solver]`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Solver {
    pub method: Method,
    pub tolerance: f64,
    pub criterion: Criterion,
    /// Absent: what the result needs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inner_tolerance: Option<f64>,
    pub max_iterations: usize,
    /// 4 or 12. Absent: as memory allows.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sources_at_once: Option<usize>,
}

impl Solver {
    pub(super) fn read(table: Table) -> Checked<Self> {
        let solver = Self {
            method: table.or("method", Method::Auto, Item::choice)?,
            tolerance: table.or("tolerance", 1e-8, Item::fraction)?,
            criterion: table.or("criterion", Criterion::True, Item::choice)?,
            inner_tolerance: table.optional("inner_tolerance", Item::fraction)?,
            max_iterations: table.or("max_iterations", 10_000, |item| item.count(1..=1_000_000_000))?,
            sources_at_once: table.optional("sources_at_once", |item| {
                item.whole().filter(|n| matches!(n, 4 | 12)).ok_or_else(|| item.expected("4 or 12"))
            })?,
        };
        if solver.criterion == Criterion::Normal && solver.method != Method::Cgnr {
            return Err(
                table.fault("criterion", "\"normal\" is the residual of CGNR, and needs method = \"cgnr\"")
            );
        }
        Ok(solver)
    }
}

/// `[violation]`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Violation {
    pub vectors: usize,
    pub seed: u64,
}

impl Violation {
    pub(super) fn read(table: Table) -> Checked<Self> {
        Ok(Self {
            vectors: table.or("vectors", 10, |item| item.count(1..=100_000))?,
            seed: table.or("seed", 1, Item::seed)?,
        })
    }
}

/// `[locality]` or `[spectrum]`, which have no keys.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Present {}

/// `[flow]`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Flow {
    pub time: f64,
    pub step: f64,
}

impl Flow {
    pub(super) fn read(table: Table) -> Checked<Self> {
        // The fastest mode decays at the rate 16, and third-order Runge-Kutta is stable up to 2.5 / rate.
        Ok(Self {
            time: table.or("time", 4.0, |item| item.within(0.0..=1000.0))?,
            step: table.or("step", 0.02, |item| item.within(1e-4..=0.15))?,
        })
    }
}

/// `[modes]`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Modes {
    pub count: usize,
}

impl Modes {
    pub(super) fn read(table: Table) -> Checked<Self> {
        Ok(Self { count: table.or("count", 12, |item| item.count(1..=MAX_MODES))? })
    }
}

/// `[checkpoint]`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Checkpoint {
    #[serde(serialize_with = "duration::serialize")]
    pub interval: Duration,
    /// Absent: the end of the batch job.
    #[serde(serialize_with = "duration::serialize_optional", skip_serializing_if = "Option::is_none")]
    pub wall_time: Option<Duration>,
}

impl Checkpoint {
    pub(super) fn read(table: Table) -> Checked<Self> {
        Ok(Self {
            interval: table.or("interval", Duration::from_secs(600), duration::read)?,
            wall_time: table.optional("wall_time", duration::read)?,
        })
    }
}

/// `[output]`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Output {
    /// Absolute.
    pub directory: PathBuf,
}

impl Output {
    pub(super) fn read(table: Table, folder: &Path) -> Checked<Self> {
        Ok(Self { directory: table.or("directory", folder.join("out"), |item| files::locate(item, folder))? })
    }
}

/// `[analysis]`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Analysis {
    /// First and last t, after folding. Absent: found from the data.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fit_range: Option<[usize; 2]>,
    /// The same for the nucleon.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nucleon_fit_range: Option<[usize; 2]>,
    pub bin: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lattice_spacing_fm: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost_at_pion_mev: Option<f64>,
    /// The |m_crit| at which methods are compared.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost_at_critical_mass: Option<f64>,
}

impl Analysis {
    pub(super) fn read(table: Table) -> Checked<Self> {
        let window = |item: Item| match item.array("[first, last]", |t| t.count(0..=MAX_EXTENT))? {
            [first, last] if first <= last => Ok([first, last]),
            [first, last] => Err(item.fault(format!("the first t, {first}, comes after the last, {last}"))),
        };
        let analysis = Self {
            fit_range: table.optional("fit_range", window)?,
            nucleon_fit_range: table.optional("nucleon_fit_range", window)?,
            bin: table.or("bin", 1, |item| item.count(1..=100_000))?,
            lattice_spacing_fm: table.optional("lattice_spacing_fm", Item::positive)?,
            cost_at_critical_mass: table.optional("cost_at_critical_mass", Item::positive)?,
            cost_at_pion_mev: table.optional("cost_at_pion_mev", Item::positive)?,
        };
        if analysis.cost_at_pion_mev.is_some() && analysis.lattice_spacing_fm.is_none() {
            return Err(table.fault("cost_at_pion_mev", "a mass in MeV needs analysis.lattice_spacing_fm"));
        }
        Ok(analysis)
    }
}
