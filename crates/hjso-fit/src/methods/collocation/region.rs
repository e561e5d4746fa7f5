//! The course of a fit on a basis that cannot meet the equations exactly: a grid of splines, or networks.
//!
//! The error that the basis must leave in them depends on the parameters. Too high a weight pulls the parameters to where
//! that error is least; too low a weight lets the fields follow the noise. So the weight is raised only as far as the
//! basis allows, and then the basis is refined.

use super::influence::movement;
use super::problem::Problem;
use super::scheme::{Nodes, Rules};
use super::stage::{self, BALANCED, Effort};
use super::state::State;
use super::{freedom, noise, relations, scales};
use crate::diagnostics::Severity;
use crate::diagnostics::summary::squares;
use crate::methods::meter::Halt;
use crate::methods::runner::Runner;

/// The pull of the basis grows with the square of weight × error. Each of these products is put up with, as far as the
/// weight beside it: the higher the weight, the less is gained by raising it.
const HARMLESS: [(f64, f64); 2] = [(0.03, 1.0), (1e-3, 30.0)];
/// The share of its standard error by which a parameter may move and still count as settled.
const NOISE_SHARE: f64 = 0.15;
/// The error between the points up to which equations count as met by a fit to data, and as met well.
const MET: (f64, f64) = (0.05, 0.02);
/// An error below which the equations all but hold.
pub(super) const NEGLIGIBLE: f64 = 1e-5;
/// The share of the domain that may keep a large error, as a corner does.
pub(super) const SPARED: f64 = 0.01;

/// The basis keeps an error of its own, so tolerances are loose.
pub(super) const FITTING: Rules = Rules {
    tolerance: 5e-4,
    rough: (12, 1e-3),
    exact: (12, 1e-6),
    is_nearly_linear: true,
    condition_weight: 1.0,
    highest_weight: 1e4,
    noise_floor: 1e-3,
    log_floor: 1e-5,
    faint: 3e-4,
    unsolved: 0.3,
    met: (0.1, MET.0),
    spared: SPARED,
};
/// Without data nothing pulls on the equations, and they must hold everywhere.
pub(super) const SOLVING: Rules = Rules { highest_weight: 1.0, met: (2e-3, 2e-3), spared: 0.0, ..FITTING };

/// How a basis is refined.
pub(super) trait Refinement {
    /// Makes the basis of `state` finer for the next `round`, unless it is out of room.
    fn refine(&self, problem: &Problem, state: &mut State, round: usize) -> bool;

    /// The rounds in a row in which the parameters must stay still. Where progress is slow, one could hide it.
    fn quiet_rounds(&self) -> usize;

    /// Whether the weight rises with the sizes of the equations' terms. Otherwise a field that runs wild in one corner
    /// slackens the equations everywhere.
    fn follows_terms(&self) -> bool {
        false
    }

    /// Looks for parameters that the fields can make up for.
    fn probe(&self, _problem: &Problem, _runner: &mut Runner<'_>, _state: &mut State) -> Result<(), Halt> {
        Ok(())
    }
}

/// Refines and tightens one attempt.
pub(super) struct Region<'a> {
    pub problem: &'a Problem,
    pub basis: &'a dyn Refinement,
    /// The total error of the best attempt so far.
    pub rival: f64,
    /// Whether a fit that keeps missing the data is put aside before its basis gets costly, so that other starts have
    /// their turn.
    pub may_shelve: bool,
}

