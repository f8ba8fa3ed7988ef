//! Stored results as the plain arrays of the analysis.

use klover_analysis::{
    Contraction, Cost, Failure, Hadron, Locality, Measurements, Propagator, Spectrum, Topology, Violation,
};

use super::{Found, NUCLEON, Results, curves, operator};
use crate::campaign::{self, POINT_SINK, SMEARED_SINK};

/// The sources of a propagator: four spins times three colours.
const SPINORS: f64 = 12.0;

pub fn of(results: &Results) -> Measurements {
    let mut all = Measurements { warnings: results.warnings.clone(), ..Default::default() };
    for found in &results.chosen {
        let (configuration, operator) = (found.configuration.clone(), found.operator.clone());
        let float = |name| found.record.float(name).unwrap_or(f64::NAN);
        let last = |name| found.values(name).last().copied().unwrap_or(f64::NAN);
        match found.measurement() {
            "propagator" => {
                all.propagators.push(propagator(found, &mut all.warnings));
                all.hadrons.extend(hadrons(found));
            }
            "mass_pair" => all.hadrons.extend(hadrons(found)),
            "violation" => all.violations.push(Violation {
                configuration,
                operator,
                vectors: ["sign_squared", "ginsparg_wilson", "normality"]
                    .map(|name| found.values(name).to_vec()),
                core_hours_per_application: float("core_hours_per_application"),
            }),
            "spectrum" => {
                let (lambda_min, lambda_max) = (float("lambda_min"), float("lambda_max"));
                all.spectra.push(Spectrum { configuration, operator, lambda_min, lambda_max });
            }
            "locality" => all.localities.push(Locality {
                configuration,
                operator,
                norms: found.values("norms").to_vec(),
            }),
            "flow" => {
                let (t0, w0) = (found.record.float("t0"), found.record.float("w0"));
                all.topology.push(Topology::Flow {
                    configuration,
                    time: last("times"),
                    charge: last("charge"),
                    t0,
                    w0,
                });
            }
            "modes" => all.topology.push(Topology::Index {
                configuration,
                operator,
                index: found.record.int("index"),
            }),
            other => {
                all.warnings
                    .push(format!("Left out: {}: unknown measurement '{other}'", found.path.display()));
                continue;
            }
        }
        all.copies.extend(found.repeats.iter().map(|repeat| repeat.configuration.clone()));
    }
    all.failures = results.failed.iter().filter_map(|failure| unconverged(failure, results)).collect();
    all.curves = curves::of(&results.chosen);
    all
}

fn real_at_rest(found: &Found, sink: &str, channel: &str) -> Option<Vec<f64>> {
    Some(found.at_rest(sink, channel)?.iter().map(|value| value.re).collect())
}

/// All that a result has beside the pion of one mass with a point sink.
fn hadrons(found: &Found) -> Vec<Hadron> {
    let (masses, mut hadrons) = (found.masses(), Vec::new());
    let antiperiodic = found.parameters["operator"]["time_boundary"] == "antiperiodic";
    for &sink in found.sinks() {
        let smeared_sink = sink == SMEARED_SINK;
        let meson = real_at_rest(found, sink, "g5-g5").filter(|_| smeared_sink || masses[0] != masses[1]);
        let [plus, minus] = NUCLEON.map(|channel| real_at_rest(found, sink, channel));
        let nucleon = plus.zip(minus).map(|(plus, minus)| Contraction::Nucleon { plus, minus, antiperiodic });
        hadrons.extend(meson.map(Contraction::Meson).into_iter().chain(nucleon).map(|contraction| Hadron {
            configuration: found.configuration.clone(),
            operator: found.operator.clone(),
            masses,
            smeared_sink,
            contraction,
            slice_accuracy: Vec::new(),
        }));
    }
    hadrons
}

fn propagator(found: &Found, warnings: &mut Vec<String>) -> Propagator {
    let real = |channel| real_at_rest(found, POINT_SINK, channel).unwrap_or_default();
    // A solve that began from a looser one's solution has paid for only a part of the way.
    let whole = [found]
        .into_iter()
        .chain(&found.repeats)
        .find(|found| !found.record.attributes.contains_key("started_from"));
    if whole.is_none() {
        warnings.push(format!(
            "{} began from an earlier solution, so its cost is too low.",
            found.path.display()
        ));
    }
    let paid = whole.unwrap_or(found);
    let (cost, solver) = (campaign::Cost::of(&paid.record), &paid.parameters["solver"]);
    let criterion = if solver["criterion"] == "normal" { " (normal)" } else { "" };
    let tolerance = solver["tolerance"].as_f64().unwrap_or(f64::NAN);
    Propagator {
        configuration: found.configuration.clone(),
        operator: found.operator.clone(),
        mass: found.masses()[0],
        smeared_source: found.has_smeared_source(),
        pseudoscalar: real("g5-g5"),
        axial: real("g4g5-g5"),
        slice_accuracy: Vec::new(),
        cost: Cost {
            core_hours: cost.core_hours / SPINORS,
            kernel_applications: cost.kernel_applications as f64 / SPINORS,
            setup_core_hours: cost.setup_core_hours / SPINORS,
        },
        solver: format!("{}, {tolerance:e}{criterion}", operator::text(&solver["method"])),
    }
}

/// A solve that ran out of iterations, on a field that other results describe.
fn unconverged(failure: &campaign::Failure, results: &Results) -> Option<Failure> {
    let parameters = serde_json::to_value(failure.residual.and(failure.parameters.as_ref())?).ok()?;
    let field = results.chosen.iter().find(|found| found.configuration.file == failure.gauge_file)?;
    Some(Failure {
        configuration: field.configuration.clone(),
        operator: results.operator(&parameters),
        mass: parameters["propagator"]["mass"].as_f64()? + 0.0,
        core_hours: failure.cost.core_hours / SPINORS,
    })
}
