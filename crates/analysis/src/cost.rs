//! The cost of a spinor at a common point, and of reaching a given critical mass.

use crate::statistics::Polynomial;
use crate::{ChiralLimit, Estimate, Masses};

/// Where the costs of the operators on one ensemble are compared.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reference {
    /// At a pion mass, in lattice units.
    Pion(f64),
    /// At a bare mass.
    Bare(f64),
}

/// Core-hours per spinor at the reference.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ReferenceCost {
    pub core_hours: Estimate,
    /// Whether the pion mass lies outside the measured ones.
    pub extrapolated: bool,
}

impl Reference {
    /// The bare mass that most of `limits` have; of several, the lightest.
    pub(crate) fn commonest_mass(limits: &[ChiralLimit]) -> Option<Self> {
        let mut masses: Vec<_> = limits.iter().flat_map(|l| &l.rows).map(|row| row.sample.mass).collect();
        masses.sort_by(|a, b| b.total_cmp(a));
        masses.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).map(|same| Self::Bare(same[0]))
    }

    pub(crate) fn cost(self, limit: &ChiralLimit) -> Option<ReferenceCost> {
        match self {
            Self::Pion(pion) => at_pion_mass(&limit.rows, pion),
            Self::Bare(mass) => {
                let row = limit.rows.iter().find(|row| row.sample.mass == mass)?;
                Some(ReferenceCost { core_hours: row.cost(|cost| cost.core_hours)?, extrapolated: false })
            }
        }
    }
}

/// A power of the pion mass: through the two neighbours of `pion` or, if it lies outside, fitted to all.
fn at_pion_mass(rows: &[Masses], pion: f64) -> Option<ReferenceCost> {
    let mut rows: Vec<_> = rows.iter().filter_map(|row| Some((row.pion()?.value, row))).collect();
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let neighbours = rows.windows(2).find(|pair| (pair[0].0..=pair[1].0).contains(&pion));
    let used: Vec<_> = neighbours.unwrap_or(&rows).iter().map(|&(_, row)| row).collect();
    if used.len() < 2 {
        return None;
    }
    let [cost] = Masses::jackknife(&used).of(|left_out| {
        let x: Vec<_> = used.iter().map(|row| row.chain(left_out)[1].ln()).collect();
        let y: Vec<_> = used.iter().map(|row| row.sample.core_hours(left_out).ln()).collect();
        [Polynomial::fit(1, &x, &y, &vec![1.0; x.len()]).at(pion.ln()).exp()]
    });
    Some(ReferenceCost { core_hours: cost.estimate()?, extrapolated: neighbours.is_none() })
}

fn critical_masses(family: &[ChiralLimit]) -> impl DoubleEndedIterator<Item = (&ChiralLimit, f64)> {
    family.iter().filter_map(|limit| Some((limit, limit.pcac.as_ref()?.critical_mass.value.abs())))
}

/// The lowest order of `family` from which on |m_crit| stays within `target`. An oscillating approximation
/// that happens to cross zero at a lower order has not reached it.
pub(crate) fn reaching(family: &[ChiralLimit], target: f64) -> Option<&ChiralLimit> {
    critical_masses(family)
        .rev()
        .take_while(|&(_, critical)| critical <= target)
        .last()
        .map(|(limit, _)| limit)
}

/// The smallest |m_crit| that each of `families` reaches, rounded up to two digits.
pub(crate) fn reached_by_all<'a>(families: impl Iterator<Item = &'a [ChiralLimit]>) -> Option<f64> {
    let worst =
        families.filter_map(|family| Some(critical_masses(family).next_back()?.1)).reduce(f64::max)?;
    let nearest = |x: f64| format!("{x:.1e}").parse::<f64>().ok();
    let last_digit = 10f64.powf(worst.log10().floor() - 1.0);
    nearest(worst).filter(|&rounded| rounded >= worst).or_else(|| nearest(worst + last_digit))
}
