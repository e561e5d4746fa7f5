//! Systems in two or three variables: tensor products of smooth splines, with more points than coefficients.

use std::sync::Arc;

use super::corners::Corners;
use super::driver::{Collocation, Course, Opening, Rival};
use super::problem::Problem;
use super::region::{self, Refinement, Region};
use super::scheme::{self, Nodes, Rules, Scheme};
use super::smoothing::Smoothed;
use super::stage::{self, Effort};
use super::state::State;
use super::{influence, noise, relations, tensor_mesh};
use crate::data::{Points, Rule, Statement};
use crate::diagnostics::summary::median;
use crate::methods::meter::Halt;
use crate::methods::method::{Options, Start};
use crate::methods::pinn::anchor::Anchor;
use crate::methods::pinn::rows::Rows;
use crate::methods::pinn::space::{DEGREE, Form, Unknown};
use crate::methods::pinn::spline::Axis;
use crate::methods::runner::Runner;

/// The fewest intervals to begin on, by the number of variables.
const FIRST_INTERVALS: [usize; 4] = [4, 4, 2, 1];
/// Refinement ends where one factorisation takes a second or two: see [`tensor_mesh::arithmetic`].
const MOST_ARITHMETIC: f64 = 2e10;
const MOST_ROUNDS: usize = 24;
/// The factors by which refinement multiplies the coefficients: as a rule, and where that is too costly or only a check.
const GROWTHS: [f64; 2] = [1.7, 1.35];

/// Collocation on a grid, from this many `intervals` if the user has a wish.
pub(crate) fn grid(
    statement: &Arc<Statement>,
    options: Options,
    intervals: Option<usize>,
    runner: &mut Runner<'_>,
) -> Result<Collocation, Halt> {
    let highest = |variable: usize| {
        let reads = statement.relations.iter().flat_map(|relation| relation.formula.fields());
        reads.map(|read| usize::from(read.1[variable])).max().unwrap_or(0)
    };
    let degrees = (0..statement.variables.len()).map(|variable| DEGREE.max(highest(variable) + 3)).collect();
    let has_data = !statement.series.is_empty();
    let splines = Arc::new(Splines { degrees, corners: Corners::of(statement), has_data });
    // Conditions are then all that keeps the fields from meeting the equations trivially.
    let rules = if has_data { region::FITTING } else { Rules { condition_weight: 30.0, ..region::SOLVING } };
    let problem = Problem::new(statement, splines.clone(), rules, options);
    let least = FIRST_INTERVALS[statement.variables.len() - 1];
    let smoothed = Smoothed::new(&problem, runner, |_| DEGREE, intervals, least)?;
    Ok(Collocation::new(problem, Refining { splines, smoothed }))
}

struct Splines {
    /// By variable.
    degrees: Vec<usize>,
    corners: Corners,
    /// Data pull on the fields, which can then run wild between them. Without any, there is nothing to guard against.
    has_data: bool,
}

impl Scheme for Splines {
    fn axis(&self, variable: usize, breaks: &[f64], _: usize) -> Option<Axis> {
        Some(Axis::smooth(breaks.to_vec(), self.degrees[variable]))
    }

    fn points(&self, statement: &Statement, state: &State, index: usize, nodes: Nodes) -> (Points, Vec<f64>) {
        let (points, mut weights) = scheme::product(statement, index, |variable| {
            let breaks = scheme::breaks(statement, state, variable);
            Rule::gauss(&breaks, tensor_mesh::nodes(breaks.len() - 1) + usize::from(nodes == Nodes::Checking))
        });
        let relation = &statement.relations[index];
        let fixed = relation.formula.fields().next().map_or_else(Default::default, |read| read.2);
        for (k, weight) in weights.iter_mut().enumerate() {
            let free = points.get(k);
            let point = std::array::from_fn(|variable| free[variable].or(fixed[variable]));
            *weight *= self.corners.weight(point, relation.is_equation());
        }
        (points, weights)
    }

    /// Moving a coefficient by some spreads of its field costs as much as missing one measurement by the present error.
    fn anchor(&self, state: &State, row: f64) -> Anchor {
        let tie = |(unknown, spread): (&Unknown, &f64)| {
            let coefficients = &state.values[unknown.range.clone()];
            let middle = median(coefficients.iter().copied());
            let spread = (spread / unknown.scale).max(median(coefficients.iter().map(|c| (c - middle).abs())));
            let slack = spread * (coefficients.len() as f64 / 50.0).sqrt().max(3.0);
            // There is no error yet before the first stage, and a field may have far to go.
            let weight = row * if state.fit.total.is_nan() { 1e-3 } else { state.fit.total.clamp(1e-6, 0.03) } / slack;
            coefficients.iter().map(|&centre| (weight, centre)).collect::<Vec<_>>()
        };
        let tied = state.unknowns.iter().zip(&state.spreads).filter(|_| self.has_data);
        Anchor { first: state.changes.len(), ties: tied.flat_map(tie).collect() }
    }

    fn work(&self, state: &State, rows: &Rows) -> f64 {
        /// Building an entry of the Jacobian, and an operation of the vectorised factorisation.
        const COSTS: (f64, f64) = (30.0, 0.05);
        let axes = |unknown: &Unknown| if let Form::Splines(axes) = &unknown.form { axes.clone() } else { Vec::new() };
        let bases: Vec<Vec<Axis>> = state.unknowns.iter().map(axes).collect();
        let entries: usize = bases.iter().map(|axes| axes.iter().map(Axis::width).product::<usize>()).sum();
        COSTS.0 * (rows.len() * entries) as f64 + COSTS.1 * tensor_mesh::arithmetic(rows.len(), &bases)
    }
}

