//! An input that has been parsed, from which sections are read.

use std::path::Path;

use crate::error::{Checked, Fault, InputError, Origin};
use crate::item::{Context, distinct};
use crate::key::Declaration;
use crate::section::Section;
use crate::table::Table;
use crate::tree::{self, Entries};
use crate::{files, schema, set, text};

/// An input with `--set` applied and every key known, whose values are still to be checked.
pub struct Document {
    context: Context,
    schema: Vec<Declaration>,
    sections: Entries,
    sets: Vec<String>,
}

impl Document {
    /// Reads a file that may have the sections of `schema`. `sets` are the arguments of `--set`, of which the
    /// last wins.
    pub fn read(path: &Path, sets: &[String], schema: Vec<Declaration>) -> Result<Self, InputError> {
        let name = path.display().to_string();
        let decoded = text::read(path).map_err(|cause| Fault::of_file(cause).in_file(&name))?;
        // A pipe has no folder of its own, and takes the working directory.
        let piped = !path.is_file() || path == Path::new("/dev/stdin");
        let folder = path.parent().filter(|folder| !piped && *folder != Path::new(""));
        let document = Self::parse(&decoded.text, &name, folder.unwrap_or(Path::new(".")), sets, schema)?;
        if decoded.has_stray_bytes {
            document.named(text::refuse_stray_bytes(&decoded.text, &document.sections))?;
        }
        Ok(document)
    }

    /// Takes text that messages will call `name`, and whose relative paths start at `folder`.
    pub fn parse(
        text: &str,
        name: &str,
        folder: &Path,
        sets: &[String],
        schema: Vec<Declaration>,
    ) -> Result<Self, InputError> {
        let parse = || {
            let folder = files::absolute(folder).map_err(Fault::of_file)?;
            let mut sections = tree::parse(text, name.to_lowercase().ends_with(".json"))?;
            schema::check(&schema, &sections)?;
            sets.iter().try_for_each(|argument| set::apply(&schema, &mut sections, argument))?;
            let context = Context { name: name.into(), folder, notes: Default::default() };
            Ok(Self { context, schema, sections, sets: sets.to_vec() })
        };
        parse().map_err(|fault: Fault| fault.in_file(name))
    }

    /// A section whose presence asks for something.
    pub fn section<S: Section>(&self) -> Checked<Option<S>> {
        self.table(S::NAME).is_present().then(|| self.section_or_default()).transpose()
    }

    /// A section, or its defaults if it is absent.
    pub fn section_or_default<S: Section>(&self) -> Checked<S> {
        S::read(Table { keys: &S::keys(), ..self.table(S::NAME) })
    }

    /// A section as it was typed, present or not, to blame it or one of its keys.
    pub fn table<'a>(&'a self, name: &'a str) -> Table<'a> {
        let declared = self.schema.iter().find(|section| section.name == name);
        let keys = declared.map_or(&[][..], |section| &section.keys);
        Table { name, keys, node: tree::find(&self.sections, name), context: &self.context }
    }

    /// The names of the sections that are present, in the order of the schema.
    pub fn present(&self) -> impl Iterator<Item = &'static str> {
        self.schema.iter().map(|section| section.name).filter(|name| self.table(name).is_present())
    }

    /// Refuses any `--set` outside one section, for a command that reads no other.
    pub fn refuse_sets_outside(&self, section: &str, cause: &str) -> Checked<()> {
        let is_outside = |set: &&String| set.split(['.', '=']).next().map(str::trim) != Some(section);
        match self.sets.iter().find(is_outside) {
            Some(set) => Err(Fault::new(&Origin::Set { text: String::new() }, set, cause)),
            None => Ok(()),
        }
    }

    /// Adds a warning, such as that a key has no effect.
    pub fn note(&self, note: impl Into<String>) {
        self.context.notes.borrow_mut().push(note.into());
    }

    /// The warnings about the sections that have been read so far, each once.
    pub fn notes(&self) -> Vec<String> {
        distinct(self.context.notes.borrow().iter().cloned())
    }

    /// Gives a fault the name of this file.
    pub fn named<T>(&self, result: Checked<T>) -> Result<T, InputError> {
        result.map_err(|fault| fault.in_file(self.name()))
    }

    /// The file, as messages name it.
    pub fn name(&self) -> &str {
        &self.context.name
    }
}
