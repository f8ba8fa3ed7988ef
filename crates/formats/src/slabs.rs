//! Moves a lattice field between the ranks' boxes and its order in a file, a bounded piece at a time.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use klover_domain::{Coords, Domain, coords_of, index_of};

/// The bytes moved at a time. Unit tests take few, so that small lattices are cut too.
const PIECE: usize = if cfg!(test) { 200 } else { 8 << 20 };

/// The site order of nearly every format.
pub(crate) const X_FASTEST: [usize; 4] = [0, 1, 2, 3];

/// The site order of openQCD.
pub(crate) const Z_FASTEST: [usize; 4] = [2, 1, 0, 3];

/// Where a field lies in a file: one entry of fixed size for each stored site.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Region {
    pub offset: u64,
    pub entry_bytes: usize,
    /// The directions from the fastest to the slowest. Both orders are their own inverse.
    pub axes: [usize; 4],
    /// Whether only the sites with odd x + y + z + t are stored.
    pub odd_only: bool,
}

impl Region {
    /// All sites, with x fastest.
    pub(crate) fn plain(offset: u64, entry_bytes: usize) -> Self {
        Self { offset, entry_bytes, axes: X_FASTEST, odd_only: false }
    }

    fn permuted(&self, coords: Coords) -> Coords {
        self.axes.map(|mu| coords[mu])
    }

    fn stores(&self, global: Coords) -> bool {
        !self.odd_only || global.iter().sum::<usize>() % 2 == 1
    }

    /// Extents are even, so each pair of successive sites has one odd site.
    fn entry(&self, position: usize) -> usize {
        position >> usize::from(self.odd_only)
    }

    fn start(&self, entry: usize) -> u64 {
        self.offset + entry as u64 * self.entry_bytes as u64
    }

    /// Calls `visit(site, entry)` for this rank's stored sites, reading nothing else. Not collective.
    pub(crate) fn read(
        &self,
        domain: &Domain,
        file: &File,
        mut visit: impl FnMut(usize, &[u8]),
    ) -> io::Result<()> {
        let own = domain.layout().local_dims();
        let [dims, local, origin] = [domain.layout().dims(), own, domain.origin()].map(|v| self.permuted(v));
        let global = |at: Coords| -> Coords { std::array::from_fn(|axis| origin[axis] + at[axis]) };
        // The box is contiguous in the file up to the first direction that is divided.
        let undivided = (0..3).take_while(|&axis| local[axis] == dims[axis]).count();
        let run: usize = local[..=undivided].iter().product();
        let (most, mut buffer, mut done) = ((PIECE / self.entry_bytes).max(1), Vec::new(), 0);
        while done < domain.volume() {
            let count = most.min(run - done % run);
            let position = index_of(global(coords_of(done, local)), dims);
            let first = self.entry(position);
            buffer.resize((self.entry(position + count - 1) + 1 - first) * self.entry_bytes, 0);
            file.read_exact_at(&mut buffer, self.start(first))?;
            for step in 0..count {
                let at = coords_of(done + step, local);
                if self.stores(global(at)) {
                    let entry = &buffer[(self.entry(position + step) - first) * self.entry_bytes..];
                    visit(index_of(self.permuted(at), own), &entry[..self.entry_bytes]);
                }
            }
            done += count;
        }
        Ok(())
    }

