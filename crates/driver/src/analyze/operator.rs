//! Which of a result's parameters make its operator.

use klover_analysis::{Operator, Order};
use serde_json::Value;

/// The parameters that tell kinds of source apart, each with what its absence means.
pub const SOURCE_KEYS: [(&str, &str); 2] = [("source", "point"), ("quark_smearing", "none")];

/// Every parameter but those of the field, the solver and the source's position and noise, and those that klover
/// chose on this field by a rule that is the same for all. So a key that is unknown here keeps results apart.
pub fn of(parameters: &Value) -> Operator {
    let sign = &parameters["sign"];
    let mut operator = Operator::default();
    operator.parameters.insert("smearing".into(), smearing(&parameters["smearing"]));
    if let Some(mut section) = parameters.get("quark_smearing").filter(|section| section.is_object()).cloned()
    {
        section["kind"] = "gaussian".into();
        operator.parameters.insert("quark_smearing".into(), smearing(&section));
    }
    for (section, keys) in parameters.as_object().into_iter().flatten() {
        for (key, value) in keys.as_object().into_iter().flatten() {
            match (section.as_str(), key.as_str()) {
                (
                    "lattice" | "solver" | "smearing" | "quark_smearing" | "violation" | "flow" | "modes",
                    _,
                )
                | ("propagator", "mass" | "masses" | "save" | "max_momentum_squared" | "nucleon")
                | ("propagator", "position" | "random_position" | "hit" | "seed")
                | ("sign", "interval_from") => {}
                ("sign", "scale") if !sign["scale_from"].is_null() => {}
                ("sign", "scale_from") => drop(operator.parameters.insert("scale".into(), "auto".into())),
                ("sign", "interval") if sign["interval_from"] != "input" => {}
                ("propagator", "source") if value == "point" => {}
                ("operator", "kernel") => operator.kernel = text(value),
                ("operator", "rho") => operator.rho = value.as_f64().unwrap_or(f64::NAN),
                ("sign", "kind") => operator.sign = text(value),
                ("sign", "form") => operator.form = text(value),
                ("sign", "order") => {
                    operator.order = value.as_u64().map_or(Order::None, |n| Order::Fixed(n as usize))
                }
                ("operator" | "sign" | "propagator", _) => {
                    drop(operator.parameters.insert(key.clone(), text(value)))
                }
                _ => drop(operator.parameters.insert(format!("{section}.{key}"), text(value))),
            }
        }
    }
    if !sign["target"].is_null() {
        operator.order = Order::Auto;
    }
    operator
}

/// Such as "ape (alpha 0.72, steps 1)".
fn smearing(section: &Value) -> String {
    let Some(keys) = section.as_object() else { return "none".into() };
    let others = keys.iter().filter(|(key, _)| *key != "kind");
    let mut others: Vec<_> = others.map(|(key, value)| format!("{key} {}", text(value))).collect();
    others.sort();
    format!("{} ({})", text(&section["kind"]), others.join(", "))
}

/// A value as a person writes it. Equal values have equal texts, and different ones different texts.
pub fn text(value: &Value) -> String {
    match (value, value.as_f64()) {
        (Value::Null, _) => String::new(),
        (Value::String(text), _) => text.clone(),
        (Value::Array(values), _) => format!("[{}]", values.iter().map(text).collect::<Vec<_>>().join(", ")),
        (_, Some(x)) if x != 0.0 && x.abs() < 1e-4 => format!("{x:e}"),
        (_, Some(x)) if value.is_f64() => (x + 0.0).to_string(),
        _ => value.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn with(changes: &[(&str, &str, Value)]) -> Operator {
        let mut parameters = json!({
            "lattice": { "dims": [4, 4, 4, 8] },
            "operator": { "kernel": "wilson", "rho": 1.0, "c_sw": 0.0, "time_boundary": "periodic" },
            "sign": { "kind": "chebyshev", "order": 20, "interval": [0.1, 50.0], "interval_from": "lanczos" },
            "solver": { "method": "auto", "tolerance": 1e-8 },
            "propagator": { "mass": 0.1, "source": "point", "position": [0, 0, 0, 0], "save": false },
        });
        changes.iter().for_each(|(section, key, value)| parameters[section][key] = value.clone());
        of(&parameters)
    }

    #[test]
    fn the_position_the_solver_and_what_each_field_decides_are_no_part_of_the_operator() {
        for change in [
            ("sign", "interval", json!([0.2, 48.0])),
            ("solver", "tolerance", json!(1e-10)),
            ("propagator", "position", json!([1, 0, 0, 3])),
            ("propagator", "save", json!(true)),
            ("propagator", "hit", json!(3)),
            ("operator", "c_sw", json!(-0.0)),
        ] {
            assert_eq!(with(&[change]), with(&[]));
        }
        let automatic =
            |order, target| with(&[("sign", "target", json!(target)), ("sign", "order", json!(order))]);
        assert_eq!(automatic(20, 1e-6), automatic(24, 1e-6));
        assert_ne!(automatic(20, 1e-6), automatic(20, 1e-7));
        let centred =
            |scale| with(&[("sign", "scale_from", json!("spectrum")), ("sign", "scale", json!(scale))]);
        assert_eq!(centred(0.3), centred(0.4));
        assert_ne!(centred(0.3), with(&[("sign", "scale", json!(0.3))]));
    }

    #[test]
    fn every_other_parameter_is() {
        for change in [
            ("sign", "interval_from", json!("input")),
            ("sign", "order", json!(21)),
            ("sign", "target", json!(1e-6)),
            ("sign", "exact_modes", json!(8)),
            ("operator", "rho", json!(1.0000001)),
            ("operator", "time_boundary", json!("antiperiodic")),
            ("smearing", "kind", json!("ape")),
            ("propagator", "source", json!("z4")),
            ("quark_smearing", "steps", json!(10)),
            ("unheard", "of", json!(1)),
        ] {
            assert_ne!(with(&[change]), with(&[]));
        }
    }
}
