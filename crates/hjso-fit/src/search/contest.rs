//! The attempts of one method, and the best of them.

use std::sync::Arc;

use hjso_engine::Stop;

use super::choice::Entry;
use super::guards::{self, WIDE_SWING};
use super::restatement::strangeness;
use super::session::Session;
use crate::data::Statement;
use crate::diagnostics::Severity;
use crate::methods::fitted::Fitted;
use crate::methods::meter::Halt;
use crate::methods::method::{Candidate, Method, Standing, Start};
use crate::methods::runner::Runner;

/// A later attempt must lower the deviance by this much to win. Less than that, and the data cannot choose.
const MARGIN: f64 = 1.0;
/// Deviances that agree to this are the same but for the accuracy of their solves.
const TIE: f64 = 0.1;
/// One that swings between the measurements or has run away must lower it by this much, which chance does not give even
/// among many thousands of frequencies.
const SUSPECT_MARGIN: f64 = 25.0;
/// Optima within this deviance of the best fit about as well: a test at 95% with two parameters would not reject them.
pub(super) const ABOUT_AS_GOOD: f64 = 6.0;
/// Parameters that agree to this share belong to one optimum, as far as the guards go.
const SAME_PLACE: f64 = 1e-2;
/// An alias swings by more than this factor more than the lowest one.
const SWINGS_MORE: f64 = 1.02;

/// One attempt to be made.
#[derive(Clone, Default)]
pub(super) struct Plan {
    pub parameters: Vec<f64>,
    pub hint: Option<Arc<dyn Fitted>>,
    /// Easier problems that are fitted first, in turn, each from the end of the one before.
    pub preludes: Vec<Arc<Statement>>,
    /// Which of the model's solutions to follow. By default that of the best attempt.
    pub branch: Option<usize>,
    /// Whether it is to be followed to its end, even if it cannot win.
    pub is_thorough: bool,
}

impl Plan {
    pub fn at(parameters: Vec<f64>) -> Self {
        Self { parameters, ..Self::default() }
    }
}

/// Where an attempt has ended.
pub(super) struct Record {
    pub standing: Standing,
    /// See [`guards::swing`]. It is measured only where it matters, and is zero elsewhere.
    pub swing: f64,
}

struct Leader {
    candidate: Box<dyn Candidate>,
    branch: usize,
    swing: Option<f64>,
}

type Ending = Result<Option<Box<dyn Candidate>>, Halt>;

pub(super) struct Contest<'a> {
    pub entry: &'a Entry,
    branches: Vec<Box<dyn Method>>,
    leader: Option<Leader>,
    /// The best of the attempts that were cut short.
    unfinished: Option<Box<dyn Candidate>>,
    pub records: Vec<Record>,
    /// Why the model could not be solved in the first attempt that broke down, and that attempt's number.
    pub breakdown: Option<(String, usize)>,
    pub attempts: usize,
    /// The work of all attempts.
    pub work: f64,
}

impl<'a> Contest<'a> {
    pub fn new(entry: &'a Entry, session: &mut Session<'_, '_>, work: f64) -> Result<Self, Halt> {
        let branches = session.run(work, |runner| (entry.build)(&entry.statement, runner)).0?;
        let (leader, unfinished, breakdown) = (None, None, None);
        Ok(Self { entry, branches, leader, unfinished, records: Vec::new(), breakdown, attempts: 0, work: 0.0 })
    }

    pub fn branches(&self) -> usize {
        self.branches.len()
    }

    /// See [`Method::ways`].
    pub fn ways(&self) -> usize {
        self.branches[0].ways()
    }

    /// The best attempt that reached its end.
    pub fn best(&self) -> Option<&dyn Candidate> {
        self.leader.as_ref().map(|leader| &*leader.candidate)
    }

    /// The best that there is to show, finished or not.
    pub fn best_so_far(&self) -> Option<&dyn Candidate> {
        let is_ahead = |own: &&dyn Candidate| {
            self.best().is_none_or(|best| self.entry.role.ranks_unfinished() && gain(*own, best) > 0.0)
        };
        self.unfinished.as_deref().filter(is_ahead).or(self.best())
    }

    pub fn severity(&self) -> Severity {
        self.best().map_or(Severity::Gross, |best| best.standing().severity)
    }

    /// The mean work of an attempt.
    pub fn typical_work(&self) -> f64 {
        self.work / self.attempts.max(1) as f64
    }

    /// See [`guards::swing`].
    pub fn best_swing(&mut self) -> f64 {
        let Some(Leader { candidate, swing, .. }) = &mut self.leader else { return 0.0 };
        *swing.get_or_insert_with(|| guards::swing(&self.entry.statement, &*candidate.fitted()))
    }

