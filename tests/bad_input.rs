//! Bad input is refused before any solve, with exit code 2 and one message, however many ranks there are.

use std::fs;

use crate::harness::{QUICK, Sandbox, flip};

#[track_caller]
fn assert_refused(sandbox: &Sandbox, settings: &str, words: &[&str]) {
    sandbox.run(settings).ranks(2).run().is_refused(words);
    assert!(sandbox.files("out").iter().all(|file| file.extension().is_none_or(|ending| ending != "h5")));
}

#[test]
fn values_out_of_range() {
    let sandbox = Sandbox::with_fields(1);
    for (settings, words) in [
        ("solver.tolerence=1e-6", ["tolerence", "tolerance"]),
        ("operator.rho=2", ["operator.rho", "0 < rho < 2"]),
        ("propagator.masses=[0.1,2.0]", ["propagator.masses", "2 rho"]),
        ("propagator.masses=-0.1", ["propagator.masses", "2 rho"]),
        ("propagator.positions=[[0,0,0,0],[2,0,0,0]]", ["positions", "outside the lattice"]),
        ("lattice.grid=[1,1,1,3]", ["grid", "2 rank"]),
    ] {
        assert_refused(&sandbox, settings, &words);
    }
    assert!(!sandbox.path("out").exists());
    sandbox.klover("run nowhere.toml").ranks(2).run().is_refused(&["nowhere.toml"]);
}

#[test]
fn bad_gauge_files() {
    let sandbox = Sandbox::with_fields(1);
    let good = fs::read(sandbox.path("conf/c1.raw32")).unwrap();
    assert_refused(&sandbox, "gauge.files=missing.raw32", &["missing.raw32"]);
    assert_refused(&sandbox, "gauge.files=none/*.raw32", &["no file matches"]);
    assert_refused(&sandbox, "lattice.dims=[2,2,2,8]", &["c1.raw32", "bytes"]);
    sandbox.write("conf/c1.raw32", &good[..good.len() - 100]);
    assert_refused(&sandbox, "", &["c1.raw32", "bytes"]);
    // In the last rank's part.
    for (value, cause) in [(f32::NAN, "finite"), (0.5, "SU(3)")] {
        sandbox.write("conf/c1.raw32", [&good[..good.len() - 4], &value.to_be_bytes()].concat());
        assert_refused(&sandbox, "", &["c1.raw32", cause]);
    }
}

#[test]
fn a_wrong_checksum_is_refused_unless_it_is_to_be_ignored() {
    let sandbox = Sandbox::with_fields(1);
    sandbox.klover("convert conf/c1.raw32 c.lime --format ildg --dims 2,2,2,6").run().succeeds();
    let mut bytes = fs::read(sandbox.path("c.lime")).unwrap();
    let digit = bytes.windows(6).position(|tag| tag == b"<suma>").unwrap() + 7;
    bytes[digit] = if bytes[digit] == b'1' { b'2' } else { b'1' };
    sandbox.write("c.lime", bytes);
    let lime = "gauge.files=c.lime gauge.format=auto";
    assert_refused(&sandbox, lime, &["c.lime", "checksum"]);
    sandbox.run(QUICK).set(lime).set("gauge.ignore_checksum=true").run().succeeds().says("warning: ");
    assert_eq!(sandbox.propagator("out").number("checksum_ignored"), 1.0);
    flip(&sandbox.path("c.lime"), 0.5);
    sandbox.run(QUICK).set(lime).run().is_refused(&["c.lime"]);
}

#[test]
fn a_source_outside_the_lattice_that_a_file_states() {
    let sandbox = Sandbox::with_fields(1);
    for name in ["a.lime", "b.lime"] {
        sandbox.klover("convert --format ildg --dims 2,2,2,6 conf/c1.raw32").arg(name).run().succeeds();
    }
    sandbox
        .write("input.toml", "gauge.files = '*.lime'\n[propagator]\nmasses = 0.1\npositions = [0, 0, 0, 6]");
    assert_refused(&sandbox, "", &["positions", "outside the lattice"]);
    sandbox.klover("check input.toml").run().is_refused(&["outside the lattice"]);
}

#[test]
fn a_rank_count_that_cannot_divide_the_lattice() {
    let sandbox = Sandbox::with_fields(1);
    sandbox.run("").ranks(5).run().is_refused(&["5 ranks", "4 or 6"]);
    sandbox.klover("check input.toml --ranks 5").run().is_refused(&["5 ranks", "4 or 6"]);
}

#[test]
fn a_lattice_too_large_for_memory() {
    let sandbox = Sandbox::with_fields(0);
    assert_refused(&sandbox, "gauge.start=unit lattice.dims=[128,128,128,128]", &["memory"]);
    assert_refused(&sandbox, "gauge.start=unit lattice.dims=[512,512,512,512]", &["memory"]);
    let limited = ["sh", "-c", "ulimit -v 2000000; exec \"$@\"", "sh"];
    sandbox
        .run("gauge.start=unit lattice.dims=[24,24,24,24]")
        .through(&limited)
        .run()
        .is_refused(&["ulimit -v"]);
}

#[test]
fn an_unwritable_output_directory() {
    let sandbox = Sandbox::with_fields(1);
    sandbox.write("file", "");
    sandbox.write("blocked/checkpoints", "");
    for directory in ["file", "file/out", "blocked"] {
        assert_refused(&sandbox, &format!("output.directory={directory}"), &["output directory", directory]);
    }
}

#[test]
fn a_simd_path_that_does_not_exist() {
    Sandbox::with_fields(1)
        .run("")
        .env("KLOVER_SIMD", "sse")
        .ranks(2)
        .run()
        .is_refused(&["KLOVER_SIMD", "portable"]);
}

#[test]
fn an_input_as_people_save_it_gives_the_clean_result() {
    let sandbox = Sandbox::with_fields(1);
    sandbox.run(QUICK).run().succeeds();
    let text = fs::read_to_string(sandbox.path("input.toml")).unwrap();
    let text = text.replace("conf/", "mes données/").replace("\"raw32\"", "\"RAW32\"").replace('\n', "\r\n");
    sandbox.write("étude 1/my input.toml", format!("\u{feff}{text}"));
    sandbox.write_field("étude 1/mes données/champ é.raw32", 1);
    sandbox
        .klover("run")
        .arg("étude 1/my input.toml")
        .set(QUICK)
        .set("sign.kind=Kenney_Laub")
        .run()
        .succeeds();
    assert!(sandbox.propagator("étude 1/out").distance(&sandbox.propagator("out")) < 1e-12);
}
