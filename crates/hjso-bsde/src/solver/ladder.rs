//! Paths on pairs of grids, for an equation in continuous time (multilevel Monte Carlo).

use serde::{Deserialize, Serialize};

use super::extrapolation::{Limit, Pair};
use crate::tally::Tally;

/// How the variance of a pair's difference falls from one pair to the next, at the slowest: as for a digital option.
const SHRINKAGE: f64 = 0.7;
/// Coarse grids that break down are passed over, if this many pairs are left.
const FEWEST_PAIRS: usize = 3;

/// The same Brownian motions on a grid and on that of twice the steps.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Rung {
    pub fine: Tally,
    pub coarse: Tally,
    /// Fine less coarse.
    pub change: Tally,
}

/// The first rung starts from the coarsest grid, and each further one from the finer grid of the one before.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Ladder {
    pub rungs: Vec<Rung>,
}

impl Rung {
    pub fn new(origin: f64, dimension: usize) -> Self {
        Self { fine: Tally::new(origin, dimension), coarse: Tally::new(origin, 0), change: Tally::new(0.0, 0) }
    }

    /// How many paths its variances rest on.
    pub fn support(&self) -> f64 {
        self.fine.support().min(self.change.support())
    }

    fn pair(&self) -> Pair {
        let [fine, coarse, change] = [&self.fine, &self.coarse, &self.change].map(Tally::variance);
        // Short of a perfect correlation, which would let a few paths claim an exact mean.
        let most = 0.99 * (fine * change).sqrt();
        let covariance = (0.5 * (fine + change - coarse)).max(-most).min(most);
        Pair {
            means: [self.fine.mean(), self.change.mean()],
            moments: [fine, change, covariance],
            paths: self.change.paths(),
        }
    }
}

impl Ladder {
    /// The first rung that counts.
    pub fn first(&self) -> usize {
        let after_broken = self.rungs.iter().rposition(|rung| rung.change.broken() > 0.0).map_or(0, |rung| rung + 1);
        if after_broken + FEWEST_PAIRS <= self.rungs.len() { after_broken } else { 0 }
    }

    pub fn counted(&self) -> &[Rung] {
        &self.rungs[self.first()..]
    }

    /// Whether a further rung might leave behind all those that broke down.
    pub fn may_mend(&self) -> bool {
        self.first() == 0
            && self
                .rungs
                .first()
                .zip(self.rungs.last())
                .is_some_and(|(first, last)| first.change.broken() > 0.0 && last.change.broken() == 0.0)
    }

    pub fn paths(&self) -> f64 {
        self.rungs.iter().map(|rung| rung.fine.paths()).sum()
    }

    pub fn limit(&self, is_rough: bool, rounding: f64) -> Option<Limit> {
        Limit::new(&self.pairs(), is_rough, rounding)
    }

    /// The rung on which more paths gain most for their cost. It may be the next, short of `most` rungs.
    ///
    /// `batch` gives the paths that a rung would get, and their cost.
    pub fn most_useful(&self, limit: &Limit, most: usize, batch: impl Fn(usize) -> [f64; 2]) -> usize {
        let (pairs, first) = (self.pairs(), self.first());
        let before = limit.variance_with(&pairs);
        let gain = |rung: usize| {
            let (mut pairs, [paths, cost]) = (pairs.clone(), batch(rung));
            if rung == self.rungs.len() {
                let Pair { means, moments: [fine, change, _], .. } = pairs[pairs.len() - 1];
                pairs.push(Pair { means, moments: [fine, SHRINKAGE * change, 0.0], paths: 0.0 });
            }
            pairs[rung - first].paths += paths;
            (before - limit.variance_with(&pairs)) / cost
        };
        let gains = (first..most.min(self.rungs.len() + 1)).map(|rung| (gain(rung), rung));
        gains.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(first, |(_, rung)| rung)
    }

    fn pairs(&self) -> Vec<Pair> {
        self.counted().iter().map(Rung::pair).collect()
    }
}
