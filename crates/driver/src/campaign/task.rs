//! An input as a list of work: its fields, and the tasks on each.

use std::fmt;
use std::path::PathBuf;

use super::Source;
use crate::input::{self, Action, Gauge, Kernel, Order, RunInput, Scale, Sign, SignKind, Smearing};

/// Where one gauge field comes from.
#[derive(Clone, Debug, PartialEq)]
pub enum Field {
    File(PathBuf),
    Unit,
    Random { seed: u64 },
}

impl Field {
    pub fn all(input: &RunInput) -> Vec<Self> {
        match &input.gauge {
            Gauge::Files { files, .. } => files.iter().cloned().map(Self::File).collect(),
            Gauge::Unit => vec![Self::Unit],
            &Gauge::Random { seed } => vec![Self::Random { seed }],
        }
    }

    /// For the log: without the folder.
    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.file_name().unwrap_or_default().to_string_lossy().into(),
            _ => self.to_string(),
        }
    }
}

/// The attribute `gauge_file`.
impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Unit => write!(f, "unit"),
            Self::Random { seed } => write!(f, "random, seed {seed}"),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Measurement {
    Flow(input::Flow),
    Spectrum {
        rho: f64,
    },
    Violation(input::Violation),
    Locality,
    Modes(input::Modes),
    /// The search for a kernel's low modes. It is set-up, and gives no result.
    ExactModes {
        rho: f64,
        count: usize,
    },
    Propagator {
        mass: f64,
        source: Source,
    },
    /// The mesons of two propagators, the lighter first.
    MassPair {
        masses: [f64; 2],
        source: Source,
    },
}

impl Measurement {
    /// The attribute `measurement`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Flow(_) => "flow",
            Self::Spectrum { .. } => "spectrum",
            Self::Violation(_) => "violation",
            Self::Locality => "locality",
            Self::Modes(_) => "modes",
            Self::ExactModes { .. } => "exact-modes",
            Self::Propagator { .. } => "propagator",
            Self::MassPair { .. } => "mass_pair",
        }
    }

    pub fn source(&self) -> Option<Source> {
        match *self {
            Self::Propagator { source, .. } | Self::MassPair { source, .. } => Some(source),
            _ => None,
        }
    }
}

/// What makes one result on a field. The flow has no kernel, and a spectrum no action.
#[derive(Clone, Debug, PartialEq)]
pub struct Task {
    pub smearing: Option<Smearing>,
    pub kernel: Option<Kernel>,
    pub action: Option<Action>,
    pub measurement: Measurement,
}

impl Task {
    /// The tasks on each field. Those that share smeared links, a kernel or an action are neighbours, and
    /// the masses of one source descend, because the solver draws its guesses from the ones before. A
    /// pair follows its lighter mass.
    pub fn all(input: &RunInput) -> Vec<Self> {
        let flow =
            |flow| Self { smearing: None, kernel: None, action: None, measurement: Measurement::Flow(flow) };
        let mut tasks: Vec<_> = input.flow.clone().map(flow).into_iter().collect();
        let mut propagators = Vec::new();
        if let Some(wanted) = &input.propagator {
            let mut masses = wanted.masses.clone();
            masses.sort_by(|a, b| b.total_cmp(a));
            for source in Source::all(input, wanted) {
                for &mass in &masses {
                    propagators.push(Measurement::Propagator { mass, source });
                    let pairs = wanted.mass_pairs.iter().filter(|pair| pair[0] == mass);
                    propagators.extend(pairs.map(|&masses| Measurement::MassPair { masses, source }));
                }
            }
        }
        let violation = input.violation.clone().map(Measurement::Violation);
        let locality = input.locality.as_ref().map(|_| Measurement::Locality);
        let quality = Vec::from_iter(
            [violation, locality, input.modes.clone().map(Measurement::Modes)].into_iter().flatten(),
        );
        let spectra = input.operator.rho.iter().filter(|_| input.spectrum.is_some());
        let mut on_kernel: Vec<_> = spectra.map(|&rho| (None, Measurement::Spectrum { rho })).collect();
        for action in input.actions() {
            let measurements = quality.iter().filter(|_| action != Action::Bare).chain(&propagators);
            on_kernel.extend(measurements.map(|measurement| (Some(action), measurement.clone())));
        }
        for smearing in input.smearings() {
            for kernel in input.kernels().into_iter().map(Some) {
                let task = |(action, measurement)| Self { smearing, kernel, action, measurement };
                tasks.extend(on_kernel.iter().cloned().map(task));
            }
        }
        tasks
    }

