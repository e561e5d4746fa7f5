//! The measurements of one field, with their noise.

use std::sync::Arc;

use hjso_engine::Robust;

use super::points::Points;
use crate::model::{Censoring, Distribution, Formula};

/// Where the size of the noise comes from. Series with the same `Noise` share one level, over all experiments, and
/// have the same [`Distribution`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[doc(hidden)]
pub enum Noise {
    /// One estimated level for several fields.
    Pooled,
    /// An estimated level.
    Own { field: usize },
    /// `Series::sigmas`.
    Stated { set: usize, field: usize },
    /// `Series::sd`.
    Formula { set: usize, field: usize },
    /// None is needed: the distribution is Poisson's.
    Counts { field: usize },
}

/// The measurements of one field in one column of one data set, in one experiment.
///
/// They are sorted by their coordinates, with `Statement::time` varying fastest.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Series {
    pub set: usize,
    pub field: usize,
    pub experiment: usize,
    /// Which of the field's columns, where replicates stand side by side.
    pub replicate: usize,
    /// Where each stands in the data set.
    pub rows: Vec<usize>,
    pub points: Arc<Points>,
    /// For a censored measurement, its limit.
    pub measured: Arc<[f64]>,
    /// `None` if no measurement is censored.
    pub censored: Option<Vec<Option<Censoring>>>,
    pub noise: Noise,
    /// Under `LogNormal` all that is measured is above 0, and under `Poisson` whole and not negative. Under
    /// `Autocorrelated` nothing is censored, and no two points coincide.
    pub distribution: Distribution,
    pub sigmas: Option<Vec<f64>>,
    /// The standard deviation. It reads parameters, constants, variables and `cells`, and the fitted value of this
    /// series as `Input::value_of(field)`, even where the field is given outright.
    pub sd: Option<Arc<Formula>>,
    /// For each `Input::Column` of `sd`, its value at each measurement.
    pub cells: Vec<Vec<f64>>,
    pub robust: Option<Robust>,
}

impl Series {
    #[expect(clippy::len_without_is_empty, reason = "a series is never empty")]
    pub fn len(&self) -> usize {
        self.measured.len()
    }

    /// The measurements at these positions.
    pub fn select(&self, kept: &[usize]) -> Self {
        let pick = |values: &[f64]| kept.iter().map(|&k| values[k]).collect::<Vec<f64>>();
        let censored = self.censored.as_ref().map(|all| kept.iter().map(|&k| all[k]).collect::<Vec<_>>());
        Self {
            rows: kept.iter().map(|&k| self.rows[k]).collect(),
            points: Arc::new(self.points.select(kept)),
            measured: pick(&self.measured).into(),
            censored: censored.filter(|some| some.iter().any(Option::is_some)),
            sigmas: self.sigmas.as_deref().map(pick),
            sd: self.sd.clone(),
            cells: self.cells.iter().map(|column| pick(column)).collect(),
            ..*self
        }
    }
}
