//! The scalar approximations to the sign function that the results used, sampled for the report.

use std::collections::BTreeSet;

use klover_analysis::{Curve, Operator};
use klover_campaign::Parameters;
use klover_overlap::{Approximation, Form};

use super::found::Found;
use super::operator::SOURCE_KEYS;

/// Samples that are evenly spaced in x, and as many again in log x.
const SAMPLES: usize = 250;

/// One curve for each operator, with the order and interval of its first configuration.
pub fn of(results: &[Found]) -> Vec<Curve> {
    // Without an interval, the range is about that of |X|.
    let widest = if results.iter().any(|found| found.operator.kernel == "wilson") { 7.0 } else { 1.5 };
    let mut operators = BTreeSet::new();
    let first = results.iter().filter(|found| operators.insert(without_source(found)));
    let curve = |found: &Found| {
        let interval = found.parameters.get::<[f64; 2]>("sign.interval");
        let f = approximation(&found.parameters, interval)?.curve();
        let [low, high] = interval.map_or([0.01, widest], |[a, b]| [0.25 * a.sqrt(), b.sqrt()]);
        let steps = (0..=SAMPLES).map(|i| i as f64 / SAMPLES as f64);
        let mut x: Vec<_> =
            steps.flat_map(|s| [low + s * (high - low), low * (high / low).powf(s)]).collect();
        x.push(0.0);
        x.sort_by(f64::total_cmp);
        let points = x.into_iter().map(|x| (x, f(x))).collect();
        Some(Curve { operator: without_source(found), interval, points })
    };
    first.filter_map(curve).collect()
}

fn without_source(found: &Found) -> Operator {
    let mut operator = found.operator.clone();
    operator.parameters.retain(|name, _| SOURCE_KEYS.iter().all(|(key, _)| key != name));
    operator
}

fn approximation(parameters: &Parameters, interval: Option<[f64; 2]>) -> Option<Approximation> {
    let order = parameters.get("sign.order")?;
    let scale = parameters.get("sign.scale");
    Some(match parameters.get::<String>("sign.kind")?.as_str() {
        "kenney-laub" => Approximation::KenneyLaub { order, form: Form::PartialFractions, scale: scale? },
        "neuberger" => Approximation::Neuberger { order, scale: scale? },
        "chebyshev" => Approximation::Chebyshev { terms: order, interval: interval? },
        "zolotarev" => Approximation::Zolotarev { order, interval: interval? },
        _ => return None,
    })
}