    /// The two propagators of a pair.
    pub fn quarks(&self) -> Option<[Self; 2]> {
        let Measurement::MassPair { masses, source } = self.measurement else { return None };
        Some(masses.map(|mass| Self { measurement: Measurement::Propagator { mass, source }, ..*self }))
    }

    /// Whether this is a pair that is made of the propagator `other`.
    pub fn needs(&self, other: &Self) -> bool {
        self.quarks().is_some_and(|quarks| quarks.contains(other))
    }

    /// The pairs of `input` that are made of this propagator.
    pub fn pairs(&self, input: &RunInput) -> Vec<Self> {
        let Measurement::Propagator { mass, source } = self.measurement else { return Vec::new() };
        let pairs =
            input.propagator.iter().flat_map(|wanted| &wanted.mass_pairs).filter(|pair| pair.contains(&mass));
        pairs.map(|&masses| Self { measurement: Measurement::MassPair { masses, source }, ..*self }).collect()
    }

    pub fn rho(&self) -> Option<f64> {
        match (self.action, &self.measurement) {
            (Some(Action::Overlap { rho, .. }), _)
            | (_, &(Measurement::Spectrum { rho } | Measurement::ExactModes { rho, .. })) => Some(rho),
            _ => None,
        }
    }
}

impl Sign {
    pub fn kind(&self) -> SignKind {
        match self {
            Self::KenneyLaub { .. } => SignKind::KenneyLaub,
            Self::Neuberger { .. } => SignKind::Neuberger,
            Self::Chebyshev { .. } => SignKind::Chebyshev,
            Self::Zolotarev { .. } => SignKind::Zolotarev,
        }
    }

    pub fn order(&self) -> Order {
        let (Self::KenneyLaub { order, .. }
        | Self::Neuberger { order, .. }
        | Self::Chebyshev { order, .. }
        | Self::Zolotarev { order, .. }) = *self;
        order
    }

    /// Of the kinds that have one.
    pub fn scale(&self) -> Option<Scale> {
        if let Self::KenneyLaub { scale, .. } | Self::Neuberger { scale, .. } = *self {
            Some(scale)
        } else {
            None
        }
    }
}

/// A few words that tell a task from its neighbours. Values at their defaults are left out.
impl fmt::Display for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.measurement.name())?;
        if let Some(smearing) = self.smearing {
            write!(f, " {}{}", smearing.kind, smearing.steps)?;
        }
        if let Some(kernel) = self.kernel {
            write!(f, " {}", kernel.kernel)?;
            if kernel.c_sw != 0.0 {
                write!(f, " csw={:?}", kernel.c_sw)?;
            }
        }
        if let Some(rho) = self.rho().filter(|&rho| rho != 1.0) {
            write!(f, " rho={rho:?}")?;
        }
        if let Some(Action::Overlap { sign, exact_modes, .. }) = self.action {
            match sign.order() {
                Order::Fixed(order) => write!(f, " {} n={order}", sign.kind())?,
                Order::Auto { target } => write!(f, " {} target={target:e}", sign.kind())?,
            }
            if let Sign::KenneyLaub { form, .. } = sign
                && form != input::Form::PartialFractions
            {
                write!(f, " {form}")?;
            }
            match sign.scale() {
                None | Some(Scale::Fixed(1.0)) => {}
                Some(Scale::Fixed(scale)) => write!(f, " scale={scale:?}")?,
                Some(Scale::Auto) => write!(f, " scale=auto")?,
            }
            if exact_modes > 0 {
                write!(f, " exact={exact_modes}")?;
            }
        }
        let bare = if self.action == Some(Action::Bare) { " bare" } else { "" };
        match self.measurement {
            Measurement::Propagator { mass, source } => write!(f, "{bare} m={mass:?} {source}"),
            Measurement::MassPair { masses: [light, heavy], source } => {
                write!(f, "{bare} m={light:?},{heavy:?} {source}")
            }
            Measurement::Modes(input::Modes { count }) | Measurement::ExactModes { count, .. } => {
                write!(f, " count={count}")
            }
            _ => Ok(()),
        }
    }
}
