//! The residuals of each field, over all experiments.

use hjso_fit::{Observation, Solution};
use indexmap::IndexMap;

use super::curves::logarithmic_start;
use super::summary::explained;
use super::view::{Dot, axis_label, clock, dots, is_lognormal};
use crate::report::{Plot, Table, number};

/// The measurements of each field, or of each field in each data set.
fn grouped(solution: &Solution, key: fn(&Observation) -> [usize; 2]) -> IndexMap<[usize; 2], Vec<&Observation>> {
    let mut groups = IndexMap::<_, Vec<_>>::new();
    solution.observations().iter().for_each(|series| groups.entry(key(series)).or_default().push(series));
    groups.sort_keys();
    groups
}

/// A limit is no measurement, and has no residual.
fn exact<'a>(series: &[&'a Observation]) -> impl Iterator<Item = Dot<'a>> {
    dots(series.iter().copied()).filter(|dot| dot.censoring().is_none())
}

/// For each measured field, its residuals along its only variable, or else against the fit.
pub(super) fn plots(solution: &Solution, files: &[String]) -> Vec<Plot> {
    let plot = |([index, _], all): ([usize; 2], Vec<&Observation>)| {
        let (field, is_log) = (&solution.fields()[index], is_lognormal(solution, index));
        let title = format!("{}: {}", field.name, if is_log { "log(measured / fitted)" } else { "measured − fitted" });
        let plot = Plot::new(title).y_label("residual").level("", 0.0);
        let plot = match field.variables[..] {
            [only] => {
                let (plot, range) = (plot.x_label(axis_label(solution, only)), &solution.variables()[only]);
                let start = logarithmic_start(exact(&all).map(|dot| dot.at(0)), range.low, range.high);
                if start.is_some() { plot.log_x() } else { plot.dated(clock(solution, only)) }
            }
            _ => plot.x_label(format!("fitted {}", field.name)),
        };
        let point = |dot: Dot<'_>| {
            let residual = if is_log { (dot.measured() / dot.fitted()).ln() } else { dot.measured() - dot.fitted() };
            (if field.variables.len() == 1 { dot.at(0) } else { dot.fitted() }, residual)
        };
        let sets: Vec<&[&Observation]> = all.chunk_by(|a, b| a.dataset == b.dataset).collect();
        let label =
            |set: &[&Observation]| files.get(set[0].dataset).filter(|_| sets.len() > 1).cloned().unwrap_or_default();
        sets.iter().fold(plot, |plot, set| plot.points(label(set), exact(set).map(point)))
    };
    grouped(solution, |series| [series.field, 0]).into_iter().map(plot).collect()
}

/// The size of the residuals beside the noise level.
pub(super) fn table(solution: &Solution, files: &[String]) -> Table {
    let groups = grouped(solution, |series| [series.field, series.dataset]);
    let mut table = Table::new(["field", "file", "measurements", "rms residual", "noise level", "R² of the field"]);
    for ([field, set], all) in groups {
        let name = &solution.fields()[field].name;
        let squares: f64 = exact(&all).map(|dot| (dot.measured() - dot.fitted()).powi(2)).sum();
        let mut levels: Vec<f64> = all.iter().filter_map(|series| series.sigma).collect();
        levels.sort_by(f64::total_cmp);
        table.push([
            name.clone(),
            files.get(set).cloned().unwrap_or_default(),
            all.iter().map(|series| series.measured.len()).sum::<usize>().to_string(),
            number((squares / exact(&all).count() as f64).sqrt()),
            number(levels.get(levels.len() / 2).copied().unwrap_or(f64::NAN)),
            solution
                .statistics()
                .and_then(|all| all.by_field.get(name)?.r_squared)
                .map_or_else(|| number(f64::NAN), explained),
        ]);
    }
    table
}
