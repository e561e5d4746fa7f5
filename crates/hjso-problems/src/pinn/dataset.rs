//! Measurements, and how they become series with noise levels.

use std::sync::Arc;

use hjso::Robust;

use super::points::Points;
use super::{Error, Field, Place};

/// A table of measurements, with a column for each variable and for each measured field.
///
/// Rows may come in any order and may repeat. NaN in a field's column is a missing measurement. By default one noise
/// level is estimated for each field.
#[derive(Clone, Debug, Default)]
pub struct Dataset {
    columns: Vec<(String, Arc<[f64]>)>,
    sigmas: Vec<(String, Sigma)>,
    is_pooled: bool,
    loss: Option<Robust>,
}

#[derive(Clone, Debug)]
enum Sigma {
    Level(f64),
    Rows(Arc<[f64]>),
}

impl Dataset {
    /// A table with no columns.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the column of the variable or field `name`.
    pub fn column(mut self, name: impl Into<String>, values: impl Into<Vec<f64>>) -> Self {
        self.columns.push((name.into(), values.into().into()));
        self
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
        self.sigmas.push((field.into(), Sigma::Rows(sigmas.into().into())));
        self
    }

    /// Limits the pull of outliers. The threshold counts in noise levels.
    pub fn robust(self, robust: Robust) -> Self {
        Self { loss: Some(robust), ..self }
    }

    fn get(&self, name: &str) -> Option<&[f64]> {
        self.columns.iter().find(|column| column.0 == name).map(|column| &*column.1)
    }

    fn check(&self, set: usize, variables: &[&str], fields: &[Field]) -> Result<(), Error> {
        let known = || variables.iter().copied().chain(fields.iter().map(|field| field.name.as_str()));
        let rows = self.columns.first().map_or(0, |column| column.1.len());
        for (position, (name, values)) in self.columns.iter().enumerate() {
            let fault = |message: String| Error::at(place(set, name, None), message);
            if !known().any(|known| known == name) {
                return Err(fault(format!("`{name}` is neither a variable nor a field")).suggesting(name, known()));
            } else if self.columns[..position].iter().any(|earlier| earlier.0 == *name) {
                return Err(fault(format!("`{name}` has two columns")));
            } else if values.len() != rows {
                return Err(fault(format!("`{name}` has {} values, and the first column {rows}", values.len())));
            }
        }
        for (name, sigma) in &self.sigmas {
            let fault = |message: String| Err(Error::at(place(set, name, None), message));
            match sigma {
                _ if self.get(name).is_none() || variables.contains(&name.as_str()) => {
                    return fault(format!("`{name}` has a sigma, but is not a field measured in this data set"));
                }
                Sigma::Rows(sigmas) if sigmas.len() != rows => {
                    return fault(format!("`{name}` has {} sigmas for {rows} rows", sigmas.len()));
                }
                _ => {}
            }
        }
        match self.loss {
            Some(Robust::Huber(k) | Robust::Cauchy(k)) if !(k > 0.0 && k.is_finite()) => {
                let message = format!("the threshold of a robust loss must be above 0, not {k}");
                Err(Error::at(Place::Data { set, column: None, row: None }, message))
            }
            _ => Ok(()),
        }
    }

    /// One series for each field that has a measurement here.
    pub(super) fn series(&self, set: usize, variables: &[&str], fields: &[Field]) -> Result<Vec<Series>, Error> {
        self.check(set, variables, fields)?;
        let mut all = Vec::new();
        for (index, field) in fields.iter().enumerate() {
            let Some(column) = self.get(&field.name) else { continue };
            let rows: Vec<usize> = (0..column.len()).filter(|&row| !column[row].is_nan()).collect();
            if rows.is_empty() {
                continue;
            }
            let pick = |name: &str, column: &[f64]| match rows.iter().find(|&&row| !column[row].is_finite()) {
                Some(&row) => {
                    let message = format!("`{name}` must be a finite number where `{}` is measured", field.name);
                    Err(Error::at(place(set, name, Some(row)), message))
                }
                None => Ok(rows.iter().map(|&row| column[row]).collect::<Vec<f64>>()),
            };
            let mut points = Points::empty(rows.len());
            for &variable in &field.variables {
                let name = variables[variable];
                let message =
                    || format!("`{}` is measured, but there is no column for its variable `{name}`", field.name);
                let column = self.get(name).ok_or_else(|| Error::at(place(set, name, None), message()))?;
                points.columns[variable] = pick(name, column)?;
            }
            let measured = pick(&field.name, column)?.into();
            let sigmas = self.stated_sigmas(set, &field.name, &rows)?;
            let noise = match (&sigmas, self.is_pooled) {
                (Some(_), _) => Noise::Stated { set, field: index },
                (None, true) => Noise::Pooled,
                (None, false) => Noise::Own { field: index },
            };
            let points = Arc::new(points);
            all.push(Series { set, field: index, rows, points, measured, sigmas, noise, robust: self.loss });
        }
        if all.is_empty() {
            return Err(Error::at(Place::Data { set, column: None, row: None }, "no field is measured in these data"));
        }
        Ok(all)
    }

    fn stated_sigmas(&self, set: usize, field: &str, rows: &[usize]) -> Result<Option<Vec<f64>>, Error> {
        let Some((_, sigma)) = self.sigmas.iter().rfind(|(name, _)| name == field) else { return Ok(None) };
        let one = |&row: &usize| {
            let (value, row) = match sigma {
                Sigma::Level(level) => (*level, None),
                Sigma::Rows(sigmas) => (sigmas[row], Some(row)),
            };
            let message = || format!("the sigma of `{field}` must be a number above 0, not {value}");
            let is_valid = value.is_normal() && value > 0.0;
            if is_valid { Ok(value) } else { Err(Error::at(place(set, field, row), message())) }
        };
        rows.iter().map(one).collect::<Result<_, _>>().map(Some)
    }
}

pub(super) fn place(set: usize, column: &str, row: Option<usize>) -> Place {
    Place::Data { set, column: Some(column.to_owned()), row }
}

/// Series with the same `Noise` share one noise level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Noise {
    Pooled,
    Own { field: usize },
    Stated { set: usize, field: usize },
}

/// The measurements of one field in one data set.
#[derive(Clone, Debug)]
pub(super) struct Series {
    pub set: usize,
    pub field: usize,
    /// Where each stands in the data set.
    pub rows: Vec<usize>,
    pub points: Arc<Points>,
    pub measured: Arc<[f64]>,
    pub sigmas: Option<Vec<f64>>,
    pub noise: Noise,
    pub robust: Option<Robust>,
}

impl Series {
    pub fn len(&self) -> usize {
        self.measured.len()
    }

    /// The measurements at these positions.
    pub fn select(&self, kept: &[usize]) -> Self {
        let pick = |values: &[f64]| kept.iter().map(|&k| values[k]).collect::<Vec<f64>>();
        Self {
            rows: kept.iter().map(|&k| self.rows[k]).collect(),
            points: Arc::new(self.points.select(kept)),
            measured: pick(&self.measured).into(),
            sigmas: self.sigmas.as_deref().map(pick),
            ..*self
        }
    }
}
