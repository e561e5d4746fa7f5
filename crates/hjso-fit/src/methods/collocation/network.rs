//! Fields as networks, on scattered points: for four variables, and for a front that crosses a grid diagonally.

use std::sync::Arc;

use hjso_engine::Data;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::driver::{Collocation, Course, Opening, Rival};
use super::problem::Problem;
use super::region::{self, Refinement, Region};
use super::scheme::{Limits, Nodes, Rules, Scheme};
use super::stage::{self, Effort};
use super::state::State;
use super::{noise, smoothing};
use crate::data::{Points, Statement};
use crate::diagnostics::summary::squares;
use crate::error::Error;
use crate::methods::meter::Halt;
use crate::methods::method::{Options, Start};
use crate::methods::pinn::builder::{self, NETWORK_POINTS};
use crate::methods::pinn::objective::Pinn;
use crate::methods::pinn::rows::{Rows, Term};
use crate::methods::pinn::space::{Form, Space, Unknown};
use crate::methods::pinn::spline::Axis;
use crate::methods::runner::Runner;
use crate::model::Relation;

/// How often the points are drawn anew.
const ROUNDS: usize = 16;
/// Networks are far from linear, so every stage gets the same few damped steps.
const LIMITS: Limits = (20, 1e-6);
/// The steps of L-BFGS that bring a network to its data.
const SMOOTHING_STEPS: usize = 300;

/// Collocation on networks, with these `hidden` widths and this many `points` if the user has a wish.
pub(crate) fn network(
    statement: &Arc<Statement>,
    options: Options,
    hidden: Option<Vec<usize>>,
    points: Option<usize>,
) -> Collocation {
    let has_data = !statement.series.is_empty();
    let rules = if has_data { region::FITTING } else { region::SOLVING };
    let rules = Rules { rough: LIMITS, exact: LIMITS, is_nearly_linear: false, spared: 0.0, ..rules };
    let problem = Problem::new(statement, Arc::new(Scattered { seed: options.seed }), rules, options);
    let first = Opening { is_held: problem.has_hidden_field(), ..Opening::free(0.1) };
    let openings = if has_data { vec![first, Opening::held(1.0)] } else { Opening::WITHOUT_DATA.to_vec() };
    Collocation::new(problem, Training { hidden, points, openings })
}

struct Scattered {
    seed: u64,
}

impl Scheme for Scattered {
    fn axis(&self, _: usize, _: &[f64], _: usize) -> Option<Axis> {
        None
    }

    fn points(&self, statement: &Statement, state: &State, index: usize, nodes: Nodes) -> (Points, Vec<f64>) {
        let (trained, free) = (&state.points[index], &statement.relations[index].free);
        let points = match nodes {
            Nodes::Training => Points::clone(trained),
            Nodes::Checking => Points::scattered(&statement.variables, free, 4 * trained.len, !self.seed),
        };
        let weights = vec![1.0 / points.len as f64; points.len];
        (points, weights)
    }

    fn work(&self, _: &State, rows: &Rows) -> f64 {
        /// Building an entry of the Jacobian, and an operation of its vectorised product with itself.
        const COSTS: (f64, f64) = (5.0, 0.03);
        (rows.len() * rows.columns) as f64 * (COSTS.0 + COSTS.1 * rows.columns as f64)
    }
}

struct Training {
    hidden: Option<Vec<usize>>,
    points: Option<usize>,
    openings: Vec<Opening>,
}

impl Training {
    fn scattered(&self, problem: &Problem, relation: &Relation, multiple: usize, round: usize) -> Points {
        let given = self.points.filter(|_| relation.is_equation());
        let count = given.unwrap_or(NETWORK_POINTS[relation.free.len()] / if relation.is_equation() { 1 } else { 2 });
        let seed = problem.options.seed.wrapping_add((round as u64) << 32);
        Points::scattered(&problem.statement.variables, &relation.free, multiple * count, seed)
    }
}

impl Course for Training {
    fn openings(&self) -> Vec<Opening> {
        self.openings.clone()
    }

