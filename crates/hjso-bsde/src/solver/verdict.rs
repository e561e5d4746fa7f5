//! The estimate of u0, and the reasons to doubt it.

use hjso_engine::{Estimate, Report, Stop};

use crate::Equation;
use crate::formula::Variable;
use crate::shared::Pilot;
use crate::tally::Tally;

/// A variance that rests on fewer paths than this can be off by any factor.
pub(super) const ENOUGH_SUPPORT: f64 = 10.0;
/// The 97.5% point of the normal distribution. With a thousand paths or more, Student's differs by 0.1%.
const NORMAL_95: f64 = 1.959_963_984_540_054;

pub(super) struct Evidence<'a> {
    pub equation: &'a Equation,
    pub pilot: &'a Pilot,
    pub tally: &'a Tally,
    /// The largest relative standard error that counts as converged.
    pub limit: f64,
    /// How far the last round of training moved u0, if by more than its error.
    pub moved: Option<f64>,
}

/// `value` with its 95% interval, unless `error` is zero or unknown.
pub(super) fn estimate(value: f64, error: f64) -> Estimate {
    let mut estimate = Estimate::new(value);
    estimate.std_error = (error > 0.0 && error.is_finite()).then_some(error);
    estimate.interval = estimate.std_error.map(|error| [-error, error].map(|side| value + NORMAL_95 * side));
    estimate
}

impl Evidence<'_> {
    /// What errors are relative to. u0 alone would not do, since it may be zero.
    pub fn scale(&self) -> f64 {
        self.tally.mean().abs().max(0.1 * self.pilot.spread)
    }

    /// Completes `report`, for a run that was stopped early by `stop` or else has ended.
    pub fn judge(&self, mut report: Report, stop: Option<Stop>) -> Report {
        let tally = self.tally;
        // Where z hedges perfectly, what is left is the rounding of f32 in each step.
        let rounding = f64::from(f32::EPSILON) * (self.equation.steps() as f64).sqrt() * self.scale();
        let value = if tally.paths() > 0.0 { tally.mean() } else { self.pilot.guess };
        let estimate = estimate(value, tally.std_error().hypot(rounding));
        report.no_uncertainty = estimate.std_error.is_none().then(|| "no two paths gave different estimates".into());
        report.parameters.insert("u0".into(), estimate);
        (report.loss, report.warnings) = (tally.loss(), Vec::new());
        report.set_stop(stop.unwrap_or(Stop::Converged));
        if stop.is_none() {
            report.reason = "u0 has settled within its error".into();
            self.check_budget(&mut report);
            self.check_paths(&mut report);
            self.check_hedge(&mut report);
        }
        report
    }

    /// With a linear driver u0 is exact for the steps that the user chose, so only a gross error casts doubt on it.
    pub fn check_time_step(&self, report: &mut Report, error: &Estimate) {
        let certain = error.value.abs() - 3.0 * error.std_error.unwrap_or(0.0);
        let finding = format!("the time step moves u0 by about {:.1e}; use more steps", error.value);
        let is_linear = self.equation.driver.is_linear();
        if certain > if is_linear { 0.25 * self.scale().max(self.pilot.spread) } else { 0.05 * self.scale() } {
            report.doubt(finding);
        } else if certain > 0.01 * self.scale() {
            report.warnings.push(finding);
        }
    }

    fn check_budget(&self, report: &mut Report) {
        let relative = self.tally.std_error() / self.scale();
        let why = match self.moved {
            // With a linear driver no network biases u0, so a move was chance.
            Some(change) if !self.equation.driver.is_linear() => {
                format!("training ended while its last round still moved u0 by {change:.2e}")
            }
            _ if relative > self.limit => format!(
                "{} paths leave a relative standard error of {relative:.1e}, above {:.1e}; allow more by `max_paths`",
                self.tally.paths(),
                self.limit
            ),
            _ => return,
        };
        report.set_stop(Stop::Budget);
        report.reason.clone_from(&why);
        report.warnings.push(why);
    }

    fn check_paths(&self, report: &mut Report) {
        let (tally, pilot) = (self.tally, self.pilot);
        if tally.broken() > 0.0 {
            let why = format!(
                "{:.2e} of the paths broke down and were left out: a formula was not finite, or the driver changes too \
                 fast with u for steps this long. Try more steps, or keep the formulas within their domain",
                tally.broken()
            );
            if tally.broken() > 0.01 { report.fail(why) } else { report.doubt(why) }
        }
        if tally.is_flat() && pilot.is_random && self.equation.terminal.uses(Variable::X) && pilot.spread == 0.0 {
            report.doubt(format!(
                "all {} paths ended on the same terminal value, so whatever rarer paths add to u0 is missing",
                tally.paths()
            ));
        } else if tally.support() < ENOUGH_SUPPORT {
            report.doubt("a few paths carry nearly all the variance, so u0 may be off by more than its standard error");
        }
        if let Some(component) = pilot.unresolved {
            report.doubt(format!(
                "x[{}] moves too little against its size for single precision; shift it to start near 0",
                component + 1
            ));
        }
    }

    fn check_hedge(&self, report: &mut Report) {
        let share = self.tally.loss() / self.pilot.spread.powi(2);
        if !(share > 0.5 && share.is_finite()) {
            return;
        }
        let finding = format!("z leaves {:.0}% of the loss that there is without it", 100.0 * share);
        if self.equation.driver.is_linear() {
            report.warnings.push(format!("{finding}; that does not bias u0, but more steps would give a better hedge"));
        } else {
            report.doubt(format!("{finding}, and with a nonlinear driver that biases u0; try more steps"));
        }
    }
}
