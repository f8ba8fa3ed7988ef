//! Klover as a guest in a program that has started MPI.

use klover::gauge::{self, Format};
use klover::{LayoutError, MpiError, Publish, mesons, point_source};
use mpi::ffi;
use mpi::traits::{AsRaw, Communicator, CommunicatorCollectives, Destination, Source};

use super::*;

fn join(communicator: ffi::MPI_Comm) -> Result<Comm, MpiError> {
    // SAFETY: the communicator is live or null, and no other thread calls MPI.
    unsafe { Comm::from_fortran_handle(ffi::RSMPI_Comm_c2f(communicator)) }
}

/// The pion on a field that has been through a file.
fn pion(comm: Comm, mass: f64, file: &str) -> Vec<C64> {
    let space = space_on(comm);
    gauge::write(&rough(&space), file.as_ref(), Format::Hdf5, Publish::New, "").unwrap();
    let links = gauge::read(space.domain(), file.as_ref(), &Default::default()).unwrap().links;
    let kernel = Kernel::try_new(&space, &links, WILSON).unwrap();
    let source = point_source(&space, [1, 0, 1, 4]).unwrap();
    let quark = propagator(&Overlap::new(&kernel, 1.0, SIGN).unwrap(), mass, &source);
    mesons([&quark; 2], [1, 0, 1, 4], 0).unwrap().get("g5-g5", [0; 3]).unwrap().to_vec()
}

fn host_program() {
    // SAFETY: MPI is not running, so the handle is not looked at.
    let too_soon = unsafe { Comm::from_fortran_handle(0) };
    assert!(matches!(too_soon, Err(MpiError::NotRunning)));
    let universe = mpi::initialize().unwrap();
    let world = universe.world();
    // SAFETY: the static is a constant of the MPI library.
    assert!(matches!(join(unsafe { ffi::RSMPI_COMM_NULL }), Err(MpiError::Communicator)));

    // Groups of three and two, in the reverse of the world's order, each with its own mass.
    let group = world.rank() % 2;
    let colour = mpi::topology::Color::with_value(group);
    let split = world.split_by_color_with_key(colour, -world.rank()).unwrap();
    let comm = join(split.as_raw()).unwrap();
    assert_eq!([comm.rank(), comm.size()], [split.rank() as usize, split.size() as usize]);
    if mpi::environment::threading_support() == mpi::Threading::Single {
        assert_eq!(Domain::new(DIMS, None, comm.clone(), Workers::new(2)).err(), Some(LayoutError::Threads));
    }

    // A receive for any message waits on the host's communicator, and must get none of klover's.
    let mass = 0.3 + 0.2 * f64::from(group);
    let mut received = 0;
    let found = mpi::request::scope(|scope| {
        let request = split.any_process().immediate_receive_into(scope, &mut received);
        let found = pion(comm.clone(), mass, &format!("group{group}.h5"));
        split.process_at_rank((split.rank() + 1) % split.size()).send(&77);
        request.wait();
        found
    });
    assert_eq!(received, 77);
    assert_same_values(&found, &pion(Comm::solo(), mass, &format!("solo{}.h5", world.rank())), 1e-8);

    drop(split);
    assert_eq!(comm.total(1.0), comm.size() as f64);
    drop(comm);
    world.barrier();

    let outliving = join(world.as_raw()).unwrap();
    assert_eq!(outliving.total(1.0), 5.0);
    drop(universe);
    drop(outliving);
    println!("the host is done");
}

#[test]
fn each_part_of_a_split_communicator_gives_the_pion_of_one_rank() {
    if is_rank() {
        return host_program();
    }
    let sandbox = Sandbox::new();
    let outcome = this_test_on(&sandbox, 5).run().succeeds();
    assert_eq!(outcome.stdout.matches("the host is done").count(), 5, "{}", outcome.stdout);
}