impl Region<'_> {
    fn error(&self, state: &State) -> f64 {
        relations::error(self.problem, state, Nodes::Checking)
    }

    /// Fits at the present weight.
    fn fit(&self, runner: &mut Runner<'_>, state: &mut State) -> Result<(), Halt> {
        for _ in 0..3 {
            let before = state.scales.clone();
            stage::solve(self.problem, runner, state, Effort::Rough)?;
            let change = scales::update(self.problem, state);
            if self.basis.follows_terms() {
                let all = state.scales.iter().zip(before).zip(&self.problem.statement.relations);
                let equations = all.filter(|(_, relation)| relation.is_equation());
                state.weight *= equations.map(|((now, then), _)| now.size / then.size).fold(1.0, f64::max);
            }
            if change < BALANCED {
                break;
            }
        }
        Ok(())
    }

    /// Fits on the present basis, at the highest weight that it allows.
    fn tighten(&self, runner: &mut Runner<'_>, state: &mut State) -> Result<(), Halt> {
        let (mut lighter, mut is_trial): (Option<(State, f64)>, _) = (None, false);
        loop {
            self.fit(runner, state)?;
            let (error, misfit, weight) = (self.error(state), state.fit.misfit, state.weight);
            let harmless = HARMLESS.iter().map(|(product, most)| (product / error).min(*most));
            let mut allowed = harmless.fold((misfit / error).min(10.0).max(0.1 * misfit / error), f64::max);
            match lighter {
                // While the error falls with the weight, it comes from the pull of the data and not from the basis.
                Some((_, previous)) if error < 0.5 * previous && weight * error > 0.03 * misfit => {
                    allowed = allowed.max(3.0 * weight);
                }
                Some((lighter, previous))
                    if (is_trial && error > 0.8 * previous) || (weight > 10.0 && weight > 2.0 * allowed) =>
                {
                    *state = lighter;
                    return Ok(());
                }
                _ => {}
            }
            // Only a trial tells whether an error comes from following the noise.
            is_trial =
                allowed < 2.0 * weight && weight < 10.0 && noise::severity(self.problem, state) == Severity::Noise;
            allowed = if is_trial { 3.0 * weight } else { allowed }.min(self.problem.rules.highest_weight);
            if allowed < 2.0 * weight || error.is_nan() {
                return Ok(());
            }
            lighter = Some((state.clone(), error));
            state.weight = allowed.min(10.0 * weight);
        }
    }

    /// Whether the parameters stay within `slack` times what counts as settled, under a weight that is clearly higher.
    fn is_free_of_weight(
        &self,
        runner: &mut Runner<'_>,
        state: &mut State,
        before: f64,
        slack: f64,
    ) -> Result<bool, Halt> {
        let problem = self.problem;
        if state.weight >= (2.0 * before).min(HARMLESS[1].1).min(problem.rules.highest_weight) {
            return Ok(true);
        }
        let lighter = state.clone();
        state.weight *= 3.0;
        stage::solve(problem, runner, state, Effort::Assessed)?;
        let is_free = movement(problem, state, &lighter, problem.rules.tolerance, NOISE_SHARE) <= slack;
        if is_free {
            *state = lighter;
        }
        Ok(is_free)
    }

    /// Refines until neither that nor the weight moves the parameters. Returns `false` for a start that is given up,
    /// since two refinements have left it no better than the rival.
    pub fn descend(&self, runner: &mut Runner<'_>, state: &mut State) -> Result<bool, Halt> {
        let (problem, tolerance, needed) = (self.problem, self.problem.rules.tolerance, self.basis.quiet_rounds());
        let (mut before, mut quiet, mut is_probed): (Option<State>, _, _) = (None, 0, false);
        for round in 0.. {
            self.tighten(runner, state)?;
            freedom::enrich(problem, runner, state)?;
            if round >= 2 && state.fit.misfit > 0.8 * self.rival {
                return Ok(false);
            }
            let is_stuck = before.as_ref().is_some_and(|before| state.fit.misfit > 0.9 * before.fit.misfit);
            state.is_shelved =
                self.may_shelve && round >= 4 && is_stuck && noise::severity(problem, state) == Severity::Gross;
            if state.is_shelved {
                return Ok(true);
            } else if round >= 2 && relations::error(problem, state, Nodes::Training) > problem.rules.unsolved {
                break;
            }
            let bulk = squares(&relations::bulk_errors(problem, state, SPARED)).sqrt();
            if bulk < FITTING.met.0 {
                noise::estimate(problem, state);
            }
            stage::solve(problem, runner, state, Effort::Assessed)?;
            let error = self.error(state);
            if error < NEGLIGIBLE && !std::mem::replace(&mut is_probed, true) {
                self.basis.probe(problem, runner, state)?;
            }
            if let Some(before) = &before {
                state.note_changes(before);
                let moved = movement(problem, state, before, tolerance, NOISE_SHARE);
                quiet = if moved <= 3.0 && bulk < MET.0 { quiet + 1 } else { 0 };
                // Near a singularity the parameters never come quite to rest, and several calm rounds must do.
                let is_still =
                    (quiet >= needed && moved <= 1.0 && error < MET.1) || (quiet >= needed + 2 && bulk < MET.1);
                if is_still && self.is_free_of_weight(runner, state, before.weight, quiet.min(3) as f64)? {
                    break;
                }
            }
            let coarser = state.clone();
            if !self.basis.refine(problem, state, round) {
                // Out of room, the fit may still be good enough to use.
                let is_usable = |before| movement(problem, state, before, 4.0 * tolerance, 3.0 * NOISE_SHARE) <= 1.0;
                if !before.as_ref().is_some_and(is_usable) {
                    let doubt = "refining still moves the parameters, and the basis can be refined no further";
                    state.doubts.push(doubt.to_owned());
                }
                break;
            }
            before = Some(coarser);
        }
        if !is_probed && self.error(state) < problem.rules.unsolved {
            self.basis.probe(problem, runner, state)?;
        }
        Ok(true)
    }
}

/// Finishes the best attempt.
pub(super) fn verify(
    problem: &Problem,
    basis: &dyn Refinement,
    runner: &mut Runner<'_>,
    state: &mut State,
) -> Result<(), Halt> {
    if state.is_shelved {
        Region { problem, basis, rival: f64::INFINITY, may_shelve: false }.descend(runner, state)?;
    }
    stage::settle(problem, runner, state, 3)?;
    freedom::finish(problem, runner, state)
}
