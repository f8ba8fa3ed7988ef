//! The attribute `parameters`: which of them say what a result is, and which only how good it is.

use std::fmt;

use klover_formats::Record;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Measurement, Task};
use crate::input::{Action, Order, RunInput, Sign};

/// The values that a result depends on, in the input's sections.
///
/// A key that a later version adds must be left out at the value that means today's behaviour, or
/// finished results would lose their identity.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Parameters(Value);

impl Parameters {
    /// What the input asks of a task. An automatic order or interval is yet to be [chosen](Self::choose).
    pub fn new(input: &RunInput, task: &Task, dims: [usize; 4]) -> Self {
        let mut all = json!({ "lattice": { "dims": dims } });
        if let Some(smearing) = task.smearing {
            all["smearing"] = json!(smearing);
        }
        if let Some(kernel) = task.kernel {
            all["operator"] = json!(kernel);
        }
        if let Some(rho) = task.rho() {
            all["operator"]["rho"] = json!(rho);
        }
        match task.action {
            Some(Action::Overlap { sign, .. }) => all["sign"] = sign_section(sign),
            Some(Action::Bare) => all["sign"] = json!({ "kind": "none" }),
            None => {}
        }
        let solver = &input.solver;
        match (&task.measurement, &input.propagator) {
            (Measurement::Flow(flow), _) => all["flow"] = json!(flow),
            (Measurement::Violation(violation), _) => all["violation"] = json!(violation),
            (Measurement::Propagator { mass, position }, Some(wanted)) => {
                all["propagator"] = json!({
                    "mass": mass, "source": wanted.source, "position": position,
                    "save": wanted.save, "max_momentum_squared": wanted.max_momentum_squared,
                });
                all["solver"] = json!({ "method": solver.method, "tolerance": solver.tolerance, "criterion": solver.criterion });
            }
            _ => {}
        }
        if let (Some(inner), Some(Action::Overlap { .. })) = (solver.inner_tolerance, task.action) {
            all["solver"]["inner_tolerance"] = json!(inner);
        }
        Self(all)
    }

    /// Those of a result or a checkpoint.
    pub fn of(record: &Record) -> Option<Self> {
        serde_json::from_str(record.text("parameters")?).ok().filter(Value::is_object).map(Self)
    }

    /// Fills in the sign function's order and interval.
    pub fn choose(&mut self, order: usize, interval: Option<[f64; 2]>) {
        self.0["sign"]["order"] = json!(order);
        if let Some(interval) = interval {
            self.0["sign"]["interval"] = json!(interval);
        }
    }

    /// Null if absent.
    pub fn get(&self, section: &str, key: &str) -> &Value {
        &self.0[section][key]
    }

    /// One text for all requests of the same quantity on a field. It leaves out the solver's accuracy, how
    /// much is stored, and what klover chose by itself. File names hash it, so it must never change.
    pub fn identity(&self) -> String {
        self.values(|section, key| match (section, key) {
            ("solver", _) | ("propagator", "save" | "max_momentum_squared") => false,
            ("sign", "order") => self.get("sign", "target").is_null(),
            ("sign", "interval") => self.get("sign", "interval_from") != "lanczos",
            _ => true,
        })
    }

    /// Whether two solves pose the same equation, the chosen order and interval included.
    pub fn is_same_equation(&self, other: &Self) -> bool {
        self.identity() == other.identity() && self.0["sign"] == other.0["sign"]
    }

    /// The identity but for the lattice, for those who have not read the gauge file.
    pub(super) fn identity_on_any_lattice(&self) -> String {
        let mut without = self.clone();
        without.0["lattice"] = Value::Null;
        without.identity()
    }

    fn values(&self, keep: impl Fn(&str, &str) -> bool) -> String {
        let mut values = Vec::new();
        for (section, keys) in self.0.as_object().into_iter().flatten() {
            let kept = keys.as_object().into_iter().flatten().filter(|(key, _)| keep(section, key));
            values.extend(kept.map(|(key, value)| format!("{section}.{key}={}", canonical(value))));
        }
        values.sort();
        values.join(" ")
    }

