//! Refines until the nearest eigenvalue has settled, and reports it.

use std::sync::Arc;

use hjso_engine::{Estimate, Phase, Record, Report, Stop};

use super::elements::Elements;
use super::line::Line;
use super::nearest::Nearest;
use super::problem::Problem;
use super::scheme::Scheme;
use super::size;
use crate::data::{Feature, Statement};
use crate::diagnostics::{Severity, structure};
use crate::methods::fitted::{Fitted, Query};
use crate::methods::forward::Unfit;
use crate::methods::meter::Halt;
use crate::methods::method::{Candidate, Finding, Method, Options, Standing, Start};
use crate::methods::runner::Runner;

/// The relative error of the eigenvalue that counts as settled, in one variable and in several.
const TOLERANCES: [f64; 2] = [1e-6, 1e-4];
/// Where no finer mesh is affordable, this many times as much still counts.
const LENIENCE: f64 = 5.0;
/// A change that grows again after it was this small is rounding, of which every finer mesh has more.
const ROUNDING: f64 = 1e-5;
const MAX_MESHES: usize = 40;

/// The eigenvalue nearest to the parameter's start. No other start could change it, so there is one attempt.
#[derive(Clone)]
pub(crate) struct Spectrum {
    problem: Arc<Problem>,
    first: Arc<dyn Scheme>,
    options: Options,
}

impl Spectrum {
    pub fn of(statement: &Statement, options: Options) -> Result<Self, Unfit> {
        let problem = Arc::new(Problem::of(statement)?);
        let is_layered = statement.features().iter().any(|one| [Feature::Brackets, Feature::Edges].contains(one));
        let first: Arc<dyn Scheme> = match statement.variables.len() {
            1 if !is_layered => Arc::new(Line::of(&problem)?),
            _ => Arc::new(Elements::of(&problem)?),
        };
        Ok(Self { problem, first, options })
    }

    fn tolerance(&self) -> f64 {
        self.options.tolerance.unwrap_or(TOLERANCES[usize::from(structure::dimension(&self.problem.statement) > 1)])
    }

    /// Finds the nearest on ever finer meshes. `course` holds the latest, also if that is stopped.
    fn refine(&self, course: &mut Option<Course>, runner: &mut Runner<'_>) -> Result<(), Halt> {
        let (problem, meter, mut scheme) = (&self.problem, runner.meter(), self.first.clone());
        let names: Vec<String> = problem.statement.parameters.iter().map(|(name, _)| name.clone()).collect();
        for number in 1..=MAX_MESHES {
            meter.verdict()?;
            let nearest = Nearest::find(problem, scheme, self.options.seed, &meter)?;
            let next = Course::after(course.as_ref(), nearest);
            let is_rounding =
                |old: &Course| old.change < next.change && old.error <= ROUNDING && next.change < 1e2 * ROUNDING;
            if next.change > 0.1 * self.tolerance() && course.as_ref().is_some_and(is_rounding) {
                break;
            }
            let Course { nearest, error, .. } = course.insert(next);
            runner.notify(
                &format!("eigenvalue on mesh {number}"),
                &names,
                &problem.parameters(nearest.value),
                nearest.loss,
            )?;
            let (eigenvalue, coefficients) = &nearest.modes[0];
            let is_coarse = || nearest.imaginary.is_none() && nearest.scheme.is_coarse(*eigenvalue, coefficients);
            if *error <= self.tolerance() && !is_coarse() {
                break;
            }
            let Some(finer) = nearest.scheme.refined(&nearest.modes, &meter) else { break };
            scheme = finer;
        }
        Ok(())
    }
}

