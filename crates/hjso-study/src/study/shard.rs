//! One process's share of a study.

use std::str::FromStr;

/// Every `count`th run. Shard `count` is shard 0, so an array may count from 0 or from 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shard {
    index: usize,
    count: usize,
}

impl Default for Shard {
    fn default() -> Self {
        Self { index: 0, count: 1 }
    }
}

impl Shard {
    pub(super) fn holds(self, run: usize) -> bool {
        run % self.count == self.index % self.count
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text.split_once('/').and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
        match numbers {
            None => Err("expected two whole numbers, as in 2/8"),
            Some((_, 0)) => Err("N must be at least 1"),
            Some((index, count)) if index > count => Err("I must be at most N"),
            Some((index, count)) => Ok(Self { index, count }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_run_is_in_one_shard_whether_they_count_from_0_or_1() {
        for first in [0, 1] {
            let shards: Vec<Shard> = (first..first + 3).map(|index| format!("{index}/3").parse().unwrap()).collect();
            assert!((0..10).all(|run| shards.iter().filter(|shard| shard.holds(run)).count() == 1));
        }
    }

    #[test]
    fn nonsense_is_refused() {
        for text in ["", "3", "0/0", "4/3", "-1/3", "1/2/3", "a/b"] {
            assert!(text.parse::<Shard>().is_err(), "{text}");
        }
    }
}
