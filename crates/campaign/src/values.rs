//! Named values, as the attribute `parameters` holds them.

use std::collections::BTreeMap;
use std::fmt;
use std::hash::{Hash, Hasher};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// The value of one parameter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Value {
    Flag(bool),
    Count(u64),
    Negative(i64),
    /// Always finite.
    Real(f64),
    Text(String),
    List(Vec<Value>),
}

impl Value {
    /// Nothing if it has another type.
    pub fn get<T: DeserializeOwned>(&self) -> Option<T> {
        convert(self)
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        match self {
            Self::Flag(flag) => flag.hash(hasher),
            Self::Count(count) => count.hash(hasher),
            Self::Negative(number) => number.hash(hasher),
            Self::Real(x) => (x + 0.0).to_bits().hash(hasher),
            Self::Text(text) => text.hash(hasher),
            Self::List(values) => values.hash(hasher),
        }
    }
}

/// File names hash this text, so it must never change. It does not depend on the sign of zero.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flag(flag) => write!(f, "{flag}"),
            Self::Count(count) => write!(f, "{count}"),
            Self::Negative(number) => write!(f, "{number}"),
            Self::Real(x) => write!(f, "{:e}", x + 0.0),
            Self::Text(text) => f.write_str(text),
            Self::List(values) => {
                f.write_str(&values.iter().map(Self::to_string).collect::<Vec<_>>().join(","))
            }
        }
    }
}

/// Values under names such as `sign.order`. In JSON they are nested, as in an input.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(from = "Nested", into = "Nested")]
pub struct Values(BTreeMap<String, Value>);

type Nested = BTreeMap<String, BTreeMap<String, Value>>;

impl Values {
    /// `value` is a number, a flag, a word, or a list of those.
    pub fn set(&mut self, key: &str, value: impl Serialize) -> &mut Self {
        self.0.insert(key.into(), convert(value).expect("a parameter is a finite number, a word or a list"));
        self
    }

    /// Sets each field of a struct, as a key of `section`.
    pub fn set_section(&mut self, section: &str, keys: impl Serialize) -> &mut Self {
        let keys: BTreeMap<String, Value> = convert(keys).expect("a section is a struct of parameters");
        self.0.extend(keys.into_iter().map(|(key, value)| (format!("{section}.{key}"), value)));
        self
    }

    /// Nothing if the key is absent, or has another type.
    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        self.value(key)?.get()
    }

    pub fn value(&self, key: &str) -> Option<&Value> {
        self.0.get(key)
    }

    pub fn has(&self, key: &str) -> bool {
        self.0.contains_key(key)
    }

    /// The keys of one section, as the fields of a struct.
    pub fn section<T: DeserializeOwned>(&self, section: &str) -> Option<T> {
        convert(self.keys_of(section).collect::<BTreeMap<_, _>>())
    }

    /// The values of one section, under their short names.
    pub fn keys_of(&self, section: &str) -> impl Iterator<Item = (&str, &Value)> {
        self.iter()
            .filter_map(move |(key, value)| Some((key.strip_prefix(section)?.strip_prefix('.')?, value)))
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0.iter().map(|(key, value)| (key.as_str(), value))
    }

    /// Takes out the values whose keys are `unwanted`, and gives them back.
    pub fn take(&mut self, unwanted: impl Fn(&str) -> bool) -> Self {
        let (taken, kept) = std::mem::take(&mut self.0).into_iter().partition(|(key, _)| unwanted(key));
        self.0 = kept;
        Self(taken)
    }

    pub fn extend(&mut self, more: &Self) {
        self.0.extend(more.0.clone());
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("values are plain data")
    }
}

fn convert<T: DeserializeOwned>(value: impl Serialize) -> Option<T> {
    serde_json::from_value(serde_json::to_value(value).ok()?).ok()
}

impl From<Nested> for Values {
    fn from(sections: Nested) -> Self {
        let mut values = BTreeMap::new();
        for (section, keys) in sections {
            values.extend(keys.into_iter().map(|(key, value)| (format!("{section}.{key}"), value)));
        }
        Self(values)
    }
}

impl From<Values> for Nested {
    fn from(values: Values) -> Self {
        let mut sections = Self::new();
        for (name, value) in values.0 {
            let (section, key) = name.split_once('.').expect("a parameter's name starts with its section");
            sections.entry(section.into()).or_default().insert(key.into(), value);
        }
        sections
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_keep_their_types_through_json() {
        let json =
            r#"{"a":{"list":[1,-2],"real":1.0},"b":{"flag":true,"seed":18446744073709551615,"word":"z4"}}"#;
        let values: Values = serde_json::from_str(json).unwrap();
        assert_eq!(values.to_json(), json);
        let texts: Vec<_> = values.iter().map(|(_, value)| value.to_string()).collect();
        assert_eq!(texts, ["1,-2", "1e0", "true", "18446744073709551615", "z4"]);
        assert_eq!((values.get("a.list"), values.get::<u64>("a.real")), (Some([1, -2]), None));
    }
}
