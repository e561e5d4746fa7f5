//! A case with its outcomes, and the numbers that are read from them.

use super::outcome::Outcome;
use super::plan::Case;
use crate::spread::Spread;

/// A case with its outcomes, by seed.
pub struct Row<'a> {
    pub case: &'a Case,
    pub outcomes: Vec<&'a Outcome>,
}

/// A number from each run; `None` is a threshold never reached, or a run that broke down.
pub type Measure = fn(&Outcome) -> Option<f64>;

pub const APE: Measure = |run| run.ape;
pub const TO_1_PERCENT: Measure = |run| Some(1e3 * run.stays_within_1_percent?.seconds);
pub const TO_HUNDREDTH_PERCENT: Measure = |run| Some(1e3 * run.stays_within_hundredth_percent?.seconds);
pub const PER_JACOBIAN: Measure = |run| Some(1e3 * run.selective_seconds / run.jacobians as f64);
pub const COLUMNS: Measure = |run| Some(run.block_columns? as f64);

impl Row<'_> {
    pub fn values(&self, measure: Measure) -> impl Iterator<Item = f64> {
        self.outcomes.iter().map(move |run| measure(run).unwrap_or(f64::INFINITY))
    }

    pub fn spread(&self, measure: Measure) -> Spread {
        Spread::of(self.values(measure)).expect("every case has a seed")
    }
}
