//! The masses of hadrons beside the pion: mesons of two masses or with a smeared sink, and the nucleon.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::correlator::{cosh_mass, fold};
use crate::masses::Mass;
use crate::statistics::{Jackknife, Resampled, autocorrelation_time, mean};
use crate::{Contraction, Estimate, Hadron, Operator, Settings, plateau};

/// From where an effective mass has a larger relative error, the nucleon's signal counts as lost.
const NOISE: f64 = 0.2;

/// What a correlator decays with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum State {
    /// The pseudoscalar.
    Meson,
    Nucleon,
    /// The nucleon's partner of negative parity.
    Partner,
}

impl State {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Meson => "meson",
            Self::Nucleon => "nucleon",
            Self::Partner => "negative-parity nucleon",
        }
    }

    /// A baryon's correlator is no cosh, since what runs backward in it is the other parity.
    fn effective_mass(self, c: &[f64], t: usize) -> f64 {
        match self {
            Self::Meson => cosh_mass(c, t),
            _ if (1..c.len() / 2).contains(&t) => (c[t] / c[t + 1]).ln(),
            _ => f64::NAN,
        }
    }

    /// The window that the settings give. The partner is lost in noise too soon to share the nucleon's.
    pub(crate) fn given_window(self, settings: &Settings) -> Option<[usize; 2]> {
        match self {
            Self::Meson => settings.fit_range,
            Self::Nucleon => settings.nucleon_fit_range,
            Self::Partner => None,
        }
    }
}

impl Contraction {
    /// Each state's correlator, averaged with its image under time reversal. For the nucleon that swaps the
    /// parities: C₊(t) = ±C₋(T − t), with the sign of the boundary.
    fn states(&self) -> Vec<(State, Vec<f64>)> {
        match self {
            Self::Meson(c) => vec![(State::Meson, fold(c, c, 1.0))],
            Self::Nucleon { plus, minus, antiperiodic } => {
                let sign = if *antiperiodic { -1.0 } else { 1.0 };
                vec![(State::Nucleon, fold(plus, minus, sign)), (State::Partner, fold(minus, plus, sign))]
            }
        }
    }

    pub(crate) fn lengths(&self) -> [usize; 2] {
        match self {
            Self::Meson(c) => [c.len(); 2],
            Self::Nucleon { plus, minus, .. } => [plus.len(), minus.len()],
        }
    }
}

/// One state, of one ensemble, operator, pair of quark masses and sink.
#[derive(Clone, Debug)]
pub(crate) struct HadronMass {
    pub ensemble: usize,
    pub operator: Operator,
    pub state: State,
    pub masses: [f64; 2],
    pub smeared_sink: bool,
    pub configurations: usize,
    /// On all configurations together.
    pub sources: usize,
    pub bins: usize,
    pub window: Option<RangeInclusive<usize>>,
    pub mass: Mass,
}

impl HadronMass {
    /// From the results of one operator, each with its configuration's place, in the order of those.
    pub(crate) fn all(ensemble: usize, results: &[(usize, &Hadron)], settings: &Settings) -> Vec<Self> {
        let mut groups: BTreeMap<_, (&Hadron, Vec<_>)> = BTreeMap::new();
        for &(place, hadron) in results {
            for (state, correlator) in hadron.contraction.states() {
                let key = (state, hadron.masses.map(f64::to_bits), hadron.smeared_sink);
                groups.entry(key).or_insert((hadron, Vec::new())).1.push((place, correlator));
            }
        }
        let fit = |((state, ..), (first, sources)): ((State, _, _), (_, Vec<_>))| {
            Self::new(ensemble, first, state, &sources, settings)
        };
        let mut all: Vec<_> = groups.into_iter().map(fit).collect();
        all.sort_by(|a, b| {
            (a.state, a.masses).partial_cmp(&(b.state, b.masses)).expect("masses are numbers")
        });
        all
    }

    fn new(
        ensemble: usize,
        hadron: &Hadron,
        state: State,
        sources: &[(usize, Vec<f64>)],
        settings: &Settings,
    ) -> Self {
        let times = 0..sources[0].1.len();
        let average = |same: &[(usize, Vec<f64>)]| {
            times.clone().map(|t| mean(same.iter().map(|(_, c)| c[t]))).collect()
        };
        let correlators: Vec<Vec<f64>> = sources.chunk_by(|a, b| a.0 == b.0).map(average).collect();
        let total: Vec<f64> = times.clone().map(|t| correlators.iter().map(|c| c[t]).sum()).collect();
        // Effective masses are ratios, so a sum serves for the mean.
        let curve = |left_out: &[usize]| -> Vec<f64> {
            let rest = |t: usize| total[t] - left_out.iter().map(|&i| correlators[i][t]).sum::<f64>();
            let c: Vec<_> = times.clone().map(rest).collect();
            (0..=c.len() / 2).map(|t| state.effective_mass(&c, t)).collect()
        };
        let chain = Vec::from_iter(0..correlators.len());
        let jackknife = Jackknife::new(&[&chain], settings.bin);
        let (bins, mut mass) = (jackknife.bins, Mass::new(jackknife.of_all(curve)));
        let window = state.given_window(settings).map(|[first, last]| first..=last).or_else(|| match state {
            State::Meson => plateau::search(&[&mass.curve], bins),
            State::Nucleon => plateau::search(&[above_noise(&mass.curve)], bins),
            State::Partner => None,
        });
        if let Some(window) = &window {
            mass.take_window(window, bins);
            let plateau = |left_out: &[usize]| {
                let curve = curve(left_out);
                [mean(mass.slices.iter().map(|&t| curve[t]))]
            };
            let ([binned], [unbinned]) = (jackknife.of(plateau), Jackknife::new(&[&chain], 1).of(plateau));
            (mass.plateau, mass.autocorrelation) =
                (binned.estimate(), autocorrelation_time(&unbinned.fluctuations));
        }
        let (operator, masses, smeared_sink) = (hadron.operator.clone(), hadron.masses, hadron.smeared_sink);
        let (configurations, sources) = (chain.len(), sources.len());
        Self { ensemble, operator, state, masses, smeared_sink, configurations, sources, bins, window, mass }
    }

    pub(crate) fn sink(&self) -> &'static str {
        if self.smeared_sink { "smeared" } else { "point" }
    }

    /// Such as "m = 0.05, 0.1, smeared sink".
    pub(crate) fn label(&self) -> String {
        let [light, heavy] = self.masses;
        let second = if light == heavy { String::new() } else { format!(", {heavy}") };
        format!("m = {light}{second}{}", if self.smeared_sink { ", smeared sink" } else { "" })
    }
}

/// The curve up to the first slice at which the signal is lost. A search ends before the last slice.
fn above_noise(curve: &[Resampled]) -> &[Resampled] {
    let is_noise = |mass: Estimate| mass.error.is_some_and(|error| error > NOISE * mass.value.abs());
    let lost = (plateau::EARLIEST_START..curve.len()).find(|&t| curve[t].estimate().is_some_and(is_noise));
    lost.map_or(curve, |t| &curve[..=t])
}