    /// Sends each stored site's `encode(site, entry)` to rank 0, which alone has the `file`. Collective.
    /// Only rank 0 can fail, and it still receives everything, so that no rank waits for it.
    pub(crate) fn write(
        &self,
        domain: &Domain,
        file: Option<&File>,
        mut encode: impl FnMut(usize, &mut [u8]),
    ) -> io::Result<()> {
        let (layout, comm, width) = (domain.layout(), domain.comm(), self.entry_bytes);
        let [dims, local, grid] =
            [layout.dims(), layout.local_dims(), layout.grid()].map(|v| self.permuted(v));
        let plane = self.entry(dims[0] * dims[1]);
        let (mut slab, mut message, mut outcome) = (Vec::new(), Vec::new(), Ok(()));
        // A slab is some planes of the two fastest directions, all from one layer of ranks.
        let mut done = 0;
        while done < dims[2] * dims[3] {
            let (depth, time) = (done % dims[2], done / dims[2]);
            let planes = (PIECE / (plane * width)).clamp(1, local[2] - depth % local[2]);
            for owner in 0..grid[0] * grid[1] {
                let place = [owner % grid[0], owner / grid[0], depth / local[2], time / local[3]];
                let rank = index_of(self.permuted(place), layout.grid());
                if !comm.is_root() && comm.rank() != rank {
                    continue;
                }
                let corner = [place[0] * local[0], place[1] * local[1], depth, time];
                let sites = self.stored_sites(corner, [local[0], local[1], planes, 1]);
                message.resize(sites.len() * width, 0);
                if comm.rank() == rank {
                    for (&at, entry) in sites.iter().zip(message.chunks_exact_mut(width)) {
                        encode(domain.site_at(self.permuted(at)).expect("the site is the owner's"), entry);
                    }
                }
                if !comm.is_root() {
                    comm.send(0, &message);
                    continue;
                }
                if rank != 0 {
                    comm.receive(rank, &mut message);
                }
                slab.resize(planes * plane * width, 0);
                for (&at, entry) in sites.iter().zip(message.chunks_exact(width)) {
                    let slot = self.entry(index_of(at, dims)) - done * plane;
                    slab[slot * width..][..width].copy_from_slice(entry);
                }
            }
            if let Some(file) = file {
                outcome = outcome.and_then(|()| file.write_all_at(&slab, self.start(done * plane)));
            }
            done += planes;
        }
        outcome
    }

    fn stored_sites(&self, corner: Coords, extents: Coords) -> Vec<Coords> {
        let steps = (0..extents.iter().product()).map(|index| coords_of(index, extents));
        let sites = steps.map(|step| std::array::from_fn(|axis| corner[axis] + step[axis]));
        sites.filter(|&at| self.stores(at)).collect()
    }
}

#[cfg(test)]
mod tests {
    use klover_domain::{Workers, on_ranks};

    use super::*;

    const DIMS: Coords = [2, 4, 6, 4];

    #[test]
    fn every_grid_writes_and_reads_the_files_own_order() {
        let orders = [(X_FASTEST, false), (Z_FASTEST, false), (Z_FASTEST, true)];
        for (axes, odd_only) in orders {
            let region = Region { offset: 8, entry_bytes: 8, axes, odd_only };
            let mut sites: Vec<Coords> = (0..192).map(|index| coords_of(index, DIMS)).collect();
            sites.retain(|at| !odd_only || (at[0] + at[1] + at[2] + at[3]) % 2 == 1);
            sites.sort_by_key(|&[x, y, z, t]| if axes == X_FASTEST { [t, z, y, x] } else { [t, x, y, z] });
            let expected: Vec<u8> = sites.iter().flat_map(|&at| index_of(at, DIMS).to_le_bytes()).collect();
            for grid in [[1, 1, 1, 1], [2, 1, 2, 1], [1, 2, 1, 4], [2, 1, 6, 1], [1, 4, 3, 1]] {
                let file = tempfile::tempfile().unwrap();
                let counts = on_ranks(grid.iter().product(), |comm| {
                    let domain = Domain::new(DIMS, Some(grid), comm, Workers::new(1)).unwrap();
                    let label = |site| domain.global_site(site).to_le_bytes();
                    let writer = domain.comm().is_root().then_some(&file);
                    region.write(&domain, writer, |site, entry| entry.copy_from_slice(&label(site))).unwrap();
                    domain.comm().barrier();
                    let mut count = 0;
                    let check = |site, entry: &[u8]| count += usize::from(entry == label(site));
                    region.read(&domain, &file, check).map(|()| count).unwrap()
                });
                assert_eq!(counts.iter().sum::<usize>(), sites.len());
                let mut written = vec![0; expected.len()];
                file.read_exact_at(&mut written, 8).unwrap();
                assert_eq!(written, expected, "{axes:?} on {grid:?}");
            }
        }
    }

    #[test]
    fn a_failed_write_leaves_no_rank_waiting() {
        let read_only = File::open(std::env::current_exe().unwrap()).unwrap();
        let failed = on_ranks(4, |comm| {
            let domain = Domain::new(DIMS, None, comm, Workers::new(1)).unwrap();
            let writer = domain.comm().is_root().then_some(&read_only);
            Region::plain(0, 8).write(&domain, writer, |_, _| ()).is_err()
        });
        assert_eq!(failed, [true, false, false, false]);
    }
}