    /// Makes these attempts, on at most this much `work` each. Returns whether one of them has taken the lead.
    pub fn enter(&mut self, session: &mut Session<'_, '_>, plans: &[Plan], work: f64) -> Result<bool, Halt> {
        let (first, mut has_won) = (self.attempts, false);
        let branch = self.leader.as_ref().map_or(0, |leader| leader.branch);
        let plans: Vec<Plan> =
            plans.iter().map(|plan| Plan { branch: plan.branch.or(Some(branch)), ..plan.clone() }).collect();
        let endings = session.run_all(plans.len(), work, |k, runner| self.attempt(&plans[k], first + k, runner));
        for ((mut ending, spent), plan) in endings.into_iter().zip(&plans) {
            let number = self.attempts;
            (self.attempts, self.work) = (number + 1, self.work + spent);
            // One that is ahead already as its allowance ends deserves more.
            if let (Ok(Some(cut)), Some(best)) = (&ending, self.best())
                && cut.standing().stop == Some(Stop::Budget)
                && self.entry.role.ranks_unfinished()
                && gain(&**cut, best) > MARGIN
            {
                let further = Plan {
                    branch: plan.branch,
                    hint: Some(cut.fitted()),
                    ..Plan::at(cut.standing().parameters.clone())
                };
                ending = session.run(0.5 * session.left().work, |runner| self.attempt(&further, number, runner)).0;
            }
            match ending {
                Ok(Some(candidate)) => has_won |= self.offer(candidate, plan.branch.unwrap_or(0)),
                Err(Halt::Broken(why)) => drop(self.breakdown.get_or_insert((why, number))),
                Ok(None) | Err(Halt::Stopped(_)) => {}
                Err(refused) => return Err(refused),
            }
        }
        if let Some(best) = self.best().filter(|_| plans.len() > 1) {
            session.show(&format!("start {}", self.attempts), &self.entry.statement, &best.standing().parameters);
        }
        session.check()?;
        Ok(has_won)
    }

    fn attempt(&self, plan: &Plan, number: usize, runner: &mut Runner<'_>) -> Ending {
        let branch = plan.branch.unwrap_or(0);
        let mut start = Start { number, parameters: plan.parameters.clone(), hint: plan.hint.clone(), rival: None };
        for prelude in &plan.preludes {
            let Some(found) = (self.entry.build)(prelude, runner)?[branch].attempt(&start, runner)? else { break };
            found.standing().stop.map_or(Ok(()), Err)?;
            (start.parameters, start.hint) = (found.standing().parameters.clone(), Some(found.fitted()));
        }
        start.rival = self.best().filter(|_| !plan.is_thorough).map(|best| best.standing().clone());
        self.branches[branch].attempt(&start, runner)
    }

    /// Returns whether `candidate` takes the lead.
    fn offer(&mut self, candidate: Box<dyn Candidate>, branch: usize) -> bool {
        let standing = candidate.standing().clone();
        if standing.stop.is_some() {
            if self.unfinished.as_deref().is_none_or(|other| gain(&*candidate, other) > 0.0) {
                self.unfinished = Some(candidate);
            }
            return false;
        }
        let (wins, swing) = self.judge(&*candidate);
        self.records.push(Record { standing, swing: swing.unwrap_or(0.0) });
        if wins {
            self.leader = Some(Leader { candidate, branch, swing });
        }
        wins
    }

    /// Whether `candidate` beats the leader, and its swing if that had to be measured.
    fn judge(&mut self, candidate: &dyn Candidate) -> (bool, Option<f64>) {
        let (statement, own) = (&self.entry.statement, candidate.standing());
        let Some((gain, best)) = self.best().map(|best| (gain(candidate, best), best.standing().clone())) else {
            return (true, None);
        };
        let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= SAME_PLACE * a.abs();
        let is_rescue = best.severity == Severity::Gross && own.severity < Severity::Gross && gain > SUSPECT_MARGIN;
        if gain < -ABOUT_AS_GOOD || is_rescue {
            return (gain > 0.0, None);
        } else if own.parameters.iter().zip(&best.parameters).all(is_near) {
            return (gain > MARGIN, None);
        }
        let (swing, best_swing) = (guards::swing(statement, &*candidate.fitted()), self.best_swing());
        let wins = if is_alias(swing, best_swing) || guards::has_run_away(statement, own, &best) {
            gain > SUSPECT_MARGIN
        } else if is_alias(best_swing, swing)
            || strangeness(statement, &own.parameters) < strangeness(statement, &best.parameters)
        {
            gain > -TIE
        } else {
            gain > MARGIN
        };
        (wins, Some(swing))
    }
}

/// Whether a fit with this `swing` is an alias of one with the `other`.
pub(super) fn is_alias(swing: f64, other: f64) -> bool {
    swing > WIDE_SWING && swing > SWINGS_MORE * other
}

/// By how much `own` has the lower deviance. Between two fits that pass through the data, only rounding decides that.
fn gain(own: &dyn Candidate, other: &dyn Candidate) -> f64 {
    -excess(own.standing(), other.standing())
}

/// By how much the deviance of `own` lies above that of `best`.
pub(super) fn excess(own: &Standing, best: &Standing) -> f64 {
    if own.severity.max(best.severity) == Severity::Exact { 0.0 } else { own.deviance - best.deviance }
}
