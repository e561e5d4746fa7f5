//! Which residuals are measurements, and how much each counts.

use std::ops::Range;

use crate::Error;
use crate::likelihood::{Likelihood, Logistic, Poisson, Robust, Squares};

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
    observed: Option<Observed>,
}

/// What was seen, where the rows are predictions.
#[derive(Clone, Debug, PartialEq)]
enum Observed {
    Counts(Poisson),
    Classes(Poisson),
    Outcomes(Logistic),
}

impl Data {
    /// These rows of the full residual, with a noise level to be estimated from the fit.
    pub fn rows(rows: Range<usize>) -> Self {
        Self { rows, sigma: None, robust: None, name: None, weights: None, observed: None }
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

    /// The rows are not residuals, but the logarithms of the means of these Poisson `counts`.
    ///
    /// Their loss is half the deviance, times any [`weights`](Self::weights); so too for outcomes and classes.
    pub fn poisson(self, counts: impl Into<Vec<f64>>) -> Self {
        Self { observed: Some(Observed::Counts(Poisson(counts.into()))), ..self }
    }

    /// The rows are the logits of these `outcomes`, which are 0 or 1, or shares of as many trials as their weights say.
    pub fn logistic(self, outcomes: impl Into<Vec<f64>>) -> Self {
        Self { observed: Some(Observed::Outcomes(Logistic(outcomes.into()))), ..self }
    }

    /// The rows are log-probabilities, as from `log_softmax`: for each of these `labels` in turn, one for each class.
    pub fn classes(self, labels: &[usize]) -> Self {
        let classes = self.rows.len().checked_div(labels.len()).unwrap_or(0);
        // NaN marks a label that is no class, for the check to name.
        let count = |label: usize, class: usize| if label < classes { f64::from(label == class) } else { f64::NAN };
        let counts = labels.iter().flat_map(|&label| (0..classes).map(move |class| count(label, class))).collect();
        Self { observed: Some(Observed::Classes(Poisson(counts))), ..self }
    }

    /// What to call the group in warnings.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    pub(crate) fn likelihood(&self) -> &dyn Likelihood {
        match (&self.observed, &self.robust) {
            (Some(Observed::Counts(counts) | Observed::Classes(counts)), _) => counts,
            (Some(Observed::Outcomes(outcomes)), _) => outcomes,
            (None, Some(robust)) => robust,
            (None, None) => &Squares,
        }
    }

    pub(crate) fn is_of_counts(&self) -> bool {
        matches!(self.observed, Some(Observed::Counts(_)))
    }

    /// Whether the loss is half the sum of the squared rows.
    pub(crate) fn is_plain(&self) -> bool {
        let is_even = self.sigma.unwrap_or(1.0) == 1.0 && self.weights.iter().flatten().all(|&weight| weight == 1.0);
        is_even && self.robust.is_none() && self.observed.is_none()
    }

    pub(crate) fn leaves_out(&self) -> bool {
        self.weights.iter().flatten().any(|&weight| weight == 0.0)
    }

    /// The number of observations, which is that of the rows unless each has a row for every class.
    pub(crate) fn observations(&self) -> f64 {
        match &self.observed {
            Some(Observed::Classes(counts)) => counts.0.iter().sum(),
            _ => self.rows.len() as f64,
        }
    }

    pub(crate) fn weight(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row - self.rows.start])
    }

    /// The factor on a row before its loss is taken. A prediction has none, unless it is left out.
    pub(crate) fn factor(&self, row: usize) -> f64 {
        if self.observed.is_some() {
            f64::from(self.weight(row) != 0.0)
        } else {
            self.weight(row) / self.sigma.unwrap_or(1.0)
        }
    }

    /// The rows that are not left out.
    pub(crate) fn counted(&self) -> impl Iterator<Item = usize> {
        self.rows.clone().filter(|&row| self.factor(row) != 0.0)
    }

    pub(crate) fn check(&self, residuals: usize) -> Result<(), Error> {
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
        self.check_observed()?;
        self.sigma.map_or(Ok(()), |sigma| Error::require_positive("sigma", sigma))?;
        self.robust.map_or(Ok(()), |(Robust::Huber(k) | Robust::Cauchy(k))| Error::require_positive("robust", k))
    }

    fn check_observed(&self) -> Result<(), Error> {
        let (seen, most, noun, rule) = match &self.observed {
            None => return Ok(()),
            Some(Observed::Counts(seen)) => (&seen.0, f64::MAX, "counts", "a count that is negative or not finite"),
            Some(Observed::Classes(seen)) => (&seen.0, 1.0, "labels", "a label that is none of the classes"),
            Some(Observed::Outcomes(seen)) => (&seen.0, 1.0, "outcomes", "an outcome that is not between 0 and 1"),
        };
        let rows = &self.rows;
        Error::require(self.sigma.is_none() && self.robust.is_none(), "data", || {
            format!("{noun} set their own noise, and take neither a sigma nor a robust loss")
        })?;
        Error::require(seen.len() == rows.len(), "data", || {
            format!("the number of {noun} does not fit the rows {rows:?}")
        })?;
        let wrong = self.counted().find(|row| !(0.0..=most).contains(&seen[row - rows.start]));
        wrong.map_or(Ok(()), |row| Err(Error::setting("data", format!("row {row} has {rule}"))))
    }
}
