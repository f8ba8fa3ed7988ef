//! What the tests share: a folder to work in, the binary with a timeout, and readers of its output.

mod campaign;
mod process;
mod results;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

pub use campaign::{QUICK, SLOW, flip};
pub use process::{Klover, Outcome};
pub use results::Stored;

/// A file under `tests/data`.
pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/data").join(name)
}

/// Says that something cannot be tested here. `eprintln!` would be captured by cargo; `ci/test` lists these lines.
pub fn skip(reason: &str) {
    std::io::stderr().write_all(format!("skipped: {reason}\n").as_bytes()).unwrap();
}

/// A Python that has h5py: `$KLOVER_PYTHON`, or the first of the usual ones.
pub fn python() -> Command {
    let has_h5py = |name: &String| {
        Command::new(name).args(["-c", "import h5py"]).output().is_ok_and(|o| o.status.success())
    };
    let usual = || ["python3", "/usr/bin/python3"].map(String::from).into_iter().find(has_h5py);
    let name = std::env::var("KLOVER_PYTHON").ok().or_else(usual);
    let mut python = Command::new(name.expect("a Python with h5py; set KLOVER_PYTHON"));
    // A process that another test starts inherits the files that this one has open, and so their locks.
    python.env("HDF5_USE_FILE_LOCKING", "FALSE");
    python
}

/// A working directory that is removed with this value.
pub struct Sandbox {
    folder: tempfile::TempDir,
}

impl Sandbox {
    pub fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file, and the folders that it needs.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, content).unwrap();
        path
    }

    /// `klover` with the words of `line` as arguments, to be run in this folder.
    pub fn klover(&self, line: &str) -> Klover {
        Klover::new(self.folder.path(), line)
    }

    /// Every file below a folder, sorted.
    pub fn files(&self, folder: &str) -> Vec<PathBuf> {
        let (mut files, mut folders) = (Vec::new(), vec![self.path(folder)]);
        while let Some(folder) = folders.pop() {
            for path in fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()) {
                if path.is_dir() { folders.push(path) } else { files.push(path) }
            }
        }
        files.sort();
        files
    }

    /// Every result of one measurement in an output directory, in the order of their paths.
    pub fn results(&self, folder: &str, measurement: &str) -> Vec<Stored> {
        let is_result = |path: &&PathBuf| {
            path.extension().is_some_and(|end| end == "h5") && !path.iter().any(|part| part == "checkpoints")
        };
        let all: Vec<_> =
            self.files(folder).iter().filter(is_result).flat_map(|path| Stored::read(path)).collect();
        all.into_iter().filter(|result| result.text("measurement") == measurement).collect()
    }
}
