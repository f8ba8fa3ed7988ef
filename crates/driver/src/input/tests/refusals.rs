//! Bad input, and what its message must say.

use super::*;

#[test]
fn a_message_names_file_line_key_and_cause() {
    let error = try_small("[operator]\nrho = [\n  1.0,\n  2,\n]\n", &[]).unwrap_err();
    assert_eq!(error.to_string(), "in.toml:10: operator.rho: expected 0 < rho < 2, found 2");
    let error = try_small("", &["operator.rho=2.5"]).unwrap_err();
    assert_eq!(error.to_string(), "in.toml: --set operator.rho: expected 0 < rho < 2, found 2.5");
}

#[test]
fn values_outside_their_range_are_refused_by_key() {
    let cases: &[(&str, &[&str])] = &[
        (
            "lattice.dims",
            &["[4,4,4,7]", "[0,4,4,8]", "[-4,4,4,8]", "[4,4,8]", "4", "[4,4,4,8.5]", "[2,2,2,8192]"],
        ),
        ("lattice.dims", &["[4096,4096,4096,4096]", "[4294967296,4294967296,2,2]", "null"]),
        ("lattice.grid", &["[1,1,1,3]", "[0,1,1,1]"]),
        ("gauge.seed", &["-1", "18446744073709551616", "1.5"]),
        ("smearing.steps", &["-1", "1001", "[]"]),
        ("smearing.alpha", &["-0.1", "1.1", "[0.5]"]),
        ("operator.rho", &["0", "2", "-1", "nan", "[1,inf]", "\"1\""]),
        ("operator.c_sw", &["nan", "1e300"]),
        ("operator.kernel", &["staggered", "1"]),
        ("sign.order", &["0", "257", "2.5", "many", "[[1]]", "1,2"]),
        ("sign.scale", &["0", "-1", "inf", "centre"]),
        ("sign.exact_modes", &["-1", "1001", "auto"]),
        ("modes.count", &["0", "1001"]),
        ("solver.tolerance", &["0", "1", "-1e-8", "nan"]),
        ("solver.inner_tolerance", &["0"]),
        ("solver.max_iterations", &["0"]),
        ("solver.sources_at_once", &["6"]),
        ("solver.criterion", &["normal", "false"]),
        ("propagator.masses", &["-0.01", "2", "nan", "[]", "null"]),
        ("propagator.positions", &["[[0,0,0,8]]", "[4,0,0,0]", "[[-1,0,0,0]]", "[[0,0,0]]", "[]"]),
        ("propagator.save", &["1"]),
        ("propagator.max_momentum_squared", &["-1", "101"]),
        ("violation.vectors", &["0"]),
        ("flow.step", &["0", "0.5"]),
        ("flow.time", &["-1"]),
        ("checkpoint.interval", &["-1", "soon", "nan", "1e300", "23:50", "11years", "true"]),
        ("output.directory", &["\"\"", "[a]"]),
        ("analysis.fit_range", &["[5,2]", "[5]"]),
        ("analysis.bin", &["0"]),
        ("analysis.lattice_spacing_fm", &["0"]),
        ("analysis.cost_at_pion_mev", &["300"]),
    ];
    for (key, values) in cases {
        for value in *values {
            assert_refused(try_small("", &[&format!("{key}={value}")]), &["in.toml", key]);
        }
    }
}

#[test]
fn masses_are_held_against_every_rho_unless_the_kernel_is_bare() {
    assert_refused(
        try_small("", &["operator.rho=[1.4,0.5]", "propagator.masses=1"]),
        &["masses", "2 rho = 1.0"],
    );
    let bare = small("", &["sign.kind=none", "propagator.masses=[-0.3,2.5]"]);
    assert_eq!(propagator(&bare).masses, [-0.3, 2.5]);
    let both = "[[sign]]\nkind = \"none\"\n[[sign]]\norder = 1\n";
    assert_refused(try_small(both, &["propagator.masses=-0.3"]), &["overlap mass"]);
}

