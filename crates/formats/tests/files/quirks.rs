//! Files as other codes write them give their links.

use klover_fields::{Links, Matrix};
use klover_formats::gauge::{self, Format, Options};

use crate::foreign::{lime, milc, nersc, numbers, openqcd, raw, scidac_checksum};
use crate::{DIMS, GRIDS, Scratch, assert_refused, distance, field, on_grid, read, solo, written};

/// Without a version or a field, with a quotation mark missing, and with a NUL.
const ILDG_FORMAT: &[u8] =
    b"<ildgFormat a=\"b><precision>32</precision><lx> 2</lx><ly>4</ly><lz>6</lz><lt>4\n</lt>\0";
const SCIDAC_FILE: &[u8] = b"<scidacFile><dims>2 4 6 4 </dims><volfmt>0</volfmt></scidacFile>";

/// Asserts that a file holds [`field`] on one rank and on many, and passes this many checks.
#[track_caller]
fn assert_holds_the_field(bytes: &[u8], format: Format, precision: usize, checks: usize) {
    let scratch = Scratch::with(bytes);
    let header = gauge::probe(&scratch.path, &Options::default()).unwrap();
    assert_eq!((header.format, header.dims, header.precision), (format, DIMS, precision));
    for grid in [GRIDS[0], GRIDS[1]] {
        on_grid(grid, |domain| {
            let found = gauge::read(domain, &scratch.path, &Options::default()).unwrap();
            assert!(distance(&found.links, &field(domain)) < if precision == 32 { 3e-7 } else { 3e-15 });
            assert_eq!(found.checks.iter().filter(|check| check.passed).count(), checks);
        });
    }
}

#[test]
fn lime_records_come_in_any_order() {
    let data = raw(&field(&solo()), 32);
    let checksum = scidac_checksum(&data);
    let mut records = [
        ("ildg-format", ILDG_FORMAT),
        ("alien", b"odd"),
        ("ildg-binary-data", &data),
        ("scidac-checksum", checksum.as_bytes()),
    ];
    for _ in 0..4 {
        assert_holds_the_field(&lime(&records), Format::Ildg, 32, 1);
        records.rotate_left(1);
    }
}

#[test]
fn scidac_records_alone_describe_a_field() {
    let data = raw(&field(&solo()), 64);
    let file = lime(&[
        ("scidac-private-file-xml", SCIDAC_FILE),
        ("scidac-private-record-xml", b"<datatype>Any_Name</datatype><precision>D</precision>"),
        ("scidac-binary-data", &data),
        ("scidac-checksum", scidac_checksum(&data).as_bytes()),
    ]);
    assert_holds_the_field(&file, Format::Ildg, 64, 1);
}

#[test]
fn a_bare_lime_file_needs_dimensions_and_is_read_with_a_warning() {
    let links = field(&solo());
    let file = lime(&[("xlf-info", b"plaquette = 0.25\n beta = 6"), ("ildg-binary-data", &raw(&links, 64))]);
    let error = gauge::probe(&Scratch::with(&file).path, &Options::default()).unwrap_err();
    assert!(error.cause.contains("--dims"), "{error}");
    let found = read(&file);
    assert_eq!(found.links.own(), links.own());
    assert!(found.warnings[0].contains("no checksum") && found.warnings[1].contains("stored 0.25"));
    assert!(!found.mismatch_ignored());
}

#[test]
fn every_nersc_variant_is_read() {
    let links = field(&solo());
    let floats = [
        ("", 32, true),
        ("FLOATING_POINT = IEEE32", 32, true),
        ("FLOATING_POINT = IEEE32", 32, false),
        ("FLOATING_POINT = IEEE32BIG", 32, true),
        ("FLOATING_POINT = IEEE32LITTLE", 32, false),
        ("FLOATING_POINT = IEEE64BIG", 64, true),
        ("FLOATING_POINT = IEEE64LITTLE", 64, false),
    ];
    for (line, bits, big_endian) in floats {
        for (datatype, rows) in [("4D_SU3_GAUGE", 2), ("4D_SU3_GAUGE_3X3", 3)] {
            let lines = format!(
                "{line}\nDATATYPE = {datatype}\nPLAQUETTE = {:.6}\nLINK_TRACE = 0.0",
                links.plaquette()
            );
            let data = numbers(links.own().as_flattened(), rows, bits, big_endian);
            assert_holds_the_field(&nersc(&lines, &data, big_endian), Format::Nersc, bits, 2);
        }
    }
}

#[test]
fn milc_is_read_in_each_version_and_byte_order_and_its_other_kinds_are_named() {
    let links = field(&solo());
    for big_endian in [true, false] {
        assert_holds_the_field(&milc(&links, 20103, 0, big_endian), Format::Milc, 32, 1);
        for older in [59354, 53546] {
            let file = milc(&links, older, 0, big_endian);
            assert_holds_the_field(&file, Format::Milc, 32, 0);
            assert!(read(&file).warnings[0].contains("no checksum"));
            assert_refused(&file[..file.len() - 4], &["truncated"]);
        }
        assert_refused(&milc(&links, 53546, 1, big_endian), &["site list"]);
        assert_refused(&milc(&links, 0x7162_6434, 0, big_endian), &["Fermilab"]);
        assert_refused(&milc(&links, 20103, 1, big_endian), &["site list"]);
    }
}

#[test]
fn openqcd_is_read_and_written_in_its_own_order_and_never_confused_with_ddalphaamg() {
    let links = field(&solo());
    assert_holds_the_field(&openqcd(&links, false), Format::OpenQcd, 64, 1);
    assert_eq!(written(&links, Format::OpenQcd)[24..], openqcd(&links, false)[24..]);
    assert_refused(&openqcd(&links, true), &["DDalphaAMG", "stored", "computed"]);
    assert!(crate::read_with(&openqcd(&links, true), crate::LENIENT).is_err());
}

fn with_last_time_links_times(factor: f64) -> Links {
    let mut links = field(&solo());
    links.modify(|own| own[144..].iter_mut().for_each(|site| site[3] = site[3] * factor));
    links
}

#[test]
fn an_open_boundary_is_read_and_converted_but_refused_for_measurements() {
    let links = with_last_time_links_times(0.0);
    for format in [Format::OpenQcd, Format::Ildg, Format::Nersc, Format::Hdf5] {
        let scratch = Scratch::with(&written(&links, format));
        on_grid(GRIDS[2], |domain| {
            let found = gauge::read(domain, &scratch.path, &Options::default()).unwrap();
            assert!(found.require_periodic(&scratch.path).unwrap_err().cause.contains("open time boundary"));
        });
    }
    let mut holed = links.clone();
    holed.modify(|own| own[0][3] = Matrix::ZERO);
    assert_refused(&raw(&holed, 64), &["t link at [0, 0, 0, 0]", "not in SU(3)"]);
}

#[test]
fn a_stored_antiperiodic_sign_is_removed_with_a_warning() {
    let mut links = with_last_time_links_times(-1.0);
    let scratch = Scratch::with(&written(&links, Format::Nersc));
    on_grid(GRIDS[2], |domain| {
        let found = gauge::read(domain, &scratch.path, &Options::default()).unwrap();
        assert_eq!(found.links.with_halo(), field(domain).with_halo());
        assert_eq!(found.checksum, gauge::checksum(&field(domain)));
        assert!(found.warnings[0].contains("antiperiodic"));
    });
    links.modify(|own| own[191][3] = own[191][3] * -1.0);
    assert_refused(&raw(&links, 64), &["not in SU(3)", "47 of 768"]);
}
