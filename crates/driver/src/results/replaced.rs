//! The results whose gauge files have been replaced or moved since.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;

use klover_analysis::{Configuration, listed, natural_order};

use super::found::Found;
use super::gauge_files::{self, Content, GaugeFile, Notes};

#[derive(Default)]
pub struct Whereabouts {
    /// The files that hold each field now, by its checksum.
    holders: HashMap<String, BTreeSet<String>>,
    /// By path and checksum, the fields that no file holds, and whose place another field or ensemble has taken.
    replaced: HashSet<(String, String)>,
    /// The paths of each series in which some file holds another field than it did.
    reused: HashSet<String>,
    /// The files that hold another field than some of their results, and those that went with them.
    overwritten: Vec<String>,
    deleted: Vec<String>,
    unreadable: Vec<String>,
}

impl Whereabouts {
    pub fn of(results: &[Found], notes: &Notes) -> Self {
        let all = gauge_files::in_series(results, notes);
        let mut this = Self::default();
        for file in all.iter().flatten() {
            match &file.content {
                Content::Field(checksum) => this.add_holder(checksum, file.path.clone()),
                Content::Unreadable(cause) => this.unreadable.push(cause.clone()),
                Content::Gone => {}
            }
        }
        notes.holds.iter().for_each(|(path, checksum)| this.add_holder(checksum, path.clone()));
        all.iter().for_each(|series| this.judge(series));
        this.overwritten.sort_by(|a, b| natural_order(a, b));
        this.deleted.sort_by(|a, b| natural_order(a, b));
        this
    }

    fn add_holder(&mut self, checksum: &str, path: String) {
        self.holders.entry(checksum.into()).or_default().insert(path);
    }

    fn judge(&mut self, series: &[GaugeFile]) {
        if series.iter().any(|file| file.outdated().next().is_some()) {
            self.reused.extend(series.iter().map(|file| file.path.clone()));
        }
        let is_held = |checksum: &String| self.holders.contains_key(checksum);
        let (overwritten, others): (Vec<_>, Vec<_>) =
            series.iter().partition(|file| file.outdated().any(|field| !is_held(&field.checksum)));
        for file in &overwritten {
            let lost = file.outdated().filter(|field| !is_held(&field.checksum));
            self.replaced.extend(lost.map(|field| (file.path.clone(), field.checksum.clone())));
            self.overwritten.push(file.path.clone());
        }
        for file in
            deleted_with(&overwritten, others).into_iter().filter(|file| !is_held(&file.latest().checksum))
        {
            self.replaced.insert((file.path.clone(), file.latest().checksum.clone()));
            self.deleted.push(file.path.clone());
        }
    }

    pub fn is_replaced(&self, configuration: &Configuration) -> bool {
        self.replaced.contains(&(configuration.file.clone(), configuration.checksum.clone()))
    }

    /// Gives a field that has moved its new path, and keeps a replaced one apart from its successors.
    pub fn update(&self, configuration: &mut Configuration) {
        if self.is_replaced(configuration) {
            configuration.origin += " (replaced)";
            configuration.named_by.iter_mut().for_each(|list| *list += " (replaced)");
        } else if let Some(holders) = self.holders.get(&configuration.checksum)
            && configuration.has_file()
            && !holders.contains(&configuration.file)
            && let Some(path) = holders.first()
        {
            let folder = Path::new(path).parent().unwrap_or(Path::new("/")).display().to_string();
            // The same list may now name another ensemble, in the old folder.
            if folder != configuration.origin && self.reused.contains(&configuration.file) {
                configuration.named_by.iter_mut().for_each(|list| *list += " (moved)");
            }
            configuration.origin = folder;
            configuration.file.clone_from(path);
        }
    }

    /// The other files that hold the very fields of `results`, and so need no results of their own.
    pub fn twins(&self, results: &[Found]) -> Vec<Configuration> {
        let mut seen = HashSet::new();
        let mut twins = Vec::new();
        for field in
            results.iter().map(|found| &found.configuration).filter(|field| seen.insert(&field.checksum))
        {
            let others =
                self.holders.get(&field.checksum).into_iter().flatten().filter(|&path| *path != field.file);
            twins.extend(others.map(|path| Configuration { file: path.clone(), ..field.clone() }));
        }
        twins
    }

    pub fn warnings(&self, are_kept: bool) -> Vec<String> {
        let (fate, advice) = match are_kept {
            true => ("Kept apart", ""),
            false => ("Left out", " --keep-replaced keeps them."),
        };
        let mut warnings = Vec::new();
        for (files, why) in [
            (&self.overwritten, "have held another field since"),
            (&self.deleted, "are gone, while the rest of their ensemble was replaced"),
        ] {
            if !files.is_empty() {
                let files = files.join(", ");
                warnings
                    .push(format!("{fate}: the earlier results of gauge files that {why}: {files}.{advice}"));
            }
        }
        if !self.unreadable.is_empty() {
            warnings.push(format!(
                "Gauge files that may have been replaced cannot be read, so their latest results are used: {}.",
                listed(&self.unreadable)
            ));
        }
        warnings
    }
}

/// Of the `others` of a series, those that were deleted when it was made again with fewer files. A file of their
/// time that is still there shows that it was not.
fn deleted_with<'a>(overwritten: &[&GaugeFile], mut others: Vec<&'a GaugeFile>) -> Vec<&'a GaugeFile> {
    // One file that was mended before all went to an archive is no new ensemble.
    if overwritten.len() < 2 && overwritten.iter().all(|file| file.content == Content::Gone) {
        return Vec::new();
    }
    let last_old = overwritten.iter().flat_map(|file| file.outdated()).map(|field| field.last).max();
    let signs_of_new = overwritten.iter().flat_map(|file| {
        let current = file.measured.iter().find(|field| field.checksum == file.checksum());
        current.map(|field| field.first).into_iter().chain(file.changed)
    });
    // Results that were copied without their dates tell nothing by them.
    if let Some(first_new) = signs_of_new.min().filter(|&first_new| last_old <= Some(first_new)) {
        others.retain(|file| file.latest().first <= first_new);
    }
    if others.iter().all(|file| file.content == Content::Gone) { others } else { Vec::new() }
}
