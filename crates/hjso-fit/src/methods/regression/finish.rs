//! From a rough optimum to a finding: all the data, an accurate solve, a basis that is fine enough, and the errors.

use std::sync::Arc;

use hjso_engine::{Estimate, Flag, Report, Stop, list};

use super::assessment::{Assessment, assess};
use super::cost::Cost;
use super::diagnosis::{Diagnosis, bare_report};
use super::finer::{Finer, finer};
use super::problem::{Point, Problem};
use super::profile;
use super::solved::Solved;
use super::stage::{Ending, Goal, Stage};
use crate::diagnostics::{Severity, worst};
use crate::error::Place;
use crate::methods::likelihood::Likelihood;
use crate::methods::meter::Halt;
use crate::methods::method::{Finding, Options};
use crate::methods::runner::Runner;

/// A finer basis may move a parameter by this share of its value, or by this share of its standard error.
const SETTLED: [f64; 2] = [2e-4, 0.1];
/// Where the residuals are noise, by no more standard errors than this, however small a share of the value that is.
const MOST_ERRORS: f64 = 0.5;
/// By this factor more where there is no room for a finer one.
const OUT_OF_ROOM: f64 = 5.0;
/// Where there are no data, a finer basis may change the fields by this share of their size.
const FIELDS_SETTLED: f64 = 5e-4;
/// A constraint is met if its mismatch is below this share of its terms.
pub(super) const MET: f64 = 1e-4;

/// The stiffness of the constraints while errors are worked out. It changes those by 1e-5, and a higher one would make all
/// that the data say look like rounding beside the constraints.
const ASSESSED: f64 = 300.0;

/// A problem at its optimum.
struct Optimum {
    problem: Arc<Problem>,
    point: Point,
    ending: Ending,
    assessment: Option<Assessment>,
}

/// What the last refinement has changed.
#[derive(Default)]
struct Changes {
    /// By parameter. Empty if there has been none.
    parameters: Vec<f64>,
    /// The largest change over what is allowed, and the names of all that are beyond [`OUT_OF_ROOM`].
    excess: f64,
    unsettled: Vec<String>,
}

pub(super) struct Finish<'a> {
    pub likelihood: &'a Likelihood,
    pub options: Options,
}

