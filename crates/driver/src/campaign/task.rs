//! An input as a list of work: its fields, and the tasks on each.

use std::fmt;
use std::path::PathBuf;

use crate::input::{self, Action, Gauge, Kernel, Order, RunInput, Sign, SignKind, Smearing};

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
    Spectrum { rho: f64 },
    Violation(input::Violation),
    Locality,
    Propagator { mass: f64, position: [usize; 4] },
}

impl Measurement {
    /// The attribute `measurement`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Flow(_) => "flow",
            Self::Spectrum { .. } => "spectrum",
            Self::Violation(_) => "violation",
            Self::Locality => "locality",
            Self::Propagator { .. } => "propagator",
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
    /// the masses of one source ascend, because the solver draws its guesses from the ones before.
    pub fn all(input: &RunInput) -> Vec<Self> {
        let flow =
            |flow| Self { smearing: None, kernel: None, action: None, measurement: Measurement::Flow(flow) };
        let mut tasks: Vec<_> = input.flow.clone().map(flow).into_iter().collect();
        let mut propagators = Vec::new();
        if let Some(wanted) = &input.propagator {
            let mut masses = wanted.masses.clone();
            masses.sort_by(f64::total_cmp);
            for &position in &wanted.positions {
                propagators.extend(masses.iter().map(|&mass| Measurement::Propagator { mass, position }));
            }
        }
        let violation = input.violation.clone().map(Measurement::Violation);
        let quality: Vec<_> =
            violation.into_iter().chain(input.locality.as_ref().map(|_| Measurement::Locality)).collect();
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

    pub fn rho(&self) -> Option<f64> {
        match (self.action, &self.measurement) {
            (Some(Action::Overlap { rho, .. }), _) | (_, &Measurement::Spectrum { rho }) => Some(rho),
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
        if let Some(Action::Overlap { sign, .. }) = self.action {
            match sign.order() {
                Order::Fixed(order) => write!(f, " {} n={order}", sign.kind())?,
                Order::Auto { target } => write!(f, " {} target={target:e}", sign.kind())?,
            }
            if let Sign::KenneyLaub { form, .. } = sign
                && form != input::Form::PartialFractions
            {
                write!(f, " {form}")?;
            }
            if let Sign::KenneyLaub { scale, .. } | Sign::Neuberger { scale, .. } = sign
                && scale != 1.0
            {
                write!(f, " scale={scale:?}")?;
            }
        }
        match self.measurement {
            Measurement::Propagator { mass, position: [x, y, z, t] } => {
                let bare = if self.action == Some(Action::Bare) { " bare" } else { "" };
                write!(f, "{bare} m={mass:?} at={x},{y},{z},{t}")
            }
            _ => Ok(()),
        }
    }
}
