//! From the sandwich to standard errors that allow for a network's bias, or to the reason why that cannot be bounded.

use super::sandwich::Solution;
use super::verdict::Verdict;
use crate::summary::digits;
use crate::{Flag, Refits, Uncertainty};

/// The share of a correction that may be left after it. In trials, the bias that remained was at most this.
const LEFT: f64 = 1.0 / 3.0;
/// A bias of more than this many times the spread is not known well enough to be taken into an interval.
const MOST_BIAS: f64 = 3.0;
/// Twins that lose more than this share of a POI's information in their second half may yet lose the rest.
const MOST_LOST: f64 = 0.4;
/// A model is memorising if the last three quarters of its training leave less than this share of the loss,
const LEAST_LATE_FALL: f64 = 0.4;
/// or if it leaves less than this share of added noise in the residual.
const LEAST_KEPT: f64 = 0.1;

/// A classifier that fits a share κ of the noise makes all its logits too large by about κ (Sur and Candès, 2019), and
/// so do the twins. That takes κ/2 off the loss of each row, of which half falls in the second half of the run.
const INFLATION_PER_GAIN: f64 = 4.0;

/// What the training of the twins has shown.
pub(crate) struct Shown {
    /// The solution after half of it.
    pub halfway: Option<Solution>,
    /// The share of added noise that stays in the residual, where that can be measured.
    pub kept: Option<f64>,
    /// The run's loss as a share of that after its first quarter.
    pub late_fall: f64,
    /// What its second half took off the loss of each outcome or label; zero for other data.
    pub late_gain: f64,
    pub is_stochastic: bool,
}

pub(crate) struct Findings<'f> {
    /// For each POI of the solution: its place among all POIs, its name, an error too small to matter, and its value.
    pub pois: Vec<(usize, &'f str, f64, f64)>,
    pub solution: Solution,
    /// For each group of data, its rows and the sum of their squared residuals.
    pub groups: Vec<(f64, f64)>,
    /// The number of trained values that are no POIs.
    pub weights: usize,
    /// `None` where those were few enough to be eliminated.
    pub shown: Option<Shown>,
    pub will_move: bool,
    /// Whether the rows are predictions, whose noise is not estimated from the residuals.
    pub is_noise_known: bool,
    /// Whether the loss is zero but for rounding.
    pub has_vanished: bool,
}

impl Findings<'_> {
    /// The share of the noise that is left in the residuals. A network is taken to fit half of it at most, unless it is
    /// seen to fit more. In trials, one that is not memorising fitted a tenth to a quarter.
    fn share_kept(&self, rows: f64) -> f64 {
        let counted = 1.0 - (self.weights + self.pois.len()) as f64 / rows;
        self.shown.as_ref().map_or(if self.is_noise_known { 1.0 } else { counted }, |shown| {
            counted.max(0.5).min(shown.kept.unwrap_or(1.0))
        })
    }

    fn is_memorising(&self, rows: f64) -> bool {
        let is_falling = |shown: &Shown| shown.is_stochastic && shown.late_fall < LEAST_LATE_FALL;
        2.0 * self.weights as f64 > rows
            && self.shown.as_ref().is_some_and(|shown| shown.kept.map_or(is_falling(shown), |kept| kept < LEAST_KEPT))
    }

    /// Completes `verdict`, which has a flag or none for every POI.
    pub fn judge(&self, mut verdict: Verdict) -> Verdict {
        let (count, solution) = (verdict.flags.len(), &self.solution);
        let rows: f64 = self.groups.iter().map(|group| group.0).sum();
        let kept = self.share_kept(rows);
        let mut refits = Refits { correction: vec![0.0; count], bias: vec![0.0; count], ..Refits::default() };
        let (mut remaining, mut is_exact, mut is_inflated) = (vec![0.0; count], true, false);
        verdict.errors = vec![None; count];
        for (c, &(k, name, negligible, value)) in self.pois.iter().enumerate() {
            if !solution.is_determined[c] {
                (verdict.flags[k], is_exact) = (Some(Flag::NotIdentifiable), false);
                continue;
            }
            let (step, spread) = (solution.step[c], (solution.covariance[(c, c)] / kept).sqrt());
            let halfway =
                self.shown.as_ref().and_then(|shown| shown.halfway.as_ref()).filter(|halfway| halfway.is_determined[c]);
            let unsettled = halfway.map_or(0.0, |halfway| (step - halfway.step[c]).abs());
            let bias = if self.will_move { unsettled.max(LEFT * step.abs()) } else { unsettled + step.abs() };
            *(if self.will_move { &mut refits.correction[k] } else { &mut remaining[k] }) = step;
            let inflation = self.shown.as_ref().map_or(0.0, |shown| INFLATION_PER_GAIN * shown.late_gain * value.abs());
            is_inflated |= inflation > MOST_BIAS * spread;
            refits.bias[k] = bias.hypot(inflation);
            verdict.errors[k] = Some(spread.hypot(refits.bias[k])).filter(|error| error.is_finite());
            is_exact &= spread.hypot(bias) * rows.sqrt() <= negligible;
            verdict.is_premature |= bias > spread.max(negligible);
            if halfway.is_some_and(|halfway| solution.information[c] < (1.0 - MOST_LOST) * halfway.information[c]) {
                verdict.is_premature = true;
                verdict.doubts.push(format!("the bias of {name} cannot be bounded: the longer the rest is trained, the more of its effect the rest imitates"));
            } else if bias > (MOST_BIAS * spread).max(negligible) {
                let (step, spread) = (digits(step, 2), digits(spread, 2));
                verdict.doubts.push(format!("the bias of {name} cannot be bounded: refits move it by {step}, where noise explains {spread}; train longer, or hold the network back less"));
            }
        }
        if is_inflated || (self.is_memorising(rows) && !(self.has_vanished || is_exact)) {
            verdict.is_premature = false;
            verdict.doubts.insert(0, "the bias cannot be bounded: the model is learning the data by heart; use more rows, fewer weights, dropout or weight decay".into());
        }
        let correlation = |k: usize, l: usize| {
            let [c, d] = [k, l].map(|k| self.pois.iter().position(|poi| poi.0 == k));
            let covariance = solution.covariance[(c?, d?)] / kept;
            Some(if k == l { 1.0 } else { covariance / (verdict.errors[k]? * verdict.errors[l]?) })
                .filter(|c| c.is_finite() && verdict.errors[k].is_some())
        };
        verdict.uncertainty = Some(Uncertainty {
            correlation: (0..count).map(|k| (0..count).map(|l| correlation(k, l)).collect()).collect(),
            degrees_of_freedom: (kept * rows).max(0.0),
            // The errors allow for the most that the network may have fitted; the level is that of the residuals, unless it is known.
            noise: self
                .groups
                .iter()
                .map(|(rows, squares)| (squares / rows / if kept == 0.5 { 1.0 } else { kept }).sqrt())
                .collect(),
            remaining_step: remaining,
            refits: self.shown.is_some().then_some(refits),
        });
        if kept * rows < 0.5 || (self.has_vanished && kept < LEAST_KEPT) {
            return verdict.without_errors(
                "the model can pass through every point of the data, so the noise cannot be estimated",
            );
        }
        verdict
    }
}
