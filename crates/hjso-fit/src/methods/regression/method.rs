//! Regression as a method of the search.

use std::sync::Arc;

use hjso_engine::Stop;

use super::cost::Cost;
use super::finer::{Finer, finer};
use super::finish::{Finish, MET};
use super::problem::{Point, Problem};
use super::solved::Solved;
use super::stage::{Ending, Goal, STIFFNESSES, Stage};
use super::{plateaus, subjects};
use crate::data::Statement;
use crate::diagnostics::{Severity, misfits, sample, worst};
use crate::methods::fitted::Fitted;
use crate::methods::forward::Forward;
use crate::methods::likelihood::Likelihood;
use crate::methods::meter::Halt;
use crate::methods::method::{Candidate, Finding, Method, Options, Standing, Start};
use crate::methods::runner::Runner;

/// Until the finish, a long series is represented by this many measurements for each of its variables.
const SAMPLE: usize = 3000;
/// The deviance of a constraint that is missed by the whole of its terms. It ranks an optimum below all that meet theirs.
const UNMET: f64 = 1e9;

/// A finer basis is tried for an attempt that beats the others by this deviance, and leaves less than this share of the
/// spread of the data. It is to the point while it leaves no more than this share of what the last one did.
const LEAD: f64 = 6.0;
const EXPLAINED: f64 = 0.5;
const SHARPER: f64 = 0.85;

/// Maximum likelihood on a model that can be solved.
pub(crate) struct Regression {
    shared: Arc<Shared>,
}

/// What all attempts have in common.
struct Shared {
    whole: Arc<Statement>,
    /// On the sample: the true likelihood, and plain least squares to warm up on.
    likelihood: Likelihood,
    plain: Option<Likelihood>,
    forward: Arc<dyn Forward>,
    options: Options,
}

struct Attempt {
    shared: Arc<Shared>,
    problem: Arc<Problem>,
    point: Point,
    standing: Standing,
    loss: f64,
    is_settled: bool,
}

impl Regression {
    pub fn new(statement: Arc<Statement>, forward: Arc<dyn Forward>, options: Options) -> Self {
        let sampled = sample(&statement, SAMPLE);
        let sampled =
            if sampled.measurements() < statement.measurements() { Arc::new(sampled) } else { statement.clone() };
        let likelihood = Likelihood::new(&sampled, false);
        let plain = likelihood.needs_warming_up().then(|| Likelihood::new(&sampled, true));
        Self { shared: Arc::new(Shared { whole: statement, likelihood, plain, forward, options }) }
    }

    fn descend(
        &self,
        problem: &Problem,
        start: &Start,
        point: &mut Point,
        runner: &mut Runner<'_>,
    ) -> Result<Ending, Halt> {
        // A closed formula is cheap, and only patience tells a badly scaled one from a settled one.
        let goal = if problem.is_exact() && problem.unknowns.own == 0 { Goal::Accurate } else { Goal::Rough };
        let last = Stage::new(problem, &self.shared.likelihood, "fitting", goal);
        let first =
            Stage { likelihood: self.shared.plain.as_ref().unwrap_or(last.likelihood), goal: Goal::Rough, ..last };
        if !problem.constraints.is_empty() {
            for stiffness in STIFFNESSES {
                Stage { stiffness, ..first }.descend(point, runner)?;
            }
        } else if self.shared.plain.is_some() {
            first.descend(point, runner)?;
        }
        let has_subjects = problem.unknowns.own > 0;
        let rival = start.rival.as_ref().map(|rival| rival.deviance).filter(|_| !has_subjects);
        let ending = Stage { rival, ..last }.descend(point, runner)?;
        if ending == Ending::Settled {
            plateaus::leave(&last, rival, point, runner)?;
        }
        subjects::rescue(&last, point, runner)?;
        Ok(ending)
    }

    fn attempt_at(&self, problem: Arc<Problem>, point: Point, ending: Ending, stop: Option<Stop>) -> Attempt {
        let cost = Cost::at(&problem, &self.shared.likelihood, &point);
        let totals = cost.totals(&point).0;
        let standing = Standing { stop, ..standing(&cost, &point, totals.strength) };
        let (loss, is_settled) = (totals.loss, ending == Ending::Settled);
        Attempt { shared: self.shared.clone(), problem, point, standing, loss, is_settled }
    }

