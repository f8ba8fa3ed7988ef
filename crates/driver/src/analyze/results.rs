//! The results in some output directories, each once, and what is wrong or missing there.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use klover_analysis::{Operator, natural_order};
use klover_campaign::{Error, Result};

use super::found::{Found, Input};
use super::operator::{self, SOURCE_KEYS};
use crate::campaign::{Failure, Survey};

pub struct Results {
    /// The tightest result for each quantity, by gauge file, operator, mass and source. Never empty.
    pub chosen: Vec<Found>,
    pub failed: Vec<Failure>,
    /// Damaged, failed and missing results, a line each.
    pub warnings: Vec<String>,
    unreadable: usize,
    /// Those of [`SOURCE_KEYS`] that some result has.
    source_keys: Vec<(&'static str, &'static str)>,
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
        let mut chosen: Vec<Found> = quantities.into_values().map(tightest).collect();
        let is_used =
            |(key, _): &(&str, _)| chosen.iter().any(|found| found.operator.parameters.contains_key(*key));
        let source_keys: Vec<_> = SOURCE_KEYS.into_iter().filter(is_used).collect();
        for found in chosen.iter_mut().filter(|found| found.has_correlators()) {
            spell_out(&mut found.operator, &source_keys);
        }
        chosen.sort_by(|a, b| {
            (natural_order(&a.configuration.file, &b.configuration.file)
                .then_with(|| a.operator.cmp(&b.operator)))
            .then(a.masses()[0].total_cmp(&b.masses()[0]))
            .then(a.masses()[1].total_cmp(&b.masses()[1]))
            .then_with(|| (a.position(), a.noise()).cmp(&(b.position(), b.noise())))
        });
        let mut warnings: Vec<_> = unreadable.iter().map(|cause| format!("Left out: {cause}")).collect();
        if chosen.is_empty() {
            return Err(Error::bad_input(format!("no result can be used. {}", warnings.join(". "))));
        }
        warnings.extend(BTreeSet::from_iter(failed.iter().map(|failure| format!("Failed: {failure}"))));
        warnings.extend(missing(left));
        warnings.extend(doubts(&chosen));
        Ok(Self { chosen, failed, warnings, unreadable: unreadable.len(), source_keys })
    }

    /// The operator of a solve with these parameters, named as those of the results are.
    pub fn operator(&self, parameters: &serde_json::Value) -> Operator {
        let mut operator = operator::of(parameters);
        spell_out(&mut operator, &self.source_keys);
        operator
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

/// Beside other kinds of source, a plain point says that it is one.
fn spell_out(operator: &mut Operator, source_keys: &[(&str, &str)]) {
    for &(key, plain) in source_keys {
        operator.parameters.entry(key.into()).or_insert(plain.into());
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
    const NAMED: usize = 2;
    let mut left = Vec::from_iter(left);
    left.sort_by(|a, b| natural_order(&a.0, &b.0));
    left.into_iter().map(|(file, tasks)| {
        let named: Vec<_> = tasks.iter().take(NAMED).map(String::as_str).collect();
        let more =
            if tasks.len() > NAMED { format!("; and {} more", tasks.len() - NAMED) } else { String::new() };
        format!("Missing: {file}: {}{more}", named.join("; "))
    })
}

/// What the results say against themselves.
fn doubts(results: &[Found]) -> BTreeSet<String> {
    /// `criterion = "normal"` can leave a true residual above this, where it starts to show in masses.
    const LOOSE: f64 = 1e-4;
    let stored =
        |found: &Found| Some(format!("{}: {}", found.configuration.file, found.record.text("warning")?));
    let mut doubts: BTreeSet<_> = results.iter().filter_map(stored).collect();
    let unchecked = results.iter().filter(|found| found.record.int("checksum_ignored") == Some(1));
    doubts.extend(
        unchecked.map(|found| format!("{} was read in spite of a wrong checksum", found.configuration.file)),
    );
    let loose: Vec<_> =
        results.iter().filter_map(|found| Some((found.residual().filter(|&r| r > LOOSE)?, found))).collect();
    if let Some((residual, found)) = loose.iter().max_by(|a, b| a.0.total_cmp(&b.0)) {
        let (count, path) = (loose.len(), found.path.display());
        doubts.insert(format!(
            "The true residual is above {LOOSE:e} in {count} of the solves, and {residual:.1e} in {path}"
        ));
    }
    doubts
}
