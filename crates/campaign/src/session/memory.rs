//! How much memory a rank may still allocate, so that a job too large is refused before it starts.

use std::fs;
use std::path::Path;

use klover_domain::Comm;
use procfs::process::{Process, Status};
use procfs::{Current, Meminfo, ProcessCGroup};
use rustix::process::{Resource, getrlimit};

use crate::error::{Error, Result};
use crate::human;

/// What sets the limit.
const LIMITS: [&str; 3] =
    ["the node's available memory", "the job's memory cgroup", "the address-space limit (ulimit -v)"];

/// Makes large allocations go back to the system when they are freed.
///
/// glibc otherwise learns to take up to 32 MiB from its heap, where the fields of one operator after another leave
/// holes, and a sweep outgrows its plan by 40%.
pub(super) fn return_when_freed() {
    #[cfg(target_env = "gnu")]
    // SAFETY: this only sets a parameter of the allocator, under the allocator's own lock.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20)
    };
}

/// The program itself, with MPI's and HDF5's buffers. Its code is 9 MiB larger where it is not optimised.
pub const PROCESS_BYTES: usize = if cfg!(debug_assertions) { 35 << 20 } else { 26 << 20 };

/// The bytes that each rank may allocate.
#[derive(Clone, Copy, Debug)]
pub struct Memory {
    per_rank: u64,
    limit: &'static str,
}

impl Memory {
    /// The share of the rank that has least. Ranks of a node divide its memory, and a cgroup's if they have
    /// it in common. Collective.
    pub fn of_job(comm: &Comm) -> Self {
        let membership = Process::myself().and_then(|process| process.cgroups());
        let cgroup =
            membership.ok().and_then(|groups| tightest_cgroup(Path::new("/sys/fs/cgroup"), &groups.0));
        let (in_cgroup, cgroup) = cgroup.unwrap_or((u64::MAX, 0));
        let node = comm.node() as u64;
        let ranks = comm.gather(&[[node, cgroup]]);
        let on_node = ranks.iter().filter(|rank| rank[0] == node).count() as u64;
        let in_group = ranks.iter().filter(|rank| **rank == [node, cgroup]).count() as u64;
        let available = Meminfo::current().ok().and_then(|node| node.mem_available).unwrap_or(u64::MAX);
        let mapped = own_bytes(|status| status.vmsize);
        let address_space = getrlimit(Resource::As).current.unwrap_or(u64::MAX);
        let shares = [available / on_node, in_cgroup / in_group, address_space.saturating_sub(mapped)];
        let mut negated = shares.map(|bytes| -(bytes as f64));
        comm.max(&mut negated);
        let least = negated.into_iter().map(|bytes| -bytes as u64).zip(LIMITS).min();
        least.map(|(per_rank, limit)| Self { per_rank, limit }).expect("there are limits")
    }

    /// The most that any rank has had resident so far. Collective.
    pub fn peak(comm: &Comm) -> u64 {
        let mut peak = [own_bytes(|status| status.vmhwm) as f64];
        comm.max(&mut peak);
        peak[0] as u64
    }

    pub fn fits(&self, bytes_per_rank: usize) -> bool {
        bytes_per_rank as u64 <= self.per_rank
    }

    /// Refuses `what`, such as "the lattice [8, 8, 8, 8]", unless it fits.
    pub fn require(&self, what: &str, bytes_per_rank: usize) -> Result<()> {
        if self.fits(bytes_per_rank) {
            return Ok(());
        }
        Err(Error::bad_input(format!(
            "{what} needs {} of memory per rank, but {} leaves each {}; spread the job over more nodes",
            human::bytes(bytes_per_rank as u64),
            self.limit,
            human::bytes(self.per_rank)
        )))
    }
}

/// One of this process's sizes, which the kernel gives in KiB; 0 if it does not say.
fn own_bytes(size: impl FnOnce(Status) -> Option<u64>) -> u64 {
    let status = Process::myself().and_then(|process| process.status());
    status.ok().and_then(size).unwrap_or(0) << 10
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

/// The number after `key` at the start of a line of a cgroup's file. "max" gives none.
fn entry(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok())
}

/// The least room in any of this process's cgroups, of either version, and a number that stands for that
/// cgroup. File caches count as room, since the kernel gives them up.
fn tightest_cgroup(mount: &Path, membership: &[ProcessCGroup]) -> Option<(u64, u64)> {
    let mut rooms = Vec::new();
    for ProcessCGroup { hierarchy, controllers, pathname: group } in membership {
        let (mount, [limit, usage, prefix]) = match hierarchy {
            0 => (mount.into(), ["memory.max", "memory.current", ""]),
            _ if controllers.iter().any(|name| name == "memory") => {
                (mount.join("memory"), ["memory.limit_in_bytes", "memory.usage_in_bytes", "total_"])
            }
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let number = |file, key: &str| entry(&read(mount.join(group).join(file)), key);
            let cached = ["active_file ", "inactive_file "]
                .map(|key| number("memory.stat", &format!("{prefix}{key}")).unwrap_or(0));
            let used = number(usage, "").unwrap_or(0).saturating_sub(cached[0] + cached[1]);
            let name = crc32fast::hash(group.as_os_str().as_encoded_bytes());
            rooms.extend(number(limit, "").map(|limit| (limit.saturating_sub(used), u64::from(name))));
        }
    }
    rooms.into_iter().min()
}

#[cfg(test)]
mod tests {
    use procfs::{FromBufRead, ProcessCGroups};

    use super::*;

    #[test]
    fn a_parents_limit_binds_and_file_caches_are_room() {
        let mount = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("job/task/memory.max", "max\n"),
            ("job/memory.max", "1000\n"),
            ("job/memory.current", "700\n"),
            ("job/memory.stat", "anon 400\nactive_file 100\ninactive_file 200\n"),
            ("memory/old/memory.limit_in_bytes", "500\n"),
            ("memory/old/memory.usage_in_bytes", "300\n"),
            ("memory/old/memory.stat", "inactive_file 1\ntotal_inactive_file 50\n"),
        ] {
            let path = mount.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        let room = |membership: &str| {
            let groups = ProcessCGroups::from_buf_read(membership.as_bytes()).unwrap();
            tightest_cgroup(mount.path(), &groups.0).map(|(room, _)| room)
        };
        assert_eq!(room("0::/job/task\n"), Some(600));
        assert_eq!(room("5:cpu:/job\n4:memory:/old\n"), Some(250));
        assert_eq!(room("0::/elsewhere\n"), None);
    }
}
