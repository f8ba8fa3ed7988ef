//! Reading what `klover run` wrote.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use klover_campaign::{OTHER_FOLDERS, RESULT};
use klover_fields::{C64, Space};
use klover_formats::{Error, ErrorKind, Stored};
use klover_physics::Propagator;

/// An attribute or a parameter. True and false are the integers 1 and 0.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// Text.
    Text(String),
    /// An integer.
    Integer(i64),
    /// A real number.
    Real(f64),
    /// A list of integers.
    Integers(Vec<i64>),
    /// A list of real numbers.
    Reals(Vec<f64>),
}

impl Value {
    /// The text, if it is one.
    pub fn as_str(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// The number, if it is one real number or integer.
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Real(number) => Some(number),
            Self::Integer(number) => Some(number as f64),
            _ => None,
        }
    }

    fn of_attribute(attribute: &klover_formats::Value) -> Self {
        use klover_formats::Value::{Float, Floats, Int, Ints, Text};
        match attribute.clone() {
            Text(text) => Self::Text(text),
            Int(number) => Self::Integer(number),
            Float(number) => Self::Real(number),
            Ints(numbers) => Self::Integers(numbers),
            Floats(numbers) => Self::Reals(numbers),
        }
    }

    fn of_json(json: &serde_json::Value) -> Option<Self> {
        use serde_json::Value::{Array, Bool, Null, Number, Object, String};
        match json {
            String(text) => Some(Self::Text(text.clone())),
            Bool(flag) => Some(Self::Integer((*flag).into())),
            Number(number) => number.as_i64().map(Self::Integer).or(number.as_f64().map(Self::Real)),
            Array(items) => {
                let integers: Option<_> = items.iter().map(|item| item.as_i64()).collect();
                let reals: Option<_> = items.iter().map(|item| item.as_f64()).collect();
                integers.map(Self::Integers).or(reals.map(Self::Reals))
            }
            Null | Object(_) => None,
        }
    }
}

/// One result of `klover run`, with its checksum verified. Names are those of its HDF5 group, which docs/output.md
/// lists. Only [`StoredResult::propagator`] is collective.
#[derive(Debug)]
pub struct StoredResult {
    path: PathBuf,
    stored: Stored,
}

impl StoredResult {
    /// Reads all but a saved propagator, for which it keeps the file open.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let not_one = || Error::new(ErrorKind::Invalid, path, "it is a file of klover's, but no result");
        Self::open_if_result(path)?.ok_or_else(not_one)
    }

    fn open_if_result(path: &Path) -> Result<Option<Self>, Error> {
        let stored = Stored::open_small(path)?;
        Ok((stored.record.format == RESULT).then(|| Self { path: path.into(), stored }))
    }

    /// The results in an output directory, by path, each opened when its turn comes. A damaged file is an error in
    /// its place. A result that was repeated, to a tighter tolerance for example, comes once for each file.
    pub fn walk(directory: impl AsRef<Path>) -> Result<impl Iterator<Item = Result<Self, Error>>, Error> {
        let mut files = Vec::new();
        for folder in entries(directory.as_ref())? {
            if folder.is_dir() && !OTHER_FOLDERS.iter().any(|name| folder.ends_with(name)) {
                files.extend(entries(&folder)?);
            }
        }
        files.retain(|file| file.extension().is_some_and(|ending| ending == "h5"));
        Ok(files.into_iter().filter_map(|file| Self::open_if_result(&file).transpose()))
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What was measured: `propagator`, `spectrum` and so on.
    pub fn measurement(&self) -> &str {
        &self.stored.record.group
    }

    /// The names of its attributes.
    pub fn attribute_names(&self) -> impl Iterator<Item = &str> {
        self.stored.record.attributes.keys().map(String::as_str)
    }

    /// An attribute, such as `mass` or `gauge_file`. The text `parameters` holds all parameters, as JSON.
    pub fn attribute(&self, name: &str) -> Option<Value> {
        self.stored.record.attributes.get(name).map(Value::of_attribute)
    }

    /// One of the values that the result depends on, by section and key, such as `sign.order` or `lattice.dims`.
    pub fn parameter(&self, name: &str) -> Option<Value> {
        let all: serde_json::Value = serde_json::from_str(self.stored.record.text("parameters")?).ok()?;
        Value::of_json(name.split('.').try_fold(&all, |section, key| section.get(key))?)
    }

    /// The names of its datasets, but for a saved propagator.
    pub fn dataset_names(&self) -> impl Iterator<Item = &str> {
        self.stored.record.datasets.keys().map(String::as_str)
    }

    /// The extents of a dataset, slowest first. There is a `propagator` if one was saved.
    pub fn shape(&self, name: &str) -> Option<&[usize]> {
        let small = self.stored.record.datasets.get(name).map(|array| array.shape.as_slice());
        small.or(self.stored.shape(name))
    }

    /// The entries of a real dataset, such as `residuals`, with the last index fastest.
    pub fn reals(&self, name: &str) -> Option<&[f64]> {
        Some(self.stored.record.array(name)?.1)
    }

    /// The entries of a dataset of integers, such as `momenta`.
    pub fn integers(&self, name: &str) -> Option<&[i64]> {
        Some(self.stored.record.array(name)?.1)
    }

    /// The entries of a complex dataset.
    pub fn complexes(&self, name: &str) -> Option<&[C64]> {
        Some(self.stored.record.array(name)?.1)
    }

    /// A dataset such as `correlators/g5-g5` or `smeared_sink/g5-g5` at one momentum, against the time from the source.
    pub fn correlator(&self, name: &str, momentum: [i32; 3]) -> Option<&[C64]> {
        let (momenta, _) = self.integers("momenta")?.as_chunks::<3>();
        let row = momenta.iter().position(|&p| p == momentum.map(i64::from))?;
        let times = *self.shape(name)?.last()?;
        self.complexes(name)?.get(row * times..(row + 1) * times)
    }

    /// The saved propagator, verified, on any grid of its lattice. Every rank must have opened the file. Collective.
    pub fn propagator(&self, space: &Arc<Space>) -> Result<Propagator, Error> {
        let mut propagator = Propagator::zeros(space, 12);
        self.stored.read_lattice(space.domain(), "propagator", |source, site, values| {
            let (spins, _) = values.as_chunks::<3>();
            propagator.set(site, source, &std::array::from_fn(|spin| spins[spin]));
        })?;
        Ok(propagator)
    }
}

/// What a folder holds, sorted, without the hidden files that are still being written.
fn entries(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let unreadable = |cause| Error::new(ErrorKind::Io, folder, format!("cannot be listed: {cause}"));
    let mut paths = Vec::new();
    for entry in folder.read_dir().map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?;
        if !entry.file_name().as_encoded_bytes().starts_with(b".") {
            paths.push(entry.path());
        }
    }
    paths.sort();
    Ok(paths)
}
