//! A sample that stands for a large data set until the last steps of a fit.

use super::summary::golden;
use crate::data::{Series, Statement};

/// `statement` with each long series thinned to `count` measurements for each of its variables.
pub(crate) fn sample(statement: &Statement, count: usize) -> Statement {
    let thin = |series: &Series| thinned(series, count * statement.fields[series.field].variables.len());
    let mut sampled = statement.clone();
    sampled.set_series(statement.series.iter().map(thin).collect());
    sampled
}

/// One measurement from each of `count` equal runs, at places that do not beat with any period in the data.
fn thinned(series: &Series, count: usize) -> Series {
    if series.len() <= 2 * count {
        return series.clone();
    }
    let run = series.len() as f64 / count as f64;
    let place = |k: usize| (((k as f64 + golden(k)) * run) as usize).min(series.len() - 1);
    series.select(&(0..count).map(place).collect::<Vec<_>>())
}
