//! The course of a fit: the user's start, further starts and other methods if its result looks wrong, and the finish.

use std::sync::Arc;

use hjso_engine::{Control, Stop};

use super::choice::{self, Entry, Role};
use super::contest::{Contest, Plan, excess};
use super::draws::{self, Desert};
use super::frequency::Tuner;
use super::guards::WIDE_SWING;
use super::optima::Optima;
use super::outcome::Outcome;
use super::places::Switch;
use super::restatement::{are_interchangeable, restatements};
use super::session::Session;
use crate::data::{Series, Statement};
use crate::diagnostics::Severity;
use crate::error::Error;
use crate::methods::meter::{Halt, SECOND};
use crate::methods::method::{Candidate, Options};
use crate::model::Preferences;

/// The share of what is left of the budget that one attempt may take. The rest is kept for other methods and the finish.
const FIRST_SHARE: f64 = 0.6;
/// A further start may take this many times the typical work of one, and at least this much.
const PATIENCE: (f64, f64) = (10.0, 0.3 * SECOND);
/// The same for another method, beside all the work of a solver that has a result already. A fitter is as costly as
/// its successor, which then gets no more than it took.
const HELP: (f64, f64) = (10.0, 15.0 * SECOND);
/// The most starts that run on threads at once. It is fixed, so that results do not depend on the machine.
const BATCH: usize = 8;
/// Starts that take more work run one at a time, so that a good one need not wait for a poor one beside it.
const COSTLY: f64 = SECOND;
/// The shares of the range of time that are fitted in turn, before the whole.
const HORIZONS: [f64; 3] = [1.0 / 27.0, 1.0 / 9.0, 1.0 / 3.0];
/// How often a further frequency is looked for in what the fit leaves of the data.
const MOST_TUNINGS: usize = 6;
/// The fewest starts from the resonances of the equations that each such round may make, and the work of any more.
const GUESSES: (usize, f64) = (2, 0.1 * SECOND);

/// Fits `statement`. An error means that nothing ran.
pub(crate) fn search(
    statement: &Arc<Statement>,
    preferences: &Preferences,
    seed: u64,
    control: &mut Control<'_>,
) -> Result<Outcome, Error> {
    let options = Options { seed, tolerance: preferences.tolerance, profile: preferences.profile };
    let entries = choice::entries(statement, preferences, options)?;
    let session = Session::new(statement, preferences, seed, control)?;
    let mut search = Search { statement, session, seed, draws: 0, tuner: Tuner::of(statement) };
    let mut contest = None;
    let ending = search.run(&entries, preferences.starts, &mut contest);
    let best = contest.as_ref().and_then(Contest::best_so_far);
    let mut outcome = match ending {
        Ok(outcome) => outcome,
        Err(Halt::Refused(error)) => return Err(error),
        Err(Halt::Stopped(Stop::Budget)) => Outcome::spent(statement, best, preferences.stages.is_some()),
        Err(Halt::Stopped(stop)) => {
            let mut outcome = Outcome::stopped(statement, best, stop);
            let inherited = search.session.inherited().filter(|_| best.is_none()).unwrap_or_default();
            outcome
                .finding
                .report
                .parameters
                .values_mut()
                .zip(inherited)
                .for_each(|(estimate, value)| estimate.value = value);
            outcome
        }
        Err(Halt::Broken(why)) => Outcome::broken(statement, best, &why),
    };
    outcome.finding.report.warnings.extend(contest.iter().flat_map(|contest| contest.entry.notes.clone()));
    search.session.close(&mut outcome.finding.report);
    Ok(outcome)
}

struct Search<'a, 'c> {
    statement: &'a Arc<Statement>,
    session: Session<'a, 'c>,
    seed: u64,
    /// The random starts so far.
    draws: usize,
    tuner: Tuner,
}

