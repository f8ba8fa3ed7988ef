//! An input that has been parsed, and the three commands' views of it.

use std::path::Path;

use klover_input::{InputError, Section};

use super::generate::{Generate, GenerateInput};
use super::run::RunInput;
use super::schema::schema;
use super::sections::Analysis;

/// An input with `--set` applied and every key known, whose values are still to be checked.
pub struct Document(klover_input::Document);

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
        klover_input::Document::read(path, sets, schema()).map(Self)
    }

    /// Takes text that messages will call `name`, and whose relative paths start at `folder`.
    pub fn parse(text: &str, name: &str, folder: &Path, sets: &[String]) -> Result<Self, InputError> {
        klover_input::Document::parse(text, name, folder, sets, schema()).map(Self)
    }

    /// The input of `klover run`.
    pub fn run(&self) -> Result<RunInput, InputError> {
        self.0.named(RunInput::read(&self.0, false))
    }

    /// The input of `klover generate`.
    pub fn generate(&self) -> Result<GenerateInput, InputError> {
        self.0.named(GenerateInput::read(&self.0))
    }

    /// Whichever of the two it is, for planning. The ensemble need not exist yet: if the lattice is stated,
    /// globs that match nothing are listed in [`Gauge::Files`](super::Gauge::Files) and not refused.
    pub fn any(&self) -> Result<Input, InputError> {
        match self.0.table(Generate::NAME).is_present() {
            true => self.generate().map(Input::Generate),
            false => self.0.named(RunInput::read(&self.0, true)).map(|input| Input::Run(input.into())),
        }
    }

    /// The settings of `klover analyze`. Of the other sections only the spelling has been checked: their
    /// gauge files may be long gone.
    pub fn analysis(&self) -> Result<Analysis, InputError> {
        self.0.named(self.0.refuse_sets_outside(Analysis::NAME, "`klover analyze` reads only [analysis]"))?;
        self.0.named(self.0.section_or_default())
    }
}
