//! The result of a run.

use std::ops::Deref;

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Status, Stop};

const FORMAT: u32 = 1;

/// The best model of a run, with its [`Report`]. It dereferences, prints and serialises as that report.
///
/// The model is the flat values, or in `hjso` the Burn module, which `Module::save_file` saves.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit<M> {
    /// The model, on the device that it came on.
    pub model: M,
    /// All else.
    pub report: Report,
}

impl<M> Fit<M> {
    /// The same report, with the model in another form.
    pub fn map<N>(self, convert: impl FnOnce(M) -> N) -> Fit<N> {
        Fit { model: convert(self.model), report: self.report }
    }
}

impl<M> Deref for Fit<M> {
    type Target = Report;

    fn deref(&self) -> &Report {
        &self.report
    }
}

impl<M> Serialize for Fit<M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.report.serialize(serializer)
    }
}

/// What a run found, how it ended, and what it cost. `Display` gives a readable summary.
///
/// In JSON, what is not known, or not finite, is `null`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of the serialised form. Reading a newer one fails.
    #[serde(deserialize_with = "known_format")]
    pub format: u32,
    /// How far the result can be trusted.
    pub status: Status,
    /// Why the run ended.
    pub stop: Stop,
    /// The same in words; or, where a result has settled but is doubtful, the first doubt.
    pub reason: String,
    /// The monitored loss of the model.
    #[serde(deserialize_with = "number")]
    pub loss: f64,
    /// Wall-clock time, including that before a resumed checkpoint.
    pub seconds: f64,
    /// The number of complete cycles.
    pub cycles: usize,
    /// The diagnosis, in plain words.
    pub warnings: Vec<String>,
    /// The POIs by name, in the order of the module.
    pub parameters: IndexMap<String, Estimate>,
    /// What is known of the POIs together.
    pub uncertainty: Option<Uncertainty>,
    /// Why there are no standard errors, if there are none.
    pub no_uncertainty: Option<String>,
    /// The block of the last selective phase.
    pub block: Option<BlockReport>,
    /// The cost of the joint phases.
    pub joint: Work,
    /// The cost of the selective phases.
    pub selective: Work,
    /// The start, and the end of every phase.
    pub history: Vec<Record>,
}

/// One POI's value and uncertainty.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate.
    #[serde(deserialize_with = "number")]
    pub value: f64,
    /// Its standard error, which allows for all other parameters being fitted too.
    pub std_error: Option<f64>,
    /// The 95% interval from the standard error and Student's t, cut at the bounds.
    pub interval: Option<[f64; 2]>,
    /// The 95% profile interval, if [asked for](crate::Settings::profile). An end that the data do not set is `None`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub profile: Option<[Option<f64>; 2]>,
    /// What is special about it.
    pub flags: Vec<Flag>,
}

/// A finding about one POI.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Flag {
    /// It ended on a bound.
    AtBound,
    /// Other values fit as well.
    NotIdentifiable,
    /// No residual depends on it.
    Unused,
}

/// What is known of the POIs together. Lists follow the order of [`Report::parameters`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Uncertainty {
    /// The correlation of each pair that has standard errors.
    pub correlation: Vec<Vec<Option<f64>>>,
    /// The number of data rows, less what the whole model uses up to fit them.
    #[serde(deserialize_with = "number")]
    pub degrees_of_freedom: f64,
    /// The noise level that the fit shows in each [`Data`](crate::Data) group: the standard deviation of a
    /// residual of weight 1, in the units of the data. For counts and outcomes it is the ratio to the expected scatter.
    #[serde(deserialize_with = "numbers")]
    pub noise: Vec<f64>,
    /// How far an undamped Gauss–Newton step on all parameters would move each POI.
    #[serde(deserialize_with = "numbers")]
    pub remaining_step: Vec<f64>,
    /// The further training that the errors come from, where the model is too large for its Jacobian.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub refits: Option<Refits>,
}

/// Copies of the model that were trained on with a POI held off its estimate, to learn what the rest can imitate.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Refits {
    /// Their joint steps, which [`Report::joint`] does not count.
    pub steps: u64,
    /// The time for these and for the errors, which is part of [`Report::seconds`].
    pub seconds: f64,
    /// How far each POI was moved, against the bias from what holds the network back.
    #[serde(deserialize_with = "numbers")]
    pub correction: Vec<f64>,
    /// The bias that may be left in each. Its square is part of the standard error's.
    #[serde(deserialize_with = "numbers")]
    pub bias: Vec<f64>,
}

/// The two halves of a cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Phase {
    /// First-order steps on all parameters.
    Joint,
    /// Levenberg–Marquardt on a block.
    Selective,
}

/// The state at the end of one phase.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    /// Cycles count from 1; the start is cycle 0.
    pub cycle: usize,
    /// The phase that ended.
    pub phase: Phase,
    /// The time since the start.
    pub seconds: f64,
    /// The monitored loss.
    #[serde(deserialize_with = "number")]
    pub loss: f64,
    /// The POIs, in the order of [`Report::parameters`].
    #[serde(deserialize_with = "numbers")]
    pub interest: Vec<f64>,
}

