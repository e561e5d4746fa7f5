//! Minimises one cost, in short runs of the optimiser, with solves that are as accurate as the residuals call for.

use hjso_engine::{Block, Layout, Settings};

use super::cost::{Cost, Totals};
use super::descent::{Descent, Patience};
use super::problem::{Point, Problem};
use crate::methods::likelihood::{Level, Likelihood};
use crate::methods::meter::Halt;
use crate::methods::runner::Runner;

/// The steps of one run. A fit is resumed, and compared with its rival, between runs.
const STEPS: usize = 40;
/// The runs of one stage, for a closed formula and for a model that has to be solved.
const MOST_RUNS: [usize; 2] = [40, 12];
/// An attempt is given up if this many more runs at its present pace would leave it behind its rival.
const HOPE: f64 = 8.0;
/// How much firmer than the data the constraints hold, in turn. The last leaves a bias of 1e-10 standard errors.
pub(super) const STIFFNESSES: [f64; 4] = [1.0, 30.0, 1e3, 1e5];

/// How near to the optimum a stage is to get.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Goal {
    /// Near enough to rank it, or to go on from.
    Rough,
    Accurate,
}

impl Goal {
    fn patience(self, problem: &Problem) -> Patience {
        match (self, problem.is_exact()) {
            (Self::Rough, _) => Patience { negligible: 1e-3, creeping: 2e-3 },
            (Self::Accurate, false) => Patience { negligible: 1e-8, creeping: 2e-4 },
            (Self::Accurate, true) => Patience { negligible: 1e-15, creeping: 1e-12 },
        }
    }

    /// The tolerance at which the solver's error moves the optimum by a small part of a standard error.
    pub fn tolerance(self, problem: &Problem, totals: Option<&Totals>) -> f64 {
        // In several variables the basis sets the error, and tighter time steps would only cost.
        let (share, loosest, tightest) = match (self, problem.statement.variables.len() > 1) {
            _ if problem.is_exact() => return f64::EPSILON,
            (Self::Rough, false) => (3e-2, 1e-4, 1e-7),
            (Self::Rough, true) => (3e-2, 1e-4, 1e-5),
            (Self::Accurate, false) => (1e-3, 1e-6, 1e-10),
            (Self::Accurate, true) => (3e-3, 1e-5, 1e-7),
        };
        match totals {
            None => loosest,
            Some(totals) if totals.sums.signal == 0.0 => {
                if self == Self::Rough {
                    loosest
                } else {
                    tightest
                }
            }
            Some(totals) => (share * (totals.variance() / totals.sums.signal).sqrt()).clamp(tightest, loosest),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    Settled,
    OutOfSteps,
    /// The model has no solution here at the accuracy that is called for.
    Inexact,
    /// It cannot catch up with its rival.
    Hopeless,
}

#[derive(Clone, Copy)]
pub(super) struct Stage<'a> {
    pub problem: &'a Problem,
    pub likelihood: &'a Likelihood,
    pub label: &'a str,
    pub goal: Goal,
    pub stiffness: f64,
    /// By place: whether it stays as it is. Empty holds none.
    pub held: &'a [bool],
    /// Noise levels to keep, in place of those that the residuals show.
    pub levels: Option<&'a [Level]>,
    /// The deviance to beat.
    pub rival: Option<f64>,
}

impl<'a> Stage<'a> {
    pub fn new(problem: &'a Problem, likelihood: &'a Likelihood, label: &'a str, goal: Goal) -> Self {
        let stiffness = STIFFNESSES[STIFFNESSES.len() - 1];
        Self { problem, likelihood, label, goal, stiffness, held: &[], levels: None, rival: None }
    }

    pub fn cost(&self, point: &Point) -> Cost<'a> {
        let (problem, likelihood) = (self.problem, self.likelihood);
        let kept = |levels: &[Level]| Cost {
            problem,
            likelihood,
            levels: levels.to_vec(),
            weights: Vec::new(),
            is_robust: true,
        };
        self.levels.map_or_else(|| Cost::at(problem, likelihood, point), kept).constrained(point, self.stiffness)
    }

    /// Moves `point`, which has derivatives, to the optimum. After an error only its `values` are the best so far.
    pub fn descend(&self, point: &mut Point, runner: &mut Runner<'_>) -> Result<Ending, Halt> {
        let (problem, meter) = (self.problem, runner.meter());
        let (mut is_settled, mut previous) = (false, f64::INFINITY);
        for _ in 0..MOST_RUNS[usize::from(!problem.is_exact())] {
            let mut cost = self.cost(point);
            cost.check(point)?;
            let mut totals = cost.totals(point).0;
            totals.sums.signal = cost.sensitive_signal(point, &totals, || cost.arrow(point).norms());
            let wanted = self.goal.tolerance(problem, Some(&totals));
            if wanted < 0.3 * point.tolerance {
                match problem.solve_near(&point.values, wanted, &meter) {
                    Err(Halt::Broken(_)) => return Ok(Ending::Inexact),
                    finer => *point = finer?,
                }
                (cost, is_settled, previous) = (self.cost(point), false, f64::INFINITY);
            }
            if is_settled || problem.unknowns.width() == 0 {
                return Ok(Ending::Settled);
            }
            if let Some(rival) = self.rival {
                let deviance = cost.deviance(point);
                if deviance - rival > HOPE * (previous - deviance) + HOPE {
                    return Ok(Ending::Hopeless);
                }
                previous = deviance;
            }
            is_settled = self.run(cost, point, runner)?;
        }
        Ok(if is_settled { Ending::Settled } else { Ending::OutOfSteps })
    }

    /// Returns whether the run ended by itself.
    fn run(&self, cost: Cost<'_>, point: &mut Point, runner: &mut Runner<'_>) -> Result<bool, Halt> {
        let (problem, unknowns, meter) = (self.problem, &self.problem.unknowns, runner.meter());
        let settings = Settings::new(["parameters"]).block(Block::All).joint_steps(0).selective_steps(STEPS);
        let settings =
            problem.statement.configure(settings.cycles(1).settle(false).rollback(false).uncertainty(false), false);
        let layout = Layout::new()
            .with("parameters", &[unknowns.parameters])
            .with("extras", &[unknowns.len() - unknowns.parameters]);
        // The descent holds the only copy of the solves, so that each is freed as the next arrives.
        let start = Point { solves: std::mem::take(&mut point.solves), ..point.clone() };
        let mut descent =
            Descent::new(cost, start, self.goal.patience(problem), self.held, self.levels.is_some(), &meter);
        let outcome = runner.run(self.label, &settings, layout, &mut point.values, &mut descent);
        let (last, trial, halt) = (descent.point, descent.trial, descent.halt);
        point.solves.clone_from(&last.solves);
        let report = match (halt, outcome) {
            (Some(halt @ Halt::Refused(_)), _) | (_, Err(halt)) | (Some(halt), _) => return Err(halt),
            (None, Ok(report)) => report,
        };
        let known: Vec<&Point> = trial.iter().chain([&last]).collect();
        match problem.solve_fully(&point.values, point.tolerance, &known, &meter) {
            Ok(reached) => *point = reached,
            // The derivatives have broken down where the values did not.
            Err(Halt::Broken(_)) => *point = last,
            Err(halt) => return Err(halt),
        }
        Ok((report.selective.steps as usize) < STEPS)
    }
}
