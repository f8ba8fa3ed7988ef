//! The masses of hadrons beside the pion: mesons of two masses or with a smeared sink, and the nucleon.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::accuracy::Accuracy;
use crate::correlator::{cosh_mass, fold};
use crate::mass::{Mass, Weights, unspoiled};
use crate::statistics::{Binning, Jackknife, Resampled, autocorrelation_time, mean};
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
    pub accuracy: Accuracy,
}

/// One state's folded correlator from one source.
struct Source<'a> {
    place: usize,
    hadron: &'a Hadron,
    correlator: Vec<f64>,
}

impl HadronMass {
    /// From the results of one operator, each with its configuration's place, in the order of those.
    pub(crate) fn all(
        ensemble: usize,
        binning: &Binning,
        results: &[(usize, &Hadron)],
        settings: &Settings,
    ) -> Vec<Self> {
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for &(place, hadron) in results {
            for (state, correlator) in hadron.contraction.states() {
                let key = (state, hadron.masses.map(f64::to_bits), hadron.smeared_sink);
                groups.entry(key).or_default().push(Source { place, hadron, correlator });
            }
        }
        let mut all = Vec::new();
        for ((state, ..), sources) in groups {
            all.push(Self::new(ensemble, binning, state, &sources, settings));
        }
        all.sort_by(|a, b| {
            (a.state, a.masses).partial_cmp(&(b.state, b.masses)).expect("masses are numbers")
        });
        all
    }

    fn new(
        ensemble: usize,
        binning: &Binning,
        state: State,
        sources: &[Source],
        settings: &Settings,
    ) -> Self {
        let times = 0..sources[0].correlator.len();
        let by_configuration = || sources.chunk_by(|a, b| a.place == b.place);
        let average =
            |same: &[Source]| times.clone().map(|t| mean(same.iter().map(|s| s.correlator[t]))).collect();
        let correlators: Vec<Vec<f64>> = by_configuration().map(average).collect();
        let total: Vec<f64> = times.clone().map(|t| correlators.iter().map(|c| c[t]).sum()).collect();
        // Effective masses are ratios, so a sum serves for the mean.
        let curve = |left_out: &[usize]| -> Vec<f64> {
            let rest = |t: usize| total[t] - left_out.iter().map(|&i| correlators[i][t]).sum::<f64>();
            let c: Vec<_> = times.clone().map(rest).collect();
            (0..=c.len() / 2).map(|t| state.effective_mass(&c, t)).collect()
        };
        let chain = Vec::from_iter(0..correlators.len());
        let binning = binning.among(&by_configuration().map(|same| same[0].place).collect::<Vec<_>>());
        let jackknife = Jackknife::new(&[&chain], &binning);
        let bins = jackknife.bins;
        let accuracy = Accuracy::worst(times.len(), sources.iter().map(|s| &s.hadron.slice_accuracy[..]));
        let mut mass = Mass::new(jackknife.of_all(curve), |t| match state {
            State::Meson => accuracy.spoils_meson_mass(&total, t),
            State::Nucleon | State::Partner => accuracy.spoils_baryon_mass(t),
        });
        let window = match (state.given_window(settings), state) {
            (Some(given), _) => unspoiled(given, &[&mass]),
            (None, State::Meson) => plateau::search(&[&mass.curve], bins),
            (None, State::Nucleon) => plateau::search(&[above_noise(&mass.curve)], bins),
            (None, State::Partner) => None,
        };
        if let Some(window) = &window {
            mass.take_window(window, Weights::ByErrors, bins);
            let plateau = |left_out: &[usize]| {
                let curve = curve(left_out);
                [mass.average(|t| curve[t])]
            };
            let [binned] = jackknife.of(plateau);
            let [unbinned] = Jackknife::new(&[&chain], &binning.unbinned()).of(plateau);
            mass.plateau = binned.estimate();
            mass.autocorrelation = autocorrelation_time(&unbinned.fluctuations, &binning);
        }
        let hadron = sources[0].hadron;
        Self {
            ensemble,
            operator: hadron.operator.clone(),
            state,
            masses: hadron.masses,
            smeared_sink: hadron.smeared_sink,
            configurations: chain.len(),
            sources: sources.len(),
            bins,
            window,
            mass,
            accuracy,
        }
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
