//! Several Markov chains in one ensemble.

use klover_analysis::{Propagator, Report, Settings};

use crate::model::*;
use crate::tables::{number, written};

/// Two chains of 48 in which each field comes four times, named by `name` from their replica and number.
fn two_chains(name: impl Fn(&str, usize) -> String) -> Vec<Propagator> {
    let mut noise = Noise::new(2);
    let fields: Vec<_> = (0..24).map(|_| noise.field()).collect();
    let on = |c: usize| {
        let mut result = Truth::at(0.05).on(c, &fields[c / 4]);
        result.configuration.file = format!("/data/b6.2/{}", name(["a", "b"][c / 48], c % 48 + 1));
        result
    };
    (0..96).map(on).collect()
}

fn binned(bin: usize) -> Settings {
    Settings { bin, ..window(10, 20) }
}

#[test]
fn interleaved_names_give_the_error_and_autocorrelation_of_their_chains() {
    let [interleaved] = written(study(two_chains(|r, n| format!("conf.{n}.{r}")), binned(8)), ["masses"]);
    let in_a_row = |r: &str, n| format!("conf.{}", n + if r == "a" { 0 } else { 48 });
    let [joined] = written(study(two_chains(in_a_row), binned(8)), ["masses"]);
    assert_eq!(interleaved[0]["pion_error"], joined[0]["pion_error"]);
    // Four repeats have τ_int = 2.
    let [tau, error] = ["pion_tau", "pion_tau_error"].map(|name| number(&interleaved[0], name));
    assert!((tau - 2.0).abs() < error && tau > 1.2, "{tau} ± {error}");
}

#[test]
fn bins_end_with_their_replica_and_the_tables_show_it() {
    let study = study(two_chains(|r, n| format!("{r}/conf.{}", 10 * n)), binned(32));
    let pion = study.masses()[0].pion().unwrap();
    let [masses, replicas, configurations] = written(study, ["masses", "replicas", "configurations"]);
    assert_eq!(masses[0]["bins"], "2");
    let alone = |half: usize| {
        let chain = two_chains(|r, n| format!("{r}/conf.{n}"))[48 * half..][..48].to_vec();
        crate::model::study(chain, binned(1)).masses()[0].pion().unwrap().value
    };
    assert!((pion.error.unwrap() - (alone(0) - alone(1)).abs() / 2.0).abs() < 1e-13);
    let columns = ["replica", "configurations", "first", "last", "step"];
    assert_eq!(columns.map(|name| &replicas[1][name]), ["b", "48", "10", "480", "10"]);
    assert_eq!(["replica", "configuration_number"].map(|name| &configurations[49][name]), ["b", "20"]);
}

#[test]
fn gaps_and_uneven_steps_are_named() {
    let warnings = |number: fn(&str, usize) -> usize| {
        let chains = two_chains(|r, n| format!("conf.{}.{r}", number(r, n)));
        Report::new(&study(chains, binned(8))).warnings().join("\n")
    };
    assert!(!warnings(|_, n| 10 * n).contains("uneven"));
    let gap = warnings(|r, n| 10 * n + if r == "b" && n > 5 { 20 } else { 0 });
    assert!(gap.contains("Gaps") && gap.contains(": 2 missing between conf.50.b and conf.80.b."), "{gap}");
    let uneven = warnings(|_, n| 10 * n + if n > 47 { 5 } else { 0 });
    assert!(uneven.contains("15 for the usual 10 between conf.470.a and conf.485.a"), "{uneven}");
    assert!(warnings(|r, n| if r == "a" { n } else { 4 * n }).contains("the steps 1 and 4"));
}
