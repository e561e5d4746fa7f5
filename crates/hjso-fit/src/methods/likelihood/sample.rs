//! The negative log-likelihood of one series, and rows of least squares that have its gradient.

use hjso_engine::Robust;

use super::law::Law;
use super::scale::Sigmas;
use crate::data::Series;

/// What is estimated of a group's noise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Level {
    /// The standard deviation, or 1 where that is stated.
    pub scale: f64,
    /// The time over which the correlation falls by a factor of e, or 0.
    pub memory: f64,
}

/// One row of least squares, for the measurement at `point`. Its derivatives are given by the model's value there and at
/// the point before, and by the logarithm of its sigma.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Row {
    pub point: usize,
    pub residual: f64,
    pub by_mean: f64,
    pub by_previous: f64,
    pub by_sigma: f64,
    /// Whether it is the second row of a measurement, which only informs on its sigma.
    pub is_of_sigma: bool,
}

/// Sums over measurements.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sums {
    /// The negative log-likelihood, without its constants and without ln [`Level::scale`].
    pub cost: f64,
    /// Of the squared residuals in units of their noise, each cut back as a robust loss does.
    pub squares: f64,
    /// Of the second derivatives of the loss.
    pub bends: f64,
    /// Of the squares of the model's values, in the same units.
    pub signal: f64,
}

/// A series beside the model's values.
pub(crate) struct Sample<'a> {
    pub series: &'a Series,
    pub law: &'static dyn Law,
    /// The variable along which the noise is correlated.
    pub time: usize,
    pub robust: Option<Robust>,
    pub means: &'a [f64],
    /// What a formula gives.
    pub sigmas: Option<Sigmas>,
}

