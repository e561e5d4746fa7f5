//! The fit to dense data as a method of the search, and what it finds.

use std::sync::Arc;

use hjso_engine::{Estimate, Flag, Report, Stop, Uncertainty, digits, quantile};

use super::course::{Course, State};
use super::descent::dot;
use super::fields::Fields;
use super::problem::Problem;
use super::refinement::{has_room, refined};
use super::smoothing::{Smoothed, cut, smooth};
use super::tensor::Basis;
use super::weak_form::regress;
use crate::data::{Series, Statement};
use crate::diagnostics::{Severity, flag_undetermined, worst};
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
/// A refinement may move a parameter by this share of its value, or of its standard error. The fields have new freedom at
/// the edges of the domain, so noise alone moves it by some of that.
const SETTLED: [f64; 2] = [1e-4, 0.5];
/// By this factor more where there is no room for another. The change, which overstates what is left, joins the error.
const OUT_OF_ROOM: f64 = 10.0;
/// The error, relative to its terms, up to which an equation is met.
const MET: f64 = 0.02;
/// So many refinements in a row that leave the fit poor and hardly better show a wrong equation, or a jump.
const MOST_FUTILE: usize = 2;
/// Residuals may be this many times their stated sigmas.
const AS_STATED: f64 = 1.3;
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
        let (problem, count, meter) = (&*self.problem, self.problem.parameters(), runner.meter());
        let (mut before, mut futile): (Option<State>, _) = (None, 0);
        loop {
            let (mut course, state) =
                (Course::new(problem, attempt.state.basis.clone(), self.smoothed.error), &mut attempt.state);
            if before.is_none() {
                self.open(start, &mut course, state, runner)?;
            }
            course.tighten(state, runner)?;
            let mut excess = f64::INFINITY;
            if let Some(before) = &before {
                attempt.changes = (0..count).map(|k| (state.values[k] - before.values[k]).abs()).collect();
                let tolerance = self.options.tolerance.unwrap_or(SETTLED[0]);
                let allowed = |k: usize| {
                    Some((tolerance * state.values[k].abs()).max(SETTLED[1] * state.assessment.as_ref()?.error(k)?))
                };
                excess = (0..count).filter_map(|k| Some(attempt.changes[k] / allowed(k)?)).fold(0.0, f64::max);
                let gain = state.misfit.hypot(state.error()) / before.misfit.hypot(before.error());
                futile = if (state.error() > MET || course.has_strayed(state)) && gain > 0.9 { futile + 1 } else { 0 };
            }
            if start.rival.as_ref().is_some_and(|rival| before.is_some() && deviance(problem, state) > rival.deviance) {
                return Ok(false);
            }
            let is_settled = state.is_resolved() || (excess <= 1.0 && state.error() <= MET);
            let finer = (!is_settled && futile < MOST_FUTILE).then(|| refined(&course.rows, &state.values, &meter));
            let Some((basis, values)) = finer.flatten() else {
                attempt.is_settled = is_settled || excess <= OUT_OF_ROOM;
                course.assess(state, (DRAWS.1 / problem.statement.measurements()).clamp(8, DRAWS.0), &meter)?;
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
            Attempt { problem: self.problem.clone(), state, standing, changes: Vec::new(), is_settled: false };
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
        attempt.standing.parameters = state.values[..self.problem.parameters()].to_vec();
        attempt.standing.deviance = deviance(&self.problem, state);
        Ok(Some(Box::new(attempt)))
    }
}

struct Attempt {
    problem: Arc<Problem>,
    state: State,
    standing: Standing,
    /// By parameter, what the last refinement changed. Empty if there was none.
    changes: Vec<f64>,
    is_settled: bool,
}

impl Attempt {
    fn report(&self, state: &State) -> Report {
        let (statement, mut report) = (&self.problem.statement, Report::new(Stop::Converged));
        let Some(assessment) = &state.assessment else { return Report::new(Stop::Budget) };
        let (count, freedom) = (self.problem.parameters(), assessment.freedom.iter().sum::<f64>());
        report.loss = self.loss();
        for (k, (name, parameter)) in statement.parameters.iter().enumerate() {
            let (value, mut estimate) = (state.values[k], Estimate::new(state.values[k]));
            estimate.std_error =
                assessment.error(k).map(|error| error.hypot(self.changes.get(k).copied().unwrap_or(0.0)));
            let end = |half: f64| {
                if parameter.is_log() { value * (half / value).exp() } else { value + half }
                    .clamp(parameter.lower(), parameter.upper())
            };
            estimate.interval =
                estimate.std_error.map(|error| [-error, error].map(|error| end(quantile(freedom) * error)));
            report.parameters.insert(name.clone(), estimate);
            if parameter.is_free() && !assessment.is_free[k] {
                report.parameters[k].flags.push(Flag::AtBound);
                let side = if value < parameter.upper() { "lower" } else { "upper" };
                report.warnings.push(format!("{name} is on its {side} bound, {}", digits(value, 6)));
            } else if assessment.is_free[k] && !assessment.is_determined[k] {
                flag_undetermined(&mut report, k);
                report.doubt(format!(
                    "the data do not determine {name}: the rest of the model can all but make up for it"
                ));
            }
        }
        for (law, error) in self.problem.laws.iter().zip(&state.errors).filter(|pair| !(..=MET).contains(pair.1)) {
            report.doubt(format!(
                "{} is not met: its error is {error:.1e} of the size of its terms",
                statement.relations[law.relation].place
            ));
        }
        if !self.is_settled {
            report.doubt(
                "the last refinement of the basis still changed the parameters, and no finer one helps or has room",
            );
        }
        if let Some(level) = statement
            .series
            .iter()
            .position(|series| series.sigmas.is_some())
            .map(|k| assessment.levels[k])
            .filter(|&level| level > AS_STATED)
        {
            report.doubt(format!(
                "the model misses the data by {} times the stated noise, so the standard errors are too small",
                digits(level, 3)
            ));
        }
        let correlation = |a: usize, b: usize| {
            Some(dot(assessment.of(a), assessment.of(b)) / (assessment.error(a)? * assessment.error(b)?))
        };
        let mut uncertainty = Uncertainty::default();
        uncertainty.correlation = (0..count)
            .map(|a| (0..count).map(|b| correlation(a, b).filter(|value| value.is_finite())).collect())
            .collect();
        (uncertainty.degrees_of_freedom, uncertainty.remaining_step) = (freedom, vec![0.0; count]);
        report.uncertainty = Some(uncertainty);
        report
    }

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
        self.is_settled
    }

    fn finish(&self, _runner: &mut Runner<'_>) -> Result<Finding, Halt> {
        let (statement, state) = (&self.problem.statement, &self.state);
        let mut equation_errors = vec![0.0; statement.equations];
        for (law, &error) in self.problem.laws.iter().zip(&state.errors) {
            if let Place::Equation(index) = statement.relations[law.relation].place {
                equation_errors[index] = error;
            }
        }
        Ok(Finding { report: self.report(state), fitted: self.fields(state), method: self.describe(), equation_errors })
    }
}
