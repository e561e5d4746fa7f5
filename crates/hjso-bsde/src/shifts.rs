//! Drifts of the noise that carry paths to a payoff which they would seldom reach (importance sampling).

use crate::correlation::Correlation;
use crate::dense::dot;
use crate::lanes::{LANES, Lanes};

/// One constant drift of dW.
#[derive(Clone, Debug)]
pub(crate) struct Shift {
    /// The logarithm of the density against unshifted paths grows by this times dW.
    pub slopes: Vec<f64>,
    /// The correlation times the slopes.
    pub drift: Vec<f64>,
    /// The share of the paths that take it.
    pub share: f64,
}

impl Shift {
    pub fn new(slopes: Vec<f64>, correlation: &Correlation) -> Self {
        Self { drift: correlation.times(&slopes), slopes, share: 1.0 }
    }

    /// The square of how many deviations it moves a path in a unit of time.
    pub fn energy(&self) -> f64 {
        dot(&self.slopes, &self.drift)
    }
}

/// The one of `shifts` that a `uniform` number picks.
pub(crate) fn pick(shifts: &[Shift], mut uniform: f64) -> &Shift {
    let reached = shifts.iter().find(|shift| {
        uniform -= shift.share;
        uniform < 0.0
    });
    reached.unwrap_or(&shifts[0])
}

/// The weight that makes up for the `shifts`, on paths whose dW add up to `motion` at the `horizon`.
pub(crate) fn weights(shifts: &[Shift], motion: &[Lanes], horizon: f64) -> [f64; LANES] {
    let mut density = [0.0; LANES];
    for shift in shifts {
        let mut exponent = [-0.5 * shift.energy() * horizon; LANES];
        for (slope, row) in shift.slopes.iter().zip(motion) {
            exponent.iter_mut().zip(row.0).for_each(|(sum, w)| *sum += slope * f64::from(w));
        }
        density.iter_mut().zip(exponent).for_each(|(sum, exponent)| *sum += shift.share * exponent.exp());
    }
    density.map(f64::recip)
}
