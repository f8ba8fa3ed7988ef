//! Lattice datasets written by all ranks at once, through parallel HDF5.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use hdf5::Dataset;
use klover_domain::Domain;
use klover_fields::C64;

use super::{Lattice, library};
use crate::atomic::Temporary;
use crate::error::{Fault, agree};

/// Fills a dataset that has its place in rank 0's `temporary`. Collective. The answer is `false`, and nothing
/// is done, where MPI-IO cannot serve: on one rank, without MPI, or with a `:` in the path, before which
/// MPI-IO expects the name of a file system.
pub(super) fn write(
    domain: &Domain,
    temporary: Option<&Temporary>,
    group: &str,
    lattice: &Lattice,
) -> Result<bool, Fault> {
    let comm = domain.comm();
    let path =
        comm.broadcast(0, temporary.map_or(Vec::new(), |file| file.path.as_os_str().as_bytes().into()));
    let Some(handle) = comm.mpi_handle().filter(|_| comm.size() > 1 && !path.contains(&b':')) else {
        return Ok(false);
    };
    let name = comm.broadcast(0, format!("{group}/{}", lattice.name).into_bytes());
    // Other nodes must see the head.
    agree(comm, temporary.map_or(Ok(()), |temporary| temporary.file.sync_all()).map_err(Fault::from))?;
    let file = library::open(Path::new(OsStr::from_bytes(&path)), true, library::access().mpio(handle, None));
    let opened = file.and_then(|file| Ok((file.dataset(&String::from_utf8_lossy(&name))?, file)));
    // Closing is collective, so after a failure on any rank no rank may close.
    let opened = agree(comm, opened.map(std::mem::ManuallyDrop::new).map_err(Fault::from))?;
    agree(comm, write_own_box(domain, &opened.0, lattice).map_err(Fault::from))?;
    let (dataset, file) = std::mem::ManuallyDrop::into_inner(opened);
    agree(comm, library::close(file, vec![dataset], Ok(())).map_err(Fault::from))?;
    Ok(true)
}

/// The writes are independent, because a collective one that fails on one rank leaves the others waiting.
/// Each is one plane of the box, far below the 2 GB at which MPI's counts overflow.
fn write_own_box(domain: &Domain, dataset: &Dataset, lattice: &Lattice) -> hdf5::Result<()> {
    let ([nx, ny, nz, nt], [x, y, z, t]) = (domain.layout().local_dims(), domain.origin());
    let width: usize = lattice.trailing.iter().product();
    let extents = [&vec![1; lattice.leading.len()][..], &[1, 1, ny, nx], lattice.trailing].concat();
    let mut values = vec![C64::ZERO; nx * ny * width];
    for leading in 0..lattice.leading.iter().product() {
        let stride = |axis: usize| lattice.leading[axis + 1..].iter().product::<usize>();
        let indices: Vec<_> =
            (0..lattice.leading.len()).map(|axis| leading / stride(axis) % lattice.leading[axis]).collect();
        for plane in 0..nz * nt {
            for (site, entries) in values.chunks_exact_mut(width).enumerate() {
                (lattice.values)(leading, plane * nx * ny + site, entries);
            }
            let corner = [t + plane / nz, z + plane % nz, y, x];
            let first = [&indices[..], &corner, &vec![0; lattice.trailing.len()]].concat();
            library::write_box(dataset, &first, &extents, &values)?;
        }
    }
    Ok(())
}
