//! Measurements, as their user gives them.

use std::sync::Arc;

use hjso_engine::Robust;

use super::labels::{Grouping, Labels};

/// A table of measurements, with a column for each variable and for each measured field.
///
/// Rows may come in any order and may repeat. NaN in a field's column is a missing measurement. By default one noise
/// level is estimated for each field. Further columns hold measured inputs, the constants of each experiment, and
/// whatever [`keep`](Self::keep) and [`sd`](Self::sd) name.
///
/// ```
/// use hjso_fit::{Dataset, Distribution};
///
/// let trial = Dataset::new()
///     .by(["Ann", "Ann", "Bo", "Bo"])
///     .column("t", [1.0, 4.0, 1.0, 4.0])
///     .column("c", [8.1, 3.2, 6.6, 2.9])
///     .noise("c", Distribution::LogNormal);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Dataset {
    pub(crate) columns: Vec<Column>,
    pub(crate) sigmas: Vec<(String, Sigma)>,
    pub(crate) sds: Vec<(String, String)>,
    pub(crate) distributions: Vec<(String, Distribution)>,
    pub(crate) marks: Vec<(String, usize, Marks)>,
    pub(crate) is_pooled: bool,
    pub(crate) loss: Option<Robust>,
    pub(crate) grouping: Grouping,
    pub(crate) long: Option<Long>,
    pub(crate) filter: Option<String>,
}

/// Which cells of a column are only limits.
pub type Marks = Arc<Vec<Option<Censoring>>>;

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    pub values: Arc<Vec<f64>>,
    /// How many columns of this name precede it, if it is stated to be a replicate.
    pub replicate: usize,
}

/// One column that names a field or an input, and one that holds its value.
#[derive(Clone, Debug)]
pub struct Long {
    pub names: Labels,
    pub values: Arc<Vec<f64>>,
}

#[derive(Clone, Debug)]
pub enum Sigma {
    Level(f64),
    Rows(Arc<Vec<f64>>),
}

/// How measurements scatter about their field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Distribution {
    /// Gaussian, and independent.
    #[default]
    Normal,
    /// The logarithm is Gaussian about the field's. The noise level is that of the natural logarithm.
    LogNormal,
    /// Counts, whose mean is the field.
    Poisson,
    /// Gaussian, with a correlation that decays exponentially in time.
    Autocorrelated,
}

/// Which side of a limit of detection a measurement lies on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Censoring {
    /// It is less than the stated number, as in `<1`.
    Below,
    /// It is more, as in `>250`.
    Above,
}

impl Dataset {
    /// A table with no columns.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the column of the variable, field, input or constant `name`.
    pub fn column(mut self, name: impl Into<String>, values: impl Into<Vec<f64>>) -> Self {
        self.columns.push(Column { name: name.into(), values: Arc::new(values.into()), replicate: 0 });
        self
    }

    /// Adds one of several columns that measure the same field.
    pub fn replicate(mut self, field: impl Into<String>, values: impl Into<Vec<f64>>) -> Self {
        let name = field.into();
        let replicate = self.count_of(&name);
        self.columns.push(Column { name, values: Arc::new(values.into()), replicate });
        self
    }

    /// Adds measurements in the long form: each row names its field or input, and holds one value.
    pub fn long<S: ToString>(self, names: impl IntoIterator<Item = S>, values: impl Into<Vec<f64>>) -> Self {
        Self { long: Some(Long { names: Labels::new(names), values: Arc::new(values.into()) }), ..self }
    }

    /// Gives each row the label of its experiment. Each experiment has its own fields, and all share the parameters.
    pub fn by<S: ToString>(self, labels: impl IntoIterator<Item = S>) -> Self {
        Self { grouping: Grouping::By(Labels::new(labels)), ..self }
    }

    /// Says that all rows belong to the experiment of this label.
    pub fn experiment(self, label: impl Into<String>) -> Self {
        Self { grouping: Grouping::One(label.into()), ..self }
    }

    /// Fits only the rows in which `condition` holds: `"t < 3 or t > 4.6"`. It may name columns and constants.
    pub fn keep(self, condition: impl Into<String>) -> Self {
        Self { filter: Some(condition.into()), ..self }
    }

    /// Estimates one noise level for all fields of all pooled data sets, which is ordinary least squares.
    pub fn pooled(self) -> Self {
        Self { is_pooled: true, ..self }
    }

    /// States the standard deviation of a field's noise. A fit that misses by more is doubtful.
    pub fn sigma(mut self, field: impl Into<String>, sigma: f64) -> Self {
        self.sigmas.push((field.into(), Sigma::Level(sigma)));
        self
    }

    /// States the standard deviation of each of a field's measurements.
    pub fn sigmas(mut self, field: impl Into<String>, sigmas: impl Into<Vec<f64>>) -> Self {
        self.sigmas.push((field.into(), Sigma::Rows(Arc::new(sigmas.into()))));
        self
    }

    /// States the standard deviation as a formula, `"a + b*c"`, of the fitted field, parameters and columns.
    pub fn sd(mut self, field: impl Into<String>, formula: impl Into<String>) -> Self {
        self.sds.push((field.into(), formula.into()));
        self
    }

    /// States how a field's measurements scatter.
    pub fn noise(mut self, field: impl Into<String>, distribution: Distribution) -> Self {
        self.distributions.push((field.into(), distribution));
        self
    }

    /// Marks the rows in which the latest column of `field`, or its value in the long form, is a limit of detection.
    pub fn censored(mut self, field: impl Into<String>, marks: impl Into<Vec<Option<Censoring>>>) -> Self {
        let name = field.into();
        let replicate = self.count_of(&name).saturating_sub(1);
        self.marks.push((name, replicate, Arc::new(marks.into())));
        self
    }

    /// Limits the pull of outliers. The threshold counts in noise levels.
    pub fn robust(self, robust: Robust) -> Self {
        Self { loss: Some(robust), ..self }
    }

    fn count_of(&self, name: &str) -> usize {
        self.columns.iter().filter(|column| column.name == name).count()
    }

    pub(crate) fn rows(&self) -> usize {
        let first = self.columns.first().map(|column| &column.values);
        first.or(self.long.as_ref().map(|long| &long.values)).map_or(0, |values| values.len())
    }
}
