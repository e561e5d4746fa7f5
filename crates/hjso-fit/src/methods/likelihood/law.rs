//! The distributions of a measurement about the model's value.

use std::f64::consts::{SQRT_2, TAU};

use statrs::function::erf::erfc;
use statrs::function::gamma::{gamma_lr, gamma_ur, ln_gamma};

use crate::data::{Censoring, Distribution};

/// Below this share of a measurement, the logarithm of the model's value is continued. A start at which the model is zero
/// or negative then still has a finite cost, and a slope that leads back.
const LEAST_SHARE: f64 = 1e-9;
/// The ends of a 95% interval of the standard normal distribution.
pub(super) const NORMAL_REACH: f64 = 1.959_963_984_540_054;

/// What is known of a value that is yet to be measured.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spread {
    /// The model's value, and its standard error.
    pub mean: f64,
    pub error: f64,
    /// The noise level, on the law's own scale.
    pub sigma: f64,
    /// The standard errors on each side of a 95% interval.
    pub reach: f64,
}

/// A distribution, as a misfit that is about normal with a standard deviation of `sigma`.
pub(crate) trait Law: Sync {
    /// The misfit of `mean` to `measured`, and its derivative by `mean`.
    fn gap(&self, mean: f64, measured: f64) -> [f64; 2];

    /// What −ln(density) has beside ½(gap / sigma)² + ln(sigma).
    fn constant(&self, _measured: f64) -> f64 {
        0.5 * TAU.ln()
    }

    /// −ln of the probability of lying on that `side` of `limit`, with its first and second derivatives by `gap`, which is
    /// in units of sigma.
    fn tail(&self, gap: f64, side: Censoring, _mean: f64, _limit: f64) -> [f64; 3] {
        normal_tail(gap, side)
    }

    /// The correlation of the noise at two times that lie `apart`, if it lasts for `memory`.
    fn correlation(&self, _apart: f64, _memory: f64) -> f64 {
        0.0
    }

    /// Whether the noise has a memory, which is to be estimated.
    fn has_memory(&self) -> bool {
        false
    }

    /// Whether least squares on the gaps is the whole story, so that the Gauss–Newton matrix gives the errors.
    fn is_least_squares(&self) -> bool {
        false
    }

    /// The 95% interval of the model's value.
    fn curve_band(&self, Spread { mean, error, reach, .. }: Spread) -> [f64; 2] {
        [mean - reach * error, mean + reach * error]
    }

    /// The 95% interval of a new measurement.
    fn measurement_band(&self, spread: Spread) -> [f64; 2] {
        self.curve_band(Spread { error: spread.error.hypot(spread.sigma), ..spread })
    }
}

pub(crate) fn law_of(distribution: Distribution) -> &'static dyn Law {
    match distribution {
        Distribution::Normal => &Normal,
        Distribution::LogNormal => &LogNormal,
        Distribution::Poisson => &Poisson,
        Distribution::Autocorrelated => &Autocorrelated,
    }
}

struct Normal;

impl Law for Normal {
    fn gap(&self, mean: f64, measured: f64) -> [f64; 2] {
        [mean - measured, 1.0]
    }

    fn is_least_squares(&self) -> bool {
        true
    }
}

/// An Ornstein–Uhlenbeck process, which at even times is the autoregression of first order.
struct Autocorrelated;

impl Law for Autocorrelated {
    fn gap(&self, mean: f64, measured: f64) -> [f64; 2] {
        Normal.gap(mean, measured)
    }

    fn correlation(&self, apart: f64, memory: f64) -> f64 {
        (-apart / memory).exp()
    }

    fn has_memory(&self) -> bool {
        true
    }
}

struct LogNormal;

impl Law for LogNormal {
    fn gap(&self, mean: f64, measured: f64) -> [f64; 2] {
        let [logarithm, slope] = continued_ln(mean / measured);
        [logarithm, slope / measured]
    }

    fn constant(&self, measured: f64) -> f64 {
        0.5 * TAU.ln() + measured.ln()
    }

    fn is_least_squares(&self) -> bool {
        true
    }

