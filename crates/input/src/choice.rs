//! Keys whose value is one of a few names.

/// Declares an enum that is read, printed and stored by name: `KenneyLaub` as `kenney-laub`, unless a name
/// follows it. An input may spell the name in any letter case, with `-`, `_` or neither.
///
/// ```
/// klover_input::choice! {
///     /// The layout of a file.
///     pub enum Layout { TimeFirst, OpenQcd = "openqcd" }
/// }
/// assert_eq!([Layout::TimeFirst.name(), Layout::OpenQcd.name()], ["time-first", "openqcd"]);
/// ```
#[macro_export]
macro_rules! choice {
    ($(#[$doc:meta])* $visible:vis enum $choice:ident { $($variant:ident $(= $name:literal)?),+ $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[derive(::serde::Serialize, ::serde::Deserialize, ::strum::Display, ::strum::IntoStaticStr)]
        #[serde(rename_all = "kebab-case")]
        #[strum(serialize_all = "kebab-case")]
        #[allow(missing_docs)]
        $visible enum $choice {
            $($(#[serde(rename = $name)] #[strum(serialize = $name)])? $variant),+
        }

        impl $choice {
            /// The name in the input and in results.
            pub fn name(self) -> &'static str {
                self.into()
            }
        }
    };
}
