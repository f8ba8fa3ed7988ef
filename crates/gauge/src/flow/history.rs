//! The measurements along a flow, and the scales that they define.
//!
//! t₀ is from Lüscher, arXiv:1006.4518, and w₀ from Borsányi et al., arXiv:1203.4469.

/// The value of t²E that defines t₀, and of t d(t²E)/dt that defines w₀.
const REFERENCE: f64 = 0.3;

/// Clover observables against the flow time, from 0 on.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct FlowHistory {
    /// The flow times t, ascending.
    pub times: Vec<f64>,
    /// E = Σ_{μ<ν} Tr F_μν², averaged over sites, with F traceless.
    pub energy: Vec<f64>,
    /// Q = Σ_x ε_μνρσ Tr(F_μν F_ρσ) / 32π², with ε_txyz = 1.
    pub charge: Vec<f64>,
}

impl FlowHistory {
    /// The first time at which t²E = 0.3, if the flow gets there.
    pub fn t0(&self) -> Option<f64> {
        self.first_crossing(|_, value, _| value)
    }

    /// The root of the first time at which t d(t²E)/dt = 0.3, if the flow gets there.
    pub fn w0(&self) -> Option<f64> {
        self.first_crossing(|t, _, slope| t * slope).map(f64::sqrt)
    }

    /// Where `quantity(t, t²E, its slope)` first reaches the reference, by bisection.
    fn first_crossing(&self, quantity: impl Fn(f64, f64, f64) -> f64) -> Option<f64> {
        let is_reached = |step, t| {
            let (value, slope) = self.interpolate(step, t);
            quantity(t, value, slope) >= REFERENCE
        };
        let step = (1..self.times.len()).find(|&step| is_reached(step, self.times[step]))?;
        let (mut early, mut late) = (self.times[step - 1], self.times[step]);
        for _ in 0..60 {
            let middle = (early + late) / 2.0;
            *(if is_reached(step, middle) { &mut late } else { &mut early }) = middle;
        }
        Some(late)
    }

    /// t²E and its slope within a step, from the cubic through the four nearest points. Its error is of no
    /// lower order than the integrator's.
    fn interpolate(&self, step: usize, t: f64) -> (f64, f64) {
        let end = (step + 2).max(4).min(self.times.len());
        let points = end.saturating_sub(4)..end;
        let (mut value, mut slope) = (0.0, 0.0);
        for i in points.clone() {
            let (mut term, mut term_slope) = (self.times[i].powi(2) * self.energy[i], 0.0);
            for j in points.clone().filter(|&j| j != i) {
                let (distance, width) = (t - self.times[j], self.times[i] - self.times[j]);
                (term, term_slope) = (term * distance / width, (term_slope * distance + term) / width);
            }
            (value, slope) = (value + term, slope + term_slope);
        }
        (value, slope)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// t²E = (t + t²)/20, so t₀ = 2, and t + 2t² = 6 at w₀² = 3/2.
    fn history(end: f64) -> FlowHistory {
        let times: Vec<_> =
            (0..).map(|n| 0.07 * f64::from(n)).take_while(|&t| t < end).chain([end]).collect();
        let energy = times.iter().map(|&t| if t > 0.0 { (1.0 / t + 1.0) / 20.0 } else { 1.0 }).collect();
        FlowHistory { charge: vec![0.0; times.len()], times, energy }
    }

    #[test]
    fn the_scales_solve_their_definitions_between_steps() {
        for end in [2.001, 3.0] {
            assert!((history(end).t0().unwrap() - 2.0).abs() < 1e-12);
            assert!((history(end).w0().unwrap().powi(2) - 1.5).abs() < 1e-12);
        }
    }

    #[test]
    fn a_scale_that_is_not_reached_is_not_extrapolated() {
        assert_eq!((history(1.999).t0(), history(1.999).w0().is_some()), (None, true));
        for end in [0.0, 0.01, 1.499] {
            assert_eq!((history(end).t0(), history(end).w0()), (None, None));
        }
    }
}
