//! Agreement with `data/reference`, whose values come from a dense diagonalisation that shares no code with
//! klover. Ranks and SIMD paths take turns. The cases that take CGNR up to minutes run with `--ignored`.

use klover_fields::Simd;
use serde_json::Value;

use crate::harness::{Klover, Sandbox, Stored, data};

pub fn expected(name: &str) -> Value {
    serde_json::from_str(&std::fs::read_to_string(data(&format!("reference/{name}.json"))).unwrap()).unwrap()
}

fn run(sandbox: &Sandbox, name: &str, output: &str) -> Klover {
    sandbox.klover(&format!("run --threads 1 --output {output}")).arg(data(&format!("reference/{name}.toml")))
}

pub fn floats(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

#[track_caller]
pub fn assert_agrees(result: &Stored, name: &str) {
    let expected = expected(name);
    let correlators = expected["correlators"].as_array().unwrap();
    let pions = correlators.iter().filter(|correlator| correlator["channel"] == "g5-g5");
    let scale = pions.flat_map(|pion| floats(&pion["re"])).fold(0.0, f64::max);
    for correlator in correlators {
        let (channel, momentum) = (correlator["channel"].as_str().unwrap(), floats(&correlator["momentum"]));
        let row = result.numbers("momenta").chunks(3).position(|p| p == momentum).unwrap();
        let (re, im) = (floats(&correlator["re"]), floats(&correlator["im"]));
        for (t, value) in result.correlators[channel][row * re.len()..][..re.len()].iter().enumerate() {
            let difference = (value.re - re[t]).hypot(value.im - im[t]);
            assert!(
                difference <= 1e-8 * scale,
                "{name}: {channel}, {momentum:?}, t = {t}: off by {difference:e}"
            );
        }
    }
    assert!(result.numbers("residuals").iter().all(|&residual| residual <= 1e-11));
    for key in ["plaquette", "plaquette_smeared"] {
        assert!((result.number(key) - expected[key].as_f64().unwrap()).abs() < 1e-7, "{name}: {key}");
    }
}

fn check(name: &str, method: &str, ranks: usize, mut simd: Simd) {
    if !simd.is_available() {
        crate::harness::skip(&format!("this processor lacks {}", simd.name()));
        simd = Simd::best();
    }
    let sandbox = Sandbox::new();
    let klover = run(&sandbox, name, "out").set(&format!("solver.method={method}"));
    klover.ranks(ranks).env("KLOVER_SIMD", simd.name()).run().succeeds();
    let result = sandbox.propagator("out");
    assert_eq!((result.text("simd"), result.number("ranks")), (simd.name(), ranks as f64));
    assert_agrees(&result, name);
}

macro_rules! cases {
    ($method:ident { $($(#[$slow:meta])? $test:ident: $name:literal, $ranks:literal, $simd:ident;)+ }) => {
        mod $method {
            $(#[test]
            $(#[$slow])?
            fn $test() {
                super::check($name, stringify!($method), $ranks, super::Simd::$simd);
            })+
        }
    };
}

cases!(auto {
    brillouin_bare: "brillouin-bare", 8, Portable;
    brillouin_chebyshev: "brillouin-chebyshev20", 4, Avx512;
    brillouin_kenney_laub_2: "brillouin-kl2", 1, Portable;
    brillouin_kenney_laub_4: "brillouin-kl4", 8, Avx2;
    brillouin_multiply_up: "brillouin-kl2-multiply-up", 2, Avx512;
    brillouin_single_fraction: "brillouin-kl2-single-fraction", 1, Avx2;
    brillouin_neuberger: "brillouin-neuberger3", 2, Avx2;
    brillouin_zolotarev: "brillouin-zolotarev4", 1, Avx2;
    clover_bare: "clover-bare", 4, Avx2;
    clover_kenney_laub_scaled: "clover-kl2-scaled", 2, Avx512;
    clover_kenney_laub_3: "clover-kl3", 1, Avx2;
    clover_exact_modes: "clover-kl3-exact-modes", 1, Avx2;
    clover_exact_modes_on_four_ranks: "clover-kl3-exact-modes", 4, Avx512;
    wilson_bare: "wilson-bare", 2, Avx512;
    wilson_chebyshev: "wilson-chebyshev60", 1, Avx2;
    wilson_kenney_laub_3: "wilson-kl3", 4, Portable;
});

cases!(cgnr {
    brillouin_bare: "brillouin-bare", 1, Avx2;
    brillouin_chebyshev: "brillouin-chebyshev20", 1, Avx2;
    brillouin_kenney_laub_2: "brillouin-kl2", 2, Avx512;
    brillouin_multiply_up: "brillouin-kl2-multiply-up", 4, Avx2;
    clover_bare: "clover-bare", 8, Portable;
    wilson_bare: "wilson-bare", 8, Portable;
    #[ignore = "slow"] brillouin_kenney_laub_4: "brillouin-kl4", 2, Avx2;
    #[ignore = "slow"] brillouin_single_fraction: "brillouin-kl2-single-fraction", 1, Avx512;
    #[ignore = "slow"] brillouin_neuberger: "brillouin-neuberger3", 1, Avx2;
    #[ignore = "slow"] brillouin_zolotarev: "brillouin-zolotarev4", 4, Avx512;
    #[ignore = "slow"] clover_kenney_laub_scaled: "clover-kl2-scaled", 2, Avx2;
    #[ignore = "slow"] clover_kenney_laub_3: "clover-kl3", 2, Avx512;
    #[ignore = "slow"] clover_exact_modes: "clover-kl3-exact-modes", 4, Avx512;
    #[ignore = "slow"] wilson_chebyshev: "wilson-chebyshev60", 2, Avx512;
    #[ignore = "slow"] wilson_kenney_laub_3: "wilson-kl3", 4, Avx2;
});

#[test]
fn sixteen_ranks_with_four_sources_at_once() {
    let sandbox = Sandbox::new();
    let settings = "lattice.grid=[2,2,2,2] solver.sources_at_once=4";
    run(&sandbox, "clover-bare", "out").set(settings).ranks(16).run().succeeds();
    assert_agrees(&sandbox.propagator("out"), "clover-bare");
}

#[test]
fn threads_within_ranks() {
    let sandbox = Sandbox::new();
    sandbox.klover("run --threads 3 --output out").arg(data("reference/clover-bare.toml")).run().succeeds();
    assert_agrees(&sandbox.propagator("out"), "clover-bare");
}

#[test]
fn spectra_and_mean_violations() {
    let names = ["brillouin-kl2", "brillouin-chebyshev20", "brillouin-neuberger3", "brillouin-zolotarev4"];
    for (name, ranks) in names.into_iter().chain(["clover-kl2-scaled", "wilson-kl3"]).zip([1, 2, 1, 1, 4, 1])
    {
        let (sandbox, expected) = (Sandbox::new(), expected(name));
        let input = std::fs::read_to_string(data(&format!("reference/{name}.toml"))).unwrap();
        let operator = input.split("[propagator]").next().unwrap();
        let field = if name.starts_with("clover") { "2x4x6x6.raw32" } else { "4x4x4x8.raw32" };
        sandbox.write(field, std::fs::read(data(&format!("reference/{field}"))).unwrap());
        sandbox.write("input.toml", format!("{operator}[spectrum]\n[violation]\nvectors = 24\n"));
        sandbox.run("").ranks(ranks).run().succeeds();
        for key in ["lambda_min", "lambda_max"] {
            let ratio = sandbox.results("out", "spectrum")[0].number(key) / expected[key].as_f64().unwrap();
            assert!((ratio - 1.0).abs() < 1e-7, "{name}: {key} is off by a factor {ratio}");
        }
        let violation = &sandbox.results("out", "violation")[0];
        let values = violation.numbers("sign_squared");
        let mean = values.iter().sum::<f64>() / 24.0;
        let error = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (24.0 * 23.0)).sqrt();
        let exact = expected["sign_squared_mean"].as_f64().unwrap();
        assert!(
            (mean - exact).abs() < 4.0 * error && error < 0.2 * exact,
            "{name}: {mean} ± {error}, not {exact}"
        );
    }
}

#[test]
fn the_clover_charge_of_constant_flux() {
    let sandbox = Sandbox::new();
    sandbox.write("input.toml", "lattice.dims = [4, 4, 4, 4]\ngauge.format = 'raw64'\nflow.time = 0.1");
    let file = format!("gauge.files={}", data("reference/flux.raw64").display());
    sandbox.run("").arg("--set").arg(file).ranks(2).run().succeeds();
    let flow = &sandbox.results("out", "flow")[0];
    assert!((flow.numbers("charge")[0] - expected("flux")["clover_charge"].as_f64().unwrap()).abs() < 1e-10);
    assert_eq!(
        (flow.numbers("times")[0], flow.numbers("times").len(), flow.numbers("energy").len()),
        (0.0, 6, 6)
    );
}
