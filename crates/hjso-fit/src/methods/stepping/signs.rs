//! Keeps a state from overshooting zero where its equation would never take it there.
//!
//! A substrate under `-V*S/(K + S)` falls in a straight line until it is nearly used up. With a small `K`, one step can
//! jump past zero and past the pole, and go on along the same line without any sign of an error.

use super::control::Control;
use super::equations::Equations;

/// The most states that are looked at in one step. Each costs one or two evaluations.
const MOST_CHECKS: usize = 8;
/// A state has truly crossed zero if its rate there accounts for at least this share of how far it has gone below.
const ACCOUNTED: f64 = 0.05;

pub(super) struct Signs {
    states: Vec<f64>,
    rates: Vec<f64>,
}

impl Signs {
    pub fn new(states: usize) -> Self {
        Self { states: vec![0.0; states], rates: vec![0.0; states] }
    }

    /// Sets to zero what has overshot within the tolerance, and says whether anything had. `None` rejects the step.
    #[inline]
    pub fn check(
        &mut self,
        equations: &mut dyn Equations,
        control: &Control,
        (time, length): (f64, f64),
        start: &[f64],
        end: &mut [f64],
    ) -> Option<bool> {
        let (n, mut checks, mut is_mended) = (self.states.len(), 0, false);
        for state in 0..n {
            if end[state] >= 0.0 || start[state] < 0.0 || control.peaks[state] == 0.0 || checks == MOST_CHECKS {
                continue;
            }
            checks += 1;
            let below = end[state];
            let is_true = [(time + length, &*end), (time, start)].into_iter().any(|(time, block)| {
                self.states.copy_from_slice(&block[..n]);
                self.states[state] = 0.0;
                equations.rates(time, &self.states, &mut self.rates);
                self.rates[state].is_nan() || length * self.rates[state] < ACCOUNTED * below
            });
            if !is_true {
                if -below > control.relative * control.sizes[state] {
                    return None;
                }
                (end[state], is_mended) = (0.0, true);
            }
        }
        Some(is_mended)
    }
}
