//! `klover bench`. Its figures must fit together; how large they are is the machine's business.

use serde_json::{Value, json};

use crate::harness::Sandbox;

fn number(record: &Value, key: &str) -> f64 {
    let value = record[key].as_f64().unwrap_or_else(|| panic!("{record} has no {key}"));
    assert!(value > 0.0, "{key} in {record}");
    value
}

#[test]
fn ranks_and_threads_give_one_report_with_every_figure() {
    let sandbox = Sandbox::new();
    let command = sandbox.klover("bench --dims 2,2,2,4 --threads 2 --json").env("KLOVER_SIMD", "portable");
    let report = command.ranks(2).run().succeeds().json();
    assert_eq!([&report["grid"], &report["threads"]], [&json!([1, 1, 1, 2]), &json!(2)]);

    let mut kernels = report["kernels"].as_array().unwrap().iter();
    for (kernel, flops) in [("brillouin", 30_192.0), ("wilson", 1320.0)] {
        for (precision, peak) in ["f32", "f64"].into_iter().zip(report["limits"]["peaks"].as_array().unwrap())
        {
            for sources in [12, 4] {
                let it = kernels.next().unwrap();
                let names = json!([it["kernel"], it["precision"], it["simd"], it["sources"]]);
                assert_eq!(names, json!([kernel, precision, "portable", sources]));
                let ns = number(it, "ns_per_site_spinor");
                let share = number(it, "executed_gflops") / (4.0 * number(peak, "gflops_per_core"));
                assert!((ns * number(it, "nominal_gflops") / flops - 1.0).abs() < 1e-12);
                assert!((number(it, "share_of_peak") / share - 1.0).abs() < 1e-12);
                assert!(number(it, "share_of_bound") >= number(it, "share_of_peak"));
            }
        }
    }
    // Two faces of 8 sites, with 12 sources of 96 bytes, which Wilson's spin projection halves.
    for (halo, bytes) in [(&report["halos"][0], 16 * 12 * 96), (&report["halos"][1], 16 * 12 * 48)] {
        assert_eq!(halo["bytes_per_rank"], bytes);
        number(halo, "seconds");
    }
    assert!(number(&report["solver"], "residual") < 1e-6);
    assert!(number(&report["solver"], "share_in_stencil") < 1.0);
    number(&report["solver"], "kernel_applications");
    number(&report["updates"], "heat_bath_ns_per_link");
    number(&report["updates"], "overrelaxation_ns_per_link");
}

#[test]
fn the_text_has_every_part_and_the_solve_is_bounded() {
    let text = Sandbox::new().klover("bench --dims 2,2,2,10 --threads 1").run().succeeds().stdout;
    for words in ["FMA peak", "GB/s", "brillouin", "wilson", "halo", "solve on [2, 2, 2, 8]", "heat-bath"] {
        assert!(text.contains(words), "{words:?} is not in\n{text}");
    }
}

#[test]
fn what_cannot_be_run_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.klover("bench --dims 4,4,4,5").run().is_refused(&["even"]);
    let limited = ["sh", "-c", "ulimit -v 8000000; exec \"$@\"", "sh"];
    sandbox
        .klover("bench --dims 64,64,64,64")
        .through(&limited)
        .run()
        .is_refused(&["[64, 64, 64, 64]", "memory"]);
    sandbox.klover("bench").env("KLOVER_SIMD", "neon").run().is_refused(&["KLOVER_SIMD"]);
}
