//! Ranks as MPI processes.
//!
//! Every call is non-blocking and then polled, so that waiting yields the core. MPI's default error handler
//! aborts the job, so return codes carry no news.

use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::ThreadId;

use mpi::environment::Universe;
use mpi::traits::{Communicator, Root};
use mpi::{Threading, ffi};

use super::{Reduction, Transfer, Transport, wait_until};
use crate::Comm;

/// MPI counts in `int`, so longer buffers travel in pieces.
const PIECE: usize = 1 << 30;

static RUNNING: AtomicBool = AtomicBool::new(false);

/// Why MPI could not be started.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum MpiError {
    /// MPI starts once per process.
    #[error("MPI was already started")]
    StartedTwice,
    /// The library forbids threads beside the one that calls it.
    #[error("this MPI library lacks MPI_THREAD_FUNNELED; build klover with another")]
    NoThreads,
}

/// The MPI library, from `MPI_Init` until this is dropped.
pub struct Mpi {
    comm: Comm,
    _universe: Universe,
}

impl Mpi {
    /// Starts MPI. Only the calling thread may communicate afterwards.
    pub fn start() -> Result<Self, MpiError> {
        let (universe, threading) =
            mpi::initialize_with_threading(Threading::Funneled).ok_or(MpiError::StartedTwice)?;
        if threading < Threading::Funneled {
            return Err(MpiError::NoThreads);
        }
        RUNNING.store(true, Ordering::SeqCst);
        let world = universe.world();
        let mut node = world.rank();
        world.split_shared(world.rank()).process_at_rank(0).broadcast_into(&mut node);
        let transport = World {
            rank: world.rank() as usize,
            size: world.size() as usize,
            node: node as usize,
            thread: std::thread::current().id(),
        };
        Ok(Self { comm: Comm::new(transport), _universe: universe })
    }

    /// All ranks of the job.
    pub fn world(&self) -> Comm {
        self.comm.clone()
    }

    /// The name and version of the MPI library. It needs no [`Mpi::start`].
    #[doc(hidden)]
    pub fn library() -> String {
        let text = mpi::environment::library_version().unwrap_or_default();
        let first = text.split(['\n', ',', '\0']).next().unwrap_or_default();
        first.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// Ends every rank of the job at once, with `code`. This is for a panic hook: unwinding would wait in
    /// `MPI_Finalize` for ranks that never come.
    #[doc(hidden)]
    pub fn abort(code: i32) -> ! {
        if RUNNING.load(Ordering::SeqCst) {
            // SAFETY: MPI is running, and the call takes no pointer.
            unsafe { ffi::MPI_Abort(ffi::RSMPI_COMM_WORLD, code) };
        }
        std::process::exit(code)
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        RUNNING.store(false, Ordering::SeqCst);
    }
}

struct World {
    rank: usize,
    size: usize,
    node: usize,
    thread: ThreadId,
}

struct Requests(Vec<ffi::MPI_Request>);

impl Transfer for Requests {
    fn is_done(&mut self) -> bool {
        self.0.retain_mut(|request| {
            let mut done = 0;
            // SAFETY: the request is live, because finished ones are removed here.
            unsafe { ffi::MPI_Test(request, &mut done, ffi::RSMPI_STATUS_IGNORE) };
            done == 0
        });
        self.0.is_empty()
    }
}

impl World {
    /// Calls `start(offset, count, request)` for each piece of `length` items.
    fn start(&self, length: usize, start: impl Fn(usize, c_int, *mut ffi::MPI_Request) -> c_int) -> Requests {
        assert!(RUNNING.load(Ordering::SeqCst), "MPI is used after its end");
        assert_eq!(std::thread::current().id(), self.thread, "only the main thread may call MPI");
        let piece = |offset: usize| {
            let mut request = MaybeUninit::uninit();
            start(offset, PIECE.min(length - offset) as c_int, request.as_mut_ptr());
            // SAFETY: each `start` is an MPI call that sets the request, or aborts.
            unsafe { request.assume_init() }
        };
        Requests((0..length).step_by(PIECE).map(piece).collect())
    }
}

impl Transport for World {
    fn mpi_handle(&self) -> Option<ffi::MPI_Comm> {
        // SAFETY: the static is a constant of the MPI library.
        Some(unsafe { ffi::RSMPI_COMM_WORLD })
    }

    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn node(&self) -> usize {
        self.node
    }

    fn reduce(&self, values: &mut [f64], reduction: Reduction) {
        let (mine, result) = (values.to_vec(), values.as_mut_ptr());
        // SAFETY: both buffers hold `mine.len()` doubles and outlive the wait.
        let mut requests = self.start(mine.len(), |offset, count, request| unsafe {
            let operation = match reduction {
                Reduction::Sum => ffi::RSMPI_SUM,
                Reduction::Max => ffi::RSMPI_MAX,
            };
            let (from, to) = (mine.as_ptr().add(offset).cast(), result.add(offset).cast());
            ffi::MPI_Iallreduce(from, to, count, ffi::RSMPI_DOUBLE, operation, ffi::RSMPI_COMM_WORLD, request)
        });
        wait_until(|| requests.is_done());
    }

    fn broadcast(&self, root: usize, bytes: &mut [u8]) {
        let buffer = bytes.as_mut_ptr();
        // SAFETY: each piece lies in `bytes`, which outlives the wait.
        let mut requests = self.start(bytes.len(), |offset, count, request| unsafe {
            let piece = buffer.add(offset).cast();
            ffi::MPI_Ibcast(piece, count, ffi::RSMPI_UINT8_T, root as c_int, ffi::RSMPI_COMM_WORLD, request)
        });
        wait_until(|| requests.is_done());
    }

    fn gather(&self, mine: &[u8], all: &mut [u8]) {
        assert!(all.len() == mine.len() * self.size && mine.len() <= PIECE);
        let (from, to) = (mine.as_ptr().cast(), all.as_mut_ptr().cast());
        // SAFETY: there is one piece, `all` has room for it from every rank, and both outlive the wait.
        let mut requests = self.start(mine.len(), |_, count, request| unsafe {
            let byte = ffi::RSMPI_UINT8_T;
            ffi::MPI_Iallgather(from, count, byte, to, count, byte, ffi::RSMPI_COMM_WORLD, request)
        });
        wait_until(|| requests.is_done());
    }

    unsafe fn send(&self, to: usize, tag: u8, bytes: *const [u8]) -> Box<dyn Transfer> {
        // SAFETY: each piece lies in `bytes`, which the caller keeps valid.
        Box::new(self.start(bytes.len(), |offset, count, request| unsafe {
            let (piece, byte) = (bytes.cast::<u8>().add(offset).cast(), ffi::RSMPI_UINT8_T);
            ffi::MPI_Isend(piece, count, byte, to as c_int, tag.into(), ffi::RSMPI_COMM_WORLD, request)
        }))
    }

    unsafe fn receive(&self, from: usize, tag: u8, bytes: *mut [u8]) -> Box<dyn Transfer> {
        // SAFETY: each piece lies in `bytes`, which the caller keeps valid and leaves alone.
        Box::new(self.start(bytes.len(), |offset, count, request| unsafe {
            let (piece, byte) = (bytes.cast::<u8>().add(offset).cast(), ffi::RSMPI_UINT8_T);
            ffi::MPI_Irecv(piece, count, byte, from as c_int, tag.into(), ffi::RSMPI_COMM_WORLD, request)
        }))
    }
}
