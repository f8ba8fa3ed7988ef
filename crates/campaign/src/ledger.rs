//! What each gauge file held when a job read it, so that later jobs need not read it again to know.
//!
//! Each job appends to a file of its own in `state/fields/`, one line for each gauge file, with a checksum. A line
//! that is torn or lost costs no more than one more reading.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use crate::directory::{Directory, FIELDS};
use crate::names::{hash, names_in};

/// The ticks of a file system's clock: that of the kernel, and at worst that of FAT where it keeps whole seconds.
const FINE_TICK: Duration = Duration::from_millis(20);
const COARSE_TICK: Duration = Duration::from_secs(2);

/// What the file system says of a file. Writing or replacing it changes this, since no program can set `changed`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    bytes: u64,
    modified: (i64, i64),
    changed: (i64, i64),
    inode: u64,
}

impl Stamp {
    pub fn of(path: &Path) -> Option<Self> {
        let file = path.metadata().ok()?;
        Some(Self {
            bytes: file.len(),
            modified: (file.mtime(), file.mtime_nsec()),
            changed: (file.ctime(), file.ctime_nsec()),
            inode: file.ino(),
        })
    }

    /// One that any change from now on would alter. A change within the same tick of the clock would not, so it waits
    /// for the end of that tick. It gives nothing if the file's clock is further ahead of ours than that.
    pub fn settled(path: &Path) -> Option<Self> {
        let stamp = Self::of(path)?;
        let (seconds, nanoseconds) = stamp.changed;
        let tick = if nanoseconds == 0 { COARSE_TICK } else { FINE_TICK };
        let end_of_tick = UNIX_EPOCH + Duration::new(seconds.max(0) as u64, nanoseconds as u32) + tick;
        let wait = end_of_tick.duration_since(SystemTime::now()).unwrap_or_default();
        (wait <= tick).then(|| {
            std::thread::sleep(wait);
            stamp
        })
    }
}

/// One reading of a gauge file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub file: PathBuf,
    /// From just before the reading.
    pub stamp: Stamp,
    /// The options that it was read with, since others may give other links, or none.
    pub read_as: String,
    pub dims: [usize; 4],
    pub checksum: String,
}

/// What the ledger says of a gauge file as it is now.
#[derive(Debug, PartialEq)]
pub enum Holds<'a> {
    /// It has not changed since this reading.
    Known(&'a Entry),
    /// It has been written or replaced since. The links may yet be the same.
    Rewritten,
    /// It was never read, is gone, or has another owner, mode or inode, as after a copy of the whole campaign.
    Unknown,
}

/// The latest reading of each gauge file.
#[derive(Default)]
pub struct Ledger {
    entries: HashMap<PathBuf, Entry>,
    /// This job's own file.
    file: Option<File>,
}

impl Ledger {
    pub fn read(directory: &Directory) -> Self {
        let folder = directory.root.join(FIELDS);
        let mut names: Vec<_> = names_in(&folder).collect();
        names.sort();
        let mut ledger = Self::default();
        names.iter().for_each(|name| ledger.include(&folder.join(name)));
        ledger
    }

    /// Adds the entries of one job's file.
    pub(crate) fn include(&mut self, path: &Path) {
        let bytes = fs::read(path).unwrap_or_default();
        for line in String::from_utf8_lossy(&bytes).lines() {
            let sound = line.split_once(' ').filter(|(crc, json)| *crc == hash(json));
            let Some(entry) = sound.and_then(|(_, json)| serde_json::from_str::<Entry>(json).ok()) else {
                continue;
            };
            // Jobs overlap, so a later file may have an earlier state.
            let is_outdated = |known: &Entry| known.stamp.changed > entry.stamp.changed;
            if !self.entries.get(&entry.file).is_some_and(is_outdated)
                || Stamp::of(&entry.file) == Some(entry.stamp)
            {
                self.entries.insert(entry.file.clone(), entry);
            }
        }
    }

    pub fn holds(&self, path: &Path) -> Holds<'_> {
        let Some(entry) = self.entries.get(path) else { return Holds::Unknown };
        match Stamp::of(path) {
            Some(now) if now == entry.stamp => Holds::Known(entry),
            Some(now) if (now.bytes, now.modified) != (entry.stamp.bytes, entry.stamp.modified) => {
                Holds::Rewritten
            }
            _ => Holds::Unknown,
        }
    }

    /// The latest reading of each gauge file, in no order.
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Keeps a reading for later jobs, unless it says nothing new.
    pub fn add(&mut self, directory: &Directory, entry: Entry) {
        if self.entries.get(&entry.file) == Some(&entry) {
            return;
        }
        if let Err(error) = self.append(directory, &entry) {
            tracing::debug!("later jobs will read {} again: {error}", entry.file.display());
        }
        self.entries.insert(entry.file.clone(), entry);
    }

    fn append(&mut self, directory: &Directory, entry: &Entry) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            None => {
                let folder = directory.root.join(FIELDS);
                let time = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
                fs::create_dir_all(&folder)?;
                self.file.insert(File::create_new(folder.join(format!("{time}-{}.log", std::process::id())))?)
            }
        };
        let json = serde_json::to_string(entry)?;
        file.write_all(format!("{} {json}\n", hash(&json)).as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_known_until_it_changes_even_if_its_size_and_date_are_put_back() {
        let root = tempfile::tempdir().unwrap();
        let directory = Directory { root: root.path().into() };
        let file = root.path().join("conf");
        fs::write(&file, "old").unwrap();
        let date = file.metadata().unwrap().modified().unwrap();
        let stamp = Stamp::settled(&file).unwrap();
        let entry =
            Entry { file: file.clone(), stamp, read_as: String::new(), dims: [2; 4], checksum: "a".into() };
        Ledger::default().add(&directory, entry.clone());
        let ledger = Ledger::read(&directory);
        assert_eq!(ledger.holds(&file), Holds::Known(&entry));

        fs::write(&file, "new").unwrap();
        assert_eq!(ledger.holds(&file), Holds::Rewritten);
        File::options().write(true).open(&file).unwrap().set_modified(date).unwrap();
        assert_eq!(ledger.holds(&file), Holds::Unknown);

        let log = root.path().join(FIELDS).join(names_in(&root.path().join(FIELDS)).next().unwrap());
        fs::write(&log, fs::read_to_string(&log).unwrap().replace("\"a\"", "\"b\"")).unwrap();
        assert!(Ledger::read(&directory).is_empty());
    }
}