impl Search<'_, '_> {
    /// `leading` holds the contest whose best is the result, also if the search is stopped.
    fn run<'e>(
        &mut self,
        entries: &'e [Entry],
        starts: Option<usize>,
        leading: &mut Option<Contest<'e>>,
    ) -> Result<Outcome, Halt> {
        let work = FIRST_SHARE * self.session.left().work;
        let main = leading.insert(Contest::new(&entries[0], &mut self.session, work)?);
        self.open(main, work)?;
        let unsolvable = main.breakdown.clone().filter(|(_, attempt)| *attempt == 0 && main.branches() == 1);
        // A solve in several variables is costly, and those of short parts are the cheapest way out.
        let is_costly = self.statement.variables.len() > 1;
        if is_costly {
            self.lengthen(main)?;
        }
        self.tune(main)?;
        self.place(main)?;
        if !is_costly {
            self.lengthen(main)?;
        }
        if entries.len() > 1 && main.severity() == Severity::Gross {
            // A few cheap starts first: another method costs more.
            self.draw(main, |_, _, _| Desert::of(Severity::Pattern, 0, 0))?;
        }
        for entry in &entries[1..] {
            self.consult(main, entry)?;
        }
        match starts {
            Some(count) => self.widen(main, count.saturating_sub(main.attempts))?,
            None => self.draw(main, Desert::of)?,
        }
        self.restate(main)?;
        let mut outcome = self.finish(main, starts.is_some())?;
        if let Some((why, _)) = unsolvable.filter(|(why, _)| !why.is_empty()) {
            outcome.finding.report.warnings.push(format!("at the given starts {why}, so the fit went on from others"));
        }
        Ok(outcome)
    }

    fn patience(&self, contest: &Contest<'_>) -> f64 {
        (PATIENCE.0 * contest.typical_work()).max(PATIENCE.1).min(0.5 * self.session.left().work)
    }

    /// Whether other parameters could do better, and there is room to look for them. Half of any stages are kept for
    /// the finish.
    fn may_search(&self, contest: &Contest<'_>) -> bool {
        let (left, statement) = (self.session.left(), &contest.entry.statement);
        let has_room = left.work > 2.0 * contest.typical_work() && left.steps > self.session.steps_taken();
        has_room && (contest.ways() > 1 || statement.parameters.iter().any(|(_, parameter)| parameter.is_free()))
    }

    /// The user's start, on each of the model's solutions. A checkpoint of an earlier format comes before it.
    fn open(&mut self, contest: &mut Contest<'_>, work: f64) -> Result<(), Halt> {
        let statement = &contest.entry.statement;
        let is_admitted = |values: &Vec<f64>| {
            let mut pairs = statement.parameters.iter().zip(values);
            values.len() == statement.parameters.len() && pairs.all(|((_, parameter), &value)| parameter.admits(value))
        };
        for start in self.session.inherited().filter(is_admitted).into_iter().chain([statement.starts()]) {
            let plan = |branch| Plan { branch: Some(branch), ..Plan::at(start.clone()) };
            let plans: Vec<Plan> = (0..contest.branches()).map(plan).collect();
            contest.enter(&mut self.session, &plans, work / plans.len() as f64)?;
        }
        Ok(())
    }

    /// Starts at the frequencies that stand out in the data, and then in what the best fit leaves of them.
    fn tune(&mut self, contest: &mut Contest<'_>) -> Result<(), Halt> {
        if contest.entry.role != Role::Solver || !self.tuner.has_dials() || !self.may_search(contest) {
            return Ok(());
        }
        // Most equations could oscillate, and few do. A sine is there for a reason.
        let is_wanted = match contest.severity() {
            Severity::Gross => true,
            severity => (self.tuner.has_angles() && severity > Severity::Exact) || contest.best_swing() > WIDE_SWING,
        };
        let work = self.patience(contest);
        for round in (0..MOST_TUNINGS).take_while(|_| is_wanted) {
            let best = contest.best().filter(|_| round > 0);
            let plans =
                self.tuner.plans(self.statement, best, ((GUESSES.1 / contest.typical_work()) as usize).max(GUESSES.0));
            let has_won = contest.enter(&mut self.session, &plans, work)?;
            if (round > 0 && !has_won) || contest.severity() == Severity::Exact {
                break;
            }
        }
        Ok(())
    }

    /// Starts with each switch at other places. A solution is continuous at a switch, and steps then find the place from
    /// nearby; a curve may jump there, so for one the places are narrowed down.
    fn place(&mut self, contest: &mut Contest<'_>) -> Result<(), Halt> {
        let (statement, is_curve) = (self.statement, self.statement.unknown.is_empty());
        let doubtful = if is_curve { Severity::Noise } else { Severity::Pattern };
        if contest.entry.role != Role::Solver || contest.severity() < doubtful || !self.may_search(contest) {
            return Ok(());
        }
        let (switches, work) = (Switch::all(statement), self.patience(contest));
        for round in 0..if is_curve { Switch::rounds(statement) } else { 1 } {
            for switch in &switches {
                let base = contest.best().map_or_else(|| statement.starts(), |best| best.standing().parameters.clone());
                contest.enter(&mut self.session, &switch.plans(statement, &base, round), work)?;
            }
        }
        Ok(())
    }

    /// Fits ever longer parts of the data. Errors grow with time, so a short part has few wrong optima.
    fn lengthen(&mut self, contest: &mut Contest<'_>) -> Result<(), Halt> {
        let statement = self.statement;
        let is_due = contest.entry.role == Role::Solver && contest.severity() == Severity::Gross;
        if !is_due || statement.unknown.is_empty() || !self.may_search(contest) {
            return Ok(());
        }
        let preludes: Vec<_> = HORIZONS.into_iter().filter_map(|share| beginning(statement, share)).collect();
        let plan = (!preludes.is_empty()).then(|| Plan { preludes, ..Plan::at(statement.starts()) });
        let work = self.patience(contest);
        contest.enter(&mut self.session, plan.as_slice(), work).map(drop)
    }

    /// Starts around the user's, for as long as the best fit deserves them.
    fn draw(
        &mut self,
        contest: &mut Contest<'_>,
        desert: impl Fn(Severity, usize, usize) -> Desert,
    ) -> Result<(), Halt> {
        let (first, before) = (contest.attempts, contest.work);
        while self.may_search(contest) {
            let (statement, best) = (&contest.entry.statement, contest.best().map(Candidate::standing));
            let stranded = best.map_or(0, |best| draws::stranded(statement, best).count());
            let (Desert { owed, most, work }, made) =
                (desert(contest.severity(), stranded, statement.declared.len()), contest.attempts - first);
            let left = work - (contest.work - before);
            let affordable = ((left / contest.typical_work()) as usize).min(most.saturating_sub(made));
            let owed = owed.saturating_sub(made).min(2);
            let batch = if contest.typical_work() > COSTLY { 1 } else { BATCH };
            let plan = |attempt: usize| {
                self.draws += usize::from(attempt >= contest.ways());
                let is_other_way = attempt < contest.ways();
                let start = if is_other_way {
                    statement.starts()
                } else {
                    draws::near(statement, best, self.seed, self.draws - 1)
                };
                // Until one solution fits, any may be the right one.
                let branch = (contest.severity() == Severity::Gross).then(|| attempt % contest.branches());
                Plan { branch, ..Plan::at(start) }
            };
            let plans: Vec<Plan> = (contest.attempts..).take(affordable.max(owed).min(batch)).map(plan).collect();
            if plans.is_empty() {
                break;
            }
            let share = 2.0 * left / plans.len() as f64;
            let work = if owed > 0 { self.patience(contest) } else { self.patience(contest).min(share) };
            contest.enter(&mut self.session, &plans, work)?;
        }
        Ok(())
    }

    /// This many starts within the bounds, as the user has asked.
    fn widen(&mut self, contest: &mut Contest<'_>, count: usize) -> Result<(), Halt> {
        let (work, best) = (self.patience(contest), contest.best().map(|best| best.standing().clone()));
        for first in (0..count).step_by(BATCH) {
            let plan = |draw: usize| {
                let start = draws::wide(&contest.entry.statement, best.as_ref(), self.seed, draw);
                Plan { branch: Some(draw % contest.branches()), is_thorough: true, ..Plan::at(start) }
            };
            let plans: Vec<Plan> = (first..count.min(first + BATCH)).map(plan).collect();
            self.session.grant(work * plans.len() as f64);
            contest.enter(&mut self.session, &plans, work)?;
        }
        Ok(())
    }

    /// Tries other ways to write the best optimum, with the signs and the phases of the user's start.
    fn restate(&mut self, contest: &mut Contest<'_>) -> Result<(), Halt> {
        /// Each round mends at least one sign, or the phases.
        const MOST_ROUNDS: usize = 4;
        let (statement, work) = (&contest.entry.statement, self.patience(contest));
        for _ in 0..MOST_ROUNDS {
            let Some(best) = contest.best().map(|best| &best.standing().parameters) else { break };
            let mut others = restatements(statement, best);
            // Most signs differ from the start's because the data say so, and a costly attempt would only show that again.
            others.retain(|other| contest.typical_work() < COSTLY || are_interchangeable(statement, [best, other]));
            let plans: Vec<Plan> =
                others.into_iter().map(|other| Plan { is_thorough: true, ..Plan::at(other) }).collect();
            if !contest.enter(&mut self.session, &plans, work)? {
                break;
            }
        }
        Ok(())
    }

    /// Asks another method if `main` needs help. What that finds is a start for `main`, or else takes its place.
    fn consult<'e>(&mut self, main: &mut Contest<'e>, entry: &'e Entry) -> Result<(), Halt> {
        let is_good = |contest: &Contest<'_>| {
            let is_settled = contest.entry.role == Role::Solver || contest.best().is_some_and(Candidate::is_settled);
            contest.severity() < Severity::Gross && is_settled
        };
        let is_unsettled = main.entry.role == Role::Fitter && main.best().is_some_and(|best| !best.is_settled());
        if is_good(main) || (entry.role == Role::Reserve && !is_unsettled) {
            return Ok(());
        }
        let left = FIRST_SHARE * self.session.left().work;
        let has_data = !self.statement.series.is_empty();
        let earned = if main.entry.role == Role::Solver { HELP.0 * main.work } else { main.work };
        let work = if main.best().is_none() && has_data { left } else { left.min(earned.max(HELP.1)) };
        let mut other = match Contest::new(entry, &mut self.session, work) {
            Ok(other) => other,
            Err(_) => return Ok(self.session.check()?),
        };
        for way in 0..other.ways() {
            if other.severity() == Severity::Gross && other.work < 0.5 * work {
                match other.enter(&mut self.session, &[Plan::at(entry.statement.starts())], work - other.work) {
                    Err(Halt::Refused(_)) => return Ok(()),
                    outcome => drop(outcome?),
                }
                if main.entry.role == Role::Solver && (way == 0 || other.severity() < Severity::Gross) {
                    self.hand_over(&other, main)?;
                }
                if is_good(main) {
                    return Ok(());
                }
            }
        }
        if entry.role != Role::Starter
            && (is_good(&other) || (has_data && main.best().is_none() && other.best().is_some()))
        {
            *main = other;
        }
        Ok(())
    }

    /// Starts `main` from the best of `other`. The parameters of one experiment serve for all.
    fn hand_over(&mut self, other: &Contest<'_>, main: &mut Contest<'_>) -> Result<(), Halt> {
        let Some(found) = other.best_so_far() else { return Ok(()) };
        let mut parameters = self.statement.starts();
        for experiment in &self.statement.experiments {
            experiment
                .parameters
                .iter()
                .zip(&found.standing().parameters)
                .for_each(|(&k, value)| parameters[k] = *value);
        }
        let hint = (self.statement.experiments.len() == 1).then(|| found.fitted());
        let plans: Vec<Plan> = (0..main.branches())
            .map(|branch| Plan { hint: hint.clone(), branch: Some(branch), ..Plan::at(parameters.clone()) })
            .collect();
        let work = self.patience(main).max(other.work);
        main.enter(&mut self.session, &plans, work).map(drop)
    }

    /// `is_wide` if the user has asked for a search of the whole bounds.
    fn finish(&mut self, contest: &mut Contest<'_>, is_wide: bool) -> Result<Outcome, Halt> {
        let swing =
            if contest.records.iter().any(|record| record.swing > WIDE_SWING) { contest.best_swing() } else { 0.0 };
        let Some(best) = contest.best() else {
            let breakdown = contest.breakdown.clone().filter(|_| contest.best_so_far().is_none());
            return Err(breakdown.map_or(Halt::Stopped(Stop::Budget), |(why, _)| Halt::Broken(why)));
        };
        let mut finding = self.session.run(f64::INFINITY, |runner| best.finish(runner)).0?;
        let judge = Optima {
            statement: self.statement,
            report: &finding.report,
            angles: self.tuner.angles(self.statement),
            tells_signs: is_wide,
        };
        // Without data, other optima are other eigenvalues or solutions, and the start says which is meant.
        let records = if self.statement.series.is_empty() { &[] } else { &contest.records[..] };
        let optima = judge.list(best.standing(), swing, records);
        finding.report.warnings.extend(judge.warning(&optima));
        let mut deviances: Vec<f64> = records.iter().map(|one| excess(&one.standing, best.standing())).collect();
        deviances.sort_by(f64::total_cmp);
        Ok(Outcome { finding, is_finished: true, optima, deviances })
    }
}

/// `statement` with the measurements in this first `share` of the range of time, unless those are too few to fit.
fn beginning(statement: &Statement, share: f64) -> Option<Arc<Statement>> {
    /// The fewest measurements for each parameter.
    const FEWEST: usize = 3;
    let end = statement.variables[statement.time].at(share);
    let early = |series: &Series| {
        let times = &series.points.columns[statement.time];
        series.select(&(0..series.len()).filter(|&k| times.get(k).is_none_or(|&time| time <= end)).collect::<Vec<_>>())
    };
    let mut part = statement.clone();
    part.set_series(statement.series.iter().map(early).filter(|series| series.len() > 0).collect());
    let count = part.measurements();
    (count >= FEWEST * (part.parameters.len() + 1) && count < statement.measurements()).then(|| Arc::new(part))
}