/// The cost of all phases of one kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Work {
    /// Wall-clock time.
    pub seconds: f64,
    /// Evaluations of the loss, its gradient or a residual, those for differences among them.
    pub evaluations: u64,
    /// Jacobians formed.
    pub jacobians: u64,
    /// Steps taken.
    pub steps: u64,
    /// Phases undone because they raised the loss.
    pub rollbacks: u64,
}

/// What a selective phase moved, and how.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BlockReport {
    /// Which parameters.
    pub kind: BlockKind,
    /// How many values.
    pub columns: usize,
    /// The linear algebra.
    pub solver: Solver,
}

/// Which parameters a block holds beside the POIs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum BlockKind {
    /// None.
    Interest,
    /// The output layer.
    OutputLayer,
    /// The group of [`Block::With`](crate::Block::With).
    Group,
    /// All that are trained.
    All,
}

/// The linear algebra of a selective phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Solver {
    /// Pivoted QR of the whole Jacobian, in the `levenberg-marquardt` crate.
    Qr,
    /// Cholesky factorisation of JᵀJ, accumulated in chunks.
    Cholesky,
    /// Sparse QR.
    SparseQr,
    /// Cholesky factorisation in a random subspace, drawn afresh for each step, in which every value moves.
    Sketch,
}

impl Report {
    /// An empty report, for a solver that is built on runs to fill in.
    pub fn new(stop: Stop) -> Self {
        Self {
            format: FORMAT,
            status: stop.status(),
            stop,
            reason: stop.to_string(),
            loss: f64::NAN,
            seconds: 0.0,
            cycles: 0,
            warnings: Vec::new(),
            parameters: IndexMap::new(),
            uncertainty: None,
            no_uncertainty: None,
            block: None,
            joint: Work::default(),
            selective: Work::default(),
            history: Vec::new(),
        }
    }

    /// Replaces the stop, and with it the status and the reason. A POI that is unused or not identifiable keeps the
    /// status from becoming [`Status::Converged`].
    pub fn set_stop(&mut self, stop: Stop) {
        (self.stop, self.status, self.reason) = (stop, stop.status(), stop.to_string());
        let is_flagged = |poi: &Estimate| poi.flags.iter().any(|flag| *flag != Flag::AtBound);
        let flagged = self.parameters.iter().find(|(_, poi)| is_flagged(poi));
        if let Some((name, _)) = flagged.filter(|_| self.status == Status::Converged) {
            (self.status, self.reason) = (Status::Doubtful, format!("the data do not determine {name}"));
        }
    }

    /// Adds a warning, which makes a converged result doubtful, and is then its reason.
    pub fn doubt(&mut self, why: impl Into<String>) {
        let why = why.into();
        if self.status == Status::Converged {
            (self.status, self.reason) = (Status::Doubtful, why.clone());
        }
        self.warnings.push(why);
    }

    /// Marks the result as failed, for this reason.
    pub fn fail(&mut self, why: impl Into<String>) {
        (self.status, self.reason) = (Status::Failed, why.into());
        self.warnings.push(self.reason.clone());
    }

    /// Counts the history, time and work of the run that came before this one, on the same POIs.
    pub fn prepend(&mut self, earlier: Report) {
        let repeats_start = |record: &Record| record.cycle == 0 && !earlier.history.is_empty();
        self.history.retain(|record| !repeats_start(record));
        for record in &mut self.history {
            record.cycle += earlier.cycles;
            record.seconds += earlier.seconds;
        }
        self.history.splice(0..0, earlier.history);
        self.cycles += earlier.cycles;
        self.seconds += earlier.seconds;
        self.block = self.block.or(earlier.block);
        self.joint.add(earlier.joint);
        self.selective.add(earlier.selective);
    }
}

impl Estimate {
    /// A value with nothing known about it.
    pub fn new(value: f64) -> Self {
        Self { value, std_error: None, interval: None, profile: None, flags: Vec::new() }
    }
}

impl Record {
    /// An entry for the history of a solver that is built on runs.
    pub fn new(cycle: usize, phase: Phase, seconds: f64, loss: f64, interest: Vec<f64>) -> Self {
        Self { cycle, phase, seconds, loss, interest }
    }
}

impl Work {
    fn add(&mut self, other: Self) {
        self.seconds += other.seconds;
        self.evaluations += other.evaluations;
        self.jacobians += other.jacobians;
        self.steps += other.steps;
        self.rollbacks += other.rollbacks;
    }
}

fn known_format<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    match u32::deserialize(deserializer)? {
        format if format <= FORMAT => Ok(format),
        newer => Err(de::Error::custom(format!("the result has the newer format {newer}; upgrade hjso to open it"))),
    }
}

/// JSON writes what is not finite as `null`.
fn number<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}

fn numbers<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
    Ok(Vec::<Option<f64>>::deserialize(deserializer)?.into_iter().map(|n| n.unwrap_or(f64::NAN)).collect())
}
