//! What every fuzz target asserts: any bytes are read as a sound field or refused in one line.

use std::path::Path;

use klover_domain::Domain;
use klover_fields::Links;
use klover_formats::Publish;
use klover_formats::gauge::{self, Format, Options};

const DIMS: [usize; 4] = [2; 4];

/// Reads `bytes` as they are, and then laid over a good file of `format`. Only the second way gets a fuzzer
/// without a corpus past the magic numbers and the sizes.
pub fn read_or_refuse(bytes: &[u8], format: Format) {
    static GOOD: std::sync::OnceLock<Vec<u8>> = std::sync::OnceLock::new();
    let file = tempfile::NamedTempFile::new().unwrap();
    let good = GOOD.get_or_init(|| good_file(file.path(), format));
    check(file.path(), bytes);
    check(file.path(), &edited(good.clone(), bytes));
}

/// Each edit is an offset in two bytes, the numbers of bytes to remove and to insert in one, and those to insert.
fn edited(mut file: Vec<u8>, mut edits: &[u8]) -> Vec<u8> {
    while let [low, high, counts, rest @ ..] = edits {
        let at = usize::from(u16::from_le_bytes([*low, *high])) % (file.len() + 1);
        let inserted = usize::from(counts & 15).min(rest.len());
        let removed = if counts & 128 == 0 { inserted } else { usize::from(counts >> 4 & 7) };
        file.splice(at..file.len().min(at + removed), rest[..inserted].iter().copied());
        edits = &rest[inserted..];
    }
    file
}

fn good_file(path: &Path, format: Format) -> Vec<u8> {
    let links = Links::random(&Domain::solo(DIMS).unwrap(), 1);
    let written = if format == Format::Milc { Format::Raw32 } else { format };
    gauge::write(&links, path, written, Publish::Replace, "").unwrap();
    let milc_header =
        [&[20103_u32, 2, 2, 2, 2][..], &[0; 19]].concat().into_iter().flat_map(u32::to_be_bytes);
    milc_header.filter(|_| format == Format::Milc).chain(std::fs::read(path).unwrap()).collect()
}

fn check(path: &Path, bytes: &[u8]) {
    std::fs::write(path, bytes).unwrap();
    for dims in [None, Some(DIMS)] {
        let options = Options { format: None, dims, ignore_checksum: true };
        let outcome = gauge::probe(path, &options).and_then(|header| {
            assert!(header.dims.iter().product::<usize>() * 192 <= bytes.len());
            let Ok(domain) = Domain::solo(header.dims) else { return Ok(()) };
            gauge::read(&domain, path, &options).map(|field| assert!(field.plaquette.abs() < 1.001))
        });
        match outcome {
            Ok(()) => return,
            Err(error) => assert!(!error.cause.contains(char::is_control), "{error:?}"),
        }
    }
}
