//! A bad gauge file is refused, alike on all ranks, with its cause.

use klover_fields::{C64, Matrix};
use klover_formats::gauge::{self, Format, Options};
use klover_formats::{ErrorKind, Publish};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::TestRunner;

use crate::foreign::{lime, milc, nersc, numbers, raw};
use crate::{LENIENT, Scratch, assert_refused, field, read_with, replaced, seeded, solo, writable, written};

fn every_format() -> Vec<(Format, Vec<u8>)> {
    let links = field(&solo());
    let ours = writable().map(|format| (format, written(&links, format)));
    ours.chain([(Format::Milc, milc(&links, 20103, 0, false))]).collect()
}

#[test]
fn a_wrong_checksum_names_both_values_unless_it_is_ignored() {
    for (format, mut bytes) in every_format() {
        // The lowest byte of the last number.
        let back = match format {
            Format::Nersc => 1,
            Format::Milc => 4,
            Format::Hdf5 => 8,
            Format::Ildg => 281,
            _ => continue,
        };
        let at = bytes.len() - back;
        bytes[at] ^= 1;
        assert_refused(&bytes, &["checksum mismatch: stored ", ", computed ", "ignore_checksum"]);
        let found = read_with(&bytes, LENIENT).unwrap();
        assert!(found.mismatch_ignored() && found.warnings[0].contains("mismatch"), "{format}");
    }
}

#[test]
fn a_header_that_describes_another_field_is_refused() {
    let links = field(&solo());
    let data = numbers(links.own().as_flattened(), 2, 32, true);
    let near = format!("PLAQUETTE = {:.9}", links.plaquette() + 5e-6);
    let rounded = format!("PLAQUETTE = {:.1}", links.plaquette());
    for line in [&near, &rounded, "PLAQUETTE = nan", "PLAQUETTE = many", "LINK_TRACE = -0.5"] {
        assert_refused(&nersc(line, &data, true), &["header", "mismatch: stored", "computed"]);
    }
    assert_refused(&nersc("DIMENSION_2 = 6", &data, true), &["DIMENSION_2 is both"]);
    assert_refused(&nersc("DATATYPE = 4D_SU2_GAUGE", &data, true), &["4D_SU2_GAUGE"]);
    assert_refused(&nersc("CHECKSUM = none", &data, true), &["stored \"none\""]);
    assert_refused(
        &replaced(&written(&links, Format::Ildg), "<lx>2</lx><ly>4", "<lx>4</lx><ly>2"),
        &["SciDAC"],
    );
    let mut openqcd = written(&links, Format::OpenQcd);
    openqcd[16..24].copy_from_slice(&1.5_f64.to_le_bytes());
    assert_refused(&openqcd, &["header plaquette mismatch: stored 0.5,"]);
}

#[test]
fn bad_links_are_refused_in_spite_of_a_good_checksum() {
    type Spoil = fn(Matrix) -> Matrix;
    let faults: [(Spoil, _); 4] = [
        (|link| Matrix([link.0[0], link.0[1], [link.0[2][0], link.0[2][1], f64::NAN.into()]]), "not finite"),
        (|link| link * f64::INFINITY, "not finite"),
        (|link| link * 1.0001, "not in SU(3)"),
        (|link| link * C64::cis(1e-4), "not in SU(3)"),
    ];
    for (spoil, cause) in faults {
        let mut links = field(&solo());
        links.modify(|own| own[191][1] = spoil(own[191][1]));
        for bytes in writable().map(|format| written(&links, format)) {
            assert_refused(&bytes, &["y link at [1, 3, 5, 3]", cause]);
            assert!(read_with(&bytes, LENIENT).is_err());
        }
    }
}

#[test]
fn the_wrong_byte_order_is_named() {
    let data = numbers(field(&solo()).own().as_flattened(), 3, 64, false);
    assert_refused(&lime(&[("ildg-binary-data", &data)]), &["are little-endian"]);
    assert_refused(&data, &["are little-endian"]);
}

#[test]
fn a_truncated_or_lengthened_file_is_refused() {
    for (format, bytes) in every_format() {
        assert_refused(&bytes[..bytes.len() * 3 / 4], &["truncated"]);
        assert_refused(&[&bytes[..], &[7; 576]].concat(), &["byte"]);
        let check = |(at, in_header): (Index, bool)| {
            let at = at.index(if in_header { 2000 } else { bytes.len() });
            prop_assert!(read_with(&bytes[..at], LENIENT).is_err(), "{format} cut at {at}");
            Ok(())
        };
        TestRunner::new(seeded(48)).run(&any::<(Index, bool)>(), check).unwrap();
    }
}

#[test]
fn no_flipped_bit_changes_the_links_of_a_file_with_a_checksum() {
    let checked = [Format::Ildg, Format::Nersc, Format::Milc, Format::Hdf5];
    for (_, bytes) in every_format().into_iter().filter(|(format, _)| checked.contains(format)) {
        let checksum = crate::read(&bytes).checksum;
        let check = |(at, in_header, bit): (Index, bool, u8)| {
            let mut flipped = bytes.clone();
            flipped[at.index(if in_header { 2000 } else { bytes.len() })] ^= 1 << bit;
            let found = read_with(&flipped, Options::default());
            prop_assert!(found.ok().is_none_or(|found| found.checksum == checksum));
            Ok(())
        };
        TestRunner::new(seeded(48)).run(&(any::<Index>(), any::<bool>(), 0..8_u8), check).unwrap();
    }
}

#[test]
fn an_absurd_size_is_refused_by_the_probe() {
    let links = field(&solo());
    let refusal =
        |bytes: &[u8]| gauge::probe(&Scratch::with(bytes).path, &Options::default()).unwrap_err().cause;
    let file = written(&links, Format::Nersc);
    assert!(refusal(&replaced(&file, "DIMENSION_1 = 2", "DIMENSION_1 = 2000000000")).contains("needs"));
    assert!(
        refusal(&replaced(&file, "DIMENSION_1 = 2", "DIMENSION_1 = 4611686018427387906")).contains("absurd")
    );
    let mut file = written(&links, Format::Ildg);
    file[8..16].fill(0xff);
    assert!(refusal(&file).contains("claims 18446744073709551615 bytes"));
}

#[test]
fn what_is_no_gauge_field_is_named() {
    let (links, scratch) = (field(&solo()), Scratch::new());
    let refusal = |options| gauge::probe(&scratch.path, &options).unwrap_err();
    assert_eq!(refusal(Options::default()).kind, ErrorKind::Io);
    crate::records::example().write(&scratch.path, Publish::New).unwrap();
    assert!(refusal(Options::default()).cause.contains("not a gauge field"));
    gauge::write(&links, &scratch.path, Format::Nersc, Publish::Replace, "").unwrap();
    assert!(refusal(Options { format: Some(Format::Raw64), ..LENIENT }).cause.contains("nersc, not raw64"));
    assert!(refusal(Options { dims: Some([4, 2, 6, 4]), ..LENIENT }).cause.contains("not [4, 2, 6, 4]"));
    assert_refused(b"", &["empty"]);
    assert_refused(b"\x1f\x8b\x08\0", &["gzip"]);
    assert_refused(&raw(&links, 64)[..192 * 288], &["bad links: 768 of 768"]);
}
