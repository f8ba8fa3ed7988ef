//! One stored result, with its field and its operator.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use klover_analysis::{Configuration, Operator};
use klover_formats::Record;
use num_complex::Complex64;
use serde_json::Value;

use super::operator;
use crate::campaign::{POINT_SINK, SMEARED_SINK};

/// The channels of the two parities.
pub const NUCLEON: [&str; 2] = ["nucleon_plus", "nucleon_minus"];

/// What is needed of the input that is stored with a result.
pub struct Input {
    /// Its [analysis] section.
    pub analysis: Value,
    /// Stands for its list of gauge files.
    files: Option<String>,
}

impl Input {
    pub(super) fn parse(json: &str) -> Self {
        let input: Value = serde_json::from_str(json).unwrap_or_default();
        let files = input["gauge"].get("files").map(|files| {
            let mut hasher = DefaultHasher::new();
            files.to_string().hash(&mut hasher);
            hasher.finish().to_string()
        });
        Self { analysis: input.get("analysis").cloned().unwrap_or(serde_json::json!({})), files }
    }
}

/// One result.
pub struct Found {
    pub path: PathBuf,
    pub record: Record,
    pub parameters: Value,
    pub input: Rc<Input>,
    pub configuration: Configuration,
    pub operator: Operator,
    /// Looser results for the same quantity, the tightest first.
    pub repeats: Vec<Found>,
}

impl Found {
    /// Says what the record lacks, if it lacks anything.
    pub(super) fn new(path: &Path, record: Record, input: Rc<Input>) -> Result<Self, &'static str> {
        let parameters = record.text("parameters").and_then(|json| serde_json::from_str::<Value>(json).ok());
        let parameters = parameters.ok_or("parameters")?;
        let file = record.text("gauge_file").ok_or("gauge_file")?;
        let origin = match Path::new(file).parent().filter(|_| file.starts_with('/')) {
            Some(folder) => folder.display().to_string(),
            None => file.split(',').next().unwrap_or(file).into(),
        };
        let dims = serde_json::from_value::<[usize; 4]>(parameters["lattice"]["dims"].clone());
        let configuration = Configuration {
            file: file.into(),
            checksum: record.text("gauge_checksum").ok_or("gauge_checksum")?.into(),
            dims: dims.ok().filter(|dims| !dims.contains(&0)).ok_or("lattice")?,
            plaquette: record
                .float("plaquette")
                .filter(|plaquette| plaquette.is_finite())
                .ok_or("plaquette")?,
            origin,
            named_by: input.files.clone(),
        };
        let operator = operator::of(&parameters);
        let found =
            Self { path: path.into(), record, parameters, input, configuration, operator, repeats: vec![] };
        if found.has_correlators() {
            let at_rest = |sink, channel| {
                found.at_rest(sink, channel).is_some_and(|c| c.iter().all(|value| value.is_finite()))
            };
            let has_pion =
                found.sinks().iter().all(|sink| at_rest(sink, "g5-g5") && at_rest(sink, "g4g5-g5"));
            if !(has_pion && found.masses().iter().all(|mass| mass.is_finite())) {
                return Err("finite pion correlators");
            }
        }
        Ok(found)
    }

    pub fn measurement(&self) -> &str {
        self.record.text("measurement").unwrap_or_default()
    }

    pub fn has_correlators(&self) -> bool {
        matches!(self.measurement(), "propagator" | "mass_pair")
    }

    /// Those of a meson's two quarks, the lighter first. A propagator's are equal.
    pub fn masses(&self) -> [f64; 2] {
        let section = &self.parameters["propagator"];
        let mass = |quark: usize| section.get("mass").unwrap_or(&section["masses"][quark]).as_f64();
        [0, 1].map(|quark| mass(quark).map_or(f64::NAN, |mass| mass + 0.0))
    }

    /// The seed and the hit of a noise source.
    pub fn noise(&self) -> Option<(u64, u64)> {
        let number = |key| self.parameters["propagator"][key].as_u64();
        number("seed").zip(number("hit"))
    }

    pub fn has_smeared_source(&self) -> bool {
        self.parameters.get("quark_smearing").is_some()
    }

    /// The subgroups that hold its correlators.
    pub fn sinks(&self) -> &'static [&'static str] {
        if self.has_smeared_source() { &[POINT_SINK, SMEARED_SINK] } else { &[POINT_SINK] }
    }

    pub fn position(&self) -> [usize; 4] {
        serde_json::from_value(self.parameters["propagator"]["position"].clone()).unwrap_or_default()
    }

    /// A real dataset, flattened; empty if there is none.
    pub fn values(&self, name: &str) -> &[f64] {
        self.record.array::<f64>(name).map_or(&[], |(_, values)| values)
    }

    /// The largest true residual of the sources.
    pub fn residual(&self) -> Option<f64> {
        self.values("residuals").iter().copied().max_by(f64::total_cmp)
    }

    pub fn momenta(&self) -> &[[i64; 3]] {
        self.record.array::<i64>("momenta").map_or(&[], |(_, values)| values.as_chunks().0)
    }

    /// A channel against t, for each of the momenta. If this solve did not ask for it, as may be with the nucleon,
    /// it is that of the tightest repeat that did, which may end at a lower momentum.
    pub fn correlator(&self, sink: &str, channel: &str) -> Option<Vec<&[Complex64]>> {
        let Some((shape, values)) = self.record.array::<Complex64>(&format!("{sink}/{channel}")) else {
            let mut correlator = self.repeats.iter().find_map(|repeat| repeat.correlator(sink, channel))?;
            correlator.truncate(self.momenta().len());
            return Some(correlator);
        };
        let extent = self.configuration.dims[3];
        (shape == [self.momenta().len(), extent]).then(|| values.chunks(extent).collect())
    }

    pub fn at_rest(&self, sink: &str, channel: &str) -> Option<&[Complex64]> {
        self.correlator(sink, channel)?.get(self.momenta().iter().position(|&p| p == [0; 3])?).copied()
    }

    /// Equal for results that repeat each other. Random vectors of another seed are new data.
    pub(super) fn quantity(&self) -> (Operator, String) {
        let Self { configuration: Configuration { dims, checksum, .. }, parameters, .. } = self;
        let own = [&parameters["violation"]["seed"], &parameters["flow"]];
        let source = (self.masses(), self.position(), self.noise());
        (self.operator.clone(), format!("{} {dims:?} {checksum} {source:?} {own:?}", self.measurement()))
    }

    /// Least for the best of some repeats: the tightest and, of those, the fullest.
    pub(super) fn looseness(&self) -> (f64, std::cmp::Reverse<usize>) {
        let inner = self.parameters["solver"]["inner_tolerance"].as_f64().unwrap_or(0.0);
        let size =
            self.momenta().len() + self.values("sign_squared").len() + self.values("eigenvalues").len();
        (self.residual().unwrap_or(inner), std::cmp::Reverse(size))
    }
}
