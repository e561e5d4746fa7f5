//! The estimate of u0, and the reasons to doubt it.

use hjso_engine::{Estimate, Report, Stop};

use super::solution::Sources;
use super::survey::Survey;
use crate::equation::Equation;
use crate::formula::Variable;
use crate::shared::Bias;
use crate::tally::Tally;

/// A variance that rests on fewer paths than this can be off by any factor.
pub(super) const ENOUGH_SUPPORT: f64 = 10.0;
/// The 97.5% point of the normal distribution. With a thousand paths or more, Student's differs by 0.1%.
const NORMAL_95: f64 = 1.959_963_984_540_054;
/// With a larger share of broken paths, the rest say nothing about u0.
const MOST_BROKEN: f64 = 0.01;

pub(super) struct Findings<'a> {
    pub survey: &'a Survey,
    /// The value of going on at time 0.
    pub value: f64,
    /// What errors are relative to.
    pub scale: f64,
    pub errors: Sources,
    pub bias: Bias,
    /// The exercise value at time 0, or −∞.
    pub offer: f64,
    /// The tallies that the value rests on.
    pub tallies: Vec<&'a Tally>,
    pub paths: f64,
    /// The largest relative standard error that counts as converged, without the bias and with it.
    pub limits: [f64; 2],
}

/// Where z hedges perfectly, what is left is the rounding of f32 in each step.
pub(super) fn rounding(equation: &Equation, scale: f64) -> f64 {
    f64::from(f32::EPSILON) * (equation.substeps as f64).sqrt() * scale
}

/// `value` with its 95% interval, unless `error` is zero or unknown.
pub(super) fn estimate(value: f64, error: f64) -> Estimate {
    let mut estimate = Estimate::new(value);
    estimate.std_error = (error > 0.0 && error.is_finite()).then_some(error);
    estimate.interval = estimate.std_error.map(|error| [-error, error].map(|side| value + NORMAL_95 * side));
    estimate
}

