//! `[propagator]` and `[quark_smearing]`: the sources, and what is made of their solutions.

use serde::Serialize;

use super::choices::SourceKind;
use super::error::Checked;
use super::table::Table;
use super::value::{Item, MAX_SWEEP};

/// `[propagator]`. Keys that have no effect are left out of the resolved input.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Propagator {
    pub masses: Vec<f64>,
    /// Each with the lighter mass first. All are among `masses`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub mass_pairs: Vec<[f64; 2]>,
    pub source: SourceKind,
    /// Present for noise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hits: Option<usize>,
    /// Empty if they are drawn.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub positions: Vec<[usize; 4]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub random_positions: Option<usize>,
    /// Present if anything is random.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
    pub save: bool,
    pub max_momentum_squared: usize,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub nucleon: bool,
}

impl Propagator {
    /// `rho` is the smallest of any overlap operator in the input. The bare kernel has none, and its mass
    /// may be negative.
    pub(super) fn read(table: Table, rho: Option<f64>, notes: &mut Vec<String>) -> Checked<Self> {
        let mass = |item: Item| match rho {
            Some(rho) => {
                let range = format!("an overlap mass with 0 ≤ m < 2 rho = {:?}", 2.0 * rho);
                item.number(&range, |mass| (0.0..2.0 * rho).contains(&mass))
            }
            None => item.within(-1000.0..=1000.0),
        };
        let masses = table.required("masses", "[0.1]")?.sweep(mass)?;
        let source = table.or("source", SourceKind::Point, Item::choice)?;
        let is_noise = source == SourceKind::Z4;
        let hits = table.or("hits", 1, |item| item.count(1..=MAX_SWEEP))?;
        if hits > 1 && !is_noise {
            return Err(
                table.fault("hits", "a point source is the same each time; hits need source = \"z4\"")
            );
        }
        let (positions, random_positions) = positions(table)?;
        let seed = Some(table.or("seed", 1, Item::seed)?).filter(|_| is_noise || random_positions.is_some());
        if table.get("seed").is_some() && seed.is_none() {
            notes.push("propagator.seed has no effect without source = \"z4\" or random_positions".into());
        }
        let wanted = Self {
            mass_pairs: table.or("mass_pairs", Vec::new(), |item| mass_pairs(item, &masses))?,
            masses,
            source,
            hits: is_noise.then_some(hits),
            positions,
            random_positions,
            seed,
            save: table.or("save", false, Item::boolean)?,
            max_momentum_squared: table.or("max_momentum_squared", 0, |item| item.count(0..=100))?,
            nucleon: table.or("nucleon", false, Item::boolean)?,
        };
        if is_noise {
            wanted.check_noise(table)?;
        }
        Ok(wanted)
    }

    /// Refuses what noise would turn into zero on average.
    fn check_noise(&self, table: Table) -> Checked<()> {
        let refuse = |key, cause: &str| Err(table.fault(key, cause));
        if self.nucleon {
            return refuse("nucleon", "Z4 noise does not cancel among three quarks; use source = \"point\"");
        }
        if self.max_momentum_squared > 0 {
            let cause =
                "Z4 noise fills a time slice, and so makes mesons at rest only; use source = \"point\"";
            return refuse("max_momentum_squared", cause);
        }
        if self.positions.iter().any(|position| position[..3] != [0; 3]) {
            return refuse("positions", "Z4 noise fills a time slice, which is written [0, 0, 0, t]");
        }
        Ok(())
    }

    /// The box that positions are drawn from. For noise it has one site for each time slice.
    pub fn drawn_from(&self, dims: [usize; 4]) -> [usize; 4] {
        if self.source == SourceKind::Z4 { [1, 1, 1, dims[3]] } else { dims }
    }

    /// The most propagators that are on disk at one time as checkpoints. A new one is complete before the old
    /// one goes, and those that are not saved stay for their pairs.
    pub fn checkpoints(&self) -> usize {
        let is_kept = |mass: &&f64| !self.save && self.mass_pairs.as_flattened().contains(mass);
        1 + self.masses.iter().filter(is_kept).count().max(1)
    }