impl Method for Spectrum {
    fn attempt(&self, start: &Start, runner: &mut Runner<'_>) -> Result<Option<Box<dyn Candidate>>, Halt> {
        if start.number > 0 {
            return Ok(None);
        }
        let mut course = None;
        let (stop, course) = match (self.refine(&mut course, runner), course) {
            (Ok(()), Some(course)) => (None, course),
            (Err(Halt::Stopped(stop)), Some(course)) => (Some(stop), course),
            (outcome, _) => return outcome.map(|()| None),
        };
        let parameters = self.problem.parameters(course.nearest.value);
        let standing =
            Standing { sizes: vec![0.0; parameters.len()], parameters, deviance: 0.0, severity: Severity::Exact, stop };
        Ok(Some(Box::new(Found { method: self.clone(), course, standing })))
    }
}

/// The meshes so far.
struct Course {
    nearest: Nearest,
    /// The value and the loss on each.
    history: Vec<(f64, f64)>,
    /// By how much the last moved the eigenvalue, and by how much all further ones might, relative to its size.
    change: f64,
    error: f64,
}

impl Course {
    fn after(earlier: Option<&Self>, nearest: Nearest) -> Self {
        let Some(&Self { nearest: ref old, ref history, change: before, .. }) = earlier else {
            return Self {
                history: vec![(nearest.value, nearest.loss)],
                nearest,
                change: f64::INFINITY,
                error: f64::INFINITY,
            };
        };
        let history = [&history[..], &[(nearest.value, nearest.loss)]].concat();
        let eigenvalue = nearest.modes[0].0;
        let moved = |now: f64| old.modes.iter().map(|then| (now - then.0).abs()).fold(f64::INFINITY, f64::min);
        // Zero has no size of its own, so that of its neighbours stands in, or that of the arithmetic.
        let spread = nearest.modes.iter().fold(0.0, |most: f64, mode| most.max((mode.0 - eigenvalue).abs()));
        let size = eigenvalue.hypot(nearest.imaginary.unwrap_or(0.0)).max(1e-2 * spread);
        let size = if size < 1e3 * nearest.error { 1e9 * nearest.error } else { size.max(f64::MIN_POSITIVE) };
        let change = (eigenvalue - old.modes[0].0).abs() / size;
        // Changes that shrink slowly add up to many times the last.
        let ratio = if change < before { (change / before).min(0.9) } else { 0.5 };
        // Where eigenvalues are dense, another may have moved to where this one was. Its neighbours then move too.
        let rivals = nearest.modes[1..].iter().map(|rival| moved(rival.0)).fold(0.0, f64::max);
        let is_shuffled = rivals > 0.05 * spread && rivals > 100.0 * change * size;
        let error = if is_shuffled { rivals / size } else { change * (ratio / (1.0 - ratio)).max(1.0) };
        Self { nearest, history, change, error }
    }
}

struct Found {
    method: Spectrum,
    course: Course,
    standing: Standing,
}

impl Found {
    /// The mode with these coefficients at its proper size, and a note if no condition gave that.
    fn sized(&self, mut coefficients: Vec<f64>) -> (Arc<dyn Fitted>, Option<String>) {
        let (problem, scheme, parameters) =
            (&self.method.problem, &self.course.nearest.scheme, &self.standing.parameters);
        let unsized_mode = scheme.fitted(&coefficients, parameters);
        let (factor, note) = match &problem.sizing {
            Some(condition) => (size::factor(problem, condition, &*unsized_mode, parameters).unwrap_or(f64::NAN), None),
            None => {
                let (factor, value) = size::at_peak(problem, &*unsized_mode);
                (factor, Some(format!("no condition fixes the size of the solution, so {value} = 1 was added")))
            }
        };
        coefficients.iter_mut().for_each(|coefficient| *coefficient *= factor);
        (scheme.fitted(&coefficients, parameters), note)
    }

