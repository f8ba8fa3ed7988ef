//! The small part of a file, as plain values in memory.

use std::collections::BTreeMap;

use klover_fields::C64;

/// An attribute.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    /// UTF-8 text. HDF5 cannot hold a NUL, which is stored as U+FFFD.
    Text(String),
    /// A number.
    Float(f64),
    /// An integer.
    Int(i64),
    /// A short list of numbers.
    Floats(Vec<f64>),
    /// A short list of integers.
    Ints(Vec<i64>),
}

/// The entries of a dataset, with the last index fastest.
#[derive(Debug, Clone, PartialEq)]
pub enum Data {
    /// Numbers.
    Float(Vec<f64>),
    /// Integers.
    Int(Vec<i64>),
    /// Complex numbers, stored as the compound `r`, `i`.
    Complex(Vec<C64>),
}

/// A dataset that fits one rank's memory.
#[derive(Debug, Clone, PartialEq)]
pub struct Array {
    /// The extents, slowest first.
    pub shape: Vec<usize>,
    /// The entries.
    pub data: Data,
}

/// A type that datasets hold.
pub trait Element: Sized {
    /// Wraps entries of this type.
    fn wrap(entries: Vec<Self>) -> Data;
    /// The entries, if they have this type.
    fn view(data: &Data) -> Option<&[Self]>;
}

macro_rules! elements {
    ($($type:ty => $variant:ident),*) => {$(
        impl Element for $type {
            fn wrap(entries: Vec<Self>) -> Data {
                Data::$variant(entries)
            }

            fn view(data: &Data) -> Option<&[Self]> {
                if let Data::$variant(entries) = data { Some(entries) } else { None }
            }
        }
    )*};
}
elements!(f64 => Float, i64 => Int, C64 => Complex);

macro_rules! values {
    ($($type:ty => $variant:ident),*) => {$(
        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}
values!(&str => Text, &String => Text, String => Text, f64 => Float, i64 => Int, i32 => Int, bool => Int);
values!(Vec<f64> => Floats, &[f64] => Floats, Vec<i64> => Ints, &[i64] => Ints);

impl From<usize> for Value {
    fn from(count: usize) -> Self {
        Self::Int(i64::try_from(count).expect("a count is below 2⁶³"))
    }
}

/// A result or a checkpoint: one named group, and what its file says about itself.
#[derive(Debug, Clone, PartialEq)]
pub struct Record {
    /// What kind of file this is; the root attribute `format`.
    pub format: String,
    /// The resolved input as JSON; the root attribute `input`.
    pub input: String,
    /// The group's name, without `/`.
    pub group: String,
    /// The group's attributes.
    pub attributes: BTreeMap<String, Value>,
    /// The group's small datasets. A `/` in a name makes a subgroup.
    pub datasets: BTreeMap<String, Array>,
}

impl Record {
    /// A record with an empty group.
    pub fn new(format: impl Into<String>, input: impl Into<String>, group: impl Into<String>) -> Self {
        let (format, input, group) = (format.into(), input.into(), group.into());
        Self { format, input, group, attributes: BTreeMap::new(), datasets: BTreeMap::new() }
    }

    /// Sets an attribute.
    pub fn set(&mut self, name: &str, value: impl Into<Value>) -> &mut Self {
        self.attributes.insert(name.to_owned(), value.into());
        self
    }

    /// Sets a dataset. Writing fails if `entries` does not fill `shape`.
    pub fn put<T: Element>(&mut self, name: &str, shape: &[usize], entries: Vec<T>) -> &mut Self {
        self.datasets.insert(name.to_owned(), Array { shape: shape.to_vec(), data: T::wrap(entries) });
        self
    }

    /// An attribute that is text.
    pub fn text(&self, name: &str) -> Option<&str> {
        if let Value::Text(text) = self.attributes.get(name)? { Some(text) } else { None }
    }

    /// An attribute that is a number.
    pub fn float(&self, name: &str) -> Option<f64> {
        if let Value::Float(number) = self.attributes.get(name)? { Some(*number) } else { None }
    }

    /// An attribute that is an integer.
    pub fn int(&self, name: &str) -> Option<i64> {
        if let Value::Int(number) = self.attributes.get(name)? { Some(*number) } else { None }
    }

    /// An attribute that is a list of numbers.
    pub fn floats(&self, name: &str) -> Option<&[f64]> {
        if let Value::Floats(numbers) = self.attributes.get(name)? { Some(numbers) } else { None }
    }

    /// An attribute that is a list of integers.
    pub fn ints(&self, name: &str) -> Option<&[i64]> {
        if let Value::Ints(numbers) = self.attributes.get(name)? { Some(numbers) } else { None }
    }

    /// The shape and the entries of a small dataset of type `T`.
    pub fn array<T: Element>(&self, name: &str) -> Option<(&[usize], &[T])> {
        let array = self.datasets.get(name)?;
        Some((&array.shape, T::view(&array.data)?))
    }
}