impl Findings<'_> {
    /// The standard error without the bias.
    fn noise(&self) -> f64 {
        self.errors.sampling.hypot(self.errors.time_step.unwrap_or(0.0))
    }

    /// The least and the greatest that u0 can be for all the bias, each with its own error.
    pub fn bounds(&self) -> [Estimate; 2] {
        let bound = |sign: f64, [gap, error]: [f64; 2]| {
            self.or_exercise(estimate(self.value + sign * gap, self.noise().hypot(error).hypot(self.bias.hedge[1])))
        };
        [bound(-1.0, self.bias.sides[0]), bound(1.0, self.bias.sides[1])]
    }

    /// The larger of `going_on` and the offer at time 0, which is known but for its rounding.
    fn or_exercise(&self, mut going_on: Estimate) -> Estimate {
        let exercise = estimate(self.offer, f64::from(f32::EPSILON) * self.scale);
        match (&mut going_on.interval, exercise.interval) {
            (Some([_, high]), _) if *high <= self.offer => return exercise,
            (Some([low, _]), Some([least, _])) => *low = low.max(least),
            _ => {}
        }
        going_on.value = going_on.value.max(self.offer);
        going_on
    }

    fn u0(&self) -> Estimate {
        let mut u0 = estimate(self.value, self.noise().hypot(self.bias.std_error()));
        let [lower, upper] = self.bounds();
        u0.interval = lower
            .interval
            .zip(upper.interval)
            .map(|([low, _], [_, high])| [low, high])
            .filter(|_| u0.std_error.is_some());
        if upper.value == self.offer && upper.std_error < Some(self.noise()) { upper } else { self.or_exercise(u0) }
    }

    /// Completes `report`, for a run that was stopped early by `stop` or else has ended.
    pub fn judge(&self, report: &mut Report, stop: Option<Stop>) {
        let u0 = self.u0();
        let is_exercised = u0.value == self.offer && u0.std_error < Some(self.noise());
        report.no_uncertainty = u0.std_error.is_none().then(|| match self.bias.std_error().is_finite() {
            true => "no two paths gave different estimates".into(),
            false => "the network's bias could not be bounded".into(),
        });
        report.parameters.insert("u0".into(), u0);
        report.warnings = Vec::new();
        report.set_stop(stop.unwrap_or(Stop::Converged));
        if stop.is_some() {
            let equation = &self.survey.equation;
            let missing = [
                (self.errors.time_step.is_none() && equation.is_continuous, "time step"),
                (self.errors.network.is_none(), "network"),
            ];
            let missing = missing.into_iter().filter(|(is_missing, _)| *is_missing);
            report.warnings.extend(
                missing.map(|(_, part)| format!("the run stopped before the error of the {part} was measured")),
            );
            return;
        }
        report.reason =
            if is_exercised { "it is best to exercise at once" } else { "u0 has settled within its error" }.into();
        if !is_exercised {
            self.check_accuracy(report);
        }
        self.check_paths(report);
        self.check_hedge(report);
        self.survey.doubts.iter().for_each(|doubt| report.doubt(doubt));
    }

    /// With a linear driver u0 is exact for the steps that the user chose, so only a gross error casts doubt on it.
    pub fn check_time_step(&self, report: &mut Report, error: &Estimate) {
        let certain = error.value.abs() - 3.0 * error.std_error.unwrap_or(0.0);
        let finding =
            format!("the time step moves u0 by about {:.1e}; use more steps, or leave `steps` out", error.value);
        let is_linear = self.survey.equation.driver.is_linear();
        if certain > if is_linear { 0.25 * self.scale.max(self.survey.pilot.spread) } else { 0.05 * self.scale } {
            report.doubt(finding);
        } else if certain > 0.01 * self.scale {
            report.warnings.push(finding);
        }
    }

    fn check_accuracy(&self, report: &mut Report) {
        let [noise, bias] = [self.noise(), self.bias.std_error()].map(|error| error / self.scale);
        let why = if noise > self.limits[0] {
            let (paths, limit) = (self.paths, self.limits[0]);
            format!(
                "{paths} paths leave a relative standard error of {noise:.1e}, above {limit:.1e}; allow more by `tolerance` or `max_paths`"
            )
        } else if noise.hypot(bias) > self.limits[1] {
            format!(
                "the network's bias leaves a relative standard error of {:.1e}, above {:.1e}, and training lowers it no further within its budget",
                noise.hypot(bias),
                self.limits[1]
            )
        } else {
            return;
        };
        report.set_stop(Stop::Budget);
        report.reason.clone_from(&why);
        report.warnings.push(why);
    }

    fn check_paths(&self, report: &mut Report) {
        let Survey { equation, pilot, .. } = self.survey;
        let broken = self.tallies.iter().map(|tally| tally.broken()).fold(0.0, f64::max);
        if broken > 0.0 {
            let why = format!(
                "{broken:.2e} of the paths broke down and were left out: a formula was not finite, or the driver changes \
                 too fast with u for steps this long. Try more steps, or keep the formulas within their domain"
            );
            if broken > MOST_BROKEN { report.fail(why) } else { report.doubt(why) }
        }
        if self.tallies[0].is_flat() && pilot.is_random && equation.terminal.uses(Variable::X) && pilot.spread == 0.0 {
            let paths = self.paths;
            report.doubt(format!(
                "all {paths} paths ended on the same terminal value, so whatever rarer paths add to u0 is missing"
            ));
        } else if self.tallies.iter().any(|tally| tally.support() < ENOUGH_SUPPORT) {
            report.doubt("a few paths carry nearly all the variance, so u0 may be off by more than its standard error");
        }
    }

    fn check_hedge(&self, report: &mut Report) {
        let share = report.loss / self.survey.pilot.spread.powi(2);
        if share > 0.5 && share.is_finite() && !self.survey.equation.is_biased() {
            let finding = format!("z leaves {:.0}% of the loss that there is without it", 100.0 * share);
            report.warnings.push(format!("{finding}; that does not bias u0, but z is a poor hedge"));
        }
    }
}
