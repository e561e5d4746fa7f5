//! The noise levels that make given residuals most likely.

use super::noise::{Group, Likelihood};
use super::sample::{Level, Sample, Sums};
use crate::diagnostics::deviation;
use crate::diagnostics::summary::median;

/// Fewer measurements than this say too little about their own noise, and could be fitted exactly.
const FEWEST: usize = 5;
/// No group counts as less noisy for its spread than this share of the noisiest, or it would drown the others.
const LEAST_SHARE: f64 = 1e-4;
/// Below this share of the spread, residuals are rounding.
const ROUNDING: f64 = 1e-15;
/// The shortest memory that is told from none, as a share of the usual time between measurements: a correlation of 0.002.
const SHORTEST: f64 = 0.16;
/// The longest, in lengths of a series. Beyond it the noise is a random walk, whose level means nothing.
const LONGEST: f64 = 3.0;
/// The intervals of the grid on which a level is first looked for, and the refinements that follow.
const GRID: usize = 8;
const PARABOLAS: usize = 6;
/// The work of scoring one measurement.
const PASS_WORK: f64 = 25.0;

impl Likelihood {
    /// By group, for `samples` of all series: the level of greatest likelihood, or a robust estimate under a robust loss.
    pub fn best_levels(&self, samples: &[Sample<'_>]) -> Vec<Level> {
        self.groups.iter().map(|group| self.best_level(group, &samples[group.series.clone()])).collect()
    }

    /// The same, kept from the extremes at which one group would take over a fit.
    pub fn levels(&self, samples: &[Sample<'_>]) -> Vec<Level> {
        let mut levels = self.best_levels(samples);
        let estimated = || self.groups.iter().zip(&levels).filter(|(group, _)| group.is_estimated);
        let shares = || estimated().map(|(group, level)| (group.count as f64, level.scale / group.spread));
        let noisiest = shares().map(|(_, share)| share).fold(ROUNDING, f64::max);
        let count: f64 = shares().map(|(count, _)| count).sum();
        let mean = (shares().map(|(count, share)| count * share * share).sum::<f64>() / count).sqrt();
        for (group, level) in self.groups.iter().zip(&mut levels).filter(|(group, _)| group.is_estimated) {
            let share = match () {
                () if self.is_plain => mean,
                () if group.count < FEWEST => noisiest,
                () => (level.scale / group.spread).max(LEAST_SHARE * noisiest),
            };
            level.scale = group.spread * share.max(ROUNDING);
        }
        levels
    }

    /// The work of finding the levels, for each measurement.
    pub fn effort(&self) -> f64 {
        let is_searched = |group: &Group| group.law.has_memory() || (group.is_censored && group.is_estimated);
        let passes = if !self.is_plain && self.groups.iter().any(is_searched) { GRID + 3 * PARABOLAS } else { 2 };
        PASS_WORK * passes as f64
    }

    fn best_level(&self, group: &Group, samples: &[Sample<'_>]) -> Level {
        let sums = |level: Level| {
            let mut sums = Sums::default();
            samples.iter().for_each(|sample| sums += sample.sums(level));
            sums
        };
        let with_memory = |memory: f64| {
            let scale = if group.is_estimated { self.shown_scale(group, samples, memory) } else { 1.0 };
            Level { scale, memory }
        };
        let count = group.uncensored as f64;
        let whole = |level: Level| sums(level).cost + count * level.scale.ln();
        if self.is_plain {
            return with_memory(0.0);
        } else if let Some([shortest, longest]) = group.law.has_memory().then(|| memories(samples)).flatten() {
            // The cost of the innovations is known for any scale, once their squares are.
            let profile = |memory: f64| {
                let Sums { cost, squares, .. } = sums(Level { scale: group.spread, memory: memory.exp() });
                if group.is_estimated { cost - 0.5 * squares + 0.5 * count * squares.ln() } else { cost }
            };
            let best = minimise(profile, shortest.ln(), longest.ln());
            return with_memory(best.exp());
        }
        let level = with_memory(0.0);
        if group.is_estimated && group.is_censored && !group.is_robust {
            // Limits that the fit keeps to say that the noise is small, and so only lower what the others show by a little.
            let at = |scale: f64| Level { scale: scale.exp(), memory: 0.0 };
            let centre = level.scale.max(ROUNDING * group.spread).ln();
            return at(minimise(|scale| whole(at(scale)), centre - 2.0, centre + 4.0));
        }
        level
    }

    /// The root mean square of the innovations, or their robust counterpart.
    fn shown_scale(&self, group: &Group, samples: &[Sample<'_>], memory: f64) -> f64 {
        let (mut squares, mut all) = (0.0, Vec::new());
        for sample in samples {
            sample.without_robustness().rows(Level { scale: group.spread, memory }, |row| {
                let limit = sample.series.censored.as_ref().and_then(|all| all[row.point]);
                // A limit counts only where the fit is well on its wrong side.
                if limit.is_none() || row.residual.abs() > 1.5 {
                    squares += row.residual * row.residual;
                    all.extend(group.is_robust.then_some(row.residual));
                }
            });
        }
        let plain = (squares / group.uncensored.max(1) as f64).sqrt();
        // More than half of the residuals are zero where the data are rounded or exact.
        let robust = group.is_robust.then(|| deviation(&self.statement.series[group.series.clone()], &all));
        group.spread * robust.filter(|&robust| robust > 0.0).unwrap_or(plain)
    }
}

/// The range of memories that the times of the measurements can tell apart.
fn memories(samples: &[Sample<'_>]) -> Option<[f64; 2]> {
    let gaps =
        |sample: &Sample<'_>| (0..sample.series.len()).filter_map(|k| sample.since_previous(k)).collect::<Vec<_>>();
    let gaps: Vec<Vec<f64>> = samples.iter().map(gaps).collect();
    let longest = gaps.iter().map(|gaps| gaps.iter().sum()).fold(0.0, f64::max);
    let usual = median(gaps.into_iter().flatten());
    (usual > 0.0).then_some([SHORTEST * usual, LONGEST * longest])
}

/// Where a smooth `cost` is least: the best of a grid, refined by ever smaller parabolas.
fn minimise(cost: impl Fn(f64) -> f64, low: f64, high: f64) -> f64 {
    let mut step = (high - low) / GRID as f64;
    let grid = (0..=GRID).map(|k| low + step * k as f64).map(|x| (x, cost(x)));
    let mut best =
        grid.filter(|(_, cost)| !cost.is_nan()).min_by(|a, b| a.1.total_cmp(&b.1)).map_or(low, |best| best.0);
    for _ in 0..PARABOLAS {
        step /= 3.0;
        let [left, middle, right] = [best - step, best, best + step].map(&cost);
        let bend = left - 2.0 * middle + right;
        let shift = if bend > 0.0 { 0.5 * (left - right) / bend } else { (left - right).signum() * 2.0 };
        if shift.is_finite() {
            best = (best + step * shift.clamp(-2.0, 2.0)).clamp(low, high);
        }
    }
    best
}
