//! `info` and `convert` on gauge files.

use std::fs;

use crate::harness::{Sandbox, data, python};

/// A sandbox with a 2×4×6×6 field in `field.raw32`.
fn with_field() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("field.raw32", fs::read(data("reference/2x4x6x6.raw32")).unwrap());
    sandbox
}

#[test]
fn a_field_passes_unchanged_through_every_format() {
    let sandbox = with_field();
    let original = sandbox.klover("info field.raw32 --json --dims 2,4,6,6").run().succeeds().json();
    assert_eq!(original["format"], "raw32");
    let mut last = "field.raw32".to_owned();
    for (format, checks) in
        [("ildg", 2), ("NERSC", 3), ("openQCD", 1), ("hdf5", 3), ("raw64", 0), ("raw32", 0)]
    {
        sandbox
            .klover(&format!("convert {last} é.{format} --format {format} --dims 2,4,6,6"))
            .run()
            .succeeds();
        last = format!("é.{format}");
        let dims = if checks == 0 { "--dims 2,4,6,6" } else { "" };
        let info = sandbox.klover(&format!("info {last} --json {dims}")).run().succeeds().json();
        assert_eq!(info["format"], format.to_lowercase());
        for key in ["dims", "plaquette", "gauge_checksum"] {
            assert_eq!(info[key], original[key], "{key} of {format}");
        }
        let verified = info["checksums"].as_array().unwrap().iter().filter(|check| check["verified"] == true);
        assert_eq!(verified.count(), checks);
    }
    assert_eq!(fs::read(sandbox.path(&last)).unwrap(), fs::read(sandbox.path("field.raw32")).unwrap());
}

#[test]
fn h5py_finds_the_links_and_a_version_that_it_raises_is_refused() {
    let sandbox = with_field();
    sandbox.klover("convert field.raw32 field.h5 --format hdf5 --dims 2,4,6,6").run().succeeds();
    let script = "import h5py, numpy
with h5py.File('field.h5', 'r+') as file:
    assert (file['gauge/links'][:] == numpy.fromfile('field.raw32', '>c8').reshape(6, 6, 4, 2, 4, 3, 3)).all()
    assert file.attrs['format'] == 'klover-gauge'
    file.attrs['format_version'] = 99";
    assert!(python().args(["-c", script]).current_dir(sandbox.path("")).status().unwrap().success());
    sandbox.klover("info field.h5").run().is_refused(&["field.h5", "format_version 99", "newer"]);
}

#[test]
fn convert_loses_no_file() {
    let sandbox = with_field();
    let convert = |rest: &str| sandbox.klover(&format!("convert --dims 2,4,6,6 field.raw32 {rest}")).run();
    std::os::unix::fs::symlink("field.raw32", sandbox.path("alias")).unwrap();
    sandbox.write("taken", "precious");
    convert("./field.raw32 --format ildg --force").is_refused(&["input file"]);
    convert("alias --format ildg --force").is_refused(&["input file"]);
    convert("taken --format ildg").is_refused(&["taken", "--force"]);
    convert("absent/out --format ildg").is_refused(&["absent/out", "cannot be written"]);
    convert("out --format milc").exits(2).says("ildg, nersc");
    assert_eq!(fs::read(sandbox.path("taken")).unwrap(), b"precious");
    assert_eq!(sandbox.files("").len(), 3);
    convert("taken --format raw64 --force").succeeds();
    assert_eq!(fs::read(sandbox.path("taken")).unwrap().len(), 288 * 576);
}

#[test]
fn a_bad_file_is_refused_with_its_name_and_cause() {
    let sandbox = with_field();
    sandbox.klover("info absent.lime").run().is_refused(&["absent.lime", "No such file"]);
    sandbox.klover("info field.raw32").run().is_refused(&["field.raw32", "--dims"]);
    sandbox.klover("info field.raw32 --dims 2,4,6,8").run().is_refused(&["82944 bytes", "110592"]);

    sandbox.klover("convert field.raw32 good --format nersc --dims 2,4,6,6").run().succeeds();
    let mut bytes = fs::read(sandbox.path("good")).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    sandbox.write("flipped", bytes);
    sandbox.klover("info flipped").run().is_refused(&["flipped", "checksum mismatch", "stored", "computed"]);
    sandbox.klover("convert flipped out --format ildg").run().is_refused(&["checksum mismatch"]);
    let info =
        sandbox.klover("info flipped --ignore-checksum --json").run().succeeds().says("mismatch").json();
    assert_eq!(info["checksums"][0]["verified"], false);
}

const PION: &str = "lattice.dims = [2, 4, 6, 6]
gauge.files = 'field.*'
operator.kernel = 'wilson'
sign.kind = 'none'
propagator.masses = 1.0";

#[test]
fn four_ranks_measure_the_same_on_every_format_as_one_on_the_raw_file() {
    let sandbox = with_field();
    sandbox.write("pion.toml", PION);
    sandbox.klover("run pion.toml --output one").run().succeeds();
    let expected = &sandbox.results("one", "propagator")[0];
    for format in ["ildg", "nersc", "openqcd", "hdf5"] {
        let line = format!("convert field.raw32 field.{format} --format {format} --dims 2,4,6,6");
        sandbox.klover(&line).run().succeeds();
        let settings = format!("gauge.files=field.{format} lattice.grid=[2,1,2,1]");
        sandbox.klover(&format!("run pion.toml --output {format}")).set(&settings).ranks(4).run().succeeds();
        let result = &sandbox.results(format, "propagator")[0];
        assert_eq!(result.text("gauge_checksum"), expected.text("gauge_checksum"));
        assert!(result.distance(expected) < 1e-7, "{format}");
    }
}

#[test]
fn an_open_boundary_is_described_and_converted_but_not_measured() {
    let sandbox = Sandbox::new();
    let mut bytes = fs::read(data("reference/2x4x6x6.raw32")).unwrap();
    bytes.chunks_mut(288).skip(5 * 48).for_each(|site| site[3 * 72..].fill(0));
    sandbox.write("open", bytes);
    sandbox.write("pion.toml", PION);
    sandbox.klover("convert open field.oqcd --format openqcd --dims 2,4,6,6").run().succeeds();
    assert_eq!(sandbox.klover("info field.oqcd --json").run().succeeds().json()["time_boundary"], "open");
    sandbox.klover("run pion.toml").ranks(2).run().exits(2).says("open time boundary");
    assert!(sandbox.results("out", "propagator").is_empty());
}
