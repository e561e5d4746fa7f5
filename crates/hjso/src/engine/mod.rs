//! The run itself, free of the module's type so that it is compiled once.

mod cycle;
mod finish;
mod settle;
mod snapshot;
mod units;

use std::time::Instant;

use serde::{Deserialize, Serialize};

pub use snapshot::Snapshot;

use crate::data::Weighting;
use crate::evaluator::Evaluator;
use crate::joint::JointState;
use crate::selective::{Ladder, Standing};
use crate::space::Space;
use crate::{
    BlockReport, Control, Data, Error, Hjso, Joint, Layout, Objective, Phase, Quantity, Record, Stop, Work, vector,
};

pub(crate) struct Engine<'a> {
    pub settings: Hjso,
    pub evaluator: Evaluator<'a>,
    pub state: State,
    joint: Joint,
    ladder: Ladder,
    names: Vec<String>,
    history: Vec<Record>,
    /// After a cycle that was cut short from outside: the state before it, from which the run goes on.
    boundary: Option<State>,
    /// Why the last cycle was the last.
    stop: Option<Stop>,
    /// The analysis of the present values, if the test for convergence has made one.
    analysis: Option<crate::uncertainty::Analysis>,
}

/// All that a cycle changes. Its fields are part of the checkpoint format.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct State {
    pub values: Vec<f64>,
    pub loss: f64,
    pub cycles: usize,
    pub seconds: f64,
    /// The length of the history.
    records: usize,
    seed: u64,
    batches: u64,
    joint: JointState,
    /// Each POI's unit in the joint phase, and its size when that was first known; zero until then.
    units: Vec<f64>,
    pub sizes: Vec<f64>,
    caution: f64,
    /// The cycles in a row that were undone.
    failures: usize,
    /// Set once the frozen form has led the loss upwards.
    frozen_misleads: bool,
    pub standing: Standing,
    block: Option<BlockReport>,
    joint_work: Work,
    selective_work: Work,
    settling: settle::Settling,
    /// The loss and ½‖residuals‖² at the start.
    pub first: [f64; 2],
    /// An end that no further cycle would change.
    ended: Option<Stop>,
}

impl<'a> Engine<'a> {
    pub fn new(
        settings: &Hjso,
        layout: &Layout,
        values: Vec<f64>,
        objective: Box<dyn Objective + 'a>,
    ) -> Result<Self, Error> {
        let space = Space::new(settings, layout, &values)?;
        Self::in_space(settings, layout, space, values, objective)
    }

    pub fn in_space(
        settings: &Hjso,
        layout: &Layout,
        space: Space,
        mut values: Vec<f64>,
        mut objective: Box<dyn Objective + 'a>,
    ) -> Result<Self, Error> {
        let started = Instant::now();
        space.interest.iter().for_each(|poi| values[poi.index] = poi.axis.admit(values[poi.index]));
        objective.write_buffers(&values);
        let mut residuals = Vec::new();
        objective.residuals(&values, &mut residuals);
        let (rows, traits) = (residuals.len(), objective.traits());
        if rows == 0 {
            return Err(Error::NoResiduals);
        }
        let own = || objective.data().unwrap_or_else(|| vec![Data::rows(0..rows)]);
        let weighting = Weighting::new(if settings.data.is_empty() { own() } else { settings.data.clone() }, rows)?;
        Error::require(weighting.is_plain() || !traits.is_stochastic, "data", || {
            "weights, sigma and robust losses replace the problem's loss, which a stochastic problem cannot do without"
                .into()
        })?;
        let names = space.interest.iter().map(|poi| poi.name.clone()).collect();
        let count = space.interest.len();
        let evaluator = Evaluator { objective, traits, space, weighting, rows, evaluations: 0, jacobians: 0 };
        let ladder = Ladder::new(&settings.block, layout, &evaluator)?;
        let state = State {
            values,
            loss: f64::NAN,
            cycles: 0,
            seconds: 0.0,
            records: 0,
            seed: settings.seed,
            batches: 0,
            joint: JointState::default(),
            units: vec![0.0; count],
            sizes: vec![0.0; count],
            caution: 1.0,
            failures: 0,
            frozen_misleads: false,
            standing: ladder.start(settings.damping),
            block: None,
            joint_work: Work::default(),
            selective_work: Work::default(),
            settling: settle::Settling::default(),
            first: [f64::NAN; 2],
            ended: None,
        };
        let (settings, joint) = (settings.clone(), Joint::of(settings, traits.is_stochastic));
        let history = Vec::new();
        let mut engine = Self {
            settings,
            evaluator,
            state,
            joint,
            ladder,
            names,
            history,
            boundary: None,
            stop: None,
            analysis: None,
        };
        engine.begin(residuals, started);
        Ok(engine)
    }

    /// Takes the present values, whose raw residuals are given, as the start.
    fn begin(&mut self, mut residuals: Vec<f64>, started: Instant) {
        self.evaluator.weighting.transform(&mut residuals, &mut Vec::new());
        let loss = self.evaluator.loss(&self.state.values);
        self.state.loss = loss.unwrap_or(f64::NAN);
        self.state.first = [self.state.loss, vector::cost(&residuals)];
        self.state.ended = match loss {
            Err(stop) => Some(stop),
            Ok(_) if !vector::all_finite(&residuals) => Some(Stop::non_finite(Quantity::Residual)),
            Ok(loss) => (!loss.is_finite()).then_some(Stop::non_finite(Quantity::Loss)),
        };
        self.state.seconds += started.elapsed().as_secs_f64();
        self.history.clear();
        self.record(0, Phase::Joint);
    }

    /// Starts again from other POIs.
    pub fn restart(&mut self, interest: &[f64]) {
        let (started, mut residuals) = (Instant::now(), Vec::new());
        for (poi, &value) in self.evaluator.space.interest.iter().zip(interest) {
            self.state.values[poi.index] = poi.axis.admit(value);
        }
        let checked = self.evaluator.raw_residuals(&self.state.values, &mut residuals);
        residuals.resize(self.evaluator.rows, f64::NAN);
        self.begin(residuals, started);
        self.state.ended = checked.err().or(self.state.ended);
    }

    pub fn interest(&self) -> Vec<f64> {
        self.evaluator.space.interest_values(&self.state.values)
    }

    fn record(&mut self, cycle: usize, phase: Phase) {
        self.history.push(Record::new(cycle, phase, self.state.seconds, self.state.loss, self.interest()));
        self.state.records = self.history.len();
    }
}

/// The view of a [`Control`] from within one phase.
pub(crate) struct Watch<'c> {
    control: &'c mut dyn Listener,
    names: &'c [String],
    cycle: usize,
    phase: Phase,
}

/// Hides the lifetime of a control's observers.
trait Listener {
    fn hear(&mut self, at: (usize, Phase, usize), names: &[String], interest: &[f64], loss: f64) -> Option<Stop>;

    fn wish(&self) -> Option<Stop>;
}

impl Listener for Control<'_> {
    fn hear(&mut self, at: (usize, Phase, usize), names: &[String], interest: &[f64], loss: f64) -> Option<Stop> {
        self.step(at, names, interest, loss)
    }

    fn wish(&self) -> Option<Stop> {
        self.stop()
    }
}

impl Watch<'_> {
    pub fn step(&mut self, step: usize, interest: &[f64], loss: f64) -> Result<(), Stop> {
        self.control.hear((self.cycle, self.phase, step), self.names, interest, loss).map_or(Ok(()), Err)
    }

    pub fn check(&self) -> Result<(), Stop> {
        self.control.wish().map_or(Ok(()), Err)
    }
}
