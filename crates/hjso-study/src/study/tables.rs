//! The table of each topic.

use hjso::Status;
use hjso_cli::report::{Table, digits};

use super::figures;
use super::outcome::Outcome;
use super::plan::Topic;
use super::row::{APE, COLUMNS, PER_JACOBIAN, Row, TO_1_PERCENT, TO_HUNDREDTH_PERCENT};
use crate::document::{Section, ranged, rough, whole};
use crate::experiment::Experiment;
use crate::spread::Spread;
use crate::trial::Moment;

/// A column's name, and how its cell is made.
type Column = (&'static str, fn(&Row) -> String);

const CAP: Column = ("cap", |row| row.case.cap.clone());
const WITHIN_1: Column = ("stays within 1% (ms)", |row| ranged(row.values(TO_1_PERCENT), rough));
const WITHIN_HUNDREDTH: Column = ("stays within 0.01% (ms)", |row| ranged(row.values(TO_HUNDREDTH_PERCENT), rough));
const STEPS_TO_1: Column = ("steps + LM", |row| steps(row, |run| run.stays_within_1_percent));
const STEPS_TO_HUNDREDTH: Column = ("steps + LM", |row| steps(row, |run| run.stays_within_hundredth_percent));
const FINAL_APE: Column = ("final APE (%)", |row| ranged(row.values(APE), rough));
const TIME: Column = ("whole run (ms)", |row| rough(row.spread(|run| Some(1e3 * run.seconds)).median));
const CONVERGED: Column = ("says converged", |row| {
    let converged = row.outcomes.iter().filter(|run| run.status == Status::Converged).count();
    format!("{converged} of {}", row.outcomes.len())
});

const METHODS: &[Column] = &[CAP, WITHIN_1, STEPS_TO_1, WITHIN_HUNDREDTH, STEPS_TO_HUNDREDTH, FINAL_APE];
const BSDE: &[Column] = &[
    CAP,
    ("first within 1% (s)", |row| ranged(row.values(|run| run.seconds_to_1_percent), rough)),
    ("stays within 1% (s)", |row| ranged(row.values(|run| Some(run.stays_within_1_percent?.seconds)), rough)),
    STEPS_TO_1,
    FINAL_APE,
    ("final loss", |row| digits(row.spread(|run| run.loss).median, 3)),
];
const NOISE: &[Column] = &[
    CAP,
    FINAL_APE,
    ("stated error (%)", |row| ranged([row.spread(|run| run.std_error).median], rough)),
    CONVERGED,
    TIME,
];
const BLOCKS: &[Column] = &[
    ("values", |row| ranged(row.values(COLUMNS), whole)),
    CAP,
    ("LM iteration (ms)", |row| ranged(row.values(PER_JACOBIAN), rough)),
    WITHIN_1,
    WITHIN_HUNDREDTH,
    FINAL_APE,
];
const PHASES: &[Column] = &[CAP, WITHIN_1, WITHIN_HUNDREDTH, STEPS_TO_HUNDREDTH, FINAL_APE, TIME];

/// The median joint steps and LM iterations up to a moment. Unlike times, they do not depend on the machine's load.
fn steps(row: &Row, moment: fn(&Outcome) -> Option<Moment>) -> String {
    let median = |count: fn(Moment) -> usize| {
        let counts = row.outcomes.iter().map(|run| moment(run).map_or(f64::INFINITY, |moment| count(moment) as f64));
        Spread::of(counts).map(|spread| spread.median).filter(|median| median.is_finite())
    };
    match median(|moment| moment.joint_steps).zip(median(|moment| moment.lm_steps)) {
        Some((joint, lm)) => format!("{joint:.0} + {lm:.0}"),
        None => "–".into(),
    }
}

/// The section for the rows of one topic.
pub(super) fn section(rows: &[Row]) -> Section {
    let topic = rows[0].case.topic;
    let (heading, labels, columns): (_, &[&str], _) = match topic {
        Topic::Methods(Experiment::Eigen) => ("Eigenvalue: methods", &["method", "setting"], METHODS),
        Topic::Methods(Experiment::Bratu) => ("Bratu: methods", &["method", "setting"], METHODS),
        Topic::Methods(Experiment::Bsde) => ("DeepBSDE: methods and starts", &["method", "start"], BSDE),
        Topic::Noise => ("Bratu: noise and data points", &["noise (%)", "points", "method"], NOISE),
        Topic::Blocks => ("Bratu: block size", &["block"], BLOCKS),
        Topic::Phases => ("Bratu: lengths of the phases", &["T_LM", "T_FO"], PHASES),
    };
    let mut table = Table::new(labels.iter().copied().chain(columns.iter().map(|(name, _)| *name)));
    for row in rows {
        table.push(row.case.labels.iter().cloned().chain(columns.iter().map(|(_, cell)| cell(row))));
    }
    let heading = match rows[0].outcomes.len() {
        1 => format!("{heading}, seed 0"),
        seeds => format!("{heading}, {seeds} seeds"),
    };
    Section { heading, text: introduction(topic).into(), table, figures: figures::of(topic, rows) }
}

fn introduction(topic: Topic) -> &'static str {
    match topic {
        Topic::Methods(Experiment::Eigen) => {
            "The largest eigenvalue of the Lehmer matrix, from λ = 120 and a vector that the seed perturbs. A run stays \
             within a threshold from the step after which its absolute percentage error (APE) never again exceeds it. \
             Beside each time are the joint steps and LM iterations up to it. The figures show each method at its best \
             setting."
        }
        Topic::Methods(Experiment::Bratu) => {
            "The paper's network and data; the seed draws the weights. The APE is the larger of the two. The figures \
             show each method at its best setting."
        }
        Topic::Methods(Experiment::Bsde) => {
            "The paper's networks and Adam settings, with u0 from 100 or from the mean of the terminal value g on 1,024 \
             paths. The first time within 1% is taken at the ends of cycles of 100 steps."
        }
        Topic::Noise => {
            "Gaussian noise, as a share of the root mean square of u, on evenly spaced data points. The seed draws the \
             noise and the weights. The loss is the paper's, which weights the data a hundred times the equation. Only \
             hjso+ has a rule for stopping, so only it can say that it converged, and only it states a standard error."
        }
        Topic::Blocks => {
            "A 1-32-32-20-10-1 network. Each cycle is 50 L-BFGS steps and at most 10 LM iterations on the POIs and the \
             block."
        }
        Topic::Phases => "hjso+ with at most T_FO L-BFGS steps and T_LM LM iterations in each cycle.",
    }
}
