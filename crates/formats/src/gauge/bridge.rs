//! Bridge++'s text fields: decimal numbers between white space, in ILDG's order, without any header.
//!
//! That is the type `Text` of its `GaugeConfig`; see `fieldIO_Text.cpp` and `io_format_gauge.h` in its source.

use std::fs::File;
use std::io::{BufReader, Read};
use std::sync::Arc;

use klover_domain::{Coords, Domain, coords_of};
use klover_fields::Links;

use super::Format;
use super::encoding::Encoding;
use super::header::{Header, Placement, Source, bytes_of, quoted};
use crate::error::{Fault, agree};

const NUMBERS_PER_SITE: usize = 72;

/// Far more than the 24 characters of a double. A longer word is no number, and need not be kept.
const LONGEST_NUMBER: usize = 100;

/// Whether a file starts with numbers and nothing else. The last word may be cut.
pub(super) fn is_plausible(start: &[u8]) -> bool {
    let words: Vec<_> = start.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).collect();
    // Even a damaged field has a whole link there.
    words.len() > NUMBERS_PER_SITE / 4 && words[..words.len() - 1].iter().all(|word| number(word).is_some())
}

fn number(word: &[u8]) -> Option<f64> {
    str::from_utf8(word).ok()?.parse().ok()
}

pub(super) fn parse(source: &Source, dims: Option<Coords>) -> Result<Header, Fault> {
    let unstated = "a text field of Bridge++ needs its dimensions, from --dims X,Y,Z,T or lattice.dims";
    let dims = dims.ok_or_else(|| Fault::invalid(unstated))?;
    let as_doubles = bytes_of(dims, Encoding::big(64)).unwrap_or(0);
    let mut header = Header::new(Format::Bridge, dims, Encoding::big(64), 0, as_doubles)?;
    // A number takes at least a digit and a space.
    if source.length < 2 * as_doubles / size_of::<f64>() as u64 {
        return Err(wrong_count("fewer", dims));
    }
    header.placement = Placement::Text;
    Ok(header)
}

fn wrong_count(found: impl std::fmt::Display, dims: Coords) -> Fault {
    let needed = NUMBERS_PER_SITE * dims.iter().product::<usize>();
    Fault::invalid(format!(
        "the file is truncated or of the wrong size: the lattice {dims:?} needs {needed} numbers, and this \
         text field of Bridge++ has {found}"
    ))
}

/// Text has no places to seek to, so every rank passes over the whole file and parses its own sites. Collective.
pub(super) fn read(domain: &Arc<Domain>, file: &File) -> Result<Links, Fault> {
    let dims = domain.layout().dims();
    let needed = NUMBERS_PER_SITE * domain.layout().global_volume();
    let mut links = Links::zeros(domain);
    let count = links.modify(|own| {
        let reals: &mut [[f64; NUMBERS_PER_SITE]] = bytemuck::cast_slice_mut(own);
        let mut site = None;
        for_each_word(file, |index, word| {
            if index % NUMBERS_PER_SITE == 0 {
                site = (index < needed)
                    .then(|| domain.site_at(coords_of(index / NUMBERS_PER_SITE, dims)))
                    .flatten();
            }
            if let Some(site) = site {
                reals[site][index % NUMBERS_PER_SITE] = number(word).ok_or_else(|| no_number(index, word))?;
            }
            Ok(())
        })
    });
    let whole =
        count.and_then(|count| if count == needed { Ok(links) } else { Err(wrong_count(count, dims)) });
    agree(domain.comm(), whole)
}

fn no_number(index: usize, word: &[u8]) -> Fault {
    let word = quoted(&String::from_utf8_lossy(word));
    Fault::invalid(format!("word {} of this text field of Bridge++, {word}, is not a number", index + 1))
}

/// Calls `visit(index, word)` for each word, and counts them.
fn for_each_word(
    file: &File,
    mut visit: impl FnMut(usize, &[u8]) -> Result<(), Fault>,
) -> Result<usize, Fault> {
    let mut word = Vec::new();
    let mut count = 0;
    for byte in BufReader::with_capacity(1 << 20, file).bytes() {
        let byte = byte?;
        if !byte.is_ascii_whitespace() {
            word.push(byte);
            if word.len() > LONGEST_NUMBER {
                return Err(no_number(count, &word));
            }
        } else if !word.is_empty() {
            visit(count, &word)?;
            word.clear();
            count += 1;
        }
    }
    // Bridge++ ends its last line, and refuses a file that does not. The number may have lost digits.
    if word.is_empty() {
        Ok(count)
    } else {
        Err(Fault::invalid("the file is truncated within its last number"))
    }
}
