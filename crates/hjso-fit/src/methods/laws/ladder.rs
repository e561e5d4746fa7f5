//! Fits ever richer splines, each from the last, and keeps one that is a little richer than the data pay for.

use std::sync::Arc;

use super::beginning::{beyond_range, ranges, scan};
use super::rewrite::Rewriter;
use super::spline::Spline;
use super::wrappers::{Found, WithLaws};
use crate::data::Statement;
use crate::diagnostics::Severity;
use crate::methods::fitted::Fitted;
use crate::methods::forward::{Forward, Unfit};
use crate::methods::meter::Halt;
use crate::methods::method::{Candidate, Finding, Method, Options, Standing, Start};
use crate::methods::regression::Regression;
use crate::methods::runner::Runner;

/// The deviance that a coefficient must gain: between Akaike's 2, which lets noise in, and Schwarz's, which leaves a bias.
const PRICE: f64 = 4.0;
/// So many rungs in a row may gain too little. An odd law gains nothing from an even power.
const PATIENCE: usize = 2;
/// The result is this many rungs richer than the data pay for, for the same reason.
const SPARE_RUNGS: usize = 2;
/// The rung at which a fit begins that has a rough law to go by, and below which it does not give up on a poor one.
const ROUGH_RUNG: usize = 3;
const HOPEFUL_RUNG: usize = 8;
/// A law may take this share of the measurements' freedom.
const MOST_SHARE: f64 = 0.5;
/// The spare rungs may move a parameter by this many standard errors, or by this share of its value.
const STEADY: (f64, f64) = (3.0, 1e-3);

