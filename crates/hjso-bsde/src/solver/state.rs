//! All that a checkpoint holds.

use hjso_engine::{Refusal, Report, Snapshot, Stop};
use serde::{Deserialize, Serialize};

use super::ladder::Ladder;
use super::plan::{MOST_ROUNDS, Plan};
use super::settings::Solver;
use super::survey::Survey;
use crate::shared::{Bias, initial_values};
use crate::tally::Tally;

/// The first format had neither a ladder nor a bias, and its estimates carried u along each path.
const FORMAT: u32 = 2;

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
    /// In continuous time, the paths of the last selective phases.
    #[serde(default)]
    pub ladder: Ladder,
    /// As last measured, which is for the final weights once training is over.
    #[serde(default)]
    pub bias: Option<Bias>,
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
    pub fn new(solver: &Solver, Survey { equation, pilot, .. }: &Survey) -> Self {
        let Solver { seed, start, tolerance, max_paths } = *solver;
        let (dimension, steps) = (equation.dimension(), if equation.is_continuous { 0 } else { equation.steps() });
        Self {
            format: FORMAT,
            settings: format!("{dimension} {steps} {seed} {start:?} {tolerance:?} {max_paths:?}"),
            findings: [pilot.guess, pilot.unit],
            stage: Stage::Training { round: 0 },
            values: initial_values(equation, pilot.gain, start.unwrap_or(pilot.guess), seed),
            validation: Tally::new(pilot.guess, dimension),
            tally: Tally::new(pilot.guess, dimension),
            snapshot: None,
            ladder: Ladder::default(),
            bias: None,
            report: Report::new(Stop::Requested),
            seconds: 0.0,
        }
    }

    /// This state from a checkpoint, if it continues the run that began as `fresh`.
    pub fn admit(self, fresh: Self, survey: &Survey, plan: &Plan) -> Result<Self, Refusal> {
        // Another processor draws the same paths but for rounding.
        let agrees = |(then, now): (&f64, f64)| (then - now).abs() <= 1e-4 * (now.abs() + fresh.findings[1]);
        let tallies =
            [&self.tally, &self.validation].into_iter().chain(self.ladder.rungs.iter().map(|rung| &rung.fine));
        let fits = { tallies }.all(|tally| tally.dimension() == fresh.tally.dimension());
        if self.format > FORMAT {
            Err(Refusal::Newer(self.format))
        } else if self.settings != fresh.settings {
            Err(Refusal::Foreign("size or settings".into()))
        } else if self.format == 1 && survey.is_altered {
            // That format's network saw other inputs, so its u0 is the start, and its history goes on.
            let values = self.values.iter().take(1).chain(&fresh.values[1..]).copied().collect::<Vec<_>>();
            let values = if values.len() == fresh.values.len() { values } else { fresh.values };
            Ok(Self { values, report: self.report, seconds: self.seconds, ..fresh })
        } else if !self.findings.iter().zip(fresh.findings).all(agrees) {
            Err(Refusal::Foreign("equation".into()))
        } else if self.values.len() != fresh.values.len()
            || !fits
            || self.ladder.rungs.len() > plan.rungs
            || matches!(self.stage, Stage::Training { round } if round >= MOST_ROUNDS)
        {
            Err(Refusal::Damaged("its parts do not fit together".into()))
        } else if self.format == 1 && survey.equation.is_biased() && !matches!(self.stage, Stage::Training { .. }) {
            // Its paths hold a bias that nothing measured. They stand until fresh ones outnumber them.
            let validation = if self.tally.paths() > self.validation.paths() { self.tally } else { self.validation };
            Ok(Self { format: FORMAT, stage: Stage::Refining { phase: 0 }, validation, tally: fresh.tally, ..self })
        } else {
            Ok(Self { format: FORMAT, ..self })
        }
    }
}