#[test]
fn unknown_keys_suggest_the_nearest_or_their_section() {
    for (text, parts) in [
        ("[solver]\ntolerence = 1e-6", ["in.toml:8: solver.tolerence", "did you mean tolerance?"]),
        ("[solver]\ntol = 1e-6", ["solver.tol", "did you mean tolerance?"]),
        ("[operator]\ncsw = 1", ["operator.csw", "did you mean c_sw?"]),
        ("[operator]\nRHO = 1", ["operator.RHO", "did you mean rho?"]),
        ("mass = 1", ["propagator.mass", "did you mean masses?"]),
        ("[sign]\nrho = 1", ["sign.rho", "belongs in [operator]"]),
        ("[operator]\nmass = 1", ["operator.mass", "propagator.masses"]),
        ("[smear]", ["smear", "did you mean [smearing]?"]),
        ("[spectrum]\nxyz = 1", ["spectrum.xyz", "no keys"]),
        ("[[solver]]", ["solver", "written [solver]"]),
        ("[solver]\n\"a\\nb\" = 1", ["solver.a\\nb", "unknown key"]),
    ] {
        assert_refused(try_small(text, &[]), &parts);
    }
    assert_refused(try_small("", &["order=2"]), &["--set order", "sign.order"]);
    assert_refused(try_small("", &["sign.oder=2"]), &["--set sign.oder", "did you mean order?"]);
    assert_refused(try_small("", &["sign.order"]), &["key=value"]);
    assert_refused(try_small("", &["sign.order="]), &["key=value"]);
    assert_refused(try_small("", &["operator.kernel=brilouin"]), &["did you mean \"brillouin\"?"]);
}

#[test]
fn a_sign_key_that_its_kind_cannot_use_is_refused() {
    for (kind, key, value) in [
        ("chebyshev", "scale", "1.0"),
        ("zolotarev", "form", "\"partial-fractions\""),
        ("neuberger", "form", "\"multiply-up\""),
        ("kenney-laub", "interval", "[0.1, 2]"),
        ("none", "order", "4"),
    ] {
        let parts = [&*format!("sign.{key}"), kind, "cannot use"];
        assert_refused(try_small(&format!("[sign]\nkind = \"{kind}\"\n{key} = {value}"), &[]), &parts);
        assert_refused(
            try_small("", &[&format!("sign.kind={kind}"), &format!("sign.{key}={value}")]),
            &parts,
        );
    }
}

#[test]
fn keys_that_depend_on_each_other_are_checked_together() {
    let cases: &[(&[&str], &[&str])] = &[
        (&["sign.order=auto"], &["sign.order", "target"]),
        (&["sign.target=1e-10"], &["sign.target", "auto"]),
        (&["sign.form=[partial-fractions,multiply-up]", "violation={}"], &["[violation]", "multiply-up"]),
        (&["sign.form=multiply-up", "locality={}"], &["[locality]", "multiply-up"]),
        (&["sign.kind=none", "violation={}"], &["[violation]", "none"]),
        (&["sign.kind=chebyshev", "sign.order=4097"], &["sign.order", "4096"]),
        (&["sign.kind=chebyshev", "sign.interval=[2,1]"], &["sign.interval", "a < b"]),
        (&["sign.kind=zolotarev", "sign.interval=[0,1]"], &["sign.interval"]),
        (&["smearing.kind=stout"], &["smearing.alpha", "no default"]),
        (&["gauge.files=a", "gauge.start=unit"], &["not both"]),
        (&["gauge.files=a", "gauge.format=raw32", "lattice=null"], &["lattice.dims", "raw32"]),
        (&["gauge=null"], &["gauge.files", "missing"]),
        (&["propagator=null"], &["nothing to measure"]),
    ];
    for (sets, parts) in cases {
        assert_refused(try_small("", sets), parts);
    }
}

