//! Makes a [`Method`] of a course of stages.

use std::sync::Arc;

use hjso_engine::{Report, Stop};

use super::fields::{self, Fields};
use super::problem::Problem;
use super::scheme::Nodes;
use super::stage::{self, Effort};
use super::state::State;
use super::{freedom, judge, noise, relations, scales};
use crate::diagnostics::Severity;
use crate::methods::fitted::Fitted;
use crate::methods::meter::Halt;
use crate::methods::method::{Candidate, Finding, Method, Standing, Start};
use crate::methods::runner::Runner;

/// Fits whose total error is below this are equally good: the rest is rounding.
const PERFECT: f64 = 1e-8;
/// With sparse data the residuals of a wrong optimum look like noise, so a misfit above this is gross by itself.
const LARGE_MISFIT: f64 = 0.3;
/// The factor by which the weight rises while the fields are fitted to the starting parameters.
const HELD_RISE: f64 = 30.0;

/// One way to begin.
#[derive(Clone, Copy)]
pub(super) struct Opening {
    pub weight: f64,
    /// Whether the fields are first fitted to the starting parameters.
    pub is_held: bool,
    /// Whether measured fields start as constants too, and none at zero.
    pub is_flat: bool,
}

impl Opening {
    pub const fn free(weight: f64) -> Self {
        Self { weight, is_held: false, is_flat: false }
    }

    pub const fn held(weight: f64) -> Self {
        Self { weight, is_held: true, is_flat: false }
    }

    /// For a system without data. Fields of zero may be a saddle, as they are for the integral of a square.
    pub const WITHOUT_DATA: [Self; 2] = [Self::held(1.0), Self { is_flat: true, ..Self::held(1.0) }];

    /// Brings the first fields of `state` to where the stages go on from.
    pub fn play(self, problem: &Problem, runner: &mut Runner<'_>, state: &mut State) -> Result<(), Halt> {
        state.weight = self.weight.min(1.0);
        scales::update(problem, state);
        if self.is_held || self.is_flat {
            stage::balance(problem, runner, state, Effort::Held)?;
            while state.weight < self.weight {
                state.weight = self.weight.min(HELD_RISE * state.weight);
                stage::solve(problem, runner, state, Effort::Held)?;
            }
            state.fit.finished = false;
        }
        Ok(())
    }
}

/// The best of the earlier attempts.
pub(super) struct Rival {
    /// Its total error; infinite if there is none.
    pub total: f64,
    pub parameters: Vec<f64>,
}

/// Which stages to run.
pub(super) trait Course: Send + Sync {
    /// The ways to begin, which attempts take in turn.
    fn openings(&self) -> Vec<Opening>;

    /// The fields to begin with, before any stage.
    fn first_fields(&self, problem: &Problem, start: &Start, is_flat: bool) -> Result<State, Halt>;

    /// Raises the weight and refines, from the first fields on. Returns `false` if the attempt is given up, since it
    /// cannot beat the `rival`.
    fn descend(
        &self,
        problem: &Problem,
        runner: &mut Runner<'_>,
        state: &mut State,
        opening: Opening,
        rival: &Rival,
    ) -> Result<bool, Halt>;

    /// Finishes the best attempt, and adds a doubt for each check that it fails.
    fn verify(&self, problem: &Problem, runner: &mut Runner<'_>, state: &mut State) -> Result<(), Halt>;
}

#[derive(Clone)]
pub(crate) struct Collocation {
    problem: Arc<Problem>,
    course: Arc<dyn Course>,
}

impl Collocation {
    pub(super) fn new(problem: Problem, course: impl Course + 'static) -> Self {
        Self { problem: Arc::new(problem), course: Arc::new(course) }
    }

    /// The number that turns the logarithm of a total error into a deviance.
    fn count(&self) -> f64 {
        /// Without data, a fit must be some per cent better to count as better.
        const WITHOUT_DATA: usize = 50;
        2.0 * Some(self.problem.statement.measurements()).filter(|&count| count > 0).unwrap_or(WITHOUT_DATA) as f64
    }