    /// Networks that are nearly constant.
    fn first_fields(&self, problem: &Problem, start: &Start, _: bool) -> Result<State, Halt> {
        let statement = &problem.statement;
        // A factorisation costs the square of all weights, so several fields share what one would get.
        let width = (20.0 / (problem.orders.iter().flatten().count().max(1) as f64).powf(0.4)).max(6.0) as usize;
        let field = |(index, &field): (usize, &usize)| -> Result<_, Error> {
            let default = if problem.orders[index].is_some() { vec![width; 3] } else { vec![8] };
            let form = Space::network(self.hidden.as_ref().unwrap_or(&default)).form(statement, field, false)?;
            let mut weights = Vec::new();
            if let Form::Network { architecture, .. } = &form {
                let stream = (start.number * statement.unknown.len() + index) as u64;
                weights = architecture.glorot(problem.options.seed.wrapping_add(stream << 32));
                weights[architecture.output_layer()].iter_mut().for_each(|weight| *weight *= 0.1);
            }
            let (offset, scale) = smoothing::guess(problem, index, &start.parameters);
            Ok((Unknown { offset, scale, ..Unknown::new(statement, field, form) }, weights))
        };
        let fields = statement.unknown.iter().enumerate().map(field).collect::<Result<_, _>>()?;
        let mut state = State::new(statement, &start.parameters, fields, noise::first_levels(problem));
        builder::check_size(&state.unknowns)?;
        state.points = statement.relations.iter().map(|one| Arc::new(self.scattered(problem, one, 1, 0))).collect();
        Ok(state)
    }

    fn descend(
        &self,
        problem: &Problem,
        runner: &mut Runner<'_>,
        state: &mut State,
        opening: Opening,
        rival: &Rival,
    ) -> Result<bool, Halt> {
        follow_data(problem, runner, state)?;
        opening.play(problem, runner, state)?;
        Region { problem, basis: self, rival: rival.total, may_shelve: false }.descend(runner, state)
    }

    fn verify(&self, problem: &Problem, runner: &mut Runner<'_>, state: &mut State) -> Result<(), Halt> {
        region::verify(problem, self, runner, state)
    }
}

fn follow_data(problem: &Problem, runner: &mut Runner<'_>, state: &mut State) -> Result<(), Halt> {
    let statement = &problem.statement;
    let measured = statement.series.iter().zip(&state.levels);
    let terms: Vec<_> =
        measured.map(|(series, level)| builder::measurement(statement, series, level.recip())).collect();
    if terms.is_empty() {
        return Ok(());
    }
    let mut pinn = Pinn::new(statement.clone(), state.rows(terms), vec![Data::rows(0..statement.measurements())]);
    let settings = stage::optimiser(problem, Effort::Held).joint_steps(SMOOTHING_STEPS).selective(false);
    let work = problem.scheme.work(state, &pinn.rows);
    stage::run(runner, "smoothing the data", &settings, &mut pinn, &mut state.values, work).map(drop)
}

impl Refinement for Training {
    /// Draws new points, half of them where the relations fail most.
    fn refine(&self, problem: &Problem, state: &mut State, round: usize) -> bool {
        const CANDIDATES: usize = 10;
        let mut random = Xoshiro256PlusPlus::seed_from_u64(problem.options.seed.wrapping_add(round as u64 + 1));
        let ranging = problem.statement.relations.iter().enumerate().filter(|(_, relation)| !relation.free.is_empty());
        for (index, relation) in ranging.filter(|_| round < ROUNDS) {
            let candidates = Arc::new(self.scattered(problem, relation, CANDIDATES, round + 1));
            let residuals = state.rows(vec![Term::new(&relation.formula, candidates.clone())]).evaluate(&state.values);
            let (count, total) = (candidates.len / CANDIDATES, squares(&residuals));
            // Any run of the candidates is evenly spread.
            let even = count - count / 4;
            let chance = |k: usize| 0.5 * count as f64 * residuals[k].powi(2) / total;
            let is_kept = |&k: &usize| k < even || random.random::<f64>() < chance(k);
            state.points[index] = Arc::new(candidates.select(&(0..candidates.len).filter(is_kept).collect::<Vec<_>>()));
        }
        round < ROUNDS
    }

    fn quiet_rounds(&self) -> usize {
        2
    }
}
