//! Systems in one variable.
//!
//! A field of order m is a piecewise polynomial with m − 1 continuous derivatives and [`NODES`] further coefficients in
//! each interval, where its equation is asked to hold at as many Gauss points (de Boor and Swartz). Those equations can
//! be met exactly on any mesh. So a high weight cannot pull the parameters towards whatever a coarse basis happens to
//! represent well, and the fit tends to that of an exact solver inside least squares.
//!
//! Initial value problems of first order get Radau's points instead. With Gauss's, a fast transient that one interval
//! does not resolve rings on through all the others.

use std::sync::Arc;

use super::driver::{Collocation, Course, Opening, Rival};
use super::influence::movement;
use super::problem::Problem;
use super::scheme::{self, Nodes, Rules, Scheme};
use super::smoothing::Smoothed;
use super::stage::{self, Effort};
use super::state::State;
use super::{freedom, mesh, relations, scales};
use crate::data::{Points, Rule, Statement};
use crate::diagnostics::structure;
use crate::diagnostics::summary::squares;
use crate::methods::meter::Halt;
use crate::methods::method::{Options, Start};
use crate::methods::pinn::rows::Rows;
use crate::methods::pinn::spline::Axis;
use crate::methods::runner::Runner;

const NODES: usize = 5;
/// The fewest intervals to begin on.
const FIRST_INTERVALS: usize = 12;
/// Refinement ends here, where a stage takes some seconds.
const MOST_COEFFICIENTS: usize = 40_000;
/// From this weight on, the fit is near its end, and each stage is solved to full accuracy.
const EXACT_FROM: f64 = 1e3;
/// A weight at which the fields obey their equations from the first stage on.
const FIRM: f64 = 300.0;
/// Parameters that agree to this share are at the same optimum.
const SAME_OPTIMUM: f64 = 0.01;

/// The equations can be met to rounding, so all tolerances are tight.
const FITTING: Rules = Rules {
    tolerance: 1e-6,
    rough: (40, 1e-5),
    exact: (60, 1e-11),
    is_nearly_linear: true,
    // A condition is as good as an exact measurement.
    condition_weight: 1.0,
    highest_weight: 1e7,
    noise_floor: 1e-7,
    log_floor: 0.0,
    faint: 1e-5,
    unsolved: 1e-5,
    met: (1e-4, 1e-2),
    spared: 0.0,
};
/// Without data nothing pulls on the equations, and conditions are all that keeps the fields from meeting them trivially.
const SOLVING: Rules = Rules { condition_weight: 1e3, highest_weight: 1.0, met: (1e-7, 1e-2), ..FITTING };

/// Collocation for a system in one variable, from this many `intervals` if the user has a wish.
pub(crate) fn line(
    statement: &Arc<Statement>,
    options: Options,
    intervals: Option<usize>,
    runner: &mut Runner<'_>,
) -> Result<Collocation, Halt> {
    let scheme = Arc::new(Pieces { runs_forward: structure::runs_forward(statement) });
    let has_data = !statement.series.is_empty();
    let problem = Problem::new(statement, scheme, if has_data { FITTING } else { SOLVING }, options);
    // A low weight leads most starts to one optimum, which is its virtue, and a high one keeps them apart.
    let first = Opening { is_held: problem.has_hidden_field(), ..Opening::free(0.1) };
    let fitting = vec![first, Opening::held(1.0), Opening::held(FIRM), Opening::held(1e5), Opening::free(0.01)];
    let openings = if has_data { fitting } else { Opening::WITHOUT_DATA.to_vec() };
    let degree = |order: usize| if order < 2 { 3 } else { 5 };
    let smoothed = Smoothed::new(&problem, runner, degree, intervals, FIRST_INTERVALS)?;
    Ok(Collocation::new(problem, Rising { smoothed, openings }))
}

struct Pieces {
    /// See [`structure::runs_forward`].
    runs_forward: bool,
}

impl Scheme for Pieces {
    fn axis(&self, _: usize, breaks: &[f64], order: usize) -> Option<Axis> {
        Some(Axis { breaks: breaks.to_vec(), degree: order + NODES - 1, repeats: NODES })
    }

    fn points(&self, statement: &Statement, state: &State, index: usize, nodes: Nodes) -> (Points, Vec<f64>) {
        scheme::product(statement, index, |variable| {
            let breaks = match is_meshed(state, variable) {
                true => state.meshes[variable].clone(),
                false => scheme::breaks(statement, state, variable),
            };
            match nodes {
                Nodes::Training if self.runs_forward => Rule::radau(&breaks),
                _ => Rule::gauss(&breaks, count(nodes)),
            }
        })
    }

    /// Otherwise the free field could wave unseen between the collocation points.
    fn make_room(&self, state: &mut State, variables: &[usize]) {
        while state.meshes[variables[0]].len() <= state.free_basis().0 {
            state.meshes[variables[0]] = mesh::subdivide(&state.meshes[variables[0]], |_| 2);
        }
    }

