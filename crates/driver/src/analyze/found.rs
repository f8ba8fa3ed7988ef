//! One stored result, with its field and its operator.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use klover_analysis::{Configuration, Operator};
use klover_formats::Record;
use num_complex::Complex64;
use serde_json::Value;

use super::operator;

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
        if found.measurement() == "propagator" {
            let at_rest =
                |channel| found.at_rest(channel).is_some_and(|c| c.iter().all(|value| value.is_finite()));
            if !(at_rest("g5-g5") && at_rest("g4g5-g5") && found.mass().is_finite()) {
                return Err("finite pion correlators");
            }
        }
        Ok(found)
    }

    pub fn measurement(&self) -> &str {
        self.record.text("measurement").unwrap_or_default()
    }

    pub fn mass(&self) -> f64 {
        self.parameters["propagator"]["mass"].as_f64().map_or(f64::NAN, |mass| mass + 0.0)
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

    /// A channel against t, for each of the momenta.
    pub fn correlator(&self, channel: &str) -> Option<Vec<&[Complex64]>> {
        let (shape, values) = self.record.array::<Complex64>(&format!("correlators/{channel}"))?;
        let extent = self.configuration.dims[3];
        (shape == [self.momenta().len(), extent]).then(|| values.chunks(extent).collect())
    }

    pub fn at_rest(&self, channel: &str) -> Option<&[Complex64]> {
        Some(self.correlator(channel)?[self.momenta().iter().position(|&p| p == [0; 3])?])
    }

    /// Equal for results that repeat each other. Random vectors of another seed are new data.
    pub(super) fn quantity(&self) -> (Operator, String) {
        let Self { configuration: Configuration { dims, checksum, .. }, parameters, .. } = self;
        let own = [&parameters["violation"]["seed"], &parameters["flow"]];
        let source = (self.mass(), self.position());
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
