//! The signals that ask a job to stop, and keeping them from MPI.
//!
//! MPICH puts a handler of its own on SIGUSR1 in `MPI_Init`, to which the signal means that a rank has died.
//! Under `srun` that can end the job. It also calls the earlier handler with too few arguments, on which
//! `signal-hook`'s may abort. So SIGUSR1 is held back while MPI starts, and then taken over.

use std::mem::MaybeUninit;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::flag;

use crate::error::{Error, Result};

/// The number of the last signal that asked for a stop, or 0.
pub(super) type Received = Arc<AtomicUsize>;

/// The name of a signal in [`Received`].
pub(super) fn name(signal: usize) -> Option<&'static str> {
    signal_hook::low_level::signal_name(signal as i32)
}

/// Catches the signals from before `start_mpi` on, whatever handler that installs. It is for a process that has
/// one thread, and is called once.
pub(super) fn catch_around<T>(start_mpi: impl FnOnce() -> T) -> Result<(T, Received)> {
    let received = Received::default();
    let catch =
        |signal| flag::register_usize(signal, received.clone(), signal as usize).map_err(Error::failed);
    catch(SIGTERM)?;
    catch(SIGINT)?;
    // Caught, a limit on the size of files is a write error like any other, and does not kill the job.
    flag::register(SIGXFSZ, Arc::new(AtomicBool::new(false))).map_err(Error::failed)?;

    mask_sigusr1(libc::SIG_BLOCK);
    let mpi = start_mpi();
    // SAFETY: the default action runs no code of ours. Without this, `signal-hook` would call MPI's handler too.
    unsafe { libc::signal(SIGUSR1, libc::SIG_DFL) };
    catch(SIGUSR1)?;
    mask_sigusr1(libc::SIG_UNBLOCK);
    Ok((mpi, received))
}

/// Blocks or unblocks it for this thread and those that it starts. A blocked signal waits.
fn mask_sigusr1(how: libc::c_int) {
    let mut set = MaybeUninit::uninit();
    // SAFETY: `sigemptyset` initialises the set before the other two read it, and the old mask may be null.
    unsafe {
        libc::sigemptyset(set.as_mut_ptr());
        libc::sigaddset(set.as_mut_ptr(), SIGUSR1);
        libc::pthread_sigmask(how, set.as_ptr(), std::ptr::null_mut());
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::Ordering;

    use signal_hook::low_level::raise;

    use super::*;

    static MPI_SAW_IT: AtomicBool = AtomicBool::new(false);

    extern "C" fn handler_of_mpi(_: libc::c_int) {
        MPI_SAW_IT.store(true, Ordering::Relaxed);
    }

    #[test]
    fn sigusr1_never_reaches_a_handler_that_mpi_installs() {
        let start_like_mpich = || {
            // SAFETY: the handler only stores to an atomic.
            unsafe { libc::signal(SIGUSR1, handler_of_mpi as *const () as libc::sighandler_t) };
            raise(SIGUSR1).unwrap();
        };
        let ((), received) = catch_around(start_like_mpich).unwrap();
        assert_eq!(name(received.swap(0, Ordering::Relaxed)), Some("SIGUSR1"));
        assert_eq!(name(received.load(Ordering::Relaxed)), None);
        raise(SIGUSR1).unwrap();
        assert_eq!(name(received.load(Ordering::Relaxed)), Some("SIGUSR1"));
        assert!(!MPI_SAW_IT.load(Ordering::Relaxed));
    }
}
