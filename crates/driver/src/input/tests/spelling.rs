//! The many ways to write the same input.

use std::time::Duration;

use super::*;

#[test]
fn encodings_and_line_endings_give_the_clean_result() {
    let folder = tempfile::tempdir().unwrap();
    let read = |bytes: &[u8]| {
        let path = folder.path().join("input");
        std::fs::write(&path, bytes).unwrap();
        Document::read(&path, &[])?.run()
    };
    let toml = format!("{SMALL}[output]\ndirectory = \"été\" # ±\n");
    let clean = read(toml.as_bytes()).unwrap();
    assert_eq!(clean.output.directory, folder.path().join("été"));
    for text in [toml, serde_json::to_string_pretty(&clean).unwrap()] {
        for (mark, ending) in [("", "\r\n"), ("\u{feff}", "\n"), ("\u{feff}", "\r\n"), ("", "\r")] {
            let text = format!("{mark}{}", text.replace('\n', ending));
            assert_eq!(read(text.as_bytes()).unwrap(), clean);
            for unit in [u16::to_le_bytes, u16::to_be_bytes] {
                let utf16 = read(&text.encode_utf16().flat_map(unit).collect::<Vec<_>>());
                match mark {
                    "" => assert_refused(utf16, &["UTF-16 without a byte-order mark", "save it as UTF-8"]),
                    _ => assert_eq!(utf16.unwrap(), clean),
                }
            }
        }
        let latin1: Vec<u8> = text.chars().map(|c| c as u8).collect();
        let line = 1 + text.lines().position(|line| line.contains("été")).unwrap();
        assert_refused(
            read(&latin1),
            &[&format!("input:{line}: output.directory"), "save the file as UTF-8"],
        );
    }
    let stray_in_comments =
        [b"# \xe9\n", SMALL.as_bytes(), "[output]\ndirectory = 'été' # ".as_bytes(), b"\xb1\xc3\n"];
    assert_eq!(read(&stray_in_comments.concat()).unwrap(), clean);
    assert_refused(read(b"[flow]\ntime\xa0= 1"), &["input:2", "save the file as UTF-8"]);
    assert_refused(read(b"\x45\x67\x89\xab\0\x01\0\0"), &["input", "not a text file"]);
    assert_refused(Document::read(&folder.path().join("absent"), &[]).map(drop), &["absent", "cannot read"]);
}

#[test]
fn json_has_the_same_schema() {
    let json = r#"{"lattice": {"dims": [4, 4, 4, 8], "grid": null}, "gauge": {"start": "unit"}, "smearing": null,
        "propagator": {"masses": 0.1}, "sign": [{"order": 4.0}]}"#;
    assert_eq!(document(json, &[]).unwrap().run().unwrap(), small("", &[]));
}

#[test]
fn choices_ignore_case_and_separators_and_numbers_their_type() {
    let typed = "positions = [0, 0, 0, 0]\n[sign]\nkind = \"Kenney_Laub\"\nform = \"PARTIAL fractions\"\nscale = 1\n\
                 [operator]\nc_sw = -0.0\n[solver]\nmax_iterations = 1e4\ncriterion = true\n";
    assert_eq!(small(typed, &[]).to_json(), small("", &[]).to_json());
}

#[test]
fn set_takes_toml_values_and_what_a_shell_leaves_of_them() {
    for (set, toml) in [
        ("solver.method=cgnr", "[solver]\nmethod = \"cgnr\""),
        ("solver.method = \"cgnr\"", "[solver]\nmethod = \"cgnr\""),
        ("solver.criterion=true", ""),
        ("sign.order=[1,2]", "[sign]\norder = [1, 2]"),
        ("operator.kernel=[wilson, brillouin]", "[operator]\nkernel = [\"wilson\", \"brillouin\"]"),
        ("operator.rho=[.9,1.]", "[operator]\nrho = [0.9, 1]"),
        ("propagator.save=True", "save = true"),
        ("spectrum={}", "[spectrum]"),
        ("violation.vectors=2", "[violation]\nvectors = 2"),
        ("smearing.steps=null", ""),
        ("sign=[{order=1},{kind='none'}]", "[[sign]]\norder = 1\n[[sign]]\nkind = \"none\""),
    ] {
        assert_eq!(small("", &[set]), small(toml, &[]), "{set}");
    }
    assert_eq!(
        small("[sign]\norder = 1", &["sign.order=2", "sign.order=3"]).sign[0].order,
        [Order::Fixed(3)]
    );
    assert_eq!(small("[smearing]", &["smearing=null"]), small("", &[]));
}

#[test]
fn set_displaces_what_it_contradicts_where_there_is_no_doubt() {
    let plain = "[sign]\norder = 20\nform = \"partial-fractions\"\nscale = 1\n";
    let bare = small(plain, &["sign.kind=none"]);
    assert_eq!(bare.actions().collect::<Vec<_>>(), [Action::Bare]);
    assert_eq!(bare.notes.len(), 3);
    let sign = Sign::Chebyshev { order: Order::Fixed(20), interval: None };
    assert_eq!(
        small(plain, &["sign.kind=chebyshev"]).actions().collect::<Vec<_>>(),
        [Action::Overlap { rho: 1.0, sign, exact_modes: 0 }]
    );

    let scaled = "[sign]\norder = 20\nscale = 0.5\n";
    assert_refused(try_small(scaled, &["sign.kind=chebyshev"]), &["--set sign.scale=null"]);
    let unscaled = small(scaled, &["sign.kind=chebyshev", "sign.scale=null"]);
    assert_eq!(unscaled.actions().collect::<Vec<_>>(), [Action::Overlap { rho: 1.0, sign, exact_modes: 0 }]);

    assert_eq!(small("[sign]\norder = \"auto\"\ntarget = 1e-9", &["sign.order=4"]), small("", &[]));
    assert!(matches!(small("", &["gauge.files=a"]).gauge, Gauge::Files { .. }));
    let from_files =
        document(&SMALL.replace("start = \"unit\"", "files = \"gone/*\""), &["gauge.start=random"]);
    assert_eq!(from_files.unwrap().run().unwrap().gauge, Gauge::Random { seed: 1 });
}

#[test]
fn durations_have_units_or_are_seconds() {
    for (text, milliseconds) in [
        ("10m", 600_000),
        ("10M", 600_000),
        ("10 min", 600_000),
        ("23h50m", 85_800_000),
        ("23:50:00", 85_800_000),
        ("1-00:00:30", 86_430_000),
        ("1.5h", 5_400_000),
        ("0.2s", 200),
        ("200ms", 200),
        ("0s", 0),
        ("90", 90_000),
        ("\"90\"", 90_000),
        ("0.25", 250),
    ] {
        let checkpoint = small("", &[&format!("checkpoint.wall_time={text}")]).checkpoint;
        assert_eq!(checkpoint.wall_time, Some(Duration::from_millis(milliseconds)), "{text}");
    }
}
