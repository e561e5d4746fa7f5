//! Each path's own estimate of u0: what it is paid, less what the hedge gained, discounted to time 0.
//!
//! The driver is linearised about the learned value, and not about a u that is carried along the path. That u would hold
//! all of the hedge's error so far, which a curved driver turns into a bias.

use crate::lanes::{LANES, Lanes};
use crate::tally::Outcome;

/// The mismatch at the end is an error at time 0 compounded by the driver, but by no more than this: under a penalty or
/// a rate of killing it would overflow.
const MOST_COMPOUNDING: f64 = 10.0;

/// In f64, since hundreds of small steps are added to a value whose last digits are the result.
pub(super) struct Ledger {
    /// NaN after a step that is too long for the driver.
    pub discount: [f64; LANES],
    /// The driver's income less the hedge's gains.
    sum: [f64; LANES],
    /// What exercise would have added at each chance, over going on.
    premium: [f64; LANES],
    /// For a path that has been exercised: its estimate, its payoff and its discount then.
    settled: [Option<[f64; 3]>; LANES],
}

impl Ledger {
    pub fn new() -> Self {
        Self { discount: [1.0; LANES], sum: [0.0; LANES], premium: [0.0; LANES], settled: [None; LANES] }
    }

    /// Exercises where the `offer` is worth the `value` of going on, or is not a number.
    pub fn weigh(&mut self, offer: Lanes, value: Lanes) {
        for lane in (0..LANES).filter(|&lane| offer.0[lane] >= value.0[lane] || offer.0[lane].is_nan()) {
            let (offer, discount) = (f64::from(offer.0[lane]), self.discount[lane]);
            self.premium[lane] += discount * (offer - f64::from(value.0[lane]));
            self.settled[lane].get_or_insert([self.sum[lane] + discount * offer, offer, discount]);
        }
    }

    /// Begins a step in which the driver is `income` + `slope`·u.
    #[inline(always)]
    pub fn accrue(&mut self, income: Lanes, slope: Lanes, dt: f64) {
        for lane in 0..LANES {
            let growth = 1.0 - f64::from(slope.0[lane]) * dt;
            self.discount[lane] /= if growth > 0.0 { growth } else { f64::NAN };
            self.sum[lane] += self.discount[lane] * f64::from(income.0[lane]) * dt;
        }
    }

    #[inline(always)]
    pub fn hedge(&mut self, gain: Lanes) {
        for lane in 0..LANES {
            self.sum[lane] -= self.discount[lane] * f64::from(gain.0[lane]);
        }
    }

    /// Ends the paths on their `terminal` values, which count for these `weights`.
    pub fn close(&self, terminal: Lanes, weights: [f64; LANES]) -> Outcome {
        let mut outcome = Outcome::default();
        for (lane, weight) in weights.into_iter().enumerate() {
            let (payoff, discount) = (weight * f64::from(terminal.0[lane]), self.discount[lane]);
            let held = self.sum[lane] + discount * payoff;
            let [estimate, payoff, discount] = self.settled[lane].unwrap_or([held, payoff, discount]);
            (outcome.estimate[lane], outcome.reflected[lane]) = (estimate, held + self.premium[lane]);
            outcome.payoff.0[lane] = payoff as f32;
            outcome.compounding.0[lane] = discount.recip().min(MOST_COMPOUNDING) as f32;
        }
        outcome
    }
}
