//! The PCAC mass, pion mass and decay constant of one ensemble, operator and bare mass.

use std::ops::RangeInclusive;

use crate::correlator::{Folded, decay_constant};
use crate::plateau::{self, Quality};
use crate::sample::Sample;
use crate::statistics::{Jackknife, Resampled, autocorrelation_time, mean};
use crate::{Cost, Estimate, Settings};

/// One mass: its curve against t, and its plateau.
#[derive(Clone, Debug)]
pub(crate) struct Mass {
    /// For t = 0…T/2.
    pub curve: Vec<Resampled>,
    /// The slices of the plateau. Empty if there is none.
    pub slices: Vec<usize>,
    pub plateau: Option<Estimate>,
    pub quality: Option<Quality>,
    /// τ_int of the plateau, in configurations.
    pub autocorrelation: Option<Estimate>,
}

impl Mass {
    pub(crate) fn new(curve: Vec<Resampled>) -> Self {
        Self { curve, slices: Vec::new(), plateau: None, quality: None, autocorrelation: None }
    }

    /// Sets the plateau's slices, and judges how flat they are.
    pub(crate) fn take_window(&mut self, window: &RangeInclusive<usize>, bins: usize) {
        self.slices = usable_slices(&self.curve, window);
        self.quality = (!self.slices.is_empty()).then(|| Quality::of(&self.curve, &self.slices, bins));
    }
}

/// The fits to one ensemble, operator and bare mass.
#[derive(Clone, Debug)]
pub struct Masses {
    pub(crate) sample: Sample,
    pub(crate) bin: usize,
    pub(crate) bins: usize,
    pub(crate) window: Option<RangeInclusive<usize>>,
    pub(crate) pcac: Mass,
    pub(crate) pion: Mass,
    decay_constant: Option<Estimate>,
}

impl Masses {
    pub(crate) fn new(sample: Sample, settings: &Settings) -> Self {
        let jackknife = Jackknife::new(&[&sample.configurations], settings.bin);
        let bins = jackknife.bins;
        let against_t = |formula: fn(&Folded, usize) -> f64| {
            let curve = jackknife.of_all(|left_out| {
                let correlator = sample.correlator(left_out);
                (0..=correlator.middle()).map(|t| formula(&correlator, t)).collect()
            });
            Mass::new(curve)
        };
        let (mut pcac, mut pion) = (against_t(Folded::pcac_mass), against_t(Folded::effective_mass));

        // One window serves both masses. If they share none, one of them may still have its own.
        let search = |curves: &[&[Resampled]], serves| Some((plateau::search(curves, bins)?, serves));
        let found = (settings.fit_range.map(|[first, last]| (first..=last, [true, true])))
            .or_else(|| search(&[&pcac.curve, &pion.curve], [true, true]))
            .or_else(|| search(&[&pcac.curve], [true, false]))
            .or_else(|| search(&[&pion.curve], [false, true]));
        if let Some((window, serves)) = &found {
            for (mass, _) in [&mut pcac, &mut pion].into_iter().zip(serves).filter(|(_, served)| **served) {
                mass.take_window(window, bins);
            }
        }

        let window = found.map(|(window, _)| window);
        let mut masses = Self { sample, bin: settings.bin, bins, window, pcac, pion, decay_constant: None };
        [masses.pcac.plateau, masses.pion.plateau, masses.decay_constant] =
            jackknife.of(|left_out| masses.chain(left_out)).map(|result| result.estimate());
        // Unbinned jackknife samples are the history of the linearised observable, up to a factor.
        let unbinned = Jackknife::new(&[&masses.sample.configurations], 1);
        [masses.pcac.autocorrelation, masses.pion.autocorrelation, _] =
            unbinned.of(|left_out| masses.chain(left_out)).map(|r| autocorrelation_time(&r.fluctuations));
        masses
    }

    /// The PCAC mass, pion mass and decay constant without some configurations. NaN where there is none.
    pub(crate) fn chain(&self, left_out: &[usize]) -> [f64; 3] {
        let Sample { operator, mass, smeared_source, .. } = &self.sample;
        let correlator = self.sample.correlator(left_out);
        let pcac = mean(self.pcac.slices.iter().map(|&t| correlator.pcac_mass(t)));
        let pion = mean(self.pion.slices.iter().map(|&t| correlator.effective_mass(t)));
        let amplitude = mean(self.pion.slices.iter().map(|&t| correlator.amplitude(pion, t)));
        // The bare kernel has no Ward identity that would fix the normalisation, and a smeared source has
        // another amplitude than the local current.
        let decay = if operator.is_overlap() && !smeared_source {
            decay_constant(*mass, operator.rho, amplitude, pion)
        } else {
            f64::NAN
        };
        [pcac, pion, decay]
    }

    /// The jackknife that resamples `rows` together where they share configurations.
    pub(crate) fn jackknife(rows: &[&Self]) -> Jackknife {
        let sets: Vec<_> = rows.iter().map(|row| &row.sample.configurations[..]).collect();
        Jackknife::new(&sets, rows.first().map_or(1, |row| row.bin))
    }

    /// The mean over configurations of one `part` of the cost of a spinor.
    pub(crate) fn cost(&self, part: fn(&Cost) -> f64) -> Option<Estimate> {
        Estimate::mean(&self.sample.costs.iter().map(part).collect::<Vec<_>>(), self.bin)
    }

    /// The number of configurations.
    pub fn configurations(&self) -> usize {
        self.sample.configurations.len()
    }

    /// The time slices of the plateaus, as given or as found.
    pub fn window(&self) -> Option<RangeInclusive<usize>> {
        self.window.clone()
    }

    /// The PCAC mass, if it has a plateau.
    pub fn pcac(&self) -> Option<Estimate> {
        self.pcac.plateau
    }

    /// The pion mass, if it has a plateau.
    pub fn pion(&self) -> Option<Estimate> {
        self.pion.plateau
    }

    /// The pion's decay constant, for an overlap operator with a pion mass, from sources that are not smeared.
    pub fn decay_constant(&self) -> Option<Estimate> {
        self.decay_constant
    }
}

/// The slices of `window` where `curve` is defined in every sample or, failing any, on all data.
fn usable_slices(curve: &[Resampled], window: &RangeInclusive<usize>) -> Vec<usize> {
    let with_errors: Vec<_> = window.clone().filter(|&t| curve[t].is_defined()).collect();
    if with_errors.is_empty() {
        window.clone().filter(|&t| curve[t].value.is_finite()).collect()
    } else {
        with_errors
    }
}
