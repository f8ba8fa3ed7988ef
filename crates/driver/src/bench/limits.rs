//! What the machine can do at best: its peak of multiply-adds, and its bandwidth.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use klover_campaign::Result;
use klover_campaign::session::Session;
use klover_fields::{Real, Simd, Space, Spinors};
use serde::Serialize;

use super::timer;

/// The block widths that `run` uses.
pub const SOURCES: [usize; 2] = [12, 4];

/// About half a millisecond, which is long beside waking the threads.
const STEPS: usize = 250_000;

#[derive(Serialize)]
pub struct Limits {
    pub peaks: [Peak; 2],
    pub streams: Vec<Stream>,
}

/// Multiply-adds in registers. Each counts as two operations.
#[derive(Serialize)]
pub struct Peak {
    pub precision: &'static str,
    pub gflops: f64,
    pub gflops_per_core: f64,
}

/// The bytes read and written in copying or scaling a field. It has the kernels' size, and so their caches.
#[derive(Serialize)]
pub struct Stream {
    pub precision: &'static str,
    pub sources: usize,
    pub bytes_per_rank: usize,
    pub gigabytes_per_second: f64,
}

pub fn precision<T: Real>() -> &'static str {
    std::any::type_name::<T>()
}

impl Limits {
    /// The job's Gflop/s at peak.
    pub fn gflops<T: Real>(&self) -> f64 {
        self.peaks.iter().find(|peak| peak.precision == precision::<T>()).expect("both are measured").gflops
    }

    /// The job's GB/s on fields of one of [`SOURCES`].
    pub fn bandwidth<T: Real>(&self, sources: usize) -> f64 {
        let fits = |stream: &&Stream| (stream.precision, stream.sources) == (precision::<T>(), sources);
        self.streams.iter().find(fits).expect("all are measured").gigabytes_per_second
    }
}

pub fn measure(session: &Session, space: &Arc<Space>) -> Result<Limits> {
    let peaks = [peak::<f32>(session, space.simd())?, peak::<f64>(session, space.simd())?];
    let single = SOURCES.map(|sources| stream::<f32>(session, space, sources));
    let double = SOURCES.map(|sources| stream::<f64>(session, space, sources));
    space.release();
    Ok(Limits { peaks, streams: single.into_iter().chain(double).collect::<Result<_>>()? })
}

fn peak<T: Real>(session: &Session, simd: Simd) -> Result<Peak> {
    let (double, flops) = (size_of::<T>() == size_of::<f64>(), AtomicUsize::new(0));
    let on_each_core = |_| flops.store(simd.multiply_adds(double, STEPS), Ordering::Relaxed);
    let seconds = timer::best(session, || session.workers.run(on_each_core))?;
    let gflops_per_core = 1e-9 * flops.into_inner() as f64 / seconds;
    Ok(Peak {
        precision: precision::<T>(),
        gflops: gflops_per_core * session.cores() as f64,
        gflops_per_core,
    })
}

fn stream<T: Real>(session: &Session, space: &Arc<Space>, sources: usize) -> Result<Stream> {
    let [input, mut out] = [(); 2].map(|()| Spinors::<T>::zeros(space, sources));
    // Which is faster depends on the size, the processor and the C library.
    let scaling = timer::best(session, || out.assign(&[input.times(0.5)]))?;
    let copying = timer::best(session, || {
        session.workers.split(out.reals_mut(), 1, |part, out| out.copy_from_slice(&input.reals()[part]));
    })?;
    let seconds = scaling.min(copying);
    let bytes_per_rank = 2 * Spinors::<T>::bytes(space.domain().layout(), sources);
    let gigabytes_per_second = 1e-9 * (bytes_per_rank * session.comm.size()) as f64 / seconds;
    Ok(Stream { precision: precision::<T>(), sources, bytes_per_rank, gigabytes_per_second })
}
