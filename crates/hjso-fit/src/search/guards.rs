//! Fits that meet the data by a trick: by swinging between the measurements, or by running off to where the equations
//! say nothing. The same guards serve every method.

use std::sync::Arc;

use crate::data::{Series, Statement};
use crate::diagnostics::summary::golden;
use crate::diagnostics::{spreads, structure};
use crate::methods::fitted::{Fitted, Query};
use crate::methods::method::Standing;

/// A fit that strays this far from the chords between measurements, for the spread of the data, has hardly two of them
/// in a period.
pub(super) const WIDE_SWING: f64 = 0.8;
/// The places between two measurements at which the fit is read. No alias is on its chord at all three.
const SHARES: [f64; 3] = [0.31, 0.5, 0.73];
/// The most gaps of a series that are looked into.
const MOST_GAPS: usize = 200;
/// A parameter has run away once it is this many times as large as anything that speaks for it.
const RUNAWAY: f64 = 100.0;

/// The positions in `series` of the measurements that differ in `variable` alone: a list for each sensor, ascending.
pub(super) fn lines(series: &Series, variable: usize) -> Vec<Vec<usize>> {
    let others = || series.points.columns.iter().enumerate().filter(|(v, column)| *v != variable && !column.is_empty());
    let compare = |a: usize, b: usize| others().map(|(_, column)| column[a].total_cmp(&column[b])).find(|o| o.is_ne());
    let (along, mut order) = (&series.points.columns[variable], (0..series.len()).collect::<Vec<_>>());
    order.sort_by(|&a, &b| compare(a, b).unwrap_or(along[a].total_cmp(&along[b])));
    order.chunk_by(|&a, &b| compare(a, b).is_none()).map(<[usize]>::to_vec).collect()
}

/// How far the fit strays from the chords between neighbouring measurements, for the spread of the data. It is the worst
/// root mean square among the series of one experiment.
pub(super) fn swing(statement: &Statement, fitted: &dyn Fitted) -> f64 {
    let experiment = structure::best_measured(statement);
    let own = statement.experiments[experiment].series.iter().map(|&index| &statement.series[index]);
    let (series, queries): (Vec<&Series>, Vec<Query>) =
        own.filter_map(|one| Some((one, gaps(statement, one)?))).unzip();
    let one = |(series, values): (&Series, Vec<f64>)| {
        let stray = |gap: &[f64]| {
            let chord = |share: f64| gap[0] + share * (gap[1] - gap[0]);
            SHARES.iter().zip(&gap[2..]).map(|(&share, value)| (value - chord(share)).powi(2)).sum::<f64>()
        };
        let gaps = values.chunks_exact(2 + SHARES.len());
        let count = gaps.len() * SHARES.len();
        (gaps.map(stray).sum::<f64>() / count as f64).sqrt() / spreads(std::slice::from_ref(series))[0]
    };
    series.into_iter().zip(fitted.predict(experiment, &queries)).map(one).fold(0.0, f64::max)
}

/// For some gaps between neighbours along time: the two ends, and then the places between them.
fn gaps(statement: &Statement, series: &Series) -> Option<Query> {
    let own = &statement.fields[series.field].variables;
    let variable = if own.contains(&statement.time) { statement.time } else { *own.last()? };
    let columns = &series.points.columns;
    // Time runs fastest in a series, so the next measurement is the neighbour, if any is.
    let is_gap = |&k: &usize| own.iter().all(|&v| (columns[v][k] == columns[v][k + 1]) != (v == variable));
    let all = series.len().checked_sub(1)?;
    let chosen = (0..all.min(MOST_GAPS)).map(|k| if all > MOST_GAPS { (golden(k) * all as f64) as usize } else { k });
    let kept: Vec<usize> = chosen.filter(is_gap).flat_map(|k| [k, k + 1, k, k, k]).collect();
    let mut points = series.points.select(&kept);
    for gap in points.columns[variable].chunks_exact_mut(2 + SHARES.len()) {
        let (left, right) = (gap[0], gap[1]);
        gap[2..].iter_mut().zip(SHARES).for_each(|(place, share)| *place = left + share * (right - left));
    }
    (!kept.is_empty()).then(|| Query { formula: statement.values[series.field].clone(), points: Arc::new(points) })
}

/// Whether a parameter without a bound has grown far past its start, its value in `best`, and its natural size.
pub(super) fn has_run_away(statement: &Statement, found: &Standing, best: &Standing) -> bool {
    statement.parameters.iter().enumerate().any(|(k, (_, parameter))| {
        let (value, size) =
            (found.parameters[k], best.parameters[k].abs().max(parameter.start.abs()).max(best.sizes[k]));
        let bound = if value > 0.0 { parameter.upper() } else { parameter.lower() };
        bound.is_infinite() && size > 0.0 && value.abs() > RUNAWAY * size
    })
}
