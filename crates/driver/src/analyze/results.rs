//! The results in some output directories, each once, and what is wrong or missing there.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use klover_analysis::{Configuration, Operator, natural_order};
use klover_formats::Record;
use num_complex::Complex64;
use serde_json::Value;

use super::operator;
use crate::campaign::{Failure, Survey};
use crate::error::{Error, Result};

/// What is needed of the input that is stored with a result.
pub struct Input {
    /// Its [analysis] section.
    pub analysis: Value,
    /// Stands for its list of gauge files.
    files: Option<String>,
}

impl Input {
    fn parse(json: &str) -> Self {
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
    fn new(path: &Path, record: Record, input: Rc<Input>) -> Result<Self, &'static str> {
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
    fn quantity(&self) -> (Operator, String) {
        let Self { configuration: Configuration { dims, checksum, .. }, parameters, .. } = self;
        let own = [&parameters["violation"]["seed"], &parameters["flow"]];
        let source = (self.mass(), self.position());
        (self.operator.clone(), format!("{} {dims:?} {checksum} {source:?} {own:?}", self.measurement()))
    }

    /// Least for the best of some repeats: the tightest and, of those, the fullest.
    fn looseness(&self) -> (f64, std::cmp::Reverse<usize>) {
        let inner = self.parameters["solver"]["inner_tolerance"].as_f64().unwrap_or(0.0);
        let size =
            self.momenta().len() + self.values("sign_squared").len() + self.values("eigenvalues").len();
        (self.residual().unwrap_or(inner), std::cmp::Reverse(size))
    }
}

pub struct Results {
    /// The tightest result for each quantity, by gauge file, operator, mass and source. Never empty.
    pub chosen: Vec<Found>,
    pub failed: Vec<Failure>,
    /// Damaged, failed and missing results, a line each.
    pub warnings: Vec<String>,
    unreadable: usize,
}

impl Results {
    pub fn read(directories: &[PathBuf]) -> Result<Self> {
        let (mut unreadable, mut failed, mut left) = (BTreeSet::new(), Vec::new(), BTreeMap::new());
        let (mut quantities, mut inputs, mut seen) = (BTreeMap::new(), HashMap::new(), BTreeSet::new());
        for directory in directories {
            let survey = Survey::of(directory)?;
            // A damaged checkpoint costs time, but no result.
            let in_checkpoints =
                |path: &Path| path.parent().is_some_and(|folder| folder.ends_with("checkpoints"));
            let mut damaged: Vec<_> = survey
                .unreadable
                .iter()
                .filter(|error| !in_checkpoints(&error.path))
                .map(ToString::to_string)
                .collect();
            if survey.results.is_empty() {
                damaged.extend(survey.failed.iter().map(Failure::to_string));
                let cause =
                    damaged.first().map_or(String::new(), |first| format!(" that can be used: {first}"));
                return Err(Error::bad_input(format!(
                    "{} holds no results of `klover run`{cause}",
                    directory.display()
                )));
            }
            for (path, mut record) in survey.results {
                if !seen.insert(path.canonicalize().unwrap_or(path.clone())) {
                    continue;
                }
                let input = inputs.entry(std::mem::take(&mut record.input));
                match Found::new(
                    &path,
                    record,
                    input.or_insert_with_key(|json| Rc::new(Input::parse(json))).clone(),
                ) {
                    Ok(found) => quantities.entry(found.quantity()).or_insert_with(Vec::new).push(found),
                    Err(lacking) => damaged.push(format!("{}: it has no {lacking}", path.display())),
                }
            }
            unreadable.extend(damaged);
            failed.extend(survey.failed);
            for task in survey.left {
                left.entry(task.gauge_file).or_insert_with(BTreeSet::new).insert(task.work);
            }
        }
        let mut chosen: Vec<_> = quantities.into_values().map(tightest).collect();
        chosen.sort_by(|a, b| {
            (natural_order(&a.configuration.file, &b.configuration.file)
                .then_with(|| a.operator.cmp(&b.operator)))
            .then(a.mass().total_cmp(&b.mass()))
            .then_with(|| a.position().cmp(&b.position()))
        });
        let mut warnings: Vec<_> = unreadable.iter().map(|cause| format!("Left out: {cause}")).collect();
        if chosen.is_empty() {
            return Err(Error::bad_input(format!("no result can be used. {}", warnings.join(". "))));
        }
        warnings.extend(BTreeSet::from_iter(failed.iter().map(|failure| format!("Failed: {failure}"))));
        warnings.extend(missing(left));
        Ok(Self { chosen, failed, warnings, unreadable: unreadable.len() })
    }

    /// What decides the exit code, once the readable results have been dealt with.
    pub fn all_readable(&self) -> Result<()> {
        match self.unreadable {
            0 => Ok(()),
            count => Err(Error::bad_input(format!(
                "{count} of the result files could not be read, and had no part in this"
            ))),
        }
    }
}

fn tightest(mut repeats: Vec<Found>) -> Found {
    repeats.sort_by(|a, b| {
        let (a, b) = (a.looseness(), b.looseness());
        a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))
    });
    let best = repeats.remove(0);
    Found { repeats, ..best }
}

/// A line for each gauge file on which an input asks for more than there is.
fn missing(left: BTreeMap<String, BTreeSet<String>>) -> impl Iterator<Item = String> {
    const NAMED: usize = 3;
    let mut left = Vec::from_iter(left);
    left.sort_by(|a, b| natural_order(&a.0, &b.0));
    left.into_iter().map(|(file, tasks)| {
        let named: Vec<_> = tasks.iter().take(NAMED).map(String::as_str).collect();
        let more =
            if tasks.len() > NAMED { format!("; and {} more", tasks.len() - NAMED) } else { String::new() };
        format!("Missing: {file}: {}{more}", named.join("; "))
    })
}
