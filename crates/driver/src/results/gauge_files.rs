//! What the gauge files that results name hold now. A file is read only where nothing else tells and there is doubt.

use std::collections::{BTreeMap, HashMap};
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use klover_campaign::Result;
use klover_campaign::ledger::{Holds, Ledger};
use klover_formats::gauge::{self, Options};

use super::found::Found;
use crate::gauge_fields;

/// What the output directories have noted of their gauge files.
#[derive(Default)]
pub struct Notes {
    /// The checksum of what each file holds now, where that is known.
    pub holds: HashMap<String, String>,
    /// What each file held when a job last read it, for each directory that tells.
    held: HashMap<String, Vec<String>>,
}

impl Notes {
    pub fn add(&mut self, ledger: &Ledger) {
        for entry in ledger.entries() {
            let path = entry.file.display().to_string();
            if matches!(ledger.holds(&entry.file), Holds::Known(_)) {
                self.holds.insert(path.clone(), entry.checksum.clone());
            }
            self.held.entry(path).or_default().push(entry.checksum.clone());
        }
    }
}

/// A field on which results were computed under one file's name.
pub struct Measured {
    pub checksum: String,
    dims: [usize; 4],
    /// When its first result was written.
    pub first: SystemTime,
    /// Likewise its last.
    pub last: SystemTime,
}

#[derive(PartialEq)]
pub enum Content {
    /// With its checksum.
    Field(String),
    Gone,
    /// With the reason.
    Unreadable(String),
}

pub struct GaugeFile {
    pub path: String,
    /// From the earliest to the latest.
    pub measured: Vec<Measured>,
    pub content: Content,
    /// When it was last written, renamed or otherwise changed.
    pub changed: Option<SystemTime>,
}

/// The files of `results`, in series: those of one folder whose names differ only in their digits.
pub fn in_series(results: &[Found], notes: &Notes) -> Vec<Vec<GaugeFile>> {
    let measured = measured_fields(results, notes);
    let mut in_folder: HashMap<_, usize> = HashMap::new();
    measured.keys().for_each(|path| *in_folder.entry(Path::new(*path).parent()).or_default() += 1);
    let mut all: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (path, fields) in measured {
        // A folder for each configuration has its number in the folder's name.
        let folder = Path::new(path).parent().filter(|&folder| in_folder[&Some(folder)] > 1);
        let letters = path.replace(|c: char| c.is_ascii_digit(), "");
        all.entry((folder, letters)).or_default().push(GaugeFile::presumed(path, fields));
    }
    all.into_values().map(|series| examined(series, notes)).collect()
}

fn measured_fields<'a>(results: &'a [Found], notes: &Notes) -> BTreeMap<&'a str, Vec<Measured>> {
    let mut files: BTreeMap<_, Vec<Measured>> = BTreeMap::new();
    for Found { configuration, written, .. } in results.iter().filter(|found| found.configuration.has_file())
    {
        let fields = files.entry(configuration.file.as_str()).or_default();
        if let Some(field) = fields.iter_mut().find(|field| field.checksum == configuration.checksum) {
            field.first = field.first.min(*written);
            field.last = field.last.max(*written);
        } else {
            let checksum = configuration.checksum.clone();
            fields.push(Measured { checksum, dims: configuration.dims, first: *written, last: *written });
        }
    }
    for (path, fields) in &mut files {
        let held = notes.held.get(*path).map_or(&[][..], Vec::as_slice);
        fields.sort_by_key(|field| (held.contains(&field.checksum), field.last));
    }
    files
}

/// Reads the files of a series that may have changed, and all that no ledger vouches for if one has.
fn examined(mut series: Vec<GaugeFile>, notes: &Notes) -> Vec<GaugeFile> {
    let mut unvouched = Vec::new();
    for (index, file) in series.iter_mut().enumerate().filter(|(_, file)| file.content != Content::Gone) {
        if let Some(checksum) = notes.holds.get(&file.path) {
            file.content = Content::Field(checksum.clone());
        } else if notes.held.contains_key(&file.path) || file.is_in_doubt() {
            file.read();
        } else {
            unvouched.push(index);
        }
    }
    // Renaming a folder leaves no trace on its files. It replaces them all, so one of them tells.
    if let Some(sample) = unvouched.pop_if(|&mut index| series[index].may_be_in_another_folder()) {
        series[sample].read();
    }
    if series.iter().any(|file| file.outdated().next().is_some()) {
        unvouched.into_iter().for_each(|index| series[index].read());
    }
    series
}

impl GaugeFile {
    /// As if it held the last field that was measured, unless it is gone.
    fn presumed(path: &str, measured: Vec<Measured>) -> Self {
        let changed = Path::new(path).metadata().ok().map(|file| changed(&file));
        let mut file = Self { path: path.into(), measured, content: Content::Gone, changed };
        if changed.is_some() {
            file.content = Content::Field(file.latest().checksum.clone());
        }
        file
    }

    pub fn latest(&self) -> &Measured {
        self.measured.last().expect("a file is known from a result")
    }

    /// The checksum of the field that it holds, or else held last.
    pub fn checksum(&self) -> &str {
        match &self.content {
            Content::Field(checksum) => checksum,
            Content::Gone | Content::Unreadable(_) => &self.latest().checksum,
        }
    }

    /// The measured fields that another has replaced.
    pub fn outdated(&self) -> impl Iterator<Item = &Measured> {
        self.measured.iter().filter(|field| field.checksum != self.checksum())
    }

    fn is_in_doubt(&self) -> bool {
        let link = Path::new(&self.path).symlink_metadata().ok().map(|link| changed(&link));
        self.measured.len() > 1 || self.changed.max(link) >= Some(self.latest().first)
    }

    /// A folder that was renamed has changed since it was modified, until a file is added to it. Further up,
    /// that is the only sign, since files come and go there all the time.
    fn may_be_in_another_folder(&self) -> bool {
        let folders =
            Path::new(&self.path).ancestors().skip(1).filter_map(|path| path.symlink_metadata().ok());
        folders.enumerate().any(|(height, folder)| {
            let is_renamed = folder.modified().ok() != Some(changed(&folder));
            changed(&folder) >= self.latest().first && (height == 0 || is_renamed || folder.is_symlink())
        })
    }

    fn read(&mut self) {
        self.content = match checksum_of(Path::new(&self.path), self.latest().dims) {
            Ok(checksum) => Content::Field(checksum),
            Err(error) => Content::Unreadable(error.to_string()),
        };
    }
}

fn changed(file: &Metadata) -> SystemTime {
    UNIX_EPOCH + Duration::new(file.ctime().max(0) as u64, file.ctime_nsec() as u32)
}

/// `dims` serve for a file that does not state its lattice.
fn checksum_of(path: &Path, dims: [usize; 4]) -> Result<String> {
    let stated = Options { format: None, dims: None, ignore_checksum: true };
    let dims = gauge::probe(path, &stated).map_or(dims, |header| header.dims);
    gauge_fields::checksum_now(path, &Options { dims: Some(dims), ..stated })
}
