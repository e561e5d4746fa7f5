//! All that a checkpoint holds.

use hjso_engine::{Refusal, Report, Snapshot, Stop};
use serde::{Deserialize, Serialize};

use super::Solver;
use super::plan::Plan;
use crate::Equation;
use crate::shared::{Pilot, initial_values};
use crate::tally::Tally;

const FORMAT: u32 = 1;

/// The run after its last complete cycle.
#[derive(Serialize, Deserialize)]
pub(super) struct State {
    format: u32,
    /// The settings and the pilot's findings, by which another run's checkpoint is told.
    settings: String,
    findings: [f64; 2],
    pub stage: Stage,
    /// u0 and the weights with the least loss after any round.
    pub values: Vec<f64>,
    /// What they gave on the validation paths.
    pub validation: Tally,
    /// The paths of the stage under way.
    pub tally: Tally,
    /// The round of training under way.
    pub snapshot: Option<Snapshot>,
    /// How far the last round moved u0, if by more than its error.
    pub moved: Option<f64>,
    /// The history and cost of all runs before the one under way.
    pub report: Report,
    pub seconds: f64,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Stage {
    Training { round: usize },
    Refining { phase: u64 },
    Done,
}

impl State {
    /// The state before any path is counted.
    pub fn new(solver: &Solver, equation: &Equation, pilot: &Pilot) -> Self {
        let Solver { seed, start, tolerance, max_paths } = *solver;
        let (dimension, steps) = (equation.dimension(), equation.steps());
        Self {
            format: FORMAT,
            settings: format!("{dimension} {steps} {seed} {start:?} {tolerance:?} {max_paths:?}"),
            findings: [pilot.guess, pilot.unit],
            stage: Stage::Training { round: 0 },
            values: initial_values(equation, pilot.gain, start.unwrap_or(pilot.guess), seed),
            validation: Tally::new(pilot.guess, dimension),
            tally: Tally::new(pilot.guess, dimension),
            snapshot: None,
            moved: None,
            report: Report::new(Stop::Requested),
            seconds: 0.0,
        }
    }

    /// This state from a checkpoint, if it continues the run that began as `fresh`.
    pub fn admit(self, fresh: &Self, plan: &Plan) -> Result<Self, Refusal> {
        // Another processor draws the same paths but for rounding.
        let agrees = |(then, now): (&f64, f64)| (then - now).abs() <= 1e-4 * (now.abs() + fresh.findings[1]);
        if self.format > FORMAT {
            Err(Refusal::Newer(self.format))
        } else if self.settings != fresh.settings {
            Err(Refusal::Foreign("size or settings".into()))
        } else if !self.findings.iter().zip(fresh.findings).all(agrees) {
            Err(Refusal::Foreign("equation".into()))
        } else if self.values.len() != fresh.values.len()
            || [&self.tally, &self.validation].iter().any(|tally| tally.dimension() != fresh.tally.dimension())
            || matches!(self.stage, Stage::Training { round } if round >= plan.rounds)
        {
            Err(Refusal::Damaged("its parts do not fit together".into()))
        } else {
            Ok(self)
        }
    }
}