impl Finish<'_> {
    pub fn run(&self, problem: Arc<Problem>, point: Point, runner: &mut Runner<'_>) -> Result<Finding, Halt> {
        let (mut optimum, mut changes) = (self.settle(problem, point, "standard errors", runner)?, Changes::default());
        let mut obstacle = None;
        while changes.parameters.is_empty() || changes.excess > 1.0 {
            let next = match finer(&optimum.problem, &optimum.point, &runner.meter()) {
                Ok(Finer::Solved(problem, start)) => {
                    let label = format!("refining: {}", problem.forward.describe());
                    self.settle(problem, start, &label, runner)
                }
                Ok(Finer::Exact) => break,
                Ok(Finer::OutOfRoom) => {
                    obstacle = changes.parameters.is_empty().then(|| "there is no room for a finer basis".to_owned());
                    break;
                }
                Err(halt) => Err(halt),
            };
            let next = match next {
                Err(Halt::Broken(why)) => {
                    obstacle =
                        Some(format!("a finer solve breaks down{}{why}", if why.is_empty() { "" } else { ", since " }));
                    break;
                }
                next => next?,
            };
            changes = self.changes(&optimum, &next);
            optimum = next;
        }
        let mut finding = self.finding(optimum, &changes, runner)?;
        if let Some(obstacle) = obstacle {
            finding.report.doubt(format!("the error of the solution is not known: {obstacle}"));
        } else if !changes.unsettled.is_empty() {
            let names = list(&changes.unsettled.iter().map(String::as_str).collect::<Vec<_>>());
            finding.report.doubt(format!(
                "the last refinement of the basis still changed {names}, and there is no room for another"
            ));
        }
        Ok(finding)
    }

    fn settle(
        &self,
        problem: Arc<Problem>,
        mut point: Point,
        label: &str,
        runner: &mut Runner<'_>,
    ) -> Result<Optimum, Halt> {
        let stage = Stage::new(&problem, self.likelihood, label, Goal::Accurate);
        if let Some(tolerance) = self.options.tolerance.map(|own| own.max(1e-12)).filter(|&own| own < point.tolerance) {
            point = problem.solve_near(&point.values, tolerance, &runner.meter())?;
        }
        let ending = stage.descend(&mut point, runner)?;
        let assessment = assess(&Stage { stiffness: ASSESSED, ..stage }.cost(&point), &point, &runner.meter())?;
        Ok(Optimum { problem, point, ending, assessment })
    }

    fn changes(&self, coarse: &Optimum, fine: &Optimum) -> Changes {
        let Optimum { problem, point, assessment, .. } = fine;
        let (unknowns, statement, mut changes) = (&problem.unknowns, &problem.statement, Changes::default());
        let is_noisy = worst(statement, &problem.all_means(point)) == Severity::Noise;
        let assessment = assessment.as_ref().filter(|assessment| assessment.obstacle.is_none());
        let mut note = |name: &str, excess: f64| {
            changes.excess = changes.excess.max(excess);
            changes.unsettled.extend((excess > OUT_OF_ROOM).then(|| name.to_owned()));
        };
        let moves: Vec<f64> =
            (0..unknowns.parameters).map(|k| (point.values[k] - coarse.point.values[k]).abs()).collect();
        for (place, (home, &change)) in
            unknowns.homes().into_iter().zip(&moves).enumerate().filter(|(_, (_, change))| **change > 0.0)
        {
            let share = self.options.tolerance.unwrap_or(SETTLED[0]) * point.values[place].abs();
            let allowed = match assessment.zip(home).map(|(assessment, home)| assessment.covariance.of_value(home)) {
                None => share.max(f64::EPSILON * unknowns.sizes[place]),
                // No basis settles what the data do not.
                Some(None) => f64::INFINITY,
                Some(Some(loadings)) => {
                    let error = loadings.variance().sqrt();
                    share.min(if is_noisy { MOST_ERRORS * error } else { f64::INFINITY }).max(SETTLED[1] * error)
                }
            };
            note(&unknowns.all[place].0, change / allowed);
        }
        if statement.series.is_empty() || unknowns.width() == 0 {
            note("the fields", field_change(coarse, fine) / self.options.tolerance.unwrap_or(FIELDS_SETTLED));
        }
        Changes { parameters: moves, ..changes }
    }

    fn finding(&self, optimum: Optimum, changes: &Changes, runner: &mut Runner<'_>) -> Result<Finding, Halt> {
        let Optimum { problem, point, ending, assessment } = optimum;
        let stage = Stage::new(&problem, self.likelihood, "", Goal::Accurate);
        let cost = Stage { stiffness: ASSESSED, ..stage }.cost(&point);
        let mut report =
            bare_report(&cost, &point, if ending == Ending::OutOfSteps { Stop::Budget } else { Stop::Converged });
        if ending == Ending::Inexact {
            report.doubt(
                "the error of the solution is not known: a more accurate solve breaks down at and near these values",
            );
        } else if ending == Ending::OutOfSteps {
            report.reason =
                "the parameters were still moving after all the steps allowed; try other starts, or bounds".into();
        }
        let equation_errors = check_constraints(&cost, &point, &mut report);
        if let Some(assessment) = &assessment {
            let cost = Cost { levels: assessment.levels.clone(), is_robust: false, ..cost };
            Diagnosis { cost, point: &point, assessment, changes: &changes.parameters, meter: &runner.meter() }
                .report(&mut report)?;
            if self.options.profile && assessment.obstacle.is_none() {
                profile::add(&stage, &point, assessment, &mut report, runner)?;
            }
        } else {
            report.no_uncertainty = Some("the Jacobian is not finite".into());
            report.doubt("the derivatives by the parameters are not finite here, so this may be no optimum");
        }
        let homes = problem.unknowns.homes();
        let is_vague = |(place, estimate): (usize, &Estimate)| {
            let is_entangled = || {
                assessment.as_ref().zip(homes[place]).is_some_and(|(all, home)| all.covariance.of_value(home).is_none())
            };
            estimate
                .flags
                .iter()
                .any(|&flag| flag == Flag::Unused || (flag == Flag::NotIdentifiable && !is_entangled()))
        };
        let is_vague = report.parameters.values().enumerate().map(is_vague).collect();
        let fitted = Arc::new(Solved::finished(&problem, &point, assessment, is_vague));
        Ok(Finding { report, fitted, method: problem.forward.describe(), equation_errors })
    }
}

/// The largest change of all answers of an experiment, in the mean square, over their size.
fn field_change(coarse: &Optimum, fine: &Optimum) -> f64 {
    let one = |experiment: usize| {
        let [before, after] = [coarse, fine].map(|optimum| &optimum.point.solves[experiment].prediction.values);
        // There is no value outside a shape.
        let pairs = || before.iter().zip(after).filter(|(before, after)| before.is_finite() && after.is_finite());
        let size: f64 = pairs().map(|(_, after)| after * after).sum();
        if size > 0.0 {
            (pairs().map(|(before, after)| (after - before).powi(2)).sum::<f64>() / size).sqrt()
        } else {
            0.0
        }
    };
    (0..fine.point.solves.len()).map(one).fold(0.0, f64::max)
}

/// Returns the error of each equation.
fn check_constraints(cost: &Cost<'_>, point: &Point, report: &mut Report) -> Vec<f64> {
    let statement = &cost.problem.statement;
    let mut errors = vec![0.0; statement.equations];
    for (&(relation, _), mismatch) in cost.problem.constraints.iter().zip(cost.mismatches(point)) {
        let place = &statement.relations[relation].place;
        if let Place::Equation(index) = *place {
            errors[index] = mismatch;
        }
        if mismatch > MET {
            report.doubt(format!("{place} is not met: its error is {mismatch:.1e} of the size of its terms"));
        }
    }
    errors
}