impl Refinement for Splines {
    fn refine(&self, problem: &Problem, state: &mut State, round: usize) -> bool {
        let affordable = |growth| {
            let meshes = tensor_mesh::refined(problem, &self.corners, state, growth);
            let bases: Vec<_> = (0..state.unknowns.len()).map(|index| problem.axes(state, index, &meshes)).collect();
            (tensor_mesh::arithmetic(tensor_mesh::rows(problem, &meshes), &bases) <= MOST_ARITHMETIC).then_some(meshes)
        };
        let is_check = relations::error(problem, state, Nodes::Checking) < region::NEGLIGIBLE;
        let mut growths = GROWTHS.into_iter().skip(usize::from(is_check));
        let Some(meshes) = growths.find_map(affordable).filter(|_| round < MOST_ROUNDS) else { return false };
        state.meshes = meshes;
        problem.rebase(state);
        true
    }

    fn quiet_rounds(&self) -> usize {
        1 + usize::from(self.corners.exist())
    }

    fn follows_terms(&self) -> bool {
        self.has_data
    }

    /// Moves each parameter by a tenth and refits the rest, to find those for which neither the fit nor the equations
    /// suffer. Where the equations keep an error, that error pins such a parameter, and its standard error looks small.
    fn probe(&self, problem: &Problem, runner: &mut Runner<'_>, state: &mut State) -> Result<(), Halt> {
        /// The fit has not changed if it moves by less than this, plus this share of the misfit.
        const UNCHANGED: (f64, f64) = (3e-5, 0.01);
        let error = |state: &State| relations::error(problem, state, Nodes::Training);
        let (fitted, allowed) = (noise::residuals(problem, state), (5.0 * error(state)).max(region::NEGLIGIBLE));
        for (k, (_, parameter)) in problem.statement.parameters.iter().enumerate().filter(|_| self.has_data) {
            let step = 0.1 * state.values[k].abs().max(state.natural_size(k).unwrap_or(0.0));
            let value = [step, -step].map(|step| state.values[k] + step).into_iter().find(|&v| parameter.admits(v));
            let is_open = parameter.is_free() && step > 0.0 && !influence::is_undetermined(problem, state, k);
            let Some(value) = value.filter(|_| is_open) else { continue };
            let mut moved = state.clone();
            moved.values[k] = value;
            match stage::solve(problem, runner, &mut moved, Effort::Probing(k)) {
                Err(Halt::Broken(_)) => continue,
                outcome => outcome?,
            }
            let series = noise::residuals(problem, &moved).into_iter().zip(&fitted).zip(&state.levels);
            let change = |((now, then), level): ((Vec<f64>, &Vec<f64>), &f64)| {
                now.iter().zip(then).map(|(now, then)| ((now - then) / level).powi(2)).sum::<f64>()
            };
            let change = series.map(change).sum::<f64>().sqrt() / noise::strength(problem, state);
            if change < UNCHANGED.0 + UNCHANGED.1 * state.fit.misfit && error(&moved) < allowed {
                state.absorbed.push(k);
            }
        }
        Ok(())
    }
}

struct Refining {
    splines: Arc<Splines>,
    smoothed: Smoothed,
}

impl Course for Refining {
    fn openings(&self) -> Vec<Opening> {
        if self.splines.has_data { vec![Opening::held(1.0)] } else { Opening::WITHOUT_DATA.to_vec() }
    }

    fn first_fields(&self, problem: &Problem, start: &Start, is_flat: bool) -> Result<State, Halt> {
        Ok(self.smoothed.start(problem, &start.parameters, is_flat))
    }

    fn descend(
        &self,
        problem: &Problem,
        runner: &mut Runner<'_>,
        state: &mut State,
        opening: Opening,
        rival: &Rival,
    ) -> Result<bool, Halt> {
        if self.splines.has_data {
            scout(problem, runner, state, opening)?;
        } else {
            opening.play(problem, runner, state)?;
        }
        Region { problem, basis: &*self.splines, rival: rival.total, may_shelve: true }.descend(runner, state)
    }

    fn verify(&self, problem: &Problem, runner: &mut Runner<'_>, state: &mut State) -> Result<(), Halt> {
        region::verify(problem, &*self.splines, runner, state)
    }
}

/// The better of two ways to begin. Fields that follow noisy or sparse data have wild derivatives, which drive their
/// coefficients to zero; fields that obey a poor start may have lost the shape of the data.
fn scout(problem: &Problem, runner: &mut Runner<'_>, state: &mut State, held: Opening) -> Result<(), Halt> {
    /// A total error that needs no second opinion, and the share of it that a second one must get below.
    const GOOD: f64 = 0.02;
    const CLEARLY_BETTER: f64 = 0.7;
    let mut play = |state: &mut State, opening: Opening| {
        opening.play(problem, runner, state)?;
        stage::balance(problem, runner, state, Effort::Rough)?;
        if state.weight < 1.0 {
            state.weight = 1.0;
            stage::balance(problem, runner, state, Effort::Rough)?;
        }
        Ok::<_, Halt>(state.fit.total)
    };
    let mut other = state.clone();
    let to_beat = match play(state, held) {
        Ok(total) if total < GOOD => return Ok(()),
        Err(Halt::Broken(_)) => f64::INFINITY,
        outcome => CLEARLY_BETTER * outcome?,
    };
    match play(&mut other, Opening { is_flat: held.is_flat, ..Opening::free(0.1) }) {
        Ok(total) if total < to_beat => *state = other,
        Err(Halt::Broken(_)) if to_beat.is_finite() => {}
        outcome => drop(outcome?),
    }
    Ok(())
}
