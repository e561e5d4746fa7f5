//! Which residuals are measurements, and how much each counts.

use std::ops::Range;

use crate::Error;
use crate::jacobian::weigh;

/// A group of residual rows that are noisy measurements with one noise level.
///
/// Standard errors put noise on these rows alone; the others, such as equations, are taken as exact. With weights, a
/// known `sigma` or a robust loss, the loss of both phases becomes Σρ(weight · residual / sigma), in place of any that
/// the problem defines.
///
/// ```
/// use hjso_engine::{Data, Robust};
///
/// let counts = Data::rows(0..14).named("patients").sigma(5.0).robust(Robust::Huber(1.345));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Data {
    pub(crate) rows: Range<usize>,
    pub(crate) sigma: Option<f64>,
    pub(crate) robust: Option<Robust>,
    pub(crate) name: Option<String>,
    weights: Option<Vec<f64>>,
}

impl Data {
    /// These rows of the full residual, with a noise level to be estimated from the fit.
    pub fn rows(rows: Range<usize>) -> Self {
        Self { rows, sigma: None, robust: None, name: None, weights: None }
    }

    /// The known standard deviation of the noise, after any weights. A fit that misses by more is reported.
    pub fn sigma(self, sigma: f64) -> Self {
        Self { sigma: Some(sigma), ..self }
    }

    /// A factor on each row's residual, such as 1 / its relative noise level. Zero leaves a row out.
    pub fn weights(self, weights: impl Into<Vec<f64>>) -> Self {
        Self { weights: Some(weights.into()), ..self }
    }

    /// Limits the pull of outliers.
    pub fn robust(self, robust: Robust) -> Self {
        Self { robust: Some(robust), ..self }
    }

    /// What to call the group in warnings.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    fn factor(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row - self.rows.start]) / self.sigma.unwrap_or(1.0)
    }

    /// The rows that are not left out.
    pub(crate) fn counted(&self) -> impl Iterator<Item = usize> {
        self.rows.clone().filter(|&row| self.factor(row) != 0.0)
    }

    fn check(&self, residuals: usize) -> Result<(), Error> {
        let rows = &self.rows;
        Error::require(rows.start <= rows.end && rows.end <= residuals, "data", || {
            format!("the rows {rows:?} are not among the problem's {residuals} residuals")
        })?;
        if let Some(weights) = &self.weights {
            let count = weights.len();
            Error::require(count == rows.len(), "data", || format!("{count} weights for the rows {rows:?}"))?;
            if let Some(k) = weights.iter().position(|w| !(w.is_finite() && *w >= 0.0)) {
                return Err(Error::setting("data", format!("row {} has the weight {}", rows.start + k, weights[k])));
            }
        }
        self.sigma.map_or(Ok(()), |sigma| Error::require_positive("sigma", sigma))?;
        self.robust.map_or(Ok(()), |(Robust::Huber(k) | Robust::Cauchy(k))| Error::require_positive("robust", k))
    }
}

/// A loss that grows more slowly than the square beyond a threshold `k`.
///
/// The threshold is in units of the weighted residual: of `sigma`, where that is given.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Robust {
    /// ½r² up to `k`, and linear beyond. With `k` = 1.345 it loses 5% of efficiency on normal noise.
    Huber(f64),
    /// ½k²·ln(1 + (r/k)²), which all but ignores far outliers. With `k` = 2.385 it loses 5% likewise.
    Cauchy(f64),
}

impl Robust {
    /// ρ(r), with its first and second derivatives.
    #[doc(hidden)]
    pub fn at(self, r: f64) -> [f64; 3] {
        match self {
            Self::Huber(k) if r.abs() <= k => [0.5 * r * r, r, 1.0],
            Self::Huber(k) => [k * (r.abs() - 0.5 * k), k.copysign(r), 0.0],
            Self::Cauchy(k) => {
                let s = (r / k).powi(2);
                [0.5 * k * k * s.ln_1p(), r / (1.0 + s), (1.0 - s) / (1.0 + s).powi(2)]
            }
        }
    }
}

/// The checked data groups of a run.
#[derive(Clone, Debug)]
pub(crate) struct Weighting {
    pub groups: Vec<Data>,
    /// Each row's weight / sigma; empty where all are 1 and no loss is robust.
    pub factors: Vec<f64>,
}

impl Weighting {
    pub fn new(groups: Vec<Data>, residuals: usize) -> Result<Self, Error> {
        groups.iter().try_for_each(|group| group.check(residuals))?;
        let mut ranges: Vec<_> = groups.iter().map(|group| &group.rows).filter(|rows| !rows.is_empty()).collect();
        ranges.sort_by_key(|rows| rows.start);
        if let Some(pair) = ranges.windows(2).find(|pair| pair[1].start < pair[0].end) {
            return Err(Error::setting("data", format!("the rows {:?} and {:?} overlap", pair[0], pair[1])));
        }
        let mut factors = Vec::new();
        if groups.iter().any(|group| group.robust.is_some() || group.rows.clone().any(|row| group.factor(row) != 1.0)) {
            factors.resize(residuals, 1.0);
            for group in &groups {
                group.rows.clone().for_each(|row| factors[row] = group.factor(row));
            }
        }
        Ok(Self { groups, factors })
    }

    pub fn is_plain(&self) -> bool {
        self.factors.is_empty()
    }

    /// Applies the weights alone.
    pub fn weigh(&self, residuals: &mut [f64]) {
        residuals.iter_mut().zip(&self.factors).for_each(|(r, factor)| *r = weigh(*factor, *r));
    }

    /// Replaces each residual by the one whose half square is its loss, so that least squares minimises Σρ.
    /// `slopes` gets the derivative of each new residual by the old, or stays empty if all are 1.
    pub fn transform(&self, residuals: &mut [f64], slopes: &mut Vec<f64>) {
        self.weigh(residuals);
        slopes.clone_from(&self.factors);
        for group in &self.groups {
            let Some(robust) = group.robust else { continue };
            for row in group.rows.clone() {
                let [loss, pull, _] = robust.at(residuals[row]);
                if loss > 0.0 {
                    residuals[row] = (2.0 * loss).sqrt().copysign(residuals[row]);
                    slopes[row] *= pull / residuals[row];
                }
            }
        }
    }
}
