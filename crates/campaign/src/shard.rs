//! `--shard i/n`: one job's part of a job array's gauge files.

use std::str::FromStr;

/// Every `count`-th file, starting at `index`. Files that are added at the end leave the others' shard as it was.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Default for Shard {
    fn default() -> Self {
        Self { index: 0, count: 1 }
    }
}

impl Shard {
    pub fn select<T>(self, all: Vec<T>) -> Vec<T> {
        all.into_iter().skip(self.index).step_by(self.count).collect()
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let number = |part: &str| part.trim().parse::<usize>().ok();
        match text.split_once('/').map(|(index, count)| (number(index), number(count))) {
            Some((Some(index), Some(count))) if count > 0 && index <= count => {
                Ok(Self { index: index % count, count })
            }
            _ => Err("expected i/n, such as 0/4, with i from 0 to n − 1 or from 1 to n"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arrays_from_0_and_from_1_both_take_each_file_once() {
        for first in [0, 1] {
            let files = |index| format!("{index}/3").parse::<Shard>().unwrap().select((0..7).collect());
            let mut taken: Vec<_> = (first..first + 3).flat_map(files).collect();
            taken.sort();
            assert_eq!(taken, [0, 1, 2, 3, 4, 5, 6]);
        }
        assert!(["4/3", "0/0", "-1/2", "1", ""].iter().all(|text| text.parse::<Shard>().is_err()));
    }
}
