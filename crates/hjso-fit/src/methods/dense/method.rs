//! The fit to dense data as a method of the search, and what it finds.

use std::sync::Arc;

use super::course::Course;
use super::fields::Fields;
use super::flaw::{Flaw, NO_SIGNAL};
use super::judge::{MET, Trend, report};
use super::problem::Problem;
use super::refinement::{has_room, refined};
use super::smoothing::{Smoothed, cut, smooth};
use super::state::State;
use super::tensor::Basis;
use super::weak_form::regress;
use crate::data::{Series, Statement};
use crate::diagnostics::{Severity, worst};
use crate::error::Place;
use crate::methods::fitted::{Fitted, Query};
use crate::methods::forward::Unfit;
use crate::methods::meter::Halt;
use crate::methods::method::{Candidate, Finding, Method, Options, Standing, Start};
use crate::methods::runner::Runner;

/// Derivatives need a finer mesh than values do. By the number of variables: this many times the intervals that the data show.
const HEAD_START: [f64; 2] = [1.6, 1.5];
/// By the number of variables, the weight to begin at. In three there is no room for a basis that would bear a higher one.
const FIRST_WEIGHT: [f64; 2] = [1.0, 0.5];
/// With hidden fields, the first stage has a weight so low that the others stay on the data.
const LIGHT: f64 = 0.1;
/// So many refinements in a row that leave the fit poor and hardly better show a wrong equation, or a jump.
const MOST_FUTILE: usize = 2;
/// The draws of the noise behind the fields' bands, which are then right to 9%; and the most numbers in those.
const DRAWS: (usize, usize) = (64, 20_000_000);

pub(crate) struct Dense {
    problem: Arc<Problem>,
    options: Options,
    smoothed: Smoothed,
    /// The first basis of an attempt.
    basis: Basis,
}

impl Dense {
    /// Whether it can take `statement`, which has one experiment on a box.
    pub fn takes(statement: &Arc<Statement>) -> Result<(), Unfit> {
        Problem::of(statement).map(drop)
    }

    pub fn new(statement: &Arc<Statement>, options: Options, runner: &mut Runner<'_>) -> Result<Self, Halt> {
        let problem = Problem::of(statement).map_err(|Unfit(why)| Halt::Broken(why))?;
        let smoothed = smooth(&problem, &runner.meter())?;
        let sizes = (0..20).map(|k| HEAD_START[problem.degrees.len() - 2] * 0.9_f64.powi(k));
        // There must be room for one refinement, which checks the first basis.
        let leaves_room = |basis: &Basis| has_room(&problem, &cut(&problem, basis, |_, _| 1.25));
        let basis = sizes.map(|factor| cut(&problem, &smoothed.basis, |_, _| factor)).find(leaves_room);
        let basis =
            basis.ok_or_else(|| Halt::Broken("it has too many fields for splines over space and time".to_owned()))?;
        Ok(Self { problem: Arc::new(problem), options, smoothed, basis })
    }

    /// Brings the parameters near, and the fields to where they obey them. Only the first attempt trusts the regression.
    fn open(
        &self,
        start: &Start,
        course: &mut Course<'_>,
        state: &mut State,
        runner: &mut Runner<'_>,
    ) -> Result<(), Halt> {
        let intervals: Vec<usize> = self.smoothed.basis.axes.iter().map(|axis| axis.intervals()).collect();
        let is_held = start.number > 0 || regress(&course.rows, &intervals, &mut state.values, &runner.meter());
        state.weight = if is_held { 1.0 } else { LIGHT };
        course.stage(state, is_held, runner)?;
        state.weight = FIRST_WEIGHT[self.problem.degrees.len() - 2];
        Ok(())
    }

    /// Refines until that no longer moves the parameters. `false` if the attempt cannot beat the start's rival.
    fn descend(&self, start: &Start, attempt: &mut Attempt, runner: &mut Runner<'_>) -> Result<bool, Halt> {
        let (problem, meter) = (&*self.problem, runner.meter());
        let (mut before, mut futile): (Option<State>, _) = (None, 0);
        loop {
            let (mut course, state) =
                (Course::new(problem, attempt.state.basis.clone(), self.smoothed.error), &mut attempt.state);
            if before.is_none() {
                self.open(start, &mut course, state, runner)?;
            }
            course.tighten(state, runner)?;
            if let Some(before) = &before {
                attempt.trend = Trend::between(before, state, problem.parameters(), self.options.tolerance);
                // Unless the data leave the fields free, refinement only brings a parameter nearer to one value.
                state.note_wandering(before);
                let gain = state.misfit.hypot(state.error()) / before.misfit.hypot(before.error());
                let is_poor = state.error() > MET || course.has_strayed(state) || !attempt.trend.loosened.is_empty();
                futile = if is_poor && gain > 0.9 { futile + 1 } else { 0 };
                if start.rival.as_ref().is_some_and(|rival| deviance(problem, state) > rival.deviance) {
                    return Ok(false);
                }
            }
            attempt.flaw = Flaw::of_fields(state);
            let is_hopeful = futile < MOST_FUTILE && attempt.flaw.is_none() && state.wandering.is_empty();
            let is_open = is_hopeful && !attempt.trend.is_settled(state);
            let Some((basis, values)) = is_open.then(|| refined(&course.rows, &state.values, &meter)).flatten() else {
                attempt.flaw = attempt.flaw.or_else(|| Flaw::of_equations(&course.rows, state, &meter));
                course.assess(state, (DRAWS.1 / problem.statement.measurements()).clamp(8, DRAWS.0), &meter)?;
                state.slackness = course.slackness(state, &meter);
                return Ok(true);
            };
            let finer = State { basis, values, assessment: None, ..state.clone() };
            before = Some(std::mem::replace(state, finer));
        }
    }
}

