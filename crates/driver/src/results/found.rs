//! One stored result, with its field and its operator.

use std::cmp::Reverse;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{SystemTime, UNIX_EPOCH};

use klover_analysis::{Configuration, Operator};
use klover_campaign::{File, Parameters, residuals};
use klover_formats::Record;
use serde_json::Value;

use super::operator;

/// What is needed of the input that is stored with a result.
pub struct Input {
    /// Its [analysis] section.
    pub analysis: Value,
    /// Stands for its list of gauge files, which is the whole input's in results without `gauge_folders`.
    files: Option<String>,
}

impl Input {
    pub fn parse(json: &str) -> Self {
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
    /// The date of that file.
    pub written: SystemTime,
    pub record: Record,
    pub parameters: Parameters,
    pub input: Rc<Input>,
    pub configuration: Configuration,
    /// Whether it was computed on a rounded copy of that field.
    pub is_on_copy: bool,
    pub operator: Operator,
    /// Other results for the same quantity: those with more right time slices first, and then the tighter.
    pub repeats: Vec<Found>,
}

impl Found {
    /// The `sampling` parameters are no part of its operator. It says what the file lacks, if it lacks anything.
    pub fn new(file: File, input: Rc<Input>, sampling: &[&str]) -> Result<Self, &'static str> {
        let File { path, record, parameters, .. } = file;
        let parameters = parameters.ok_or("parameters")?;
        let gauge_file = record.text("gauge_file").ok_or("gauge_file")?;
        let origin = match Path::new(gauge_file).parent().filter(|_| gauge_file.starts_with('/')) {
            Some(folder) => folder.display().to_string(),
            None => gauge_file.split(',').next().unwrap_or(gauge_file).into(),
        };
        let configuration = Configuration {
            file: gauge_file.into(),
            checksum: record.text("gauge_checksum").ok_or("gauge_checksum")?.into(),
            dims: parameters
                .get("lattice.dims")
                .filter(|dims: &[usize; 4]| !dims.contains(&0))
                .ok_or("lattice")?,
            plaquette: record
                .float("plaquette")
                .filter(|plaquette| plaquette.is_finite())
                .ok_or("plaquette")?,
            origin,
            named_by: record.text("gauge_folders").map(String::from).or_else(|| input.files.clone()),
        };
        let operator = operator::of(&parameters.identity, sampling);
        let written = path.metadata().and_then(|file| file.modified()).unwrap_or(UNIX_EPOCH);
        Ok(Self {
            path,
            written,
            record,
            parameters,
            input,
            configuration,
            is_on_copy: false,
            operator,
            repeats: Vec::new(),
        })
    }

    pub fn measurement(&self) -> &str {
        self.record.text("measurement").unwrap_or_default()
    }

    /// A real attribute; NaN if there is none.
    pub fn number(&self, name: &str) -> f64 {
        self.record.float(name).unwrap_or(f64::NAN)
    }

    /// A real dataset, flattened; empty if there is none.
    pub fn values(&self, name: &str) -> &[f64] {
        self.record.array::<f64>(name).map_or(&[], |(_, values)| values)
    }

    /// The largest true residual of the sources.
    pub fn residual(&self) -> Option<f64> {
        residuals(&self.record).iter().copied().max_by(f64::total_cmp)
    }

    /// Least for the best of some repeats: the tightest and, of those, the fullest.
    pub fn looseness(&self) -> (f64, bool, Reverse<(u64, usize)>) {
        /// A result on a rounded copy must be this much tighter to take the place of the original's.
        const COPY_HANDICAP: f64 = 10.0;
        let error = self.residual().or(self.parameters.accuracy.inner_tolerance).unwrap_or(0.0);
        let rows = self.record.datasets.values().filter_map(|dataset| dataset.shape.first().copied()).max();
        let handicap = if self.is_on_copy { COPY_HANDICAP } else { 1.0 };
        (handicap * error, self.is_on_copy, Reverse((self.parameters.extent.size(), rows.unwrap_or(0))))
    }
}