    fn work(&self, _: &State, rows: &Rows) -> f64 {
        /// Building and factorising, for each entry of the banded Jacobian.
        const PER_ENTRY: f64 = 100.0;
        PER_ENTRY * (rows.len() * (rows.interest + (NODES + 1) * rows.unknowns.len())) as f64
    }
}

fn count(nodes: Nodes) -> usize {
    NODES + usize::from(nodes == Nodes::Checking)
}

fn is_meshed(state: &State, variable: usize) -> bool {
    state.unknowns.iter().any(|unknown| unknown.variables.contains(&variable))
}

struct Rising {
    smoothed: Smoothed,
    openings: Vec<Opening>,
}

impl Course for Rising {
    fn openings(&self) -> Vec<Opening> {
        self.openings.clone()
    }

    fn first_fields(&self, problem: &Problem, start: &Start, is_flat: bool) -> Result<State, Halt> {
        Ok(self.smoothed.start(problem, &start.parameters, is_flat))
    }

    /// Raises the weight until the equations hold. A higher weight never lowers the total error, so an attempt is lost as
    /// soon as it is behind its rival.
    fn descend(
        &self,
        problem: &Problem,
        runner: &mut Runner<'_>,
        state: &mut State,
        opening: Opening,
        rival: &Rival,
    ) -> Result<bool, Halt> {
        let is_lost = |state: &State| state.weight >= 1.0 && state.fit.total > rival.total;
        let is_repeat = |state: &State| {
            let mut pairs = state.interest().iter().zip(&rival.parameters);
            rival.total.is_finite() && pairs.all(|(own, other)| (own - other).abs() <= SAME_OPTIMUM * own.abs())
        };
        let fresh = state.clone();
        opening.play(problem, runner, state)?;
        let leash = leash(problem, state, opening);
        let mut before: Option<State> = None;
        loop {
            let effort = if state.weight < EXACT_FROM { Effort::Rough } else { Effort::Exact };
            stage::balance(problem, runner, state, effort)?;
            if state.weight >= 1.0 {
                freedom::enrich(problem, runner, state)?;
            }
            for _ in 0..3 {
                if is_lost(state) || !adapt(problem, state, (1e-3 / state.weight).clamp(1e-6, 1e-3)) {
                    break;
                }
                stage::solve(problem, runner, state, effort)?;
            }
            if state.values.iter().zip(&leash).any(|(value, most)| value.abs() > *most) {
                *state = fresh;
                return self.descend(problem, runner, state, Opening::held(FIRM), rival);
            }
            let ceiling = ceiling(problem, state);
            if is_lost(state) || state.weight >= 0.5 * ceiling {
                return Ok(!is_lost(state));
            } else if is_repeat(state) {
                return Ok(false);
            }
            let is_still = before.is_some_and(|before| movement(problem, state, &before, 1e-3, 0.0) <= 1.0);
            before = Some(state.clone());
            // The fit changes most near a weight of one, and hardly at all once it has come to rest above that.
            let factor = match state.weight {
                ..3.0 => 10_f64.sqrt(),
                10.0.. if is_still => 100.0,
                _ => 10.0,
            };
            state.weight = (state.weight * factor).min(ceiling);
        }
    }

    /// Checks that neither a finer mesh nor the weight moves the parameters.
    fn verify(&self, problem: &Problem, runner: &mut Runner<'_>, state: &mut State) -> Result<(), Halt> {
        let tolerance = problem.rules.tolerance;
        stage::settle(problem, runner, state, 40)?;
        for _ in 0..20 {
            if !adapt(problem, state, tolerance) {
                break;
            }
            state.weight = state.weight.min(ceiling(problem, state));
            stage::solve(problem, runner, state, Effort::Exact)?;
        }
        freedom::finish(problem, runner, state)?;
        if !survives_halving(problem, runner, state)? {
            let doubt = "refining the mesh still moves the parameters, and it can be refined no further";
            state.doubts.push(doubt.to_owned());
        }
        if state.weight > 1.0 {
            // The pull of the data on the equations falls with the square of the weight.
            let mut lighter = State { weight: state.weight / 10.0, ..state.clone() };
            stage::solve(problem, runner, &mut lighter, Effort::Exact)?;
            if movement(problem, state, &lighter, SAME_OPTIMUM.max(tolerance), 1.0) > 1.0 {
                let doubt =
                    "the parameters still depend on the weight of the equations, which rounding keeps from rising";
                state.doubts.push(doubt.to_owned());
            }
        }
        Ok(())
    }
}

