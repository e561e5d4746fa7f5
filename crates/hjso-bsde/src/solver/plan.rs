//! How much work each stage may take.
//!
//! Work is counted in evaluations of the network for one component, step and path. One costs 5 to 10 ns on a core with
//! AVX-512, and three times that in training.

use std::f64::consts::PI;

use hjso_engine::{Adam, Joint, Settings};

use super::settings::Solver;
use crate::equation::Equation;
use crate::error::{MAX_PATH_SIZE, MAX_PATHS, MAX_STEPS};
use crate::formula::Variable;
use crate::lanes::LANES;
use crate::random::{Purpose, Stream};

/// The relative standard error to aim for, with stated steps and in continuous time.
const DEFAULT_TOLERANCES: [f64; 2] = [3e-4, 2e-4];
/// What to aim for once the usual work is spent, with half as much again.
const SECOND_TOLERANCE: f64 = 2e-3;
/// What is still an answer where the default tolerance would take too long.
const DEFAULT_LIMIT: f64 = 1e-2;
/// The same with the network's bias, which is a bound and so overstates.
const DEFAULT_BIAS_LIMIT: f64 = 2e-2;
/// A looser tolerance than this also shortens the stages that have a least length.
const LOOSE: f64 = 2e-3;
const STEPS_PER_CYCLE: usize = 25;
pub(super) const MOST_ROUNDS: usize = 6;
/// The most substeps of the hedge that bounds the bias.
const FINEST_HEDGE: usize = 2048;

pub(super) struct Plan {
    seed: u64,
    /// The work in one substep of one path.
    pub substep: usize,
    /// The tiles in a joint step.
    pub batch: usize,
    /// The cycles in the first round of training.
    first_round: usize,
    pub rounds: usize,
    /// The tiles on which a round is judged.
    pub validation: usize,
    /// The work in one of the last selective phases, and in all of them at the least, as a rule and at the most.
    pub phase: f64,
    pub least: f64,
    pub usual: f64,
    pub most: f64,
    /// Whether the caller has asked for an accuracy or a number of paths, so that work has no limit of its own.
    pub is_open: bool,
    pub most_paths: usize,
    /// The relative standard error to aim for.
    pub tolerance: f64,
    pub is_loose: bool,
    /// The largest that counts as converged, without the network's bias and with it.
    pub limits: [f64; 2],
    /// The most steps at which the value is learned.
    pub knots: usize,
    /// In continuous time, the most pairs of grids.
    pub rungs: usize,
}

impl Plan {
    /// For an `equation` on the grid that it is trained on.
    pub fn new(solver: &Solver, equation: &Equation, coarsest: usize) -> Self {
        let (d, substep) = (equation.dimension(), substep_work(equation));
        let path = equation.substeps * substep;
        let tiles = |work: usize, fewest: usize, most: usize| (work / (path * LANES)).clamp(fewest, most);
        let work = |work, fewest, most| (tiles(work, fewest, most) * LANES * path) as f64;
        let tolerance = solver.tolerance.unwrap_or(DEFAULT_TOLERANCES[usize::from(equation.is_continuous)]);
        // Even, since half of the tiles are tilted.
        let batch = 2 * tiles(if equation.is_continuous { 30_000 } else { 50_000 }, 1, 8);
        let cycles = |work: usize| work / (STEPS_PER_CYCLE * batch * LANES * path);
        let first_round = (cycles(600_000_000) / 7).clamp(2, 8);
        // A problem in few dimensions should be answered at once, unless a tolerance asks for more.
        let training = match solver.tolerance {
            Some(tolerance) if tolerance < LOOSE && equation.is_biased() => 1_800_000_000,
            Some(_) => 600_000_000,
            None if d == 1 && equation.needs_value() && !equation.has_exercise() => 50_000_000,
            None => (90_000_000 * d * d).min(if equation.is_continuous { 300_000_000 } else { 600_000_000 }),
        };
        let is_open = solver.tolerance.is_some() || solver.max_paths.is_some();
        let each = if equation.needs_value() { 90_000_000 } else { 170_000_000 };
        let usual =
            work((each * d * d).min(if equation.is_continuous { 600_000_000 } else { 1_000_000_000 }), 256, 1 << 18);
        let least = if equation.is_continuous { 100_000_000 } else { 60_000_000 };
        let effort = (LOOSE / tolerance).powi(2).min(1.0);
        let doubled = |steps: usize| coarsest * steps.div_ceil(coarsest).next_power_of_two();
        let knots = match (equation.is_continuous, equation.has_exercise()) {
            (true, true) => doubled(if d <= 3 { 128 } else { 64 }).max(8 * coarsest),
            (true, false) => doubled(64),
            (false, true) => equation.steps().min(coarsest.max(1024)),
            (false, false) => equation.steps().min(coarsest.max(256)),
        };
        // A rule for exercise suits the step that it was learned on, so no grid is finer than that.
        let finest = if equation.has_exercise() { knots } else { MAX_STEPS.min(MAX_PATH_SIZE / d) };
        Self {
            seed: solver.seed,
            substep,
            batch,
            first_round,
            rounds: ((cycles(training) / first_round + 1).ilog2() as usize).clamp(2, MOST_ROUNDS),
            validation: tiles(16_000_000, 8, if d == 1 { 256 } else { 1024 }),
            phase: effort * work(32_000_000, 4, 4096),
            least: effort * work(least.min(20_000_000 * d), 128, 4096),
            usual: if is_open { f64::INFINITY } else { usual },
            most: if is_open { f64::INFINITY } else { usual * if d == 1 { 1.3 } else { 4.0 } },
            is_open,
            most_paths: solver.max_paths.unwrap_or(MAX_PATHS),
            tolerance,
            is_loose: tolerance > LOOSE,
            limits: solver.tolerance.map_or([DEFAULT_LIMIT, DEFAULT_BIAS_LIMIT], |tolerance| [tolerance; 2]),
            knots,
            rungs: (finest / coarsest).max(2).ilog2() as usize,
        }
    }

