//! The results whose gauge files have been replaced or moved since.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;
use std::time::SystemTime;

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
    /// When the series or folder of a path was made again, if it was.
    remade: HashMap<String, SystemTime>,
    /// By path and checksum, the fields that are gone, and that an input named beside a series that was made again.
    stranded: HashSet<(String, String)>,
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
        let mut folders: HashMap<_, Vec<_>> = HashMap::new();
        for series in &all {
            this.find_overwritten(series);
            this.find_deleted(&Vec::from_iter(series));
            series
                .iter()
                .for_each(|file| folders.entry(Path::new(&file.path).parent()).or_default().push(file));
        }
        // A folder may hold further replicas, which have not been made again yet.
        folders.values().filter(|folder| folder.len() > 1).for_each(|folder| this.find_deleted(folder));
        this.find_stranded(results);
        this.overwritten.sort_by(|a, b| natural_order(a, b));
        this.deleted.sort_by(|a, b| natural_order(a, b));
        this
    }

    fn add_holder(&mut self, checksum: &str, path: String) {
        self.holders.entry(checksum.into()).or_default().insert(path);
    }

    fn is_overwritten(&self, file: &GaugeFile) -> bool {
        file.outdated().any(|field| !self.holders.contains_key(&field.checksum))
    }

    fn find_overwritten(&mut self, series: &[GaugeFile]) {
        if series.iter().any(|file| file.outdated().next().is_some()) {
            self.reused.extend(series.iter().map(|file| file.path.clone()));
        }
        for file in series {
            if self.is_overwritten(file) {
                let lost = file.outdated().filter(|field| !self.holders.contains_key(&field.checksum));
                self.replaced.extend(lost.map(|field| (file.path.clone(), field.checksum.clone())));
                self.overwritten.push(file.path.clone());
            }
        }
    }

    /// Those of `files` that were deleted when the others were made again. One of their time that is still there
    /// shows that the ensemble was not.
    fn find_deleted(&mut self, files: &[&GaugeFile]) {
        let (overwritten, mut earlier): (Vec<_>, Vec<_>) =
            files.iter().partition(|file| self.is_overwritten(file));
        let Some(time) = time_of_replacement(&overwritten) else { return };
        earlier.retain(|file| file.latest().first <= time);
        if earlier.iter().any(|file| file.content != Content::Gone) {
            return;
        }
        self.remade.extend(overwritten.iter().map(|file| (file.path.clone(), time)));
        for file in earlier {
            let checksum = &file.latest().checksum;
            if !self.holders.contains_key(checksum)
                && self.replaced.insert((file.path.clone(), checksum.clone()))
            {
                self.deleted.push(file.path.clone());
            }
        }
    }

    /// Another folder may be another ensemble, so its results stay. But they are not averaged with the new ones.
    fn find_stranded(&mut self, results: &[Found]) {
        let fields = results.iter().map(|found| &found.configuration).filter(|field| self.is_replaced(field));
        let lists: HashMap<_, _> = fields
            .filter_map(|field| Some((field.named_by.as_ref()?, *self.remade.get(&field.file)?)))
            .collect();
        for Found { configuration: field, written, .. } in results {
            let time = field.named_by.as_ref().and_then(|list| lists.get(list));
            if time.is_some_and(|time| written <= time)
                && !self.holders.contains_key(&field.checksum)
                && !self.remade.contains_key(&field.file)
            {
                self.stranded.insert((field.file.clone(), field.checksum.clone()));
            }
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
        } else if self.stranded.contains(&(configuration.file.clone(), configuration.checksum.clone())) {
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

/// When the first of these files got its present field, if they are a sign of a new ensemble.
fn time_of_replacement(overwritten: &[&GaugeFile]) -> Option<SystemTime> {
    // One file that was mended before all went to an archive is none.
    if overwritten.len() < 2 && overwritten.iter().all(|file| file.content == Content::Gone) {
        return None;
    }
    let last_old = overwritten.iter().flat_map(|file| file.outdated()).map(|field| field.last).max();
    let signs_of_new = overwritten.iter().flat_map(|file| {
        let current = file.measured.iter().find(|field| field.checksum == file.checksum());
        current.map(|field| field.first).into_iter().chain(file.changed)
    });
    // Results that were copied without their dates tell nothing by them, so any of them may be old.
    Some(signs_of_new.min().filter(|&first_new| last_old <= Some(first_new)).unwrap_or_else(SystemTime::now))
}
