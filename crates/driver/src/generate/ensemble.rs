//! The files of an ensemble, and which of them are there. Only rank 0 looks at them.
//!
//! ```text
//! ensemble.json                 the recipe, written first
//! conf_000001.lime, …
//! plaquette.csv
//! checkpoints/chain.h5
//! checkpoints/wanted.json       how many configurations an unfinished job was asked for
//! ```

use std::path::{Path, PathBuf};
use std::{fs, io};

use klover_campaign::{Directory, Error, Exit, Result, note};
use klover_formats::gauge::{self, Options};
use klover_formats::{ErrorKind, Publish, Stored};
use serde::{Deserialize, Serialize};

use super::checkpoint;
use super::recipe::Recipe;

const PREFIX: &str = "conf_";
const RECIPE: &str = "ensemble.json";

/// A chain and its directory.
pub struct Ensemble {
    pub directory: Directory,
    pub(super) recipe: Recipe,
    /// How many configurations are asked for.
    pub configurations: usize,
}

/// What a directory has of an ensemble.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Stock {
    /// The numbers of the configurations that are yet to be made, ascending.
    pub missing: Vec<usize>,
    /// The sweeps that the checkpoint has behind it.
    pub checkpoint: Option<u64>,
    has_recipe: bool,
    /// Each file with what is wrong with it.
    damaged: Vec<(PathBuf, String)>,
}

impl Ensemble {
    /// The one in a directory, if it holds one. It asks for the configurations up to the last that is there, or that
    /// an unfinished job wanted.
    pub fn found_in(root: &Path) -> Option<Self> {
        let recipe = serde_json::from_slice(&fs::read(root.join(RECIPE)).ok()?)
            .ok()
            .filter(Recipe::has_known_format)?;
        let mut ensemble = Self { directory: Directory { root: root.into() }, recipe, configurations: 0 };
        let numbers = fs::read_dir(root).ok()?.flatten().filter_map(|entry| number_of(&entry.path()));
        ensemble.configurations = numbers.chain(note::read(&ensemble.wanted())).max().unwrap_or(0);
        Some(ensemble)
    }

    fn wanted(&self) -> PathBuf {
        self.directory.root.join("checkpoints/wanted.json")
    }

    /// For a job that has made all that it was asked for.
    pub fn forget_wanted(&self) {
        let wanted = self.wanted();
        // The folder goes only if it is empty.
        let _ = fs::remove_file(&wanted)
            .and_then(|()| fs::remove_dir(wanted.parent().expect("it is in a folder")));
    }

    pub fn configuration(&self, number: usize) -> PathBuf {
        self.directory.root.join(format!("{PREFIX}{number:06}.{}", self.recipe.format().extension()))
    }

    pub fn checkpoint(&self) -> PathBuf {
        self.directory.root.join("checkpoints/chain.h5")
    }

    pub fn history(&self) -> PathBuf {
        self.directory.root.join("plaquette.csv")
    }

    pub fn lock(&self) -> PathBuf {
        self.directory.root.join(".generate.lock")
    }

    fn recipe_file(&self) -> PathBuf {
        self.directory.root.join(RECIPE)
    }

    /// How the configurations are read.
    pub fn options(&self) -> Options {
        Options { format: Some(self.recipe.format()), dims: Some(self.recipe.dims), ignore_checksum: false }
    }

    /// Looks at headers and sizes, and writes nothing. It refuses a directory that holds another chain.
    pub(super) fn survey(&self) -> Result<Stock> {
        // A job that starts meanwhile writes its recipe before these, so they are looked for first.
        let earlier_output = self.earlier_output();
        let mut stock = Stock::default();
        let path = self.recipe_file();
        match fs::read(&path).map(|bytes| serde_json::from_slice(&bytes)) {
            Ok(Ok(stored)) => stock.has_recipe = self.recipe.require_same(&stored, &path).map(|()| true)?,
            Ok(Err(cause)) => stock.damaged.push((path.clone(), format!("{}: {cause}", path.display()))),
            Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {}
            Err(error) => return Err(Error::cannot("read", &path)(error).with_exit(Exit::BadInput)),
        }
        let checkpoint = self.checkpoint();
        match Stored::open_small(&checkpoint) {
            Ok(stored) => stock.checkpoint = Some(checkpoint::sweeps(&stored, &self.recipe, &checkpoint)?),
            Err(error) => stock.note(error)?,
        }
        let unexplained = earlier_output.or_else(|| stock.damaged.first().map(|(path, _)| path.clone()));
        if let Some(file) = unexplained.filter(|_| !stock.has_recipe && stock.checkpoint.is_none()) {
            return Err(Error::bad_input(format!(
                "{} is there already, and no readable {} says which chain it belongs to; choose another \
                 directory with --output",
                file.display(),
                path.display()
            )));
        }
        for number in 1..=self.configurations {
            if let Err(error) = gauge::probe(&self.configuration(number), &self.options()) {
                stock.note(error)?;
                stock.missing.push(number);
            }
        }
        Ok(stock)
    }

    /// Any file under a name that a chain uses.
    fn earlier_output(&self) -> Option<PathBuf> {
        let paths = fs::read_dir(&self.directory.root).ok()?.flatten().map(|entry| entry.path());
        paths.filter(|path| !path.is_dir() && (number_of(path).is_some() || *path == self.history())).min()
    }

    /// Claims the directory for this chain, and clears away what is damaged or half written. The caller
    /// holds the lock.
    pub(super) fn prepare(&self) -> Result<Stock> {
        let stock = self.survey()?;
        for (path, message) in &stock.damaged {
            self.set_aside(path, message)?;
        }
        if !stock.has_recipe {
            let text = self.recipe.to_json() + "\n";
            match klover_formats::write_whole(&self.recipe_file(), text.as_bytes(), Publish::New) {
                // Where there are no locks, another job may have been quicker.
                Err(error) if error.kind == ErrorKind::Exists => return self.survey(),
                other => other.map_err(Error::failed)?,
            }
        }
        note::write(&self.wanted(), &self.configurations)?;
        klover_formats::remove_stale_temporaries(&self.directory.root);
        klover_formats::remove_stale_temporaries(self.checkpoint().parent().expect("it is in a folder"));
        Ok(stock)
    }

    pub fn set_aside(&self, path: &Path, message: &str) -> Result<()> {
        let aside = self.directory.set_aside(path)?;
        tracing::warn!("{message}; it is moved to {}, and computed again", aside.display());
        Ok(())
    }
}

/// That of a file with a configuration's name.
fn number_of(path: &Path) -> Option<usize> {
    let digits = path.file_stem()?.to_str()?.strip_prefix(PREFIX)?;
    digits.parse().ok().filter(|_| digits.len() == 6 && digits.bytes().all(|byte| byte.is_ascii_digit()))
}

impl Stock {
    /// Takes note of a file that did not open.
    fn note(&mut self, error: klover_formats::Error) -> Result<()> {
        if error.path.symlink_metadata().is_ok() {
            self.damaged.push((error.path.clone(), damage(error)?));
        }
        Ok(())
    }
}

/// What is wrong with a file's content. A file that cannot be reached, or is newer, may be sound: that is
/// an error.
pub(super) fn damage(error: klover_formats::Error) -> Result<String> {
    match error.kind {
        ErrorKind::Io | ErrorKind::Newer => Err(Error::bad_input(error)),
        _ => Ok(error.to_string()),
    }
}
