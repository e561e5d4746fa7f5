//! All that stays the same through a run, and is made again on resuming.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use hjso_engine::{Control, Report, Run, Settings};

use super::objective::Tallied;
use super::plan::Plan;
use super::settings::Solver;
use super::state::State;
use super::survey::Survey;
use crate::equation::Equation;
use crate::error::BsdeError;
use crate::formula::Variable;
use crate::random::{Purpose, Stream};
use crate::shared::{Bias, Measure, Sampler, Trainer, Value, layout};
use crate::tally::Tally;

/// The work that bounds the bias at first, and again if that bound matters.
const BIAS_WORK: [f64; 2] = [4e6, 4e7];

type Values = HashMap<[usize; 2], Arc<Value>>;

pub(super) struct Job<'a> {
    pub solver: &'a Solver,
    pub survey: &'a Survey,
    pub plan: Plan,
    trainer: Option<&'a dyn Trainer>,
    started: Instant,
    /// The time that was spent before resuming.
    earlier: f64,
    /// Why the last checkpoint could not be written.
    pub unsaved: RefCell<Option<hjso_engine::Error>>,
    /// The weights that values were last learned under, and those values by their steps and tiles.
    learned: RefCell<(Vec<f64>, Values)>,
}

impl<'a> Job<'a> {
    pub fn new(
        solver: &'a Solver,
        survey: &'a Survey,
        trainer: Option<&'a dyn Trainer>,
        started: Instant,
        earlier: f64,
    ) -> Self {
        let plan = Plan::new(solver, &survey.equation, survey.coarsest);
        Self {
            solver,
            survey,
            plan,
            trainer,
            started,
            earlier,
            unsaved: RefCell::default(),
            learned: RefCell::default(),
        }
    }

    /// The equation on the grid that the network is trained on.
    pub fn equation(&self) -> &'a Equation {
        &self.survey.equation
    }

    /// What errors are relative to. u0 alone would not do, since it may be zero.
    pub fn scale(&self, u0: f64) -> f64 {
        u0.abs().max(0.1 * self.survey.pilot.spread)
    }

    /// Paths on `grid` under the network with these `values`, with a value that is learned for them if they need one.
    ///
    /// That value follows from the weights and the seed, so no checkpoint has to hold it.
    pub fn sampler(&self, grid: Equation, values: &[f64], is_final: bool) -> Sampler<'a> {
        let value = grid.needs_value().then(|| {
            let knots = if grid.steps() > self.plan.knots { grid.on_steps(self.plan.knots) } else { grid.clone() };
            let knots = Equation { is_paired: false, ..knots };
            let (tiles, (weights, known)) = (self.plan.value_tiles(&knots, is_final), &mut *self.learned.borrow_mut());
            if weights[..] != values[1..] {
                (*weights, *known) = (values[1..].to_vec(), HashMap::new());
            }
            let learn = |before| {
                let sampler = Sampler::new(knots.clone(), &self.survey.pilot).with_value(before);
                Arc::new(sampler.learn_value(values, self.stream(Purpose::Value), tiles))
            };
            // Where the tilt depends on u, the paths that matter are known only once there is a value.
            let is_coupled = [Variable::U, Variable::Z].iter().all(|&variable| knots.driver.is_curved_in(variable));
            known.entry([knots.steps(), tiles]).or_insert_with(|| learn(is_coupled.then(|| learn(None)))).clone()
        });
        Sampler::new(grid, &self.survey.pilot).with_value(value)
    }

    /// Every network is judged on the same paths, so that a small gain shows through their noise.
    pub fn validate(&self, values: &[f64]) -> Tally {
        let sampler = self.sampler(self.equation().clone(), values, false);
        let (mut tally, stream) =
            (Tally::new(values[0], self.equation().dimension()), self.stream(Purpose::Validation));
        sampler.sample(values, stream, self.plan.validation, Measure::Tilted, &mut tally);
        if sampler.tilts() {
            sampler.sample(values, stream, self.plan.validation, Measure::Stated, &mut tally);
        }
        tally
    }

    /// The bias under these `values`. In continuous time it is that on the finest grid with a value of its own.
    pub fn bias(&self, values: &[f64]) -> Bias {
        let (equation, mut bias) = (self.equation(), Bias::default());
        if equation.is_biased() {
            let grid = if equation.is_continuous { equation.on_steps(self.plan.knots) } else { equation.clone() };
            let sampler = self.sampler(grid, values, true);
            for work in &BIAS_WORK[usize::from(equation.has_exercise())..] {
                let (tiles, split) = self.plan.bias_sample(sampler.grid(), *work);
                bias = Bias::measure(&sampler, values, self.stream(Purpose::Bias), tiles, split);
                if bias.std_error() <= 0.3 * self.plan.tolerance * self.scale(values[0]) {
                    break;
                }
            }
        }
        bias
    }

    /// Moves u0 to the mean of `tally`, whose latest paths were `started` then.
    pub fn select(
        &self,
        state: &mut State,
        tally: Tally,
        started: Instant,
        control: &mut Control<'_>,
    ) -> Result<(), BsdeError> {
        let tally = RefCell::new(tally);
        state.report.seconds = self.seconds();
        state.report.selective.seconds += started.elapsed().as_secs_f64();
        let sampler = Sampler::new(self.equation().clone(), &self.survey.pilot);
        let mut run = self.run(&Plan::selective(), &sampler, &state.values, &tally)?;
        run.cycle();
        state.values[0] = run.values()[0];
        control.notify(&["u0".into()], &state.values[..1], run.loss());
        append(&mut state.report, run.finish().report);
        Ok(())
    }

    pub fn run<'r>(
        &'r self,
        method: &Settings,
        sampler: &'r Sampler<'r>,
        values: &[f64],
        tally: &'r RefCell<Tally>,
    ) -> Result<Run<'r>, BsdeError> {
        let batch = [Measure::Tilted, Measure::Stated].repeat(self.plan.batch / 2);
        let objective = Tallied { sampler, trainer: self.trainer, tally, batch };
        Ok(method.start(layout(values.len()), values.to_vec(), objective)?)
    }

    pub fn save(&self, state: &mut State, control: &mut Control<'_>) {
        state.seconds = self.seconds();
        self.unsaved.replace(control.save(state).err());
    }

    pub fn stream(&self, purpose: Purpose) -> Stream {
        Stream::new(self.solver.seed, purpose)
    }

    pub fn seconds(&self) -> f64 {
        self.earlier + self.started.elapsed().as_secs_f64()
    }
}

/// Continues `so_far` by the history and cost of one more run.
pub(super) fn append(so_far: &mut Report, latest: Report) {
    let earlier = std::mem::replace(so_far, latest);
    so_far.prepend(earlier);
}