    /// The tiles that this much `work` runs through this many `substeps`.
    pub fn tiles(&self, work: f64, substeps: usize) -> usize {
        (work / (substeps * self.substep * LANES) as f64) as usize
    }

    /// The relative standard error at which to stop after this much `work`.
    pub fn tolerance_after(&self, work: f64) -> f64 {
        match work / self.usual {
            ..1.0 => self.tolerance,
            ..1.5 => SECOND_TOLERANCE,
            _ => DEFAULT_LIMIT,
        }
    }

    /// The work in a round of training, on a grid of this many `substeps`.
    pub fn round_work(&self, round: usize, substeps: usize) -> f64 {
        3.0 * ((self.first_round << round) * STEPS_PER_CYCLE * self.batch * LANES * substeps * self.substep) as f64
    }

    /// The tiles that a value is learned from on `grid`. A rule for exercise needs more than a driver does.
    pub fn value_tiles(&self, grid: &Equation, is_final: bool) -> usize {
        let (work, most) = if grid.has_exercise() && is_final { (6e7, 2048) } else { (6e6, 256) };
        let most = if grid.dimension() == 1 { most / 4 } else { most };
        self.tiles(work, grid.substeps).clamp(32, most)
    }

    /// The tiles and the substeps to a step with which this much `work` bounds the bias on `grid`.
    pub fn bias_sample(&self, grid: &Equation, work: f64) -> (usize, usize) {
        let work = if grid.dimension() == 1 { work / 2.0 } else { work };
        let tiles = self.tiles(work, FINEST_HEDGE).clamp(16, 256);
        let affordable = (self.tiles(work, grid.steps()) / tiles).min(FINEST_HEDGE / grid.steps());
        // The error of z shows only between two hedges.
        let fewest = if grid.driver.is_curved_in(Variable::Z) { 4 } else { 1 };
        (tiles, 1 << affordable.max(fewest).max(grid.split).ilog2())
    }

    /// A selective phase alone.
    pub fn selective() -> Settings {
        Settings::paper(["u0"]).names(["u0"]).joint_steps(0).cycles(1)
    }

    /// A round of training, for a z·√horizon of the size `unit`.
    ///
    /// The rate falls to zero within each round, since only then does the loss show what the network can do.
    pub fn training(&self, round: usize, unit: f64) -> Settings {
        let cycles = self.first_round << round;
        let steps = (cycles * STEPS_PER_CYCLE) as f64;
        let factor = move |step: u64| {
            let warming = ((step + 1) as f64 / 20.0).min(1.0);
            warming * 0.5 * (1.0 + (PI * step as f64 / steps).cos())
        };
        // u0 hardly needs Adam, which would only shake it between selective phases.
        let adam =
            Adam::new(1e-2 * 0.8f64.powi(round as i32)).betas(0.9, 0.99).schedule(factor).interest_factor(0.01 * unit);
        let seed = Stream::new(self.seed, Purpose::Training).child(round as u64).0;
        let method = Self::selective().joint(Joint::adam(adam)).step_tolerance(0.0);
        method.joint_steps(STEPS_PER_CYCLE).cycles(cycles).seed(seed)
    }
}

/// The work in one substep of one path: the network's, unless the formulas or the correlation cost more.
fn substep_work(equation: &Equation) -> usize {
    let d = equation.dimension();
    // The guide runs the terminal formula at every step, and it and the driver are differentiated too.
    let formulas =
        equation.drift.cost() + equation.diffusion.cost() + 2 * (equation.driver.cost() + equation.terminal.cost());
    let coupling = if equation.correlation.is_uniform() { 0 } else { d * d / 500 };
    let offer = equation.exercise.as_ref().map_or(0, |tape| 2 * tape.cost());
    // The context costs as much as a few components, and the network as much as a hundred additions.
    (d + 4 + 2 * usize::from(equation.needs_value())).max((formulas + offer) / 100 + coupling)
}
