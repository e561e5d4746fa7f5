//! What a run is made of, and how it begins.

use std::time::Instant;

use super::state::{Settling, State};
use crate::evaluator::Evaluator;
use crate::joint::{JointMethod, JointState};
use crate::selective::Ladder;
use crate::space::Space;
use crate::weighting::Weighting;
use crate::{Data, Error, Joint, Layout, Objective, Phase, Quantity, Record, Settings, Stop, Work, vector};

pub(crate) struct Engine<'a> {
    pub settings: Settings,
    pub layout: Layout,
    pub evaluator: Evaluator<'a>,
    pub state: State,
    pub(super) joint: Box<dyn JointMethod + 'a>,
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
        let evaluator = Evaluator {
            objective,
            traits,
            space,
            weighting,
            rows,
            evaluations: 0,
            jacobians: 0,
            stopper: Default::default(),
            rounding: None,
        };
        let ladder = Ladder::new(&settings.block, &layout, &evaluator)?;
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
        };
        let is_joint_chosen = joint.is_some() || settings.joint.is_some();
        let named = || settings.joint.clone().unwrap_or_else(|| Joint::default_for(traits.is_stochastic));
        let (settings, joint) = (settings.clone(), joint.unwrap_or_else(|| named().start()));
        let history = Vec::new();
        let mut engine = Self {
            settings,
            layout,
            is_joint_chosen,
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
    fn begin(&mut self, rows: Vec<f64>, started: Instant) {
        let residuals = self.evaluator.weighting.transform(rows);
        let loss = self.evaluator.loss(&self.state.values);
        self.state.loss = loss.unwrap_or(f64::NAN);
        self.state.first = [self.state.loss, residuals.cost()];
        self.state.ended = match loss {
            Err(stop) => Some(stop),
            Ok(_) if !vector::all_finite(&residuals.entries) => Some(Stop::non_finite(Quantity::Residual)),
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

    pub(super) fn mark(&self) -> Mark<'a> {
        Mark { state: self.state.clone(), joint: self.joint.fork() }
    }

    pub(super) fn record(&mut self, cycle: usize, phase: Phase) {
        self.history.push(Record::new(cycle, phase, self.state.seconds, self.state.loss, self.interest()));
        self.state.records = self.history.len();
    }
}
