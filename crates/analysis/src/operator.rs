//! The choice of a Dirac operator, which must be equal for results to be averaged, and its names.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

/// The order of an approximation, as the input chose it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Order {
    /// The bare kernel has none.
    #[default]
    None,
    /// n, or the number of Chebyshev terms.
    Fixed(usize),
    /// Found on each field from a target, which is among the operator's parameters.
    Auto,
}

impl Order {
    pub(crate) fn fixed(self) -> Option<usize> {
        if let Self::Fixed(n) = self { Some(n) } else { None }
    }
}

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::None => Ok(()),
            Self::Fixed(n) => write!(f, "{n}"),
            Self::Auto => write!(f, "auto"),
        }
    }
}

/// Every choice that a result depends on, but for the field, the mass, the solver, and the source's
/// position and noise. So sources of different kinds or smearings are never averaged.
#[derive(Clone, Debug, Default)]
pub struct Operator {
    /// `brillouin` or `wilson`.
    pub kernel: String,
    /// The kind of sign function: `none` for the bare kernel, empty if the result does not depend on it.
    pub sign: String,
    /// The form of a Kenney-Laub approximation, else empty.
    pub form: String,
    /// The order.
    pub order: Order,
    /// The shift ρ, or 0 if the result does not depend on it.
    pub rho: f64,
    /// All the rest, by name.
    pub parameters: BTreeMap<String, String>,
}

impl Ord for Operator {
    /// The order comes last, so that the operators of a family are neighbours.
    fn cmp(&self, other: &Self) -> Ordering {
        ((&self.sign, &self.kernel, &self.form).cmp(&(&other.sign, &other.kernel, &other.form)))
            .then(self.rho.total_cmp(&other.rho))
            .then_with(|| (&self.parameters, self.order).cmp(&(&other.parameters, other.order)))
    }
}

impl PartialOrd for Operator {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Operator {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Operator {}

impl Operator {
    /// What the operators that differ only in their order have in common.
    pub(crate) fn family(&self) -> Self {
        Self { order: Order::None, ..self.clone() }
    }

    pub(crate) fn is_overlap(&self) -> bool {
        self.sign != "none"
    }

    /// "n = 4", or "N = 40" for a number of Chebyshev terms.
    pub(crate) fn order_name(&self) -> String {
        match self.order {
            Order::None => String::new(),
            order => format!("{} = {order}", self.order_symbol()),
        }
    }

    pub(crate) fn order_symbol(&self) -> &'static str {
        if self.sign == "chebyshev" { "N" } else { "n" }
    }

    /// The name of the kind of sign function, as it is printed.
    pub(crate) fn sign_name(&self) -> String {
        if self.is_overlap() { capitalised(&self.sign) } else { "bare kernel".into() }
    }

    /// The form, ρ and the other parameters, by name.
    pub(crate) fn details(&self) -> BTreeMap<String, String> {
        let mut details = self.parameters.clone();
        if !self.form.is_empty() {
            details.insert("form".into(), self.form.clone());
        }
        if self.rho != 0.0 {
            details.insert("rho".into(), self.rho.to_string());
        }
        details
    }
}

fn capitalised(name: &str) -> String {
    let word = |word: &str| {
        let mut letters = word.chars();
        letters.next().map_or(String::new(), |first| first.to_uppercase().chain(letters).collect())
    };
    name.split('-').map(word).collect::<Vec<_>>().join("-")
}

/// Short names that tell the operators of one study apart: they leave out what all have in common.
#[derive(Debug)]
pub(crate) struct Names {
    /// The parameters with one value throughout.
    pub shared: BTreeMap<String, String>,
    /// The parameters that tell some operators apart.
    pub varied: BTreeSet<String>,
}

impl Names {
    pub(crate) fn new<'a>(operators: impl Iterator<Item = &'a Operator>) -> Self {
        let operators: BTreeSet<_> = operators.collect();
        // For each key its values, and how many operators of each kind of sign function have it.
        let mut uses: BTreeMap<_, (BTreeSet<_>, BTreeMap<_, usize>)> = BTreeMap::new();
        let mut kinds: BTreeMap<_, usize> = BTreeMap::new();
        for operator in operators {
            *kinds.entry(operator.sign.as_str()).or_default() += 1;
            for (key, value) in operator.details() {
                let (values, bearers) = uses.entry(key).or_default();
                values.insert(value);
                *bearers.entry(operator.sign.as_str()).or_default() += 1;
            }
        }
        let mut names = Self { shared: BTreeMap::new(), varied: BTreeSet::new() };
        for (key, (mut values, bearers)) in uses {
            // A key that another kind of sign function lacks is implied by the kind, unless all kinds have it.
            let some_lack_it = kinds.iter().any(|(kind, all)| match bearers.get(kind) {
                Some(bearers) => bearers < all,
                None => key == "exact_modes" && !["", "none"].contains(kind),
            });
            if values.len() > 1 || some_lack_it {
                names.varied.insert(key);
            } else {
                names.shared.extend(values.pop_first().map(|value| (key, value)));
            }
        }
        names
    }

    /// The parameters of `operator` that are not common to all, such as "multiply-up" and "ρ = 1.4".
    pub(crate) fn variant(&self, operator: &Operator) -> Vec<String> {
        let varied = operator.details().into_iter().filter(|(key, _)| self.varied.contains(key));
        varied
            .map(|(key, value)| match key.as_str() {
                "form" => value,
                "rho" => format!("ρ = {value}"),
                _ => format!("{key} = {value}"),
            })
            .collect()
    }

    /// Such as "Brillouin, Kenney-Laub, ρ = 1.4, n = 4".
    pub(crate) fn of(&self, operator: &Operator) -> String {
        let mut parts = vec![capitalised(&operator.kernel), operator.sign_name()];
        parts.extend(self.variant(operator));
        parts.push(operator.order_name());
        parts.retain(|part| !part.is_empty());
        parts.join(", ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn operator(sign: &str, parameters: &[(&str, &str)]) -> Operator {
        let parameters = parameters.iter().map(|(k, v)| (k.to_string(), v.to_string())).collect();
        let (kernel, sign) = ("wilson".into(), sign.into());
        Operator { kernel, sign, order: Order::Fixed(3), rho: 1.0, parameters, ..Default::default() }
    }

    #[test]
    fn different_operators_have_different_names() {
        let operators = [
            operator("kenney-laub", &[("c_sw", "0"), ("scale", "1")]),
            operator("chebyshev", &[("c_sw", "0")]),
            operator("chebyshev", &[("c_sw", "0"), ("interval", "[0.1, 2]")]),
            Operator { rho: 1.4, ..operator("chebyshev", &[("c_sw", "0")]) },
        ];
        let names = Names::new(operators.iter());
        assert_eq!(
            operators.map(|operator| names.of(&operator)),
            [
                "Wilson, Kenney-Laub, ρ = 1, n = 3",
                "Wilson, Chebyshev, ρ = 1, N = 3",
                "Wilson, Chebyshev, interval = [0.1, 2], ρ = 1, N = 3",
                "Wilson, Chebyshev, ρ = 1.4, N = 3"
            ]
        );
        assert_eq!(names.shared.keys().collect::<Vec<_>>(), ["c_sw", "scale"]);
    }
}
