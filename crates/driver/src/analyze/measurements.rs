//! Stored results as the plain arrays of the analysis.

use klover_analysis::{Cost, Failure, Locality, Measurements, Propagator, Spectrum, Topology, Violation};

use super::{Found, Results, curves, operator};
use crate::campaign;

/// The sources of a propagator: four spins times three colours.
const SPINORS: f64 = 12.0;

pub fn of(results: &Results) -> Measurements {
    let mut all = Measurements { warnings: results.warnings.clone(), ..Default::default() };
    for found in &results.chosen {
        let (configuration, operator) = (found.configuration.clone(), found.operator.clone());
        let float = |name| found.record.float(name).unwrap_or(f64::NAN);
        let last = |name| found.values(name).last().copied().unwrap_or(f64::NAN);
        match found.measurement() {
            "propagator" => all.propagators.push(propagator(found, &mut all.warnings)),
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

fn propagator(found: &Found, warnings: &mut Vec<String>) -> Propagator {
    let real = |channel| found.at_rest(channel).unwrap_or_default().iter().map(|value| value.re).collect();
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
        mass: found.mass(),
        pseudoscalar: real("g5-g5"),
        axial: real("g4g5-g5"),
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
        operator: operator::of(&parameters),
        mass: parameters["propagator"]["mass"].as_f64()? + 0.0,
        core_hours: failure.cost.core_hours / SPINORS,
    })
}