    fn curve_band(&self, spread: Spread) -> [f64; 2] {
        by_factors(spread)
    }

    fn measurement_band(&self, spread: Spread) -> [f64; 2] {
        by_factors(Spread { error: spread.error.hypot(spread.sigma * spread.mean), ..spread })
    }
}

struct Poisson;

impl Law for Poisson {
    /// The signed root of the deviance.
    fn gap(&self, mean: f64, count: f64) -> [f64; 2] {
        if count == 0.0 {
            // A negative mean is charged like a positive one. The root has no slope at zero, and no effect there.
            let root = (2.0 * mean.abs()).sqrt();
            return [root.copysign(mean), if root == 0.0 { 0.0 } else { root.recip() }];
        }
        let (excess, [logarithm, slope]) = (mean / count - 1.0, continued_ln(mean / count));
        if excess.abs() < 1e-4 {
            // The series, where the difference below has lost its digits.
            let factor = 1.0 - excess / 3.0 + 7.0 / 36.0 * excess * excess;
            return [count.sqrt() * excess * factor, slope / (count.sqrt() * factor)];
        }
        let root = (2.0 * count * (excess - logarithm)).sqrt().copysign(excess);
        [root, (1.0 - slope) / root]
    }

    fn constant(&self, count: f64) -> f64 {
        ln_gamma(count + 1.0) + count - if count > 0.0 { count * count.ln() } else { 0.0 }
    }

    fn tail(&self, gap: f64, side: Censoring, mean: f64, limit: f64) -> [f64; 3] {
        // The count is below `first`, or at least `first`. Either chance changes with the mean by that of `first` − 1.
        let is_below = side == Censoring::Below;
        let first = if is_below { limit.max(1.0) } else { limit + 1.0 };
        if !(mean > 0.0 && mean.is_finite()) {
            return if is_below && mean <= 0.0 { [0.0; 3] } else { normal_tail(gap, side) };
        }
        let chance = if is_below { gamma_ur(first, mean) } else { gamma_lr(first, mean) };
        if chance < f64::MIN_POSITIVE {
            return normal_tail(gap, side);
        }
        let hazard = ((first - 1.0) * mean.ln() - mean - ln_gamma(first)).exp() / chance;
        let pull = if is_below { hazard } else { -hazard } / self.gap(mean, limit)[1];
        [-chance.ln(), pull, normal_tail(gap, side)[2].max(pull * pull / (1.0 - 2.0 * chance.ln()))]
    }

    fn curve_band(&self, spread: Spread) -> [f64; 2] {
        by_factors(spread)
    }

    /// The quantiles of the negative binomial distribution that has the mean and the variance of a new count.
    fn measurement_band(&self, Spread { mean, error, .. }: Spread) -> [f64; 2] {
        /// Above this variance, the normal distribution with a term for skewness is right to a count.
        const MANY: f64 = 400.0;
        let (mean, excess) = (mean.max(0.0), if mean > 0.0 { error * error / mean } else { 0.0 });
        let variance = mean * (1.0 + excess);
        if variance > MANY || !variance.is_finite() {
            let skew = (1.0 + 2.0 * excess.min(mean / 4.0)) * (NORMAL_REACH.powi(2) - 1.0) / 6.0;
            return [-1.0, 1.0].map(|side| (mean + side * NORMAL_REACH * variance.sqrt() + skew).round().max(0.0));
        }
        let first = (-mean * if excess > 0.0 { excess.ln_1p() / excess } else { 1.0 }).exp();
        [0.025, 0.975].map(|share| {
            let (mut count, mut chance, mut sum) = (0.0, first, first);
            while sum < share && count < 10.0 * MANY {
                chance *= (mean + count * excess) / ((1.0 + excess) * (count + 1.0));
                (count, sum) = (count + 1.0, sum + chance);
            }
            count
        })
    }
}

