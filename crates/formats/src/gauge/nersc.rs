//! The NERSC archive format: lines `KEY = value`, and then links of two or three rows.

use klover_fields::Links;

use super::Format;
use super::check::{Average, Claim};
use super::encoding::Encoding;
use super::header::{Header, Source, quoted};
use super::sums::{self, Sum, normal_word};
use super::survey::{Boundary, boundary};
use super::write::Frame;
use crate::error::Fault;

pub(super) const MAGIC: &[u8] = b"BEGIN_HEADER";
const MOST_HEADER: usize = 1 << 18;

/// The characters of a note on each line. With its key, a line stays below the 128 at which QDP++ aborts.
const NOTE_WIDTH: usize = 100;
/// The lines of a note, after which it is cut. With the other keys, they stay below the 512 that MILC has room for.
const NOTE_LINES: usize = 480;

/// The header's keys, in upper case, and their values.
struct Keys(Vec<(String, String)>);

impl Keys {
    /// The keys, and the offset of the links.
    fn read(source: &Source) -> Result<(Self, u64), Fault> {
        let (mut keys, mut offset) = (Vec::new(), 0);
        for line in source.bytes(0, MOST_HEADER)?.split_inclusive(|&byte| byte == b'\n') {
            offset += line.len() as u64;
            if line.trim_ascii() == b"END_HEADER" {
                return Ok((Self(keys), offset));
            }
            if let Some((key, value)) = String::from_utf8_lossy(line).split_once('=') {
                keys.push((key.trim().to_ascii_uppercase(), value.trim().to_owned()));
            }
        }
        Err(Fault::invalid("the file is truncated or damaged: its NERSC header has no END_HEADER line"))
    }

    fn values(&self, key: &str) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |(name, value)| name == key && !value.is_empty()).map(|(_, value)| &**value)
    }

    /// The value of a key that decides how links are read, and so must not be ambiguous.
    fn only(&self, key: &str) -> Result<Option<String>, Fault> {
        let first = self.values(key).next();
        match first
            .and_then(|first| Some((first, self.values(key).find(|v| !v.eq_ignore_ascii_case(first))?)))
        {
            Some((a, b)) => Err(Fault::invalid(format!("its {key} is both {} and {}", quoted(a), quoted(b)))),
            None => Ok(first.map(str::to_ascii_uppercase)),
        }
    }
}

pub(super) fn parse(source: &Source) -> Result<Header, Fault> {
    let (keys, offset) = Keys::read(source)?;
    let unknown =
        |key: &str, value: &str| Fault::invalid(format!("its {key} = {} cannot be read", quoted(value)));
    let mut dims = [0; 4];
    for mu in 0..4 {
        let key = format!("DIMENSION_{}", mu + 1);
        let value =
            keys.only(&key)?.ok_or_else(|| Fault::invalid(format!("its NERSC header lacks {key}")))?;
        dims[mu] = value.parse().map_err(|_| unknown(&key, &value))?;
    }
    let rows = match keys.only("DATATYPE")?.as_deref() {
        None | Some("4D_SU3_GAUGE") => 2,
        Some("4D_SU3_GAUGE_3X3") => 3,
        Some(other) => return Err(unknown("DATATYPE", other)),
    };
    let floats = keys.only("FLOATING_POINT")?.unwrap_or("IEEE32".into());
    let (bits, order) = match floats.split_at_checked(6) {
        Some(("IEEE32", order @ ("" | "BIG" | "LITTLE"))) => (32, order),
        Some(("IEEE64", order @ ("" | "BIG" | "LITTLE"))) => (64, order),
        _ => return Err(unknown("FLOATING_POINT", &floats)),
    };
    let encoding = Encoding { bits, big_endian: order != "LITTLE", rows };
    let mut header = Header::new(Format::Nersc, dims, encoding, offset, source.length - offset)?;
    header.any_byte_order = order.is_empty();

    match keys.values("CHECKSUM").last() {
        Some(checksum) => header.claims.push(Claim::Bytes(Sum::Nersc, normal_word(checksum))),
        None => header.warnings.push("the file has no checksum".into()),
    }
    let average = |key| keys.values(key).last().and_then(Average::parse);
    header.claims.extend(average("PLAQUETTE").map(Claim::Plaquette));
    header.claims.extend(average("LINK_TRACE").map(Claim::LinkTrace));
    for key in (1..=4).map(|mu| format!("BOUNDARY_{mu}")) {
        if let Some(value) = keys.values(&key).find(|value| !value.eq_ignore_ascii_case("PERIODIC")) {
            header.warnings.push(format!("its {key} = {} is not used; the links decide", quoted(value)));
        }
    }
    Ok(header)
}

/// A note as short lines, percent-encoded so that no reader takes any of it for a key or the header's end.
fn note_lines(note: &str) -> String {
    let plain = |byte: u8| byte.is_ascii_graphic() && !b"%=".contains(&byte);
    let encode = |byte: u8| if plain(byte) { char::from(byte).into() } else { format!("%{byte:02X}") };
    let text = note.bytes().map(encode).collect::<String>().replace("_HEADER", "%5FHEADER");
    let pieces = text.as_bytes().chunks(NOTE_WIDTH).take(NOTE_LINES).map(String::from_utf8_lossy);
    pieces.enumerate().map(|(index, piece)| format!("NOTE_{} = {piece}\n", index + 1)).collect()
}

/// The header of full 64-bit matrices, which alone give back every bit. Collective.
pub(super) fn frame(links: &Links, note: &str) -> Frame {
    let (encoding, [x, y, z, t]) = (Encoding::big(64), links.domain().layout().dims());
    let checksum = Sum::Nersc.text(Sum::Nersc.of(links, encoding));
    let (plaquette, link_trace, note) = (sums::plaquette(links), sums::link_trace(links), note_lines(note));
    let is_open = boundary(links) == Boundary::Open;
    let boundary = if is_open { "OPEN" } else { "PERIODIC" };
    let header = format!(
        "BEGIN_HEADER\nHDR_VERSION = 1.0\nDATATYPE = 4D_SU3_GAUGE_3x3\nSTORAGE_FORMAT = 1.0\n\
         DIMENSION_1 = {x}\nDIMENSION_2 = {y}\nDIMENSION_3 = {z}\nDIMENSION_4 = {t}\n\
         LINK_TRACE = {link_trace:.15}\nPLAQUETTE = {plaquette:.15}\n\
         BOUNDARY_1 = PERIODIC\nBOUNDARY_2 = PERIODIC\nBOUNDARY_3 = PERIODIC\nBOUNDARY_4 = {boundary}\n\
         CHECKSUM = {checksum}\nENSEMBLE_ID = klover\nSEQUENCE_NUMBER = 0\nCREATOR = klover\n{note}\
         FLOATING_POINT = IEEE64BIG\nEND_HEADER\n"
    );
    Frame { before: header.into_bytes(), encoding, after: Vec::new() }
}
