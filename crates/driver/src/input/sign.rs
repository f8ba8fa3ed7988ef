//! `[sign]`: the approximation to the sign function, and which keys each kind can use.

use serde::{Serialize, Serializer};

use super::choices::{Form, SignKind};
use super::error::Checked;
use super::table::Table;
use super::value::{Item, distinct};

/// The highest order of the rational kinds.
pub const MAX_RATIONAL_ORDER: usize = 256;
/// The most Chebyshev terms.
pub const MAX_CHEBYSHEV_TERMS: usize = 4096;
/// The most modes that are searched for. Each rank holds their dense matrices whole.
pub const MAX_MODES: usize = 1000;
const MAX_SIGN_FUNCTIONS: usize = 4096;

const KEYS: [&str; 6] = ["order", "form", "scale", "exact_modes", "target", "interval"];

/// `sign.order`: n, or the number of Chebyshev terms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Fixed(usize),
    /// The lowest order whose sign-squared violation is at most `target`.
    Auto {
        target: f64,
    },
}

impl Serialize for Order {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Fixed(order) => order.serialize(serializer),
            Self::Auto { .. } => "auto".serialize(serializer),
        }
    }
}

/// `sign.scale`: s in X/√s.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Scale {
    /// The centre of the spectrum of X² without its exact modes.
    #[serde(rename = "auto")]
    Auto,
    #[serde(untagged)]
    Fixed(f64),
}

/// One `[sign]` table. A list is empty where the kind cannot use its key.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct SignSweep {
    pub kind: SignKind,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub order: Vec<Order>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub form: Vec<Form>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub scale: Vec<Scale>,
    #[serde(skip_serializing_if = "has_no_modes")]
    pub exact_modes: Vec<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interval: Option<[f64; 2]>,
}

fn has_no_modes(counts: &[usize]) -> bool {
    counts.iter().all(|&count| count == 0)
}

impl SignKind {
    fn uses(self, key: &str) -> bool {
        match key {
            "form" => self == Self::KenneyLaub,
            "scale" => matches!(self, Self::KenneyLaub | Self::Neuberger),
            "interval" => matches!(self, Self::Chebyshev | Self::Zolotarev),
            _ => self != Self::None,
        }
    }
}

impl SignSweep {
    /// Every `[[sign]]`, or the default one.
    pub(super) fn read_all(section: Table, notes: &mut Vec<String>) -> Checked<Vec<Self>> {
        let tables = section.repeats();
        let kinds = tables.iter().map(|table| table.or("kind", SignKind::KenneyLaub, Item::choice));
        let kinds = kinds.collect::<Checked<Vec<_>>>()?;
        let all_kinds = distinct(kinds.iter().copied());
        let mut sweeps = Vec::new();
        let mut functions = 0;
        for (&table, &kind) in tables.iter().zip(&kinds) {
            check_unused_keys(table, kind, &all_kinds, notes)?;
            let sweep = Self::read(table, kind)?;
            functions += [sweep.order.len(), sweep.form.len(), sweep.scale.len(), sweep.exact_modes.len()]
                .map(|n| n.max(1))
                .iter()
                .product::<usize>();
            if functions > MAX_SIGN_FUNCTIONS {
                return Err(table.refuse(format!(
                    "sweeps over more than the limit of {MAX_SIGN_FUNCTIONS} sign functions"
                )));
            }
            sweeps.push(sweep);
        }
        Ok(distinct(sweeps))
    }

    fn read(table: Table, kind: SignKind) -> Checked<Self> {
        let (order, form, scale, exact_modes) = Default::default();
        let mut sweep = Self { kind, order, form, scale, exact_modes, target: None, interval: None };
        if kind == SignKind::None {
            return Ok(sweep);
        }
        (sweep.order, sweep.target) = read_orders(table, kind)?;
        sweep.exact_modes = table.sweep("exact_modes", 0, |item| item.count(0..=MAX_MODES))?;
        if kind.uses("form") {
            sweep.form = table.sweep("form", Form::PartialFractions, Item::choice)?;
        }
        if kind.uses("scale") {
            sweep.scale = table.sweep("scale", Scale::Fixed(1.0), |item| match item.is_word("auto") {
                true => Ok(Scale::Auto),
                false => item
                    .number("\"auto\" or a number from 1e-8 to 1e8", |s| (1e-8..=1e8).contains(&s))
                    .map(Scale::Fixed),
            })?;
        }
        if kind.uses("interval") {
            sweep.interval = table.optional("interval", |item| {
                match item.array("[a, b]", |end| end.within(1e-30..=1e8))? {
                    [a, b] if a < b => Ok([a, b]),
                    [a, b] => {
                        Err(item.fault(format!("an interval [a, b] of X² needs a < b, found [{a:?}, {b:?}]")))
                    }
                }
            })?;
        }
        Ok(sweep)
    }
}

fn read_orders(table: Table, kind: SignKind) -> Checked<(Vec<Order>, Option<f64>)> {
    let limit = if kind == SignKind::Chebyshev { MAX_CHEBYSHEV_TERMS } else { MAX_RATIONAL_ORDER };
    let target = table.optional("target", Item::fraction)?;
    let orders = table.sweep("order", Order::Fixed(4), |item| {
        if item.is_word("auto") {
            let cause = "\"auto\" needs the sign-squared violation to meet, as in target = 1e-10";
            return target.map(|target| Order::Auto { target }).ok_or_else(|| item.fault(cause));
        }
        let order = item.whole().filter(|order| (1..=limit).contains(order)).map(Order::Fixed);
        order
            .ok_or_else(|| item.expected(&format!("\"auto\" or a whole number from 1 to {limit} for {kind}")))
    })?;
    if orders.iter().any(|order| matches!(order, Order::Auto { .. })) {
        return Ok((orders, target));
    }
    // `--set sign.order=4` replaces a file's "auto", and its target with it.
    let replaced = table.is_set("order") && !table.is_set("target");
    if target.is_some() && !replaced {
        return Err(table.fault("target", "only order = \"auto\" uses a target"));
    }
    Ok((orders, None))
}

/// A key that its kind cannot use is an error, unless `--set` brought the two together and there is no
/// doubt about what was meant.
fn check_unused_keys(
    table: Table,
    kind: SignKind,
    all_kinds: &[SignKind],
    notes: &mut Vec<String>,
) -> Checked<()> {
    for item in KEYS.into_iter().filter(|key| !kind.uses(key)).filter_map(|key| table.get(key)) {
        let key = item.key;
        let meant_for_another = item.is_set() && all_kinds.iter().any(|other| other.uses(key));
        let left_behind = table.is_set("kind") && !item.is_set();
        if meant_for_another || (left_behind && (kind == SignKind::None || is_default(item))) {
            notes.push(format!("sign.{key} is not applied to kind = \"{kind}\", which cannot use it"));
            continue;
        }
        let remedy =
            if left_behind { format!("--set sign.{key}=null removes it") } else { "remove it".into() };
        return Err(item.fault(format!("kind = \"{kind}\" cannot use this key; {remedy}")));
    }
    Ok(())
}

fn is_default(item: Item) -> bool {
    match item.key {
        "form" => item.sweep(Item::choice::<Form>).is_ok_and(|forms| forms == [Form::PartialFractions]),
        "scale" => item.sweep(Item::positive).is_ok_and(|scales| scales == [1.0]),
        _ => false,
    }
}