impl Sample<'_> {
    /// The sigma of measurement `k` that is stated or that a formula gives, or else 1.
    pub fn sigma(&self, k: usize) -> f64 {
        let stated = self.sigmas.as_ref().map(|sigmas| &sigmas.values).or(self.series.sigmas.as_ref());
        stated.map_or(1.0, |sigmas| sigmas[k])
    }

    /// The time since the measurement before `k`, if that was taken at the same place.
    pub fn since_previous(&self, k: usize) -> Option<f64> {
        let columns = &self.series.points.columns;
        let times = columns[self.time].get(k.checked_sub(1)?..=k)?;
        let is_still =
            |(variable, column): (usize, &Vec<f64>)| variable == self.time || column.get(k) == column.get(k - 1);
        columns.iter().enumerate().all(is_still).then(|| times[1] - times[0])
    }

    /// How many independent measurements would say as much about a slow change, if the noise lasts for `memory`.
    pub fn independent(&self, memory: f64) -> f64 {
        let correlation = |k: usize| self.since_previous(k).map_or(0.0, |apart| self.law.correlation(apart, memory));
        (0..self.series.len()).map(correlation).map(|correlation| (1.0 - correlation) / (1.0 + correlation)).sum()
    }

    /// Hands `visit` a row for each measurement, in order, and then one for each sigma that a formula gives. Their residuals
    /// times their derivatives add up to the gradient of the cost, which is NaN if a sigma is not above zero.
    pub fn rows(&self, level: Level, mut visit: impl FnMut(Row)) -> Sums {
        let (series, mut sums) = (self.series, Sums::default());
        // For each measurement: its misfit, and the derivative of the cost by that.
        let mut pulls: Vec<[f64; 2]> = Vec::new();
        let (mut previous, mut link) = ([0.0; 2], Link::NONE);
        for (point, (&mean, &measured)) in self.means.iter().zip(series.measured.iter()).enumerate() {
            let weight = (level.scale * self.sigma(point)).recip();
            let [gap, slope] = self.law.gap(mean, measured).map(|part| part * weight);
            sums.signal += (mean * slope).powi(2);
            if let Some(side) = series.censored.as_ref().and_then(|all| all[point]) {
                let [cost, pull, bend] = self.law.tail(gap, side, mean, measured);
                let root = bend.max(0.0).sqrt();
                let residual = if root > 0.0 { pull / root } else { 0.0 };
                visit(Row { point, residual, by_mean: root * slope, by_sigma: -root * gap, ..Row::default() });
                sums.cost += if weight > 0.0 { cost } else { f64::NAN };
                (sums.squares, sums.bends) = (sums.squares + pull * pull, sums.bends + bend);
                pulls.extend(self.sigmas.as_ref().map(|_| [f64::NAN; 2]));
                continue;
            }
            if level.memory > 0.0 {
                link = link.after(self.since_previous(point), self.law, level.memory);
            }
            let innovation = (gap - link.correlation * previous[0]) * link.gain;
            let [cost, pull, bend] =
                self.robust.map_or([0.5 * innovation * innovation, innovation, 1.0], |robust| robust.at(innovation));
            let residual = if self.robust.is_some() { (2.0 * cost).sqrt().copysign(innovation) } else { innovation };
            let factor = link.gain * if residual == innovation { 1.0 } else { pull / residual };
            let by_previous = -factor * link.correlation * previous[1];
            visit(Row { point, residual, by_mean: factor * slope, by_previous, ..Row::default() });
            sums.cost += cost - link.ln_gain;
            (sums.squares, sums.bends) = (sums.squares + pull * pull, sums.bends + bend);
            if self.sigmas.is_some() {
                sums.cost += self.sigma(point).ln();
                pulls.last_mut().into_iter().for_each(|last| last[1] -= link.correlation * link.gain * pull);
                pulls.push([gap, link.gain * pull]);
            }
            previous = [gap, slope];
        }
        for (point, [gap, pull]) in pulls.into_iter().enumerate() {
            // The curvature has the right mean, 2, and keeps the step short where a sigma is far too small.
            let by_sigma = (1.0 + (gap * pull).abs()).sqrt();
            let (residual, by_sigma) =
                if gap.is_nan() { (0.0, 0.0) } else { ((1.0 - gap * pull) / by_sigma, by_sigma) };
            visit(Row { point, residual, by_sigma, is_of_sigma: true, ..Row::default() });
        }
        sums
    }

    /// The same under plain squares. It drops the sigmas of a formula, which a group with an estimated level has none of.
    pub fn without_robustness(&self) -> Self {
        Self { robust: None, sigmas: None, ..*self }
    }

    pub fn sums(&self, level: Level) -> Sums {
        self.rows(level, |_| ())
    }

    /// The negative log-likelihood, with all its constants.
    pub fn whole_cost(&self, level: Level) -> f64 {
        let series = self.series;
        let is_exact = |&k: &usize| series.censored.as_ref().is_none_or(|all| all[k].is_none());
        let stated = |k: usize| series.sigmas.as_ref().map_or(0.0, |sigmas| sigmas[k].ln());
        let rest = |k: usize| self.law.constant(series.measured[k]) + level.scale.ln() + stated(k);
        self.sums(level).cost + (0..series.len()).filter(is_exact).map(rest).sum::<f64>()
    }
}

impl std::ops::AddAssign for Sums {
    fn add_assign(&mut self, other: Self) {
        self.cost += other.cost;
        self.squares += other.squares;
        self.bends += other.bends;
        self.signal += other.signal;
    }
}

/// How a measurement's noise follows from that of the one before.
#[derive(Clone, Copy)]
struct Link {
    apart: Option<f64>,
    correlation: f64,
    /// One over the standard deviation of what is new in it, and the logarithm of that.
    gain: f64,
    ln_gain: f64,
}

impl Link {
    const NONE: Self = Self { apart: None, correlation: 0.0, gain: 1.0, ln_gain: 0.0 };

    /// Even times repeat the last link, which saves two transcendental functions for each measurement.
    fn after(self, apart: Option<f64>, law: &dyn Law, memory: f64) -> Self {
        match (apart, self.apart) {
            (None, _) => Self::NONE,
            (Some(now), Some(then)) if (now - then).abs() <= 1e-9 * then => self,
            (Some(now), _) => {
                let correlation = law.correlation(now, memory);
                let gain = (1.0 - correlation * correlation).sqrt().recip();
                Self { apart, correlation, gain, ln_gain: gain.ln() }
            }
        }
    }
}
