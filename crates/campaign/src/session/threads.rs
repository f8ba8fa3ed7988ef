//! How many threads a rank runs: one for each core of its binding, shared fairly with the node's other ranks.

use klover_domain::{CHUNKS, Comm};
use rustix::thread::{CpuSet, sched_getaffinity};

/// A set of up to 1024 cores, one bit each.
type Cores = [u64; 16];

/// The threads of every rank: `asked`, or as many as the rank with the fewest cores has. Collective.
pub(super) fn choose(comm: &Comm, asked: Option<usize>) -> usize {
    let cpus = allowed_cpus();
    let (nodes, bindings) = (comm.gather(&[comm.node() as u64]), comm.gather(&[cores_of(&cpus)]));
    let on_this_node = |(node, cores): (&u64, &Cores)| (*node == comm.node() as u64).then_some(*cores);
    let neighbours: Vec<_> = nodes.iter().zip(&bindings).filter_map(on_this_node).collect();
    let mut share = fair_share(&bindings[comm.rank()], &neighbours);
    // Where this is below the binding, a container's CPU quota limits the whole node.
    let quota = std::thread::available_parallelism().map_or(1, usize::from);
    if quota < cpus.len() {
        share = share.min(quota / neighbours.len());
    }
    if let Some(allotted) = std::env::var("SLURM_CPUS_PER_TASK").ok().and_then(|cpus| cpus.parse().ok()) {
        share = share.min(allotted);
    }
    let mut negated = [-(share as f64), -(cpus.len() as f64)];
    comm.max(&mut negated);
    let [share, cpus] = negated.map(|least| -least as usize);
    if let Some(threads) = asked.filter(|&threads| threads > cpus) {
        tracing::warn!(
            "--threads {threads}, but a rank is bound to {cpus} CPU(s), so its threads take turns; widen the \
             binding with mpirun --map-by slot:PE={threads} or srun --cpus-per-task={threads}"
        );
    }
    asked.unwrap_or(share.clamp(1, CHUNKS))
}

/// Each core counts as one over the number of ranks that may run on it.
fn fair_share(mine: &Cores, node: &[Cores]) -> usize {
    let has = |cores: &Cores, core: usize| cores[core / 64] >> (core % 64) & 1 == 1;
    let users = |core| node.iter().filter(|cores| has(cores, core)).count() as f64;
    let share: f64 = (0..64 * mine.len()).filter(|&core| has(mine, core)).map(|core| 1.0 / users(core)).sum();
    (share + 1e-6) as usize
}

/// Hardware threads of one core share its FMA units, and count once, under the first one's number.
fn cores_of(cpus: &[usize]) -> Cores {
    let mut cores = Cores::default();
    for &cpu in cpus {
        let siblings = format!("/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list");
        let first = std::fs::read_to_string(siblings).ok().and_then(|list| first_cpu(&list));
        let core = first.unwrap_or(cpu) % (64 * cores.len());
        cores[core / 64] |= 1 << (core % 64);
    }
    cores
}

fn allowed_cpus() -> Vec<usize> {
    match sched_getaffinity(None) {
        Ok(binding) => (0..CpuSet::MAX_CPU).filter(|&cpu| binding.is_set(cpu)).collect(),
        Err(_) => (0..std::thread::available_parallelism().map_or(1, usize::from)).collect(),
    }
}

/// The first CPU of a list in the kernel's notation, such as "0-3,8".
fn first_cpu(list: &str) -> Option<usize> {
    list.trim().split([',', '-']).next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_divide_the_cores_that_they_share() {
        let cores = |bits| std::array::from_fn(|word| if word == 1 { bits } else { 0 });
        let (all, lower, upper) = (cores(0xfff), cores(0x03f), cores(0xfc0));
        assert_eq!(fair_share(&all, &[all]), 12);
        assert_eq!(fair_share(&all, &[all; 3]), 4);
        assert_eq!(fair_share(&all, &[all; 5]), 2);
        assert_eq!(fair_share(&lower, &[lower, upper, upper]), 6);
        assert_eq!(fair_share(&upper, &[lower, upper, upper]), 3);
    }

    #[test]
    fn a_list_of_cpus_starts_with_a_number_or_a_range() {
        assert_eq!(["12-13\n", "3,67\n", "5\n"].map(first_cpu), [Some(12), Some(3), Some(5)]);
    }
}
