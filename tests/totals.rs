//! What `klover info` counts and adds up.

use crate::harness::{QUICK, Sandbox};

#[test]
fn text_and_json_agree_and_count_every_application_of_the_log() {
    let sandbox = Sandbox::with_fields(1);
    let searches =
        "sign.kind=zolotarev sign.order=auto sign.target=1e-3 sign.exact_modes=[0,4] modes.count=2";
    let run = |more: &str| {
        let outcome = sandbox.run(QUICK).set(searches).set(more).arg("--log-format=json").run();
        outcome.succeeds().logged("kernel_applications")
    };
    let logged = run("") + run("propagator.masses=0.6");
    let json = sandbox.klover("info out --json").run().succeeds().json();
    assert_eq!(json["kernel_applications"].as_f64(), Some(logged));

    let text = sandbox.klover("info out").run().succeeds().stdout;
    let line = text.lines().find(|line| line.starts_with("core-hours: ")).unwrap();
    let printed: Vec<f64> = line.split([' ', ',']).filter_map(|word| word.parse().ok()).collect();
    let keys = ["core_hours", "setup_core_hours", "total_core_hours", "unfinished_core_hours"];
    assert_eq!(
        printed,
        keys.map(|key| format!("{:.2e}", json[key].as_f64().unwrap()).parse::<f64>().unwrap())
    );
    assert!(text.contains(&format!("kernel applications: {logged}\n")));
}

#[test]
fn a_new_file_that_matches_the_glob_is_left() {
    let sandbox = Sandbox::with_fields(1);
    sandbox.run(QUICK).run().succeeds();
    sandbox.write_field("conf/c2.raw32", 2);
    assert_eq!(sandbox.state(), [1, 1, 0]);
    sandbox.klover("analyze out").run().succeeds().says("Missing: ").says("c2.raw32");
    sandbox.run(QUICK).run().succeeds();
    assert_eq!(sandbox.state(), [2, 0, 0]);
}

#[test]
fn an_ensembles_configurations_are_done_or_left() {
    let sandbox = Sandbox::new();
    let input =
        "lattice.dims = [2, 2, 2, 2]\ngenerate = { beta = 6, configurations = 3, thermalization = 2 }";
    sandbox.write("input.toml", input);
    sandbox.klover("generate input.toml").run().succeeds();
    assert_eq!(sandbox.state(), [3, 0, 0]);
    std::fs::remove_file(sandbox.path("out/conf_000002.lime")).unwrap();
    assert_eq!(sandbox.state(), [2, 1, 0]);

    let mut job = sandbox.klover("generate input.toml --set generate.configurations=100000").start();
    job.wait_for("configuration 4 of");
    job.kill();
    let [done, left, _] = sandbox.state();
    assert!(done >= 4 && done + left == 100_000, "{done} and {left}");
    sandbox.klover("info out --verify").run().succeeds();
    crate::harness::flip(&sandbox.path("out/conf_000001.lime"), 0.5);
    sandbox.klover("info out --verify").run().is_refused(&["conf_000001.lime"]);
}