    fn report(&self, nodes: Option<usize>) -> Report {
        let (problem, Course { nearest, history, error, .. }) = (&self.method.problem, &self.course);
        let (mut report, name) = (Report::new(Stop::Converged), problem.name());
        let names = problem.statement.parameters.iter().map(|(name, _)| name.clone());
        report.parameters = names.zip(self.standing.parameters.iter().copied().map(Estimate::new)).collect();
        let record =
            |(cycle, &(value, loss))| Record::new(cycle, Phase::Selective, 0.0, loss, problem.parameters(value));
        report.history = (1..).zip(history).map(record).collect();
        (report.cycles, report.loss) = (history.len(), nearest.loss);
        report.no_uncertainty = Some("there are no measurements".to_owned());
        if let Some(imaginary) = nearest.imaginary {
            let (real, of) =
                (nearest.modes[0].0, if problem.power == 1 { String::new() } else { format!("^{}", problem.power) });
            report.fail(format!(
                "the eigenvalue nearest to the start is complex: {name}{of} = {real:.6e} ± {:.6e}i",
                imaginary.abs()
            ));
            return report;
        }
        let nodes = nodes.map_or(String::new(), |nodes| {
            format!(", and its mode has {nodes} node{}", if nodes == 1 { "" } else { "s" })
        });
        match &nearest.certificate {
            Ok(by) => {
                report.reason = format!("`{name}` is the eigenvalue nearest to its start, certified by {by}{nodes}")
            }
            Err(why) => {
                report.doubt(format!("that no eigenvalue lies nearer to the start of `{name}` is not shown: {why}"))
            }
        }
        if *error > LENIENCE * self.method.tolerance() {
            let size = if error.is_finite() {
                format!("may still be off by a share of {error:.1e}")
            } else {
                "is unchecked".to_owned()
            };
            report.doubt(format!("`{name}` has not settled on the finest mesh that is affordable, and {size}"));
        }
        report.warnings.extend(nearest.passed.map(|passed| {
            format!(
                "{name} = {passed:.6e} lies nearer to the start, but its mode is zero where a condition sets the size"
            )
        }));
        report
    }
}

impl Candidate for Found {
    fn standing(&self) -> &Standing {
        &self.standing
    }

    fn fitted(&self) -> Arc<dyn Fitted> {
        self.sized(self.course.nearest.modes[0].1.clone()).0
    }

    fn describe(&self) -> String {
        self.course.nearest.scheme.describe()
    }

    fn loss(&self) -> f64 {
        self.course.nearest.loss
    }

    fn finish(&self, runner: &mut Runner<'_>) -> Result<Finding, Halt> {
        let (nearest, statement) = (&self.course.nearest, &self.method.problem.statement);
        let (eigenvalue, coefficients) = match nearest.modes[0].clone() {
            // The tails of a mode in several variables are below the error of its elements anyway.
            (eigenvalue, _) if nearest.imaginary.is_none() && structure::dimension(statement) == 1 => {
                (eigenvalue, nearest.polished(self.method.options.seed, &runner.meter())?)
            }
            mode => mode,
        };
        let nodes = nearest.scheme.nodes(&coefficients, nearest.below).filter(|_| nearest.imaginary.is_none());
        let equation_errors = nearest.scheme.equation_errors(eigenvalue, &coefficients);
        let (mut report, (mode, note)) = (self.report(nodes), self.sized(coefficients));
        report.warnings.extend(note.filter(|_| nearest.imaginary.is_none()));
        let fitted = Arc::new(Counted { mode: nearest.imaginary.is_none().then_some(mode), nodes });
        Ok(Finding { report, fitted, method: self.describe(), equation_errors })
    }
}

/// A mode with its nodes. A complex eigenvalue has no real one.
#[derive(Debug)]
struct Counted {
    mode: Option<Arc<dyn Fitted>>,
    nodes: Option<usize>,
}

impl Fitted for Counted {
    fn evaluate(&self, experiment: usize, query: &Query) -> Vec<f64> {
        self.mode.as_ref().map_or_else(|| vec![f64::NAN; query.points.len], |mode| mode.evaluate(experiment, query))
    }

    fn breaks(&self, experiment: usize, variable: usize) -> Vec<f64> {
        self.mode.as_ref().map_or_else(Vec::new, |mode| mode.breaks(experiment, variable))
    }

    fn nodes(&self) -> Option<usize> {
        self.nodes
    }
}