/// It counts the error of the equations as at a weight of one.
fn deviance(problem: &Problem, state: &State) -> f64 {
    let total = state.misfit.hypot(state.error());
    2.0 * problem.statement.measurements() as f64 * if total.is_nan() { f64::MAX } else { total }.ln()
}

impl Method for Dense {
    fn attempt(&self, start: &Start, runner: &mut Runner<'_>) -> Result<Option<Box<dyn Candidate>>, Halt> {
        let (statement, parameters) = (&self.problem.statement, start.parameters.clone());
        let state = State::new(
            self.basis.clone(),
            [&parameters[..], &self.smoothed.basis.transfer(&self.smoothed.coefficients, &self.basis)].concat(),
        );
        let standing = Standing {
            sizes: vec![0.0; parameters.len()],
            parameters,
            deviance: f64::MAX,
            severity: Severity::Gross,
            stop: None,
        };
        let mut attempt =
            Attempt { problem: self.problem.clone(), state, standing, trend: Trend::default(), flaw: None };
        match self.descend(start, &mut attempt, runner) {
            Ok(true) => {}
            Ok(false) => return Ok(None),
            Err(Halt::Stopped(stop)) => attempt.standing.stop = Some(stop),
            Err(Halt::Broken(_)) => {
                return Err(Halt::Broken("an equation is not finite on the smoothed data".to_owned()));
            }
            Err(refused) => return Err(refused),
        }
        let (state, fitted) = (&attempt.state, attempt.fitted());
        if attempt.standing.stop.is_none() && state.error() <= MET {
            let query = |series: &Series| Query {
                formula: statement.values[series.field].clone(),
                points: series.points.clone(),
            };
            attempt.standing.severity =
                worst(statement, &fitted.predict(0, &statement.series.iter().map(query).collect::<Vec<_>>()));
        }
        match attempt.flaw.filter(|_| attempt.standing.stop.is_none()) {
            // No other start would find fields that the data do not show.
            Some(Flaw::NoSignal) if self.smoothed.error >= NO_SIGNAL => attempt.standing.severity = Severity::Noise,
            // Between snapshots, a wrong optimum can join them almost as well.
            Some(_) if !self.problem.snapshots.is_empty() => attempt.standing.severity = Severity::Gross,
            _ => {}
        }
        attempt.standing.parameters = state.values[..self.problem.parameters()].to_vec();
        attempt.standing.deviance = deviance(&self.problem, state);
        Ok(Some(Box::new(attempt)))
    }

    /// Straight lines between snapshots may mislead the regression.
    fn ways(&self) -> usize {
        1 + usize::from(!self.problem.snapshots.is_empty())
    }
}

struct Attempt {
    problem: Arc<Problem>,
    state: State,
    standing: Standing,
    trend: Trend,
    flaw: Option<Flaw>,
}

impl Attempt {
    fn fields(&self, state: &State) -> Arc<dyn Fitted> {
        let State { basis, values, assessment, .. } = state.clone();
        Arc::new(Fields { statement: self.problem.statement.clone(), basis, values, assessment })
    }
}

impl Candidate for Attempt {
    fn standing(&self) -> &Standing {
        &self.standing
    }

    fn fitted(&self) -> Arc<dyn Fitted> {
        self.fields(&State { assessment: None, ..self.state.clone() })
    }

    fn describe(&self) -> String {
        let cells: Vec<String> = self.state.basis.axes.iter().map(|axis| axis.intervals().to_string()).collect();
        let omitted = if self.problem.omits_ties {
            "; the data stand in for the conditions that tie two places together"
        } else {
            ""
        };
        format!("splines on {} intervals, fitted to the data and the equations at once{omitted}", cells.join(" × "))
    }

    fn loss(&self) -> f64 {
        0.5 * self.problem.statement.measurements() as f64
            * self.state.misfit.hypot(self.state.weight * self.state.error()).powi(2)
    }

    fn is_settled(&self) -> bool {
        // Where the data are at fault, another basis would only hide that.
        let is_of_data = self.flaw.is_some() || !self.trend.loosened.is_empty() || !self.state.wandering.is_empty();
        self.trend.is_usable(&self.state) || is_of_data
    }

    fn finish(&self, _runner: &mut Runner<'_>) -> Result<Finding, Halt> {
        let (statement, state) = (&self.problem.statement, &self.state);
        let mut equation_errors = vec![0.0; statement.equations];
        for (law, &error) in self.problem.laws.iter().zip(&state.errors) {
            if let Place::Equation(index) = statement.relations[law.relation].place {
                equation_errors[index] = error;
            }
        }
        let mut report = report(&self.problem, state, &self.trend, self.flaw);
        report.loss = self.loss();
        Ok(Finding { report, fitted: self.fields(state), method: self.describe(), equation_errors })
    }
}