/// The sizes past which parameters have run off. Below a firm weight, a field that no data hold can shrink until its
/// equation says nothing, while the parameters beside it grow without end. The attempt then begins again at that weight.
fn leash(problem: &Problem, state: &State, opening: Opening) -> Vec<f64> {
    /// The factor on a parameter's size as the attempt begins.
    const SLACK: f64 = 300.0;
    let is_at_risk = opening.weight < FIRM && FIRM <= problem.rules.highest_weight && problem.has_hidden_field();
    let most = |k: usize| Some(SLACK * state.values[k].abs().max(state.natural_size(k).unwrap_or(0.0)));
    (0..state.changes.len())
        .map(|k| most(k).filter(|&most| is_at_risk && most > 0.0).unwrap_or(f64::INFINITY))
        .collect()
}

/// Halves the intervals until that no longer moves the parameters. Returns whether it got there, or near enough.
fn survives_halving(problem: &Problem, runner: &mut Runner<'_>, state: &mut State) -> Result<bool, Halt> {
    /// The shares of a standard error that count as no movement, and as little.
    const SHARES: (f64, f64) = (1e-3, 0.05);
    let (tolerance, mut is_usable) = (problem.rules.tolerance, false);
    for _ in 0..5 {
        let before = state.clone();
        if !remesh(problem, state, before.meshes.iter().map(|breaks| mesh::subdivide(breaks, |_| 2)).collect()) {
            break;
        }
        stage::solve(problem, runner, state, Effort::Assessed)?;
        state.note_changes(&before);
        if movement(problem, state, &before, tolerance, SHARES.0) <= 1.0 {
            return Ok(true);
        }
        // Kinks and singularities slow refinement down, and the fit may still be good enough to use.
        is_usable = movement(problem, state, &before, 100.0 * tolerance, SHARES.1) <= 1.0;
    }
    Ok(is_usable)
}

/// The highest weight at which rounding in the equations is still small beside the misfit. The weight goes that far
/// even if nothing moves on the way, because growth can magnify a slack of 1e-6 into the whole signal.
fn ceiling(problem: &Problem, state: &State) -> f64 {
    /// The share of the misfit that rounding may make up, and the weight that is reached in any case.
    const ROUNDING_SHARE: f64 = 1e-4;
    const LEAST: f64 = 30.0;
    let allowed = ROUNDING_SHARE * state.fit.misfit.max(FITTING.tolerance) / scales::rounding(problem, state);
    allowed.max(LEAST).min(problem.rules.highest_weight)
}

/// Cuts the intervals in which the equations fail between the collocation points. Returns whether there were any.
fn adapt(problem: &Problem, state: &mut State, tolerance: f64) -> bool {
    /// An error spreads from where it arises, so intervals with less than this share of the worst one's wait.
    const WAITING: f64 = 0.003;
    let [trained, checked] = [Nodes::Training, Nodes::Checking].map(|nodes| defects(problem, state, nodes));
    let floor = 100.0 * scales::rounding(problem, state);
    let mut meshes = state.meshes.clone();
    for ((breaks, trained), checked) in meshes.iter_mut().zip(trained).zip(checked) {
        // What the weight allows at the collocation points is no fault of the mesh.
        let excess = |k: usize| (checked[k] - 2.0 * trained[k]) / (0.1 * tolerance).max(floor);
        let least = WAITING * (0..checked.len()).map(excess).fold(0.0, f64::max);
        let pieces = |k: usize| match excess(k) {
            excess if excess.is_nan() => 2,
            excess if excess < least => 1,
            excess => excess.max(1.0).powf(1.0 / (NODES + 1) as f64).ceil().min(4.0) as usize,
        };
        *breaks = mesh::subdivide(breaks, pieces);
    }
    meshes != state.meshes && remesh(problem, state, meshes)
}

fn remesh(problem: &Problem, state: &mut State, meshes: Vec<Vec<f64>>) -> bool {
    let has_room = problem.coefficients(state, &meshes) <= MOST_COEFFICIENTS;
    if has_room {
        state.meshes = meshes;
        problem.rebase(state);
    }
    has_room
}

/// By variable and interval: the relative error of the equations there, times the interval's share of the range.
fn defects(problem: &Problem, state: &State, nodes: Nodes) -> Vec<Vec<f64>> {
    let (statement, rows) = (&problem.statement, relations::scaled(problem, state, nodes));
    let residuals = rows.evaluate(&state.values);
    let mut defects: Vec<Vec<f64>> = state.meshes.iter().map(|breaks| vec![0.0; breaks.len() - 1]).collect();
    for (block, relation) in rows.blocks.iter().zip(&statement.relations) {
        let Some(&variable) = relation.free.first().filter(|&&variable| is_meshed(state, variable)) else { continue };
        let intervals = residuals[block.rows.clone()].chunks_exact(count(nodes)).zip(state.meshes[variable].windows(2));
        for (defect, (residuals, pair)) in defects[variable].iter_mut().zip(intervals) {
            *defect += (squares(residuals) * (pair[1] - pair[0]) / statement.variables[variable].length()).sqrt();
        }
    }
    defects
}
