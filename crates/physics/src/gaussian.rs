//! Gaussian (Wuppertal) smearing of quark fields, after Güsken, Nucl. Phys. B Proc. Suppl. 17 (1990) 361.
//! One step is
//!
//! ```text
//! ψ(x) → [ψ(x) + α Σ_k (U_k(x) ψ(x + k̂) + U_k(x − k̂)† ψ(x − k̂))] / (1 + 6α)
//! ```
//!
//! with k running over space, so time slices never mix.

use std::ops::Range;

use klover_domain::{Hop, Layout, Reach};
use klover_fields::simd::{BLOCK, ROW};
use klover_fields::{Failure, Halt, Links, Matrix, Pulse, Spinors};
use klover_kernels::Smearing;

/// The smearing on one gauge field, for any number of steps.
pub struct Gaussian {
    links: Links,
    alpha: f64,
}

impl Gaussian {
    /// With the weight `alpha`, on the `links` after `link_steps` steps of APE smearing in space:
    /// U' = Proj[(1 − `link_alpha`) + (`link_alpha`/4) S U†] U, where S has the four spatial staples and
    /// `link_alpha` is below 1. Collective.
    pub fn new(
        links: &Links,
        alpha: f64,
        link_steps: usize,
        link_alpha: f64,
        pulse: &dyn Pulse,
    ) -> Result<Self, Failure> {
        // Without links in time, only those four staples remain. Proj ignores a common factor, so it is enough
        // to give them the right weight relative to the link.
        let spatial =
            |site: usize| std::array::from_fn(|mu| if mu < 3 { links.own()[site][mu] } else { Matrix::ZERO });
        let mut links = Links::from_fn(links.domain(), spatial);
        let ape = Smearing::Ape { alpha: 3.0 * link_alpha / (2.0 + link_alpha) };
        for step in 1..=link_steps {
            pulse.check()?;
            links = ape.apply(&links, 1).map_err(|_| {
                Failure::Operator(format!(
                    "step {step} of the links' smearing in space meets a singular matrix, which has no \
                     projection to SU(3); lower link_alpha"
                ))
            })?;
        }
        Ok(Self { links, alpha })
    }

    /// The smeared links, of which those in time are zero.
    pub fn links(&self) -> &Links {
        &self.links
    }

    /// The bytes that one rank holds: the links, and the halos of a block of `width` sources. A step also takes
    /// one more such block.
    pub fn bytes(layout: &Layout, width: usize) -> usize {
        Links::bytes(layout) + 2 * halo_sites(layout) * width / 4 * BLOCK * size_of::<f64>()
    }

    /// The most bytes that [`Gaussian::new`] holds, beside the links that it is given.
    pub fn setup_bytes(layout: &Layout) -> usize {
        3 * Links::bytes(layout)
    }

    /// Smears all of `field`. Collective.
    pub fn apply(&self, field: &mut Spinors<f64>, steps: usize, pulse: &dyn Pulse) -> Result<(), Halt> {
        self.on_sites(field, 0..self.links.domain().volume(), steps, pulse)
    }

    /// The same, with less work, for a field that is zero outside the time slice `time`. Collective.
    pub fn apply_on_slice(
        &self,
        field: &mut Spinors<f64>,
        time: usize,
        steps: usize,
        pulse: &dyn Pulse,
    ) -> Result<(), Halt> {
        let domain = self.links.domain();
        let slices = domain.layout().local_dims()[3];
        let own = time.checked_sub(domain.origin()[3]);
        let length = domain.volume() / slices;
        let sites = own.filter(|&t| t < slices).map_or(0..0, |t| t * length..(t + 1) * length);
        self.on_sites(field, sites, steps, pulse)
    }

    fn on_sites(
        &self,
        field: &mut Spinors<f64>,
        sites: Range<usize>,
        steps: usize,
        pulse: &dyn Pulse,
    ) -> Result<(), Halt> {
        let domain = self.links.domain();
        let halo = domain.halo(Reach::Faces);
        let stride = field.stride();
        let mut next = Spinors::zeros(field.space(), field.width());
        let [mut outgoing, mut incoming] = [(); 2].map(|()| vec![0.0; halo_sites(domain.layout()) * stride]);
        for _ in 0..steps {
            pulse.check()?;
            let own = field.reals();
            if !outgoing.is_empty() {
                halo.pack(domain.workers(), &mut outgoing, stride, |site, _, slot| {
                    slot.copy_from_slice(&own[site * stride..][..stride]);
                });
                halo.exchange(domain.comm(), &mut outgoing, &mut incoming, stride, |_| ());
            }
            let psi = |site: usize| match site.checked_sub(domain.volume()) {
                Some(slot) => &incoming[slot * stride..][..stride],
                None => &own[site * stride..][..stride],
            };
            let part = &mut next.reals_mut()[sites.start * stride..sites.end * stride];
            domain.workers().split(part, stride, |items, reals| {
                for (item, out) in items.zip(reals.chunks_exact_mut(stride)) {
                    self.step(sites.start + item, psi, out);
                }
            });
            std::mem::swap(field, &mut next);
        }
        Ok(())
    }

    /// One step at one site. It acts on colour alone, and so is the same in the spin basis of memory.
    fn step<'a>(&self, site: usize, psi: impl Fn(usize) -> &'a [f64], out: &mut [f64]) {
        let domain = self.links.domain();
        let norm = 1.0 / (1.0 + 6.0 * self.alpha);
        let x = domain.coords(site);
        out.iter_mut().zip(psi(site)).for_each(|(out, own)| *out = norm * own);
        for hop in (0..6).map(|n| Hop { mu: n / 2, forward: n % 2 == 0 }) {
            let link = match hop.forward {
                true => self.links.own()[site][hop.mu],
                false => self.links.at(x, hop.offset(), hop.mu).adjoint(),
            };
            let there = domain.halo(Reach::Faces).site(std::array::from_fn(|mu| x[mu] + hop.offset()[mu]));
            add_product(
                bytemuck::cast_slice_mut(out),
                &(link * (self.alpha * norm)),
                bytemuck::cast_slice(psi(there)),
            );
        }
    }
}

/// A lattice that is cut in time alone needs no halo.
fn halo_sites(layout: &Layout) -> usize {
    if (0..3).any(|k| layout.is_divided(k)) { layout.halo_sites(Reach::Faces) } else { 0 }
}

/// Four sources at one site, by colour, re/im, and spin and source.
type Block = [[[f64; ROW]; 2]; 3];

/// out += link · psi.
fn add_product(out: &mut [Block], link: &Matrix, psi: &[Block]) {
    for (out, psi) in out.iter_mut().zip(psi) {
        for ([out_re, out_im], row) in out.iter_mut().zip(&link.0) {
            for lane in 0..ROW {
                for (u, [re, im]) in row.iter().zip(psi) {
                    out_re[lane] += u.re * re[lane] - u.im * im[lane];
                    out_im[lane] += u.re * im[lane] + u.im * re[lane];
                }
            }
        }
    }
}