    /// The results for one operator and one quark smearing.
    pub(super) fn results(&self) -> usize {
        let sources = self.random_positions.unwrap_or(self.positions.len()) * self.hits.unwrap_or(1);
        sources * (self.masses.len() + self.mass_pairs.len())
    }

    /// Fails with the key and the cause.
    pub(super) fn check_positions(&self, dims: [usize; 4]) -> Result<(), (&'static str, String)> {
        if let Some(position) =
            self.positions.iter().find(|position| (0..4).any(|mu| position[mu] >= dims[mu]))
        {
            let cause = format!(
                "the source {position:?} is outside the lattice {dims:?}; sites are x, y, z, t, from 0"
            );
            return Err(("positions", cause));
        }
        let most: usize = self.drawn_from(dims).iter().product();
        let Some(count) = self.random_positions.filter(|&count| count > most) else { return Ok(()) };
        let what = if self.source == SourceKind::Z4 { "time slices" } else { "sites" };
        Err(("random_positions", format!("{count} are more than the {most} {what} of the lattice {dims:?}")))
    }
}

/// Those that are given, or else the number to draw.
fn positions(table: Table) -> Checked<(Vec<[usize; 4]>, Option<usize>)> {
    let position = |item: Item| {
        item.array("[x, y, z, t]", |x| {
            x.whole().ok_or_else(|| x.expected("a site inside the lattice, counted from 0"))
        })
    };
    let given = table.optional("positions", |item| item.sweep_of_lists(position))?;
    let drawn = table.optional("random_positions", |item| item.count(1..=MAX_SWEEP))?;
    // Where the file has one of the two and the command line the other, the command line decides.
    match (given, drawn) {
        (Some(_), Some(_)) if table.is_set("positions") == table.is_set("random_positions") => {
            Err(table.fault("random_positions", "give either positions or random_positions, not both"))
        }
        (_, Some(count)) if !table.is_set("positions") => Ok((Vec::new(), Some(count))),
        (given, _) => Ok((given.unwrap_or(vec![[0; 4]]), None)),
    }
}

fn mass_pairs(item: Item, masses: &[f64]) -> Checked<Vec<[f64; 2]>> {
    if item.is_word("all") {
        let count = masses.len() * (masses.len() - 1) / 2;
        if !(1..=MAX_SWEEP).contains(&count) {
            let cause = format!("{} mass(es) make {count} pairs; expected 1 to {MAX_SWEEP}", masses.len());
            return Err(item.fault(cause));
        }
        let heavier = |&light: &f64| masses.iter().filter(move |&&m| m > light).map(move |&m| [light, m]);
        return Ok(masses.iter().flat_map(heavier).collect());
    }
    if !item.is_list() {
        return Err(item.expected("\"all\", or pairs such as [[0.05, 0.1]]"));
    }
    item.sweep_of_lists(|pair| {
        let mass = |m: Item| m.number("one of propagator.masses", |mass| masses.contains(&mass));
        match pair.array("[one mass, another]", mass)? {
            [a, b] if a == b => {
                Err(pair.fault(format!("{a:?} is paired with itself; each mass has those mesons anyway")))
            }
            [a, b] => Ok([a.min(b), a.max(b)]),
        }
    })
}

/// `[quark_smearing]`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct QuarkSmearing {
    pub steps: Vec<usize>,
    pub alpha: f64,
    /// Of the APE smearing in space.
    pub link_steps: usize,
    pub link_alpha: f64,
}

impl QuarkSmearing {
    pub(super) fn read(table: Table) -> Checked<Self> {
        Ok(Self {
            steps: table.required("steps", "40")?.sweep(|item| item.count(0..=10_000))?,
            alpha: table.or("alpha", 0.25, |item| {
                item.number("a number above 0, up to 100", |alpha| 0.0 < alpha && alpha <= 100.0)
            })?,
            link_steps: table.or("link_steps", 20, |item| item.count(0..=1000))?,
            link_alpha: table.or("link_alpha", 0.5, Item::fraction)?,
        })
    }
}
