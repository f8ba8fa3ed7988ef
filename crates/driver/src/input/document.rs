//! An input that has been parsed, and the three commands' views of it.

use std::path::{Path, PathBuf};

use super::error::{Checked, Fault, InputError, Origin};
use super::generate::GenerateInput;
use super::run::RunInput;
use super::sections::Analysis;
use super::table::Table;
use super::tree::{self, Entries};
use super::{files, keys, set, text};

/// An input with `--set` applied and every key known, whose values are still to be checked.
pub struct Document {
    name: String,
    folder: PathBuf,
    sections: Entries,
    sets: Vec<String>,
}

/// An input of either kind.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[serde(untagged)]
pub enum Input {
    Run(Box<RunInput>),
    Generate(GenerateInput),
}

impl Document {
    /// Reads a file. `sets` are the arguments of `--set`, of which the last wins.
    pub fn read(path: &Path, sets: &[String]) -> Result<Self, InputError> {
        let name = path.display().to_string();
        let text = text::read(path).map_err(|cause| Fault::new(&Origin::FILE, "", cause).in_file(&name))?;
        // A pipe has no folder of its own, and takes the working directory.
        let piped = !path.is_file() || path == Path::new("/dev/stdin");
        let folder = path.parent().filter(|folder| !piped && *folder != Path::new(""));
        Self::parse(&text, &name, folder.unwrap_or(Path::new(".")), sets)
    }

    /// Takes text that messages will call `name`, and whose relative paths start at `folder`.
    pub fn parse(text: &str, name: &str, folder: &Path, sets: &[String]) -> Result<Self, InputError> {
        let parse = || {
            let folder = files::absolute(folder).map_err(|cause| Fault::new(&Origin::FILE, "", cause))?;
            let mut sections = tree::parse(text, name.to_lowercase().ends_with(".json"))?;
            keys::check(&sections)?;
            sets.iter().try_for_each(|argument| set::apply(&mut sections, argument))?;
            Ok(Self { name: name.into(), folder, sections, sets: sets.to_vec() })
        };
        parse().map_err(|fault: Fault| fault.in_file(name))
    }

    /// The input of `klover run`.
    pub fn run(&self) -> Result<RunInput, InputError> {
        self.named(RunInput::read(self, false))
    }

    /// The input of `klover generate`.
    pub fn generate(&self) -> Result<GenerateInput, InputError> {
        self.named(GenerateInput::read(self))
    }

    /// Whichever of the two it is, for planning. The ensemble need not exist yet: if the lattice is stated,
    /// globs that match nothing are listed in [`Gauge::Files`](super::Gauge::Files) and not refused.
    pub fn any(&self) -> Result<Input, InputError> {
        match self.table("generate").is_present() {
            true => self.generate().map(Input::Generate),
            false => self.named(RunInput::read(self, true)).map(|input| Input::Run(input.into())),
        }
    }

    /// The settings of `klover analyze`. Of the other sections only the spelling has been checked: their
    /// gauge files may be long gone.
    pub fn analysis(&self) -> Result<Analysis, InputError> {
        let foreign =
            self.sets.iter().find(|set| set.split(['.', '=']).next().map(str::trim) != Some("analysis"));
        self.named(match foreign {
            Some(set) => Err(Fault::new(
                &Origin::Set { text: String::new() },
                set,
                "`klover analyze` reads only [analysis]",
            )),
            None => Analysis::read(self.table("analysis")),
        })
    }

    fn named<T>(&self, result: Checked<T>) -> Result<T, InputError> {
        result.map_err(|fault| fault.in_file(&self.name))
    }

    pub(super) fn table(&self, name: &'static str) -> Table<'_> {
        Table::of(&self.sections, name)
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn folder(&self) -> &Path {
        &self.folder
    }
}
