//! What a run is made of, and how it begins.

use std::time::Instant;

use super::state::{Settling, State};
use crate::evaluator::Evaluator;
use crate::joint::{JointMethod, JointState};
use crate::selective::Ladder;
use crate::space::Space;
use crate::{Error, Joint, Layout, Objective, Outside, Phase, Quantity, Record, Reinstate, Settings, Stop, Work};

/// T_FO, as in the paper.
const JOINT_STEPS: usize = 50;

pub(crate) struct Engine<'a> {
    pub settings: Settings,
    pub layout: Layout,
    pub evaluator: Evaluator<'a>,
    pub state: State,
    pub(super) joint: Box<dyn JointMethod + 'a>,
    pub(super) outside: Option<Box<dyn Outside + 'a>>,
    /// Whether the user chose that method.
    pub(super) is_joint_chosen: bool,
    pub(super) ladder: Ladder,
    pub(super) names: Vec<String>,
    pub(super) history: Vec<Record>,
    /// After a cycle that was cut short from outside: the state before it, from which the run goes on.
    pub(super) boundary: Option<Mark<'a>>,
    /// Why the last cycle was the last.
    pub(super) stop: Option<Stop>,
    /// The analysis of the present values, if the test for convergence has made one.
    pub(super) analysis: Option<crate::uncertainty::Analysis>,
}

/// A run as it was at one time, to go back to.
pub(super) struct Mark<'a> {
    pub state: State,
    pub joint: Box<dyn JointMethod + 'a>,
    pub weights: Reinstate<'a>,
}

impl<'a> Engine<'a> {
    /// `joint` stands in for the method that `settings` name.
    pub fn new(
        settings: &Settings,
        layout: Layout,
        space: Space,
        mut values: Vec<f64>,
        mut objective: Box<dyn Objective + 'a>,
        joint: Option<Box<dyn JointMethod + 'a>>,
        outside: Option<Box<dyn Outside + 'a>>,
    ) -> Result<Self, Error> {
        let started = Instant::now();
        space.interest.iter().for_each(|poi| values[poi.index] = poi.axis.admit(values[poi.index]));
        objective.write_buffers(&values);
        let (names, count) = (space.interest.iter().map(|poi| poi.name.clone()).collect(), space.interest.len());
        let (evaluator, cost) = Evaluator::new(objective, space, &settings.data, &values)?;
        let (traits, len) = (evaluator.traits, values.len());
        let ladder = Ladder::new(settings, &layout, &evaluator)?;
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
            settling: Settling::default(),
            first: [f64::NAN; 2],
            ended: None,
            differences: Vec::new(),
        };
        let is_joint_chosen = joint.is_some() || settings.joint.is_some();
        let named = || settings.joint.clone().unwrap_or_else(|| Joint::default_for(traits.is_stochastic));
        let (settings, joint) = (settings.clone(), joint.unwrap_or_else(|| named().start(len)));
        let history = Vec::new();
        let mut engine = Self {
            settings,
            layout,
            is_joint_chosen,
            outside,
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
        engine.begin(cost, started);
        Ok(engine)
    }

    /// Takes the present values, at which the residual has this `cost`, as the start.
    fn begin(&mut self, cost: f64, started: Instant) {
        let loss = self.evaluator.loss(&self.state.values);
        self.state.loss = loss.unwrap_or(f64::NAN);
        self.state.first = [self.state.loss, cost];
        self.state.ended = match loss {
            Err(stop) => Some(stop),
            Ok(_) if !cost.is_finite() => Some(Stop::non_finite(Quantity::Residual)),
            Ok(loss) => (!loss.is_finite()).then_some(Stop::non_finite(Quantity::Loss)),
        };
        self.state.seconds += started.elapsed().as_secs_f64();
        self.history.clear();
        self.record(0, Phase::Joint);
    }

    /// Starts again from other POIs.
    pub fn restart(&mut self, interest: &[f64]) {
        let (started, mut cost) = (Instant::now(), 0.0);
        for (poi, &value) in self.evaluator.space.interest.iter().zip(interest) {
            self.state.values[poi.index] = poi.axis.admit(value);
        }
        let checked = self.evaluator.each_chunk(&self.state.values, &mut |evaluator, rows| {
            cost += evaluator.weighting.transform(rows).cost();
            Ok(())
        });
        self.begin(cost, started);
        self.state.ended = checked.err().or(self.state.ended);
    }

    pub fn interest(&self) -> Vec<f64> {
        self.evaluator.space.interest_values(&self.state.values)
    }

    pub(super) fn tolerance(&self) -> f64 {
        self.settings.tolerance.unwrap_or(if self.evaluator.space.is_single() { 1e-4 } else { 1e-6 })
    }

    /// What a POI's changes are measured against: its value, unless that has vanished beside its first size.
    pub(super) fn magnitude(&self, k: usize) -> f64 {
        self.state.values[self.evaluator.space.interest[k].index].abs().max(1e-6 * self.state.sizes[k])
    }

    pub(super) fn mark(&self) -> Mark<'a> {
        Mark { state: self.state.clone(), joint: self.joint.fork(), weights: self.mark_weights() }
    }

    pub(super) fn mark_weights(&self) -> Reinstate<'a> {
        self.outside.as_ref().map_or(Box::new(|| ()), |outside| outside.mark())
    }

    /// The most steps in a joint phase. A selective phase takes a few passes over data in chunks, so this takes one at least.
    pub(super) fn joint_steps(&self) -> usize {
        self.settings.joint_steps.unwrap_or(JOINT_STEPS.max(self.evaluator.chunks))
    }

    pub(super) fn record(&mut self, cycle: usize, phase: Phase) {
        self.history.push(Record::new(cycle, phase, self.state.seconds, self.state.loss, self.interest()));
        self.state.records = self.history.len();
    }
}
