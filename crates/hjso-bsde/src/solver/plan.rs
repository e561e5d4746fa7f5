//! How much work each stage may take.
//!
//! Work is counted in evaluations of the network for one component, step and path. One costs about 10 ns on a core with
//! AVX-512, and three times that in training.

use std::f64::consts::PI;

use hjso_engine::{Adam, Joint, Settings};

use super::Solver;
use crate::lanes::LANES;
use crate::random::{Purpose, Stream};
use crate::{Equation, MAX_PATHS};

const DEFAULT_TOLERANCE: f64 = 3e-4;
/// What to aim for once the usual paths are spent, with up to four times as many.
const SECOND_TOLERANCE: f64 = 2e-3;
/// What is still an answer where the default tolerance would take too long.
const DEFAULT_LIMIT: f64 = 1e-2;
const STEPS_PER_CYCLE: usize = 25;
const MOST_ROUNDS: usize = 6;

pub(super) struct Plan {
    seed: u64,
    /// The tiles in a joint step.
    pub batch: usize,
    /// The cycles in the first round of training.
    first_round: usize,
    pub rounds: usize,
    /// The tiles on which a round is judged.
    pub validation: usize,
    /// The tiles in one of the last selective phases.
    pub refinement: usize,
    pub fewest_paths: usize,
    usual_paths: usize,
    pub most_paths: usize,
    /// The relative standard error to aim for.
    pub tolerance: f64,
    /// The largest that counts as converged.
    pub limit: f64,
}

impl Plan {
    pub fn new(solver: &Solver, equation: &Equation) -> Self {
        let path = equation.steps() * step_work(equation);
        let tiles = |work: usize, fewest: usize, most: usize| (work / (path * LANES)).clamp(fewest, most);
        // Even, since half of the tiles are tilted.
        let batch = 2 * tiles(50_000, 1, 8);
        let cycles = 600_000_000 / (STEPS_PER_CYCLE * batch * LANES * path);
        let first_round = (cycles / 7).clamp(2, 8);
        let rounds = ((cycles / first_round + 1).ilog2() as usize).clamp(2, MOST_ROUNDS);
        let usual = LANES * tiles(1_000_000_000, 256, 1 << 18);
        let most_paths = solver.max_paths.unwrap_or(if solver.tolerance.is_some() { MAX_PATHS } else { 4 * usual });
        Self {
            seed: solver.seed,
            batch,
            first_round,
            rounds,
            validation: tiles(16_000_000, 8, 1024),
            refinement: tiles(32_000_000, 4, 4096),
            fewest_paths: (LANES * tiles(100_000_000, 128, 4096)).min(most_paths),
            usual_paths: if solver.tolerance.is_some() || solver.max_paths.is_some() { usize::MAX } else { usual },
            most_paths,
            tolerance: solver.tolerance.unwrap_or(DEFAULT_TOLERANCE),
            limit: solver.tolerance.unwrap_or(DEFAULT_LIMIT),
        }
    }

    /// The relative standard error at which to stop after this many `paths`.
    pub fn tolerance_after(&self, paths: f64) -> f64 {
        if paths < self.usual_paths as f64 { self.tolerance } else { SECOND_TOLERANCE }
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

/// The work in one step of one path: the network's, unless the formulas or the correlation cost more.
fn step_work(equation: &Equation) -> usize {
    let d = equation.dimension();
    // The guide runs the terminal formula at every step, and it and the driver are differentiated too.
    let formulas =
        equation.drift.cost() + equation.diffusion.cost() + 2 * (equation.driver.cost() + equation.terminal.cost());
    let coupling = if equation.correlation.is_uniform() { 0 } else { d * d / 500 };
    // The context costs as much as a few components, and the network as much as a hundred additions.
    (d + 4).max(formulas / 100 + coupling)
}
