//! The plaquette after each update, and the CSV file that keeps it.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use klover_campaign::{Error, Result};

const HEADER: &str = "update,plaquette\n";

/// The history as rank 0 knows it. The file only grows at its end, so a kill can tear nothing but its last
/// line, and jobs that overlap write the same bytes to the same places.
#[derive(Default)]
pub(super) struct History {
    path: PathBuf,
    /// After update 1, 2, …, to the last bit.
    values: Vec<f64>,
    /// The number of values that are in the file, and the bytes up to their end.
    saved: (usize, u64),
    /// Whether the file goes on after those bytes.
    has_tail: bool,
}

impl History {
    /// The file's whole lines, up to the first that is not the next update's.
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = match fs::read(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            other => other.map_err(Error::cannot("read", path))?,
        };
        let mut history = Self { path: path.into(), ..Self::default() };
        let text = String::from_utf8_lossy(&bytes);
        let mut length = HEADER.len();
        for line in text.strip_prefix(HEADER).unwrap_or_default().split_inclusive('\n') {
            let update = history.values.len() + 1;
            let value = line.split_once(',').and_then(|(_, value)| value.trim_end().parse().ok());
            let Some(value) = value.filter(|&value| row(update, value) == line) else { break };
            history.values.push(value);
            length += line.len();
            history.saved = (update, length as u64);
        }
        history.has_tail = bytes.len() as u64 > history.saved.1;
        Ok(history)
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The plaquette after an update, counted from 1.
    pub fn after(&self, update: u64) -> Option<f64> {
        self.values.get(update.checked_sub(1)? as usize).copied()
    }

    /// Notes the plaquette after the next update, or after one that is repeated. A stored value that
    /// differs was damaged, and goes with all that follow it.
    pub fn record(&mut self, update: u64, value: f64) {
        match self.after(update) {
            Some(stored) if stored == value => return,
            Some(stored) => {
                let path = self.path.display();
                tracing::warn!(
                    "{path}: update {update} has {stored}, but the chain gives {value}; rewriting from there"
                );
                self.values.truncate(update as usize - 1);
                (self.saved, self.has_tail) = ((0, 0), true);
            }
            None => assert_eq!(update, self.values.len() as u64 + 1, "the history has no gaps"),
        }
        self.values.push(value);
    }

    /// Brings the file up to date, on the disk itself.
    pub fn save(&mut self) -> Result<()> {
        let (count, offset) = self.saved;
        if count == self.values.len() {
            return Ok(());
        }
        let mut text = String::from(if count == 0 { HEADER } else { "" });
        text.extend((count..self.values.len()).map(|index| row(index + 1, self.values[index])));
        let write = || {
            let file = File::options().create(true).write(true).truncate(false).open(&self.path)?;
            if file.metadata()?.len() < offset {
                return Err(io::Error::other("it was shortened or removed meanwhile; run the command again"));
            }
            if self.has_tail {
                file.set_len(offset)?;
            }
            file.write_all_at(text.as_bytes(), offset)?;
            file.sync_data()
        };
        write().map_err(Error::cannot("write", &self.path))?;
        (self.saved, self.has_tail) = ((self.values.len(), offset + text.len() as u64), false);
        Ok(())
    }
}

fn row(update: usize, value: f64) -> String {
    format!("{update},{value}\n")
}

/// The mean and its error from 20 bins, which are long enough for the plaquette once each has 5 updates.
pub(super) fn estimate(values: &[f64]) -> Option<(f64, f64)> {
    const BINS: usize = 20;
    let width = Some(values.len() / BINS).filter(|&width| width >= 5)?;
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let bins: Vec<_> = values.rchunks_exact(width).map(mean).collect();
    let scatter: Vec<_> = bins.iter().map(|bin| (bin - mean(&bins)).powi(2)).collect();
    Some((mean(values), (mean(&scatter) / (bins.len() - 1) as f64).sqrt()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_cut_or_changed_anywhere_is_completed_to_the_same_bytes() {
        let folder = tempfile::tempdir().unwrap();
        let (path, values) = (folder.path().join("plaquette.csv"), [0.1 + 0.2, -1e-7, 0.5]);
        let complete = || {
            let mut history = History::read(&path).unwrap();
            (1..).zip(values).for_each(|(update, value)| history.record(update, value));
            history.save().unwrap();
            fs::read(&path).unwrap()
        };
        let whole = complete();
        assert_eq!(History::read(&path).unwrap().values(), values);
        for place in 0..whole.len() {
            fs::write(&path, &whole[..place]).unwrap();
            assert!(values.starts_with(History::read(&path).unwrap().values()));
            assert_eq!(complete(), whole);
            fs::write(&path, [&whole[..place], b"7", &whole[place..]].concat()).unwrap();
            assert_eq!(complete(), whole);
        }
    }

    #[test]
    fn the_error_is_the_scatter_of_the_bins() {
        let values: Vec<_> = (0..200).map(|n| f64::from(n / 10 % 2)).collect();
        assert_eq!(estimate(&values), Some((0.5, (0.25_f64 / 19.0).sqrt())));
        assert_eq!(estimate(&values[..99]), None);
    }
}