type Solvers = dyn Fn(&Arc<Statement>) -> Result<Vec<Arc<dyn Forward>>, Unfit> + Send + Sync;
type Fitter = dyn Fn(&Arc<Statement>, &mut Runner<'_>) -> Result<Box<dyn Method>, Halt> + Send + Sync;

/// The methods for a statement without unknown functions. There is at least one.
#[derive(Clone)]
pub(crate) struct Ways {
    pub solvers: Option<Arc<Solvers>>,
    /// One that needs no solve. Beside a solver it only finds a start.
    pub fitter: Option<Arc<Fitter>>,
    pub options: Options,
}

pub(crate) struct Laws {
    pub statement: Arc<Statement>,
    pub ways: Ways,
}

/// A fit with splines of given sizes.
struct Rung {
    statement: Arc<Statement>,
    candidate: Box<dyn Candidate>,
    found: Arc<Found>,
    /// Of the user's parameters alone, and with the price of the coefficients in the deviance.
    standing: Standing,
    /// The parameters of the rung that the data pay for, if this is the richer one.
    poorer: Vec<f64>,
}

impl Laws {
    fn fit(&self, laws: &Rewriter, start: &Start, by_fitter: bool, runner: &mut Runner<'_>) -> Result<Rung, Halt> {
        let (rewritten, count) = (Arc::new(laws.statement(&self.statement)), self.statement.parameters.len());
        let mut start = Start { number: 0, rival: None, ..start.clone() };
        let method: Box<dyn Method> = match (&self.ways.solvers, &self.ways.fitter) {
            (Some(solvers), _) if !by_fitter => {
                let inner = solvers(&rewritten).map_err(|Unfit(why)| Halt::Broken(why))?.swap_remove(0);
                let forward = WithLaws { statement: self.statement.clone(), laws: laws.clone(), inner };
                Box::new(Regression::new(self.statement.clone(), Arc::new(forward), self.ways.options))
            }
            (_, Some(fitter)) => {
                start.parameters.extend(&rewritten.starts()[count..]);
                fitter(&rewritten, runner)?
            }
            _ => return Err(Halt::Broken(String::new())),
        };
        let candidate = method.attempt(&start, runner)?.ok_or_else(|| Halt::Broken(String::new()))?;
        let mut standing = candidate.standing().clone();
        standing.parameters.truncate(count);
        standing.sizes.truncate(count);
        standing.deviance += PRICE * laws.len() as f64;
        let found = Arc::new(Found::new(laws, candidate.fitted()));
        Ok(Rung { statement: self.statement.clone(), candidate, found, standing, poorer: Vec::new() })
    }

    /// The fit from `from`, with each function on this rung and over the range that `from` visits.
    fn step(&self, from: &Rung, rungs: &[usize], by_fitter: bool, runner: &mut Runner<'_>) -> Result<Rung, Halt> {
        let mut laws = from.found.laws.clone();
        for ((spline, ranges), &rung) in laws.splines.iter_mut().zip(ranges(&self.statement, &from.found)).zip(rungs) {
            *spline = Spline::nearest(ranges, rung, |arguments| spline.values(arguments));
        }
        let start =
            Start { parameters: from.standing.parameters.clone(), hint: Some(from.found.clone()), ..Start::default() };
        self.fit(&laws, &start, by_fitter, runner)
    }

    /// `rungs` with one function a rung higher, if there is room for that.
    fn raised(&self, rungs: &[usize], function: usize) -> Option<Vec<usize>> {
        let mut rungs = rungs.to_vec();
        rungs[function] += 1;
        let lens = self
            .statement
            .functions
            .iter()
            .zip(&rungs)
            .map(|(function, &rung)| Spline::len_at(function.arguments.len(), rung));
        let room = MOST_SHARE * self.statement.measurements().saturating_sub(self.statement.parameters.len()) as f64;
        (lens.sum::<Option<usize>>()? as f64 <= room).then_some(rungs)
    }

    fn climb(&self, mut best: Rung, runner: &mut Runner<'_>) -> Result<Rung, Halt> {
        let count = self.statement.functions.len();
        // By function: its latest fit if that was no better, and how many of those there have been in a row.
        let mut trials: Vec<(Option<Rung>, usize)> = (0..count).map(|_| (None, 0)).collect();
        for function in (0..count).cycle() {
            let is_open = |(trial, failures): &(Option<Rung>, usize), function: usize| {
                let is_poor = trial.as_ref().is_some_and(|trial| {
                    trial.standing.severity == Severity::Gross && trial.rungs()[function] < HOPEFUL_RUNG
                });
                *failures < PATIENCE || (is_poor && *failures < usize::MAX)
            };
            if best.standing.stop.is_some()
                || best.standing.severity == Severity::Exact
                || !(0..count).any(|k| is_open(&trials[k], k))
            {
                break;
            } else if !is_open(&trials[function], function) {
                continue;
            }
            let from = trials[function].0.as_ref().unwrap_or(&best);
            match self.raised(&from.rungs(), function).map(|rungs| self.step(from, &rungs, false, runner)) {
                Some(Ok(next)) if next.standing.deviance < best.standing.deviance => {
                    best = next;
                    trials.iter_mut().for_each(|trial| *trial = (None, trial.1.min(PATIENCE - 1)));
                    trials[function].1 = 0;
                }
                Some(Ok(next)) => {
                    best.standing.stop = next.standing.stop;
                    trials[function] = (Some(next), trials[function].1 + 1);
                }
                Some(Err(Halt::Stopped(stop))) => best.standing.stop = Some(stop),
                None | Some(Err(Halt::Broken(_))) => trials[function].1 = usize::MAX,
                Some(Err(refused)) => return Err(refused),
            }
        }
        // The errors of the size that the data pay for leave out its bias. Those of a richer one hold most of it.
        let richer =
            (0..count * SPARE_RUNGS).fold(best.rungs(), |rungs, k| self.raised(&rungs, k % count).unwrap_or(rungs));
        match best.standing.stop.is_none().then(|| self.step(&best, &richer, false, runner)) {
            Some(Ok(mut last))
                if last.standing.stop.is_none()
                    && last.standing.severity <= best.standing.severity.max(Severity::Noise) =>
            {
                (last.standing.deviance, last.poorer) =
                    (last.standing.deviance.min(best.standing.deviance), best.standing.parameters);
                Ok(last)
            }
            Some(Err(refused @ Halt::Refused(_))) => Err(refused),
            _ => Ok(best),
        }
    }

    /// The rungs for a rough law, as far as there is room.
    fn rough(&self, rung: usize) -> Vec<usize> {
        let count = self.statement.functions.len();
        (0..count * rung).fold(vec![0; count], |rungs, k| self.raised(&rungs, k % count).unwrap_or(rungs))
    }

    /// From a law that is found without solving, which forgives a poor start.
    fn by_fitter(&self, start: &Start, runner: &mut Runner<'_>) -> Result<Rung, Halt> {
        let constant = self.fit(&Rewriter::constant(&self.statement), start, true, runner)?;
        let mut rough = self.step(&constant, &self.rough(ROUGH_RUNG), true, runner)?;
        if self.ways.solvers.is_some() {
            rough = self.step(&rough, &rough.rungs(), false, runner)?;
        }
        self.climb(rough, runner)
    }

    fn by_solver(&self, solvers: &Solvers, start: &Start, runner: &mut Runner<'_>) -> Result<Rung, Halt> {
        let mut laws = Rewriter::constant(&self.statement);
        match start.hint.as_ref().filter(|hint| hint.law_ranges(0).is_some()) {
            Some(hint) => {
                for (function, (spline, rung)) in laws.splines.iter_mut().zip(self.rough(ROUGH_RUNG)).enumerate() {
                    let law = |arguments: &[&[f64]]| {
                        hint.law(function, arguments).map_or_else(|| vec![1.0; arguments[0].len()], |law| law.values)
                    };
                    *spline = Spline::nearest(hint.law_ranges(function).unwrap_or(spline.ranges.clone()), rung, law);
                }
            }
            None => {
                let inner = solvers(&Arc::new(laws.statement(&self.statement)))
                    .map_err(|Unfit(why)| Halt::Broken(why))?
                    .swap_remove(0);
                laws = scan(
                    &WithLaws { statement: self.statement.clone(), laws, inner },
                    &start.parameters,
                    &runner.meter(),
                )?;
            }
        }
        let mut first = self.fit(&laws, start, false, runner)?;
        if first.standing.severity == Severity::Gross && first.standing.stop.is_none() {
            // A constant may fit so poorly that it has driven the parameters anywhere.
            let fitted = std::mem::replace(&mut first.standing.parameters, start.parameters.clone());
            match self.step(&first, &self.rough(first.rungs()[0].max(1)), false, runner) {
                Ok(line) if line.standing.deviance < first.standing.deviance => first = line,
                _ => first.standing.parameters = fitted,
            }
        }
        self.climb(first, runner)
    }
}

impl Method for Laws {
    fn attempt(&self, start: &Start, runner: &mut Runner<'_>) -> Result<Option<Box<dyn Candidate>>, Halt> {
        let solved = self.ways.solvers.as_deref().map(|solvers| self.by_solver(solvers, start, runner));
        let is_poor = |rung: &Rung| rung.standing.severity == Severity::Gross && rung.standing.stop.is_none();
        let wants_help = self.ways.fitter.is_some() && start.number == 0;
        let best = match solved {
            None => self.by_fitter(start, runner)?,
            Some(Ok(own)) if wants_help && is_poor(&own) => {
                let is_better = |other: &Rung| other.standing.deviance < own.standing.deviance;
                self.by_fitter(start, runner).ok().filter(is_better).unwrap_or(own)
            }
            Some(Err(broken @ Halt::Broken(_))) if wants_help => self.by_fitter(start, runner).map_err(|_| broken)?,
            Some(own) => own?,
        };
        Ok(Some(Box::new(best)))
    }
}

impl Rung {
    fn rungs(&self) -> Vec<usize> {
        self.found.laws.splines.iter().map(|spline| spline.rung).collect()
    }

    fn with_laws(&self, method: String) -> String {
        let laws = self.statement.functions.iter().zip(&self.found.laws.splines);
        laws.fold(method, |method, (function, spline)| {
            format!("{method}; `{}` is {}", function.name, spline.describe())
        })
    }
}

impl Candidate for Rung {
    fn standing(&self) -> &Standing {
        &self.standing
    }

    fn fitted(&self) -> Arc<dyn Fitted> {
        self.found.clone()
    }

    fn describe(&self) -> String {
        self.with_laws(self.candidate.describe())
    }

    fn loss(&self) -> f64 {
        self.candidate.loss()
    }

    fn is_settled(&self) -> bool {
        self.candidate.is_settled()
    }

    fn finish(&self, runner: &mut Runner<'_>) -> Result<Finding, Halt> {
        let (mut finding, count) = (self.candidate.finish(runner)?, self.statement.parameters.len());
        let report = &mut finding.report;
        report.parameters.truncate(count);
        if let Some(uncertainty) = &mut report.uncertainty {
            uncertainty.remaining_step.truncate(count);
            uncertainty.correlation.truncate(count);
            uncertainty.correlation.iter_mut().for_each(|row| row.truncate(count));
        }
        for (k, (poorer, own)) in self.poorer.iter().zip(&self.standing.parameters).enumerate() {
            let ((name, parameter), estimate, change) =
                (&self.statement.parameters[k], &mut report.parameters[k], (own - poorer).abs());
            let Some(error) = estimate.std_error.filter(|&error| error > 0.0) else { continue };
            let widened = |end: f64| {
                (estimate.value + error.hypot(change) / error * (end - estimate.value))
                    .clamp(parameter.lower(), parameter.upper())
            };
            (estimate.interval, estimate.std_error) =
                (estimate.interval.map(|ends| ends.map(widened)), Some(error.hypot(change)));
            if change > (STEADY.0 * error).max(STEADY.1 * own.abs()) {
                report.doubt(format!("{name} depends on how flexible the unknown function is"));
            }
        }
        let fitted = Arc::new(Found::new(&self.found.laws, finding.fitted));
        beyond_range(&self.statement, &fitted).into_iter().for_each(|doubt| finding.report.doubt(doubt));
        Ok(Finding { fitted, method: self.with_laws(finding.method), ..finding })
    }
}
