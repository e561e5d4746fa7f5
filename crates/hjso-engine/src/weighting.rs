//! From the rows that a problem gives to the residuals that least squares sees.

use crate::jacobian::weigh;
use crate::{Data, Error, vector};

/// The residual at one point, as least squares sees it.
#[derive(Clone, Default)]
pub(crate) struct Residuals {
    pub entries: Vec<f64>,
    /// The factor that weights and likelihoods put on each row of the Jacobian, or none.
    pub slopes: Vec<f64>,
    /// The loss, where it is not ½‖entries‖².
    pub loss: Option<f64>,
}

impl Residuals {
    pub fn cost(&self) -> f64 {
        self.loss.unwrap_or_else(|| vector::cost(&self.entries))
    }

    /// The derivative of the loss by each of the problem's rows.
    pub fn pulls(&self) -> Vec<f64> {
        self.entries.iter().enumerate().map(|(row, residual)| residual * self.slope(row)).collect()
    }

    pub fn slope(&self, row: usize) -> f64 {
        self.slopes.get(row).copied().unwrap_or(1.0)
    }
}

/// The checked data groups of a run.
#[derive(Clone, Debug)]
pub(crate) struct Weighting {
    pub groups: Vec<Data>,
    /// Each row's weight / sigma; empty where all are 1 and every loss is a square.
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
        if !groups.iter().all(Data::is_plain) {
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

    /// Whether any rows are predictions, whose loss is no sum of squares.
    pub fn has_predictions(&self) -> bool {
        self.groups.iter().any(|group| !group.likelihood().is_of_residuals())
    }

    /// The working residuals of the problem's rows.
    pub fn transform(&self, rows: Vec<f64>) -> Residuals {
        self.transform_where(rows, |group| !group.is_plain())
    }

    /// The same for the error bars, which take a robust loss into account by themselves.
    pub fn standardise(&self, rows: Vec<f64>) -> Residuals {
        self.transform_where(rows, |group| !group.likelihood().is_of_residuals())
    }

    fn transform_where(&self, mut entries: Vec<f64>, wanted: fn(&Data) -> bool) -> Residuals {
        self.weigh(&mut entries);
        let (mut slopes, mut predicted, mut loss) = (self.factors.clone(), Vec::new(), 0.0);
        for group in self.groups.iter().filter(|group| wanted(group)) {
            let likelihood = group.likelihood();
            for row in group.counted() {
                let (own, output) = (row - group.rows.start, entries[row]);
                let [mut residual, mut factor] = likelihood.working(own, output);
                if !likelihood.is_of_residuals() {
                    let weight = group.weight(row);
                    loss += weight * likelihood.at(own, output)[0];
                    predicted.push((row, weight.sqrt() * residual));
                    (residual, factor) = (0.0, weight.sqrt() * factor);
                }
                (entries[row], slopes[row]) = (residual, slopes[row] * factor);
            }
        }
        let loss = (!predicted.is_empty()).then(|| loss + vector::cost(&entries));
        predicted.into_iter().for_each(|(row, residual)| entries[row] = residual);
        Residuals { entries, slopes, loss }
    }
}