    /// The same optimum on a finer basis, if it is only the basis that makes `coarse` miss the shape of the data. No other
    /// start would mend that.
    fn sharpen(&self, coarse: &Attempt, runner: &mut Runner<'_>) -> Option<Attempt> {
        let mut finest: Option<Attempt> = None;
        loop {
            let Attempt { problem, point, standing, is_settled, .. } = finest.as_ref().unwrap_or(coarse);
            if standing.severity < Severity::Gross {
                return finest;
            }
            let left = Some(unexplained(problem, point)).filter(|&left| *is_settled && left < EXPLAINED)?;
            let Finer::Solved(finer, mut point) = finer(problem, point, &runner.meter()).ok()? else { return None };
            let ending =
                Stage::new(&finer, &self.shared.likelihood, "fitting", Goal::Rough).descend(&mut point, runner).ok()?;
            Some(unexplained(&finer, &point)).filter(|&now| now < SHARPER * left)?;
            finest = Some(self.attempt_at(finer, point, ending, None));
        }
    }
}

impl Method for Regression {
    fn attempt(&self, start: &Start, runner: &mut Runner<'_>) -> Result<Option<Box<dyn Candidate>>, Halt> {
        let Shared { likelihood, forward, .. } = &*self.shared;
        let problem = Arc::new(Problem::new(&likelihood.statement, forward, start.hint.as_deref())?);
        let (values, tolerance) = (problem.unknowns.start(&start.parameters), Goal::Rough.tolerance(&problem, None));
        let mut point = problem.solve_fully(&values, tolerance, &[], &runner.meter())?;
        let (ending, stop) = match self.descend(&problem, start, &mut point, runner) {
            Ok(Ending::Hopeless) => return Ok(None),
            Ok(ending) => (ending, None),
            Err(Halt::Stopped(stop)) => (Ending::OutOfSteps, Some(stop)),
            Err(halt) => return Err(halt),
        };
        let attempt = self.attempt_at(problem, point, ending, stop);
        let leads = start.rival.as_ref().is_none_or(|rival| attempt.standing.deviance < rival.deviance - LEAD);
        let finer = if leads { self.sharpen(&attempt, runner) } else { None };
        Ok(Some(Box::new(finer.unwrap_or(attempt))))
    }
}

/// The largest share of the spread of some data that the fit leaves.
fn unexplained(problem: &Problem, point: &Point) -> f64 {
    misfits(&problem.statement, &problem.all_means(point)).iter().map(|misfit| misfit.size).fold(0.0, f64::max)
}

fn standing(cost: &Cost<'_>, point: &Point, strength: f64) -> Standing {
    let (problem, count) = (cost.problem, cost.problem.unknowns.parameters);
    let mismatch = cost.mismatches(point).into_iter().filter(|&mismatch| mismatch > MET).sum::<f64>();
    let size = |norm: f64| Some(strength / norm).filter(|size| size.is_finite()).unwrap_or(0.0);
    Standing {
        parameters: point.values[..count].to_vec(),
        deviance: cost.deviance(point) + UNMET * mismatch,
        severity: if mismatch > 0.0 { Severity::Gross } else { worst(&problem.statement, &problem.all_means(point)) },
        sizes: cost.arrow(point).norms().into_iter().take(count).map(size).collect(),
        stop: None,
    }
}

impl Candidate for Attempt {
    fn standing(&self) -> &Standing {
        &self.standing
    }

    fn fitted(&self) -> Arc<dyn Fitted> {
        Arc::new(Solved::new(&self.problem, &self.point.values, self.point.tolerance))
    }

    fn describe(&self) -> String {
        self.problem.forward.describe()
    }

    fn loss(&self) -> f64 {
        self.loss
    }

    fn is_settled(&self) -> bool {
        self.is_settled
    }

    fn finish(&self, runner: &mut Runner<'_>) -> Result<Finding, Halt> {
        let Shared { whole, likelihood, options, .. } = &*self.shared;
        if Arc::ptr_eq(whole, &likelihood.statement) {
            let point =
                self.problem.solve_fully(&self.point.values, self.point.tolerance, &[&self.point], &runner.meter())?;
            return Finish { likelihood, options: *options }.run(self.problem.clone(), point, runner);
        }
        // More data call for a more accurate solve, and each solve at all of them is costly.
        let mut totals = Cost::at(&self.problem, likelihood, &self.point).totals(&self.point).0;
        totals.sums.signal *= whole.measurements() as f64 / likelihood.statement.measurements() as f64;
        let problem = Arc::new(Problem::new(whole, &self.problem.forward, Some(&*self.fitted()))?);
        let tolerance = Goal::Accurate.tolerance(&problem, Some(&totals));
        let point = problem.solve_near(&self.point.values, tolerance, &runner.meter())?;
        Finish { likelihood: &Likelihood::new(whole, false), options: *options }.run(problem, point, runner)
    }
}
