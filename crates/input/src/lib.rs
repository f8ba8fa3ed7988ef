//! From the text of an input, TOML or JSON with `--set` on top, to typed values. It names no section.
//!
//! The whole crate is for klover's own use, and may change in any release.
//!
//! Text becomes a tree that remembers where each value came from. Its keys are held against the schema, a
//! list of [`Declaration`]s, and serde then reads each [`Section`] from it. Whatever is wrong is one line
//! that names the file, the line and the key.
//!
//! ```
//! use klover_input::{Document, Section, section};
//!
//! section! {
//!     /// Wilson loops.
//!     pub struct Loops in "loops" {
//!         /// The longest side.
//!         extent: usize = 8, count(1..=64);
//!     }
//! }
//!
//! let read = |text| Document::parse(text, "in.toml", "/".as_ref(), &[], vec![Loops::declaration()]);
//! assert_eq!(read("[loops]")?.section().unwrap(), Some(Loops { extent: 8 }));
//!
//! let document = read("[loops]\nextent = 0")?;
//! let error = document.named(document.section::<Loops>()).unwrap_err();
//! assert_eq!(error.to_string(), "in.toml:2: loops.extent: expected a whole number from 1 to 64, found 0");
//! # Ok::<(), klover_input::InputError>(())
//! ```

#![warn(unreachable_pub)]

mod choice;
mod deserializer;
mod document;
pub mod duration;
mod error;
pub mod files;
mod item;
mod key;
mod notation;
pub mod range;
mod schema;
mod section;
mod set;
mod spelling;
mod syntax;
mod table;
mod text;
mod tree;
mod variables;

pub use document::Document;
pub use error::{Checked, Fault, InputError};
pub use item::{Item, MAX_SWEEP, distinct};
pub use key::{Advice, Declaration, Key};
pub use section::Section;
pub use spelling::{nearest, plain};
pub use table::Table;
pub use variables::{Located, locate};