    fn candidate(&self, state: State, stop: Option<Stop>) -> Box<dyn Candidate> {
        let problem = &self.problem;
        let is_solved = stop.is_none() && relations::error(problem, &state, Nodes::Training) <= problem.rules.unsolved;
        let is_near = is_solved && state.fit.misfit <= LARGE_MISFIT;
        let standing = Standing {
            parameters: state.interest().to_vec(),
            deviance: self.count()
                * if state.fit.total.is_nan() { f64::MAX } else { state.fit.total.max(PERFECT) }.ln(),
            severity: if is_near { noise::severity(problem, &state) } else { Severity::Gross },
            sizes: (0..state.changes.len()).map(|k| state.natural_size(k).unwrap_or(0.0)).collect(),
            stop,
        };
        Box::new(Attempt { method: self.clone(), state, standing })
    }
}

impl Method for Collocation {
    fn attempt(&self, start: &Start, runner: &mut Runner<'_>) -> Result<Option<Box<dyn Candidate>>, Halt> {
        let (problem, openings) = (&self.problem, self.course.openings());
        let rival = Rival {
            total: start.rival.as_ref().map_or(f64::INFINITY, |rival| (rival.deviance / self.count()).exp()),
            parameters: start.rival.as_ref().map_or(Vec::new(), |rival| rival.parameters.clone()),
        };
        let mut opening = openings[start.number % openings.len()];
        loop {
            let mut state = self.course.first_fields(problem, start, opening.is_flat)?;
            scales::update(problem, &mut state);
            match self.course.descend(problem, runner, &mut state, opening, &rival) {
                Ok(is_kept) => return Ok(is_kept.then(|| self.candidate(state, None))),
                Err(Halt::Stopped(stop)) => return Ok(Some(self.candidate(state, Some(stop)))),
                // A curve through the data may leave the range in which the equations are defined.
                Err(Halt::Broken(_)) if !opening.is_flat && start.rival.is_none() => opening.is_flat = true,
                Err(Halt::Broken(_)) => return Err(Halt::Broken(judge::breakdown(problem, &state))),
                Err(refused) => return Err(refused),
            }
        }
    }

    fn ways(&self) -> usize {
        /// Later openings are left to starts at other parameters.
        const MOST: usize = 3;
        self.course.openings().len().min(MOST)
    }
}

struct Attempt {
    method: Collocation,
    state: State,
    standing: Standing,
}

impl Attempt {
    fn conclude(&self, runner: &mut Runner<'_>, state: &mut State) -> Result<Finding, Halt> {
        let (sampled, problem) = (&self.method.problem, self.method.problem.on_all_data());
        self.method.course.verify(sampled, runner, state)?;
        if sampled.statement.measurements() < problem.statement.measurements() {
            stage::solve(&problem, runner, state, Effort::Rough)?;
            freedom::enrich(&problem, runner, state)?;
            stage::settle(&problem, runner, state, 2)?;
        }
        stage::solve(&problem, runner, state, Effort::Final)?;
        let report = state.fit.report.as_deref().cloned().unwrap_or_else(|| Report::new(Stop::Budget));
        Ok(judge::finding(&problem, state, report))
    }
}

impl Candidate for Attempt {
    fn standing(&self) -> &Standing {
        &self.standing
    }

    fn fitted(&self) -> Arc<dyn Fitted> {
        Arc::new(Fields::of(&self.state))
    }

    fn describe(&self) -> String {
        fields::describe(&self.state)
    }

    fn loss(&self) -> f64 {
        0.5 * (self.state.fit.total * noise::strength(&self.method.problem, &self.state)).powi(2)
    }

    fn is_settled(&self) -> bool {
        self.state.doubts.is_empty()
    }

    fn finish(&self, runner: &mut Runner<'_>) -> Result<Finding, Halt> {
        let mut state = self.state.clone();
        self.conclude(runner, &mut state).map_err(|halt| match halt {
            Halt::Broken(_) => Halt::Broken(judge::breakdown(&self.method.problem, &state)),
            other => other,
        })
    }
}
