//! Declaring a section: each key once, with its type, default, range and description.

use std::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::Checked;
use crate::key::{Declaration, Key};
use crate::table::Table;

/// A section of the input. [`section!`](crate::section!) implements it.
pub trait Section: Serialize + DeserializeOwned + Clone + Debug + PartialEq + 'static {
    /// The name between the brackets.
    const NAME: &'static str;

    /// Its keys, in the order of the struct's fields.
    fn keys() -> Vec<Key>;

    /// Reads one table, and holds its keys against each other.
    fn read(table: Table) -> Checked<Self>;

    /// Its entry in a schema.
    fn declaration() -> Declaration {
        Declaration { name: Self::NAME, keys: Self::keys(), may_repeat: false, advice: &[] }
    }
}

/// Declares a [`Section`]: a struct with one public field for each key.
///
/// A key is `name: Type = default, range;` under its description.
///
/// - The default is written as in an input. A key without one is required, unless it is an `Option`, and
///   its `#[example]` is shown to whoever leaves it out.
/// - The range is a function of [`range`](crate::range), and holds for each number of a list. Flags and
///   [`choice!`](crate::choice!)s need none.
/// - A `Vec` is a sweep: one value or a list, in the order given and without repeats.
/// - `read by` names a function for rules that tie keys together. It starts from [`Table::fields`].
///
/// ```
/// use klover_input::{Checked, Table, section};
///
/// section! {
///     /// Three-point functions.
///     pub struct ThreePoint in "three_point", read by read_three_point {
///         /// The time slices of the sink.
///         #[example = "[8, 10]"]
///         sinks: Vec<usize>, count(1..=4096);
///         /// The last time slice of the current. Absent: up to the sink.
///         #[serde(skip_serializing_if = "Option::is_none")]
///         last: Option<usize>, count(0..=4096);
///         /// Whether to keep the sequential propagator.
///         save: bool = false;
///     }
/// }
///
/// fn read_three_point(table: Table) -> Checked<ThreePoint> {
///     let wanted: ThreePoint = table.fields()?;
///     if wanted.last > wanted.sinks.iter().copied().min() {
///         return Err(table.fault("last", "lies beyond a sink"));
///     }
///     Ok(wanted)
/// }
/// ```
#[macro_export]
macro_rules! section {
    (
        $(#[$about:meta])*
        $visible:vis struct $section:ident in $name:literal $(, read by $read:path)? {
            $(
                $(#[doc = $description:literal])+
                $(#[example = $example:literal])?
                $(#[serde($($serde:tt)*)])*
                $key:ident: $type:ty $(= $default:expr)? $(, $range:expr)?;
            )*
        }
    ) => {
        $(#[$about])*
        #[derive(Clone, Debug, PartialEq, ::serde::Serialize, ::serde::Deserialize)]
        $visible struct $section {
            $(
                $(#[doc = $description])+
                $(#[serde($($serde)*)])*
                pub $key: $type,
            )*
        }

        impl $crate::Section for $section {
            const NAME: &'static str = $name;

            fn keys() -> Vec<$crate::Key> {
                #[allow(unused_imports)]
                use $crate::range::*;
                vec![$(
                    $crate::Key::new(stringify!($key), concat!($($description),+))
                        $(.with_example($example))?
                        $(.with_default(stringify!($default)))?
                        $(.with_range($range))?
                ),*]
            }

            fn read(table: $crate::Table) -> $crate::Checked<Self> {
                $crate::section!(@read table $($read)?)
            }
        }
    };
    (@read $table:ident) => { $table.fields() };
    (@read $table:ident $read:path) => { $read($table) };
}
