//! The tree as a source for serde. A field's type says how a value is shaped, and its range what it may be.

use std::fmt;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, Deserializer, IntoDeserializer, Visitor};

use crate::error::{Checked, Fault};
use crate::item::Item;
use crate::range::Kind;

/// Why serde gave up.
#[derive(Debug)]
pub(crate) enum Failure {
    /// A value is at fault, and has been blamed.
    Blamed(Fault),
    /// This key is required.
    Missing(&'static str),
    /// A type's own objection, which knows no line.
    Other(String),
}

impl Failure {
    fn blame(self, item: Item) -> Fault {
        match self {
            Self::Blamed(fault) => fault,
            other => item.fault(other.to_string()),
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Blamed(fault) => fault.clone().in_file("").fmt(f),
            Self::Missing(key) => write!(f, "{key} is missing"),
            Self::Other(cause) => f.write_str(cause),
        }
    }
}

impl std::error::Error for Failure {}

impl de::Error for Failure {
    fn custom<T: fmt::Display>(cause: T) -> Self {
        Self::Other(cause.to_string())
    }

    fn missing_field(key: &'static str) -> Self {
        Self::Missing(key)
    }
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::Blamed(fault)
    }
}

impl Item<'_> {
    /// This value as a `T`, within its range.
    pub fn read<T: DeserializeOwned>(self) -> Checked<T> {
        T::deserialize(Source(self)).map_err(|failure| failure.blame(self))
    }
}

/// A struct that has a field for each item.
pub(crate) fn read_struct<'a, T: DeserializeOwned>(
    items: impl Iterator<Item = Item<'a>>,
) -> Result<T, Failure> {
    T::deserialize(MapDeserializer::new(items.map(|item| (item.key, Source(item)))))
}

struct Source<'a>(Item<'a>);

impl IntoDeserializer<'_, Failure> for Source<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

fn visit_list<'de, V: Visitor<'de>>(items: Vec<Item>, visitor: V) -> Result<V::Value, Failure> {
    visitor.visit_seq(SeqDeserializer::new(items.into_iter().map(Source)))
}

impl<'de> Deserializer<'de> for Source<'_> {
    type Error = Failure;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Failure> {
        let Self(item) = self;
        if let Some(word) = item.range.word.filter(|word| item.is_word(word)) {
            return visitor.visit_str(word);
        }
        let visited: Result<_, Failure> = match item.range.kind {
            Kind::Number => visitor.visit_f64(item.number()?),
            Kind::Whole => match item.whole()? {
                negative @ ..0 => visitor.visit_i64(negative as i64),
                whole => visitor.visit_u64(whole as u64),
            },
            Kind::Text => visitor.visit_str(item.text()?),
            Kind::Path => visitor.visit_str(&item.path()?.to_string_lossy()),
            Kind::Duration => visitor.visit_string(humantime::format_duration(item.duration()?).to_string()),
            Kind::OfType => Err(Failure::Other("this key was declared without its range".into())),
        };
        visited.map_err(|failure| failure.blame(item).into())
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Failure> {
        visitor.visit_bool(self.0.boolean()?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Failure> {
        visitor.visit_some(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Failure> {
        visit_list(self.0.sweep()?, visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, Failure> {
        visit_list(self.0.array(length)?, visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Failure> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Failure> {
        visitor.visit_enum(self.0.choice(names)?.into_deserializer())
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit unit_struct
        tuple_struct map struct identifier ignored_any
    }
}