/// The logarithm and its derivative, continued below [`LEAST_SHARE`].
fn continued_ln(ratio: f64) -> [f64; 2] {
    if ratio >= LEAST_SHARE {
        return [ratio.ln(), ratio.recip()];
    }
    // A straight line would make a negative value cost 10⁹ times its size, so it is bent as a logarithm in turn.
    let beyond = 2.0 - ratio / LEAST_SHARE;
    [LEAST_SHARE.ln() - beyond.ln(), (beyond * LEAST_SHARE).recip()]
}

/// An interval that is symmetric in the logarithm, for a value that cannot be negative.
fn by_factors(Spread { mean, error, reach, .. }: Spread) -> [f64; 2] {
    /// Where the error dwarfs the value, as at the very start of a rise, a larger logarithm would give an absurd upper end.
    const WIDEST: f64 = 3.0;
    let half = reach * error;
    if half < WIDEST * mean {
        return [-half, half].map(|half| mean * (half / mean).exp());
    }
    [mean.min(0.0), mean + WIDEST.exp_m1() / WIDEST * half]
}

/// −ln Φ(−`gap`) for a measurement below its limit, and −ln Φ(`gap`) for one above, with two derivatives.
fn normal_tail(gap: f64, side: Censoring) -> [f64; 3] {
    let sign = if side == Censoring::Below { 1.0 } else { -1.0 };
    let far = sign * gap;
    let ln_density = -0.5 * (far * far + TAU.ln());
    if far > 20.0 {
        // Laplace's continued fraction for Mills's ratio, where the tail itself is about to underflow.
        let rest = 1.0 / (far + 2.0 / (far + 3.0 / (far + 4.0 / (far + 5.0 / far))));
        return [(far + rest).ln() - ln_density, sign * (far + rest), (far + rest) * rest];
    }
    let chance = 0.5 * erfc(far / SQRT_2);
    let hazard = ln_density.exp() / chance;
    [-chance.ln(), sign * hazard, hazard * (hazard - far)]
}

#[cfg(test)]
mod tests {
    use super::*;

    const ALL: [Distribution; 3] = [Distribution::Normal, Distribution::LogNormal, Distribution::Poisson];

    #[test]
    fn slopes_of_gaps_and_tails_match_differences() {
        for law in ALL.map(law_of) {
            for (mean, measured) in [(3.0, 7.0), (7.0003, 7.0), (40.0, 2.0), (0.01, 1.0), (29.0, 4.0)] {
                let step = 1e-5 * mean;
                let difference = |f: &dyn Fn(f64) -> f64| (f(mean + step) - f(mean - step)) / (2.0 * step);
                let [gap, slope] = law.gap(mean, measured);
                // Central differences are good to about 1e-7 here.
                assert!((difference(&|mean| law.gap(mean, measured)[0]) / slope - 1.0).abs() < 1e-5);
                for side in [Censoring::Below, Censoring::Above] {
                    let cost = |mean: f64| law.tail(law.gap(mean, measured)[0], side, mean, measured)[0];
                    let exact = law.tail(gap, side, mean, measured)[1] * slope;
                    assert!((difference(&cost) - exact).abs() < 1e-5 * (1.0 + exact.abs()), "{mean} {side:?}");
                }
            }
        }
    }

    #[test]
    fn the_poisson_gap_and_constant_make_up_the_probability() {
        for (mean, count, factorial) in [(2.5_f64, 0.0, 1.0), (2.5, 4.0, 24.0), (3.0, 3.0, 6.0)] {
            let cost = 0.5 * Poisson.gap(mean, count)[0].powi(2) + Poisson.constant(count);
            assert!(((-cost).exp() - mean.powf(count) * (-mean).exp() / factorial).abs() < 1e-13); // rounding
        }
    }

    #[test]
    fn a_new_count_lies_between_the_poisson_quantiles() {
        let band = |mean| Poisson.measurement_band(Spread { mean, error: 0.0, sigma: 1.0, reach: NORMAL_REACH });
        // From scipy.stats.poisson.ppf.
        assert_eq!(
            [band(0.0), band(4.0), band(100.0), band(1e4)],
            [[0.0, 0.0], [1.0, 8.0], [81.0, 120.0], [9804.0, 10196.0]]
        );
    }
}