    /// Whether a solve that met the `stored` settings, with the true `residual`, is as good as these ask.
    pub fn accepts(&self, stored: &Self, residual: f64) -> bool {
        let number = |of: &Self, key| of.get("solver", key).as_f64();
        let as_tight = |key| number(stored, key).unwrap_or(0.0) <= number(self, key).unwrap_or(0.0);
        match self.get("solver", "criterion").as_str() {
            Some("true") => number(self, "tolerance").is_some_and(|tolerance| residual <= tolerance),
            _ => as_tight("tolerance") && as_tight("inner_tolerance"),
        }
    }

    /// Whether a stored result of the same identity is as accurate and as complete as these ask.
    pub fn is_satisfied_by(&self, result: &Record) -> bool {
        let Some(stored) = Self::of(result) else { return false };
        let residuals = result.array::<f64>("residuals").map_or(&[f64::INFINITY][..], |(_, values)| values);
        let momenta = |of: &Self| of.get("propagator", "max_momentum_squared").as_u64();
        residuals.iter().all(|&residual| self.accepts(&stored, residual))
            && momenta(&stored) >= momenta(self)
            && (stored.saves() || !self.saves())
    }

    /// Whether the result holds the propagator itself.
    pub fn saves(&self) -> bool {
        self.get("propagator", "save") == true
    }
}

impl fmt::Display for Parameters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

fn sign_section(sign: Sign) -> Value {
    let mut section = match sign {
        Sign::KenneyLaub { form, scale, .. } => json!({ "form": form, "scale": scale }),
        Sign::Neuberger { scale, .. } => json!({ "scale": scale }),
        Sign::Chebyshev { interval, .. } | Sign::Zolotarev { interval, .. } => match interval {
            Some(interval) => json!({ "interval": interval, "interval_from": "input" }),
            None => json!({ "interval_from": "lanczos" }),
        },
    };
    section["kind"] = json!(sign.kind());
    match sign.order() {
        Order::Fixed(order) => section["order"] = json!(order),
        Order::Auto { target } => section["target"] = json!(target),
    }
    section
}

/// A value's text, which does not depend on how a JSON library prints numbers, nor on the sign of zero.
fn canonical(value: &Value) -> String {
    match value {
        Value::Array(values) => values.iter().map(canonical).collect::<Vec<_>>().join(","),
        Value::String(text) => text.clone(),
        _ => {
            value.as_f64().filter(|_| value.is_f64()).map_or(value.to_string(), |x| format!("{:e}", x + 0.0))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::Document;

    fn asked(settings: &str) -> Parameters {
        let text = "lattice.dims = [4, 4, 4, 8]\ngauge.start = 'unit'\npropagator.masses = 0.1";
        let settings: Vec<_> = settings.split_whitespace().map(String::from).collect();
        let input = Document::parse(text, "", ".".as_ref(), &settings).unwrap().run().unwrap();
        Parameters::new(&input, &Task::all(&input)[0], [4, 4, 4, 8])
    }

    #[test]
    fn the_identity_is_that_of_format_version_1() {
        assert_eq!(
            asked("operator.c_sw=-0.0").identity(),
            "lattice.dims=4,4,4,8 operator.c_sw=0e0 operator.kernel=brillouin operator.rho=1e0 \
             operator.time_boundary=periodic propagator.mass=1e-1 propagator.position=0,0,0,0 \
             propagator.source=point sign.form=partial-fractions sign.kind=kenney-laub sign.order=4 sign.scale=1e0"
        );
    }

    #[test]
    fn what_klover_chooses_changes_the_equation_but_not_the_identity() {
        let open = asked("sign.kind=chebyshev sign.order=auto sign.target=1e-6");
        let [mut one, mut other] = [open.clone(), open.clone()];
        one.choose(20, Some([0.1, 2.0]));
        other.choose(20, Some([0.1, 2.01]));
        assert!(one.identity() == open.identity() && !one.is_same_equation(&other));
    }

    #[test]
    fn a_looser_solve_never_satisfies_a_tighter_request() {
        let normal = |more: &str| asked(&format!("solver.method=cgnr solver.criterion=normal {more}"));
        assert!(asked("").accepts(&normal(""), 9e-9) && !asked("").accepts(&normal(""), 2e-8));
        assert!(!asked("").accepts(&asked(""), f64::NAN));
        assert!(normal("").accepts(&normal("solver.tolerance=1e-9"), 0.1));
        assert!(!normal("").accepts(&normal("solver.tolerance=1e-7"), 0.0));
        assert!(!normal("").accepts(&normal("solver.inner_tolerance=1e-3"), 0.0));
    }
}