#[test]
fn modes_are_refused_where_they_cannot_apply() {
    assert_refused(try_small("", &["sign.kind=none", "sign.exact_modes=4"]), &["sign.exact_modes", "none"]);
    assert_refused(try_small("[modes]", &["sign.kind=none"]), &["[modes]", "none"]);
    assert_refused(try_small("[modes]", &["sign.form=multiply-up"]), &["[modes]", "multiply-up"]);
    assert_refused(try_small("", &["sign.kind=zolotarev", "sign.scale=auto"]), &["sign.scale", "zolotarev"]);
    assert_eq!(small("", &["sign.exact_modes=0"]), small("", &[]));
}

#[test]
fn absurd_sweeps_are_refused_before_they_are_expanded() {
    let list = |n: usize| format!("{:?}", (1..=n).map(|i| i as f64 / 1e4).collect::<Vec<_>>());
    let set = |key: &str, n| format!("{key}={}", list(n));
    assert_refused(try_small("", &[&set("propagator.masses", 4097)]), &["propagator.masses", "limit"]);
    assert_refused(try_small("", &[&set("sign.scale", 4096), "sign.order=[1,2]"]), &["[sign]", "limit"]);
    assert_refused(
        try_small("", &[&set("propagator.masses", 2000), &set("operator.c_sw", 2000)]),
        &["limit"],
    );
}

#[test]
fn a_lattice_from_a_gauge_file_is_checked_later() {
    let input =
        small("positions = [0, 0, 0, 9]", &["lattice.dims=null", "lattice.grid=[1,1,1,4]", "gauge.files=a"]);
    Plan::new(&input).check_dims([4, 4, 4, 12]).unwrap();
    assert_refused(
        Plan::new(&input).check_dims([4, 4, 4, 8]),
        &["in.toml", "propagator.positions", "outside"],
    );
    assert_refused(Plan::new(&input).check_dims([4, 4, 4, 10]), &["lattice.grid"]);
    assert_refused(Plan::new(&input).check_dims([3, 4, 4, 12]), &["even"]);
    assert_refused(Plan::new(&small("", &[])).check_dims([4, 4, 8, 4]), &["lattice.dims", "[4, 4, 8, 4]"]);
}

#[test]
fn broken_syntax_names_its_line() {
    assert_refused(try_small("save = yes", &[]), &["in.toml:7", "TOML", "save = yes"]);
    assert_refused(try_small("masses = 0.2", &[]), &["in.toml:7", "duplicate"]);
    assert_refused(try_small("source = “point”", &[]), &["curly quotes"]);
    assert_refused(
        document("{\"sign\": {\"order\": 1,\n\"order\": 2}}", &[]).map(drop),
        &[":2", "duplicate"],
    );
    assert_refused(document("{\"sign\": {},\n}", &[]).map(drop), &[":2", "JSON"]);
    assert_refused(document("{\n// note\n}", &[]).map(drop), &[":2", "no comments"]);
    assert_refused(document("```toml\n", &[]).map(drop), &[":1", "Markdown fence"]);
    assert_refused(document(" \n", &[]).map(drop), &["empty"]);
    for opening in ["a = ", "{\"a\": "] {
        assert_refused(document(&format!("{opening}{}", "[".repeat(100_000)), &[]).map(drop), &["not valid"]);
    }
}

#[test]
fn no_truncation_or_changed_byte_panics() {
    let text = include_str!("../../../../../inputs/laptop/chiral-limit.toml");
    let read = |text: &str| document(text, &[]).and_then(|document| document.any());
    read(text).unwrap();
    let mut refused = 0;
    for (count, (at, c)) in text.char_indices().enumerate() {
        let other = ["-", "[", "\"", "9", "é", "\n", "."][count % 7];
        let changed = format!("{}{other}{}", &text[..at], &text[at + c.len_utf8()..]);
        refused += [read(&text[..at]), read(&changed)].iter().filter(|result| result.is_err()).count();
    }
    assert!(refused > text.len() / 2);
}
