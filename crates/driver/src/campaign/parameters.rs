//! The attribute `parameters`: which of them say what a result is, and which only how good it is.

use std::fmt;

use klover_formats::Record;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Measurement, Site, Source, Task};
use crate::input::{Action, Order, Propagator, RunInput, Scale, Sign};

/// The values that a result depends on, in the input's sections.
///
/// A key that a later version adds must be left out at the value that means today's behaviour, or
/// finished results would lose their identity.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Parameters(Value);

/// What defines a sign function on one field, whether the input gave it or klover chose it.
#[derive(Clone, Copy, Debug)]
pub struct Choices {
    pub order: usize,
    /// If the kind has one.
    pub interval: Option<[f64; 2]>,
    /// If it is automatic.
    pub scale: Option<f64>,
}

impl Parameters {
    /// What the input asks of a task. An automatic order, scale or interval is yet to be [chosen](Self::choose).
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
            Some(Action::Overlap { sign, exact_modes, .. }) => all["sign"] = sign_section(sign, exact_modes),
            Some(Action::Bare) => all["sign"] = json!({ "kind": "none" }),
            None => {}
        }
        let solver = &input.solver;
        match (&task.measurement, &input.propagator) {
            (Measurement::Flow(flow), _) => all["flow"] = json!(flow),
            (Measurement::Violation(violation), _) => all["violation"] = json!(violation),
            (Measurement::Modes(modes), _) => all["modes"] = json!(modes),
            (Measurement::ExactModes { count, .. }, _) => all["sign"] = json!({ "exact_modes": count }),
            (Measurement::Propagator { mass, .. }, Some(wanted)) => {
                all["propagator"] = json!({ "mass": mass, "save": wanted.save });
                if wanted.nucleon {
                    all["propagator"]["nucleon"] = json!(true);
                }
            }
            (Measurement::MassPair { masses, .. }, _) => all["propagator"] = json!({ "masses": masses }),
            _ => {}
        }
        if let (Some(source), Some(wanted)) = (task.measurement.source(), &input.propagator) {
            add_source(&mut all["propagator"], wanted, source);
            all["solver"] = json!({ "method": solver.method, "tolerance": solver.tolerance, "criterion": solver.criterion });
            if let Some(smearing) = input.quark_smearing.as_ref().filter(|_| source.steps > 0) {
                all["quark_smearing"] = json!(smearing);
                all["quark_smearing"]["steps"] = json!(source.steps);
            }
        }
        if let (Some(inner), Some(Action::Overlap { .. })) = (solver.inner_tolerance, task.action)
            && !matches!(task.measurement, Measurement::Modes(_))
        {
            all["solver"]["inner_tolerance"] = json!(inner);
        }
        Self(all)
    }

    /// Those of a result or a checkpoint.
    pub fn of(record: &Record) -> Option<Self> {
        serde_json::from_str(record.text("parameters")?).ok().filter(Value::is_object).map(Self)
    }

    /// Fills in the sign function's order, interval and scale.
    pub fn choose(&mut self, Choices { order, interval, scale }: Choices) {
        self.0["sign"]["order"] = json!(order);
        if let Some(interval) = interval {
            self.0["sign"]["interval"] = json!(interval);
        }
        if let Some(scale) = scale {
            self.0["sign"]["scale"] = json!(scale);
        }
    }

    /// Fills in the source's position, which may have been drawn.
    pub fn locate(&mut self, position: [usize; 4]) {
        self.0["propagator"]["position"] = json!(position);
    }

    /// Null if absent.
    pub fn get(&self, section: &str, key: &str) -> &Value {
        &self.0[section][key]
    }

    /// One text for all requests of the same quantity on a field. It leaves out the solver's accuracy, how
    /// much is stored, and what klover chose by itself. File names hash it, so it must never change.
    pub fn identity(&self) -> String {
        self.values(|section, key| match (section, key) {
            ("solver", _) | ("propagator", "save" | "max_momentum_squared" | "nucleon") => false,
            ("propagator", "position") => self.get("propagator", "random_position").is_null(),
            ("sign", "order") => self.get("sign", "target").is_null(),
            ("sign", "interval") => self.get("sign", "interval_from") != "lanczos",
            ("sign", "scale") => self.get("sign", "scale_from").is_null(),
            _ => true,
        })
    }

    /// Whether two solves pose the same equation, the chosen order, interval and scale included.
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
        let momenta = |of: &Self| of.get("propagator", "max_momentum_squared").as_u64();
        let has_nucleon = |of: &Self| of.get("propagator", "nucleon") == true;
        self.is_solved_in(result)
            && momenta(&stored) >= momenta(self)
            && (stored.saves() || !self.saves())
            && (has_nucleon(&stored) || !has_nucleon(self))
    }

    /// Whether every solve in a result or a checkpoint of the same identity is as accurate as these ask.
    pub fn is_solved_in(&self, record: &Record) -> bool {
        let Some(stored) = Self::of(record) else { return false };
        let residuals = record.array::<f64>("residuals").map_or(&[][..], |(_, values)| values);
        match residuals {
            // Only solves have residuals.
            [] => self.accepts(&stored, f64::INFINITY),
            _ => residuals.iter().all(|&residual| residual.is_finite() && self.accepts(&stored, residual)),
        }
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

fn add_source(section: &mut Value, wanted: &Propagator, source: Source) {
    section["source"] = json!(wanted.source);
    section["max_momentum_squared"] = json!(wanted.max_momentum_squared);
    match source.site {
        Site::Given(position) => section["position"] = json!(position),
        Site::Drawn(number) => section["random_position"] = json!(number),
    }
    if let Some(hit) = source.hit {
        section["hit"] = json!(hit);
    }
    if let Some(seed) = wanted.seed {
        section["seed"] = json!(seed);
    }
}

fn sign_section(sign: Sign, exact_modes: usize) -> Value {
    let mut section = match sign {
        Sign::KenneyLaub { form, .. } => json!({ "form": form }),
        Sign::Neuberger { .. } => json!({}),
        Sign::Chebyshev { interval, .. } | Sign::Zolotarev { interval, .. } => match interval {
            Some(interval) => json!({ "interval": interval, "interval_from": "input" }),
            None => json!({ "interval_from": "lanczos" }),
        },
    };
    section["kind"] = json!(sign.kind());
    match sign.scale() {
        Some(Scale::Fixed(scale)) => section["scale"] = json!(scale),
        Some(Scale::Auto) => section["scale_from"] = json!("spectrum"),
        None => {}
    }
    if exact_modes > 0 {
        section["exact_modes"] = json!(exact_modes);
    }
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
        one.choose(Choices { order: 20, interval: Some([0.1, 2.0]), scale: None });
        other.choose(Choices { order: 20, interval: Some([0.1, 2.01]), scale: None });
        assert!(one.identity() == open.identity() && !one.is_same_equation(&other));
        let mut scaled = asked("sign.scale=auto");
        scaled.choose(Choices { order: 4, interval: None, scale: Some(1.0) });
        assert!(
            scaled.identity() == asked("sign.scale=auto").identity()
                && scaled.identity() != asked("").identity()
        );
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
