//! Correlators with known masses, an excited state, and noise that is correlated in t.

use klover_analysis::{Configuration, Cost, Measurements, Operator, Order, Propagator, Settings, Study};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

pub const EXTENT: usize = 48;
/// m_PCAC = SLOPE (m − m_crit).
pub const SLOPE: f64 = 0.9;
/// m_π² = PION_SLOPE (m − m_crit).
pub const PION_SLOPE: f64 = 2.0;
pub const DECAY_CONSTANT: f64 = 0.06;

pub struct Noise(ChaCha8Rng);

impl Noise {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn gaussian(&mut self) -> f64 {
        let mut uniform = || (self.0.next_u32() as f64 + 0.5) / 2f64.powi(32);
        (-2.0 * uniform().ln()).sqrt() * (std::f64::consts::TAU * uniform()).cos()
    }

    /// Of unit variance, with the correlation `memory` between neighbours.
    pub fn correlated(&mut self, length: usize, memory: f64) -> Vec<f64> {
        let mut x = self.gaussian();
        let step = |_| {
            x = memory * x + (1.0 - memory * memory).sqrt() * self.gaussian();
            x
        };
        (0..length).map(step).collect()
    }

    /// The relative fluctuations of the two correlators on one configuration.
    pub fn field(&mut self) -> Field {
        let common: Vec<_> = self.correlated(EXTENT, 0.95).iter().map(|x| 0.1 * x).collect();
        let axial = common.iter().zip(self.correlated(EXTENT, 0.8)).map(|(c, x)| c + 0.02 * x).collect();
        [common, axial]
    }
}

pub type Field = [Vec<f64>; 2];

pub fn quiet() -> Field {
    [vec![0.0; EXTENT], vec![0.0; EXTENT]]
}

pub fn configuration(number: usize) -> Configuration {
    Configuration {
        file: format!("/data/b6.2/conf.{number}"),
        checksum: format!("{number:08x}"),
        dims: [24, 24, 24, EXTENT],
        plaquette: 0.6136 + 2e-4 * (number as f64 * 2.4).sin(),
        origin: "/data/b6.2".into(),
        named_by: None,
    }
}

pub fn operator(kernel: &str, sign: &str, order: usize) -> Operator {
    Operator {
        kernel: kernel.into(),
        sign: sign.into(),
        order: Order::Fixed(order),
        rho: 1.0,
        ..Default::default()
    }
}

#[derive(Clone)]
pub struct Truth {
    pub operator: Operator,
    pub mass: f64,
    pub critical: f64,
    /// The amplitude of the excited state, over that of the pion.
    pub excited: f64,
    /// How much heavier it is.
    pub gap: f64,
    /// Core-hours per spinor, times m_π².
    pub cost: f64,
}

impl Truth {
    pub fn at(mass: f64) -> Self {
        let operator = operator("brillouin", "kenney-laub", 4);
        Self { operator, mass, critical: -0.004, excited: 1.5, gap: 0.55, cost: 3.0 }
    }

    pub fn pcac(&self) -> f64 {
        SLOPE * (self.mass - self.critical)
    }

    pub fn pion(&self) -> f64 {
        (PION_SLOPE * (self.mass - self.critical)).sqrt()
    }

    pub fn on(&self, number: usize, field: &Field) -> Propagator {
        let (pion, heavy) = (self.pion(), self.pion() + self.gap);
        let chiral = (DECAY_CONSTANT / (2.0 * self.mass)).powi(2) * pion.powi(3) / 2.0;
        let amplitude = chiral * (1.0 - self.mass / 2.0).powi(2);
        let state =
            |m: f64, parity: f64, t: usize| (-m * t as f64).exp() + parity * (-m * (EXTENT - t) as f64).exp();
        // The five-point derivative of e^{−mt} is −derivative(m) e^{−mt}.
        let derivative = |m: f64| (8.0 * m.sinh() - (2.0 * m).sinh()) / 6.0;
        let pseudoscalar = |t| amplitude * (state(pion, 1.0, t) + self.excited * state(heavy, 1.0, t));
        let axial = |t| {
            let excited = 0.7 * self.excited * state(heavy, -1.0, t) / derivative(heavy);
            2.0 * self.pcac() * amplitude * (state(pion, -1.0, t) / derivative(pion) + excited)
        };
        let core_hours = self.cost / pion.powi(2) * (1.0 + field[0][0]);
        Propagator {
            configuration: configuration(number),
            operator: self.operator.clone(),
            mass: self.mass,
            smeared_source: false,
            pseudoscalar: (0..EXTENT).map(|t| pseudoscalar(t) * (1.0 + field[0][t])).collect(),
            axial: (0..EXTENT).map(|t| axial(t) * (1.0 + field[1][t])).collect(),
            slice_accuracy: Vec::new(),
            cost: Cost { core_hours, kernel_applications: 470.0 * core_hours, setup_core_hours: 0.01 },
            solver: "auto, 1e-8".into(),
        }
    }
}

pub fn window(first: usize, last: usize) -> Settings {
    Settings { fit_range: Some([first, last]), ..Default::default() }
}

pub fn study(propagators: Vec<Propagator>, settings: Settings) -> Study {
    Study::new(Measurements { propagators, ..Default::default() }, settings).unwrap()
}
