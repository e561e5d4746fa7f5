//! The solver that chooses scales, weights, bases and starts by itself, and checks its answer.
//!
//! A fit is a series of stages, each one run of the optimiser on one [`Pinn`](super::Pinn). `search` tries `starts`,
//! `line` (one variable) and `region` (several) raise the weight of the equations and refine, and `verdict` concludes.

mod corners;
mod freedom;
mod influence;
mod line;
mod mesh;
mod misfit;
mod modes;
mod network;
mod noise;
mod region;
mod runner;
mod scales;
mod search;
mod smoothing;
mod stage;
mod starts;
mod state;
mod structure;
mod symmetry;
mod task;
mod verdict;

use std::str::FromStr;

use hjso::Control;

use super::statement::Statement;
use super::{Error, MAX_POINTS, Place, Solution, Space, System, builder, space::Unknown};

/// What the unknown fields are made of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// Splines in up to three variables, and networks in four or where splines do not settle.
    #[default]
    Auto,
    /// B-splines on a mesh that adapts to the fields.
    Splines,
    /// One multilayer perceptron for each field.
    Network,
}

impl FromStr for Basis {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let all = [("auto", Self::Auto), ("splines", Self::Splines), ("network", Self::Network)];
        all.iter().find(|known| known.0 == text).map(|known| known.1).ok_or_else(|| {
            Error::at(Place::Solver("basis"), format!("{text:?} is none of auto, splines and network"))
                .suggesting(text, all.map(|known| known.0))
        })
    }
}

/// Fits a [`System`] with no tuning. Every setting is optional.
#[derive(Clone, Debug, Default)]
pub struct Solver {
    seed: u64,
    basis: Basis,
    intervals: Option<usize>,
    hidden: Option<Vec<usize>>,
    points: Option<usize>,
    tolerance: Option<f64>,
    stages: Option<usize>,
    profile: bool,
}

impl Solver {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The seed of further starts, and of a network's weights and points. Default: 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// What the unknown fields are made of.
    pub fn basis(self, basis: Basis) -> Self {
        Self { basis, ..self }
    }

    /// The number of spline intervals in each variable that refinement starts from.
    pub fn intervals(self, intervals: usize) -> Self {
        Self { intervals: Some(intervals), ..self }
    }

    /// The hidden widths of each network. Default: three layers of 20, and fewer weights for many fields.
    pub fn hidden(self, widths: &[usize]) -> Self {
        Self { hidden: Some(widths.to_vec()), ..self }
    }

    /// The number of collocation points of an equation on networks.
    pub fn points(self, points: usize) -> Self {
        Self { points: Some(points), ..self }
    }

    /// The relative change of a parameter under refinement that counts as settled; so does a change that is small
    /// beside its standard error. Default: 1e-6 on splines in one variable, and 5e-4 otherwise.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// The most stages, each one weight on one basis, before the status is `budget`. Default: 2,000.
    pub fn stages(self, stages: usize) -> Self {
        Self { stages: Some(stages), ..self }
    }

    /// Whether the result gets profile intervals too. Default: `false`.
    pub fn profile(self, profile: bool) -> Self {
        Self { profile, ..self }
    }

    /// Fits `system`. An error means that nothing ran; all other trouble is in the report, with the best fit so far.
    ///
    /// With a checkpoint in `control`, a fit that was stopped goes on from its last finished stage, and ends with the
    /// same bits as one that was not.
    pub fn solve(&self, system: &System, control: &mut Control<'_>) -> Result<Solution, Error> {
        let statement = Statement::new(system)?;
        self.check(&statement)?;
        let mut task = task::Task::new(statement, self, control)?;
        let ending = search::run(&mut task);
        verdict::conclude(task, ending)
    }

    fn check(&self, statement: &Statement) -> Result<(), Error> {
        for (key, count) in [("intervals", self.intervals), ("points", self.points), ("stages", self.stages)] {
            if count == Some(0) {
                return Err(Error::at(Place::Solver(key), "must be at least 1"));
            }
        }
        if let Some(tolerance) = self.tolerance.filter(|tolerance| !(*tolerance > 0.0 && *tolerance < 1.0)) {
            return Err(Error::at(Place::Solver("tolerance"), format!("must lie between 0 and 1, not {tolerance}")));
        }
        Error::within(Place::Solver("points"), self.points.unwrap_or(0), MAX_POINTS, "collocation points")?;
        let splines = self.intervals.map(|intervals| Space::splines(&[intervals]));
        for space in self.hidden.as_deref().map(Space::network).into_iter().chain(splines) {
            let unknown = |&field: &usize| Ok(Unknown::new(statement, field, space.form(statement, field, false)?));
            builder::check_size(&statement.unknown.iter().map(unknown).collect::<Result<Vec<_>, Error>>()?)?;
        }
        Ok(())
    }
}
