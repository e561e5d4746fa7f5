//! Turns the measured fields of a table into series.

use std::collections::HashMap;
use std::sync::Arc;

use super::points::Points;
use super::series::{Noise, Series};
use super::table::{Table, Track};
use crate::error::{Error, Place};
use crate::model::{Declared, Distribution, Marks, Resolution, Sigma};

/// The series of one table. Their `experiment` is still the place of the label in that table, or 0 without one.
#[derive(Default)]
pub struct Measurements {
    pub kept: Vec<Series>,
    pub left_out: Vec<Series>,
}

/// What a data set says about the noise of one field.
#[derive(Clone, Copy, Default)]
struct Stated<'a> {
    sigma: Option<&'a Sigma>,
    distribution: Distribution,
}

/// One measured column, with all that its series have in common.
struct Source<'a> {
    table: &'a Table<'a>,
    resolution: &'a Resolution<'a>,
    track: &'a Track<'a>,
    field: usize,
    stated: Stated<'a>,
    marks: Option<&'a Marks>,
    /// Each variable with its column, in the order by which rows are sorted.
    coordinates: Vec<(usize, &'a [f64])>,
}

/// Unless `is_fitted`, the series only serve to give the variables their ranges, and their noise is not checked.
pub fn read(table: &Table<'_>, resolution: &Resolution<'_>, is_fitted: bool) -> Result<Measurements, Error> {
    let dataset = table.dataset;
    let mut stated: HashMap<&str, Stated<'_>> = HashMap::new();
    dataset.sigmas.iter().for_each(|(name, sigma)| stated.entry(name).or_default().sigma = Some(sigma));
    dataset.distributions.iter().for_each(|(name, kind)| stated.entry(name).or_default().distribution = *kind);
    let marks: HashMap<_, _> =
        dataset.marks.iter().map(|(name, copy, marks)| ((name.as_str(), *copy), marks)).collect();
    let (mut all, mut filters) = (Measurements::default(), vec![table.kept(0)?]);
    for track in &table.tracks {
        let (Declared::Field(field), rows) = (track.meaning, track.rows()) else { continue };
        if rows.is_empty() {
            continue;
        }
        while filters.len() <= track.replicate {
            filters.push(table.kept(filters.len())?);
        }
        let source = Source {
            table,
            resolution,
            track,
            field,
            stated: stated.get(track.name).copied().unwrap_or_default(),
            marks: marks.get(&(track.name, track.replicate)).copied(),
            coordinates: coordinates(table, resolution, field)?,
        };
        let (kept, mut others): (Vec<usize>, Vec<usize>) = match &filters[track.replicate] {
            Some(is_kept) => rows.into_iter().partition(|&row| is_kept[row]),
            None => (rows, Vec::new()),
        };
        source.check_finite(&kept)?;
        for (label, rows) in table.groups(kept)? {
            let series = source.series(label, rows);
            if is_fitted {
                source.check_noise(&series)?;
            }
            all.kept.push(series);
        }
        // A row may have been left out for the very reason that it is unusable.
        let is_labelled = |row: usize| dataset.grouping.texts().is_empty() || dataset.grouping.of(row).is_some();
        others.retain(|&row| is_labelled(row) && source.columns().all(|(_, column)| column[row].is_finite()));
        all.left_out.extend(table.groups(others)?.into_iter().map(|(label, rows)| source.series(label, rows)));
    }
    Ok(all)
}

fn coordinates<'a>(
    table: &Table<'a>,
    resolution: &Resolution<'_>,
    field: usize,
) -> Result<Vec<(usize, &'a [f64])>, Error> {
    let declarations = &resolution.declarations;
    let field = &declarations.fields[field];
    let column = |&variable: &usize| {
        let name = declarations.variables[variable];
        let message = || format!("`{}` is measured, but there is no column for its variable `{name}`", field.name);
        Ok((variable, table.column(name).ok_or_else(|| table.fault(name, None, message()))?))
    };
    let mut all = field.variables.iter().map(column).collect::<Result<Vec<_>, Error>>()?;
    all.sort_by_key(|&(variable, _)| (variable == declarations.time, variable));
    Ok(all)
}

impl Source<'_> {
    fn columns(&self) -> impl Iterator<Item = (Option<usize>, &[f64])> {
        self.coordinates.iter().map(|&(variable, column)| (Some(variable), column)).chain([(None, self.track.values)])
    }

    fn check_finite(&self, rows: &[usize]) -> Result<(), Error> {
        for (variable, column) in self.columns() {
            if let Some(&row) = rows.iter().find(|&&row| !column[row].is_finite()) {
                let name = variable.map(|variable| self.resolution.declarations.variables[variable]);
                let message = format!(
                    "`{}` must be a finite number where `{}` is measured",
                    name.unwrap_or(self.track.name),
                    self.track.name
                );
                return Err(self.table.fault(name.unwrap_or(&self.track.column()), Some(row), message));
            }
        }
        Ok(())
    }

    fn series(&self, label: Option<usize>, mut rows: Vec<usize>) -> Series {
        let order = |a: &usize, b: &usize| {
            let each = self.coordinates.iter().filter_map(|(_, column)| column[*a].partial_cmp(&column[*b]));
            each.fold(std::cmp::Ordering::Equal, std::cmp::Ordering::then)
        };
        rows.sort_by(order);
        let pick = |column: &[f64]| rows.iter().map(|&row| column[row]).collect::<Vec<f64>>();
        let mut points = Points::empty(rows.len());
        self.coordinates.iter().for_each(|&(variable, column)| points.columns[variable] = pick(column));
        let (set, field, dataset) = (self.table.set, self.field, self.table.dataset);
        let deviation = self.resolution.deviations.get(&(set, field));
        let noise = match self.stated {
            Stated { distribution: Distribution::Poisson, .. } => Noise::Counts { field },
            Stated { sigma: Some(_), .. } => Noise::Stated { set, field },
            _ if deviation.is_some() => Noise::Formula { set, field },
            _ if dataset.is_pooled => Noise::Pooled,
            _ => Noise::Own { field },
        };
        let censored = self.marks.filter(|marks| rows.iter().any(|&row| marks[row].is_some()));
        Series {
            set,
            field,
            experiment: label.unwrap_or(0),
            replicate: self.track.replicate,
            points: Arc::new(points),
            measured: rows.iter().map(|&row| self.track.values[row]).collect(),
            censored: censored.map(|marks| rows.iter().map(|&row| marks[row]).collect()),
            noise,
            distribution: self.stated.distribution,
            sigmas: self.stated.sigma.map(|sigma| match sigma {
                Sigma::Level(level) => vec![*level; rows.len()],
                Sigma::Rows(sigmas) => pick(sigmas),
            }),
            sd: deviation.map(|deviation| Arc::clone(&deviation.formula)),
            cells: deviation.iter().flat_map(|own| &own.columns).map(|&k| pick(&dataset.columns[k].values)).collect(),
            robust: dataset.loss,
            rows,
        }
    }

    fn check_noise(&self, series: &Series) -> Result<(), Error> {
        self.check_combination(series)?;
        let name = self.track.name;
        // The first in the file, though the series is sorted.
        let first =
            |is_bad: &dyn Fn(usize) -> bool| (0..series.len()).filter(|&k| is_bad(k)).min_by_key(|&k| series.rows[k]);
        let fault = |k: usize, message: String| self.table.fault(&self.track.column(), Some(series.rows[k]), message);
        if let Some(sigmas) = &series.sigmas
            && let Some(k) = first(&|k| !(sigmas[k].is_normal() && sigmas[k] > 0.0))
        {
            let row = matches!(self.stated.sigma, Some(Sigma::Rows(_))).then_some(series.rows[k]);
            let message = format!("the sigma of `{name}` must be a number above 0, not {}", sigmas[k]);
            return Err(self.table.fault(name, row, message).with_help(SIGMA_HELP));
        }
        let read = self.resolution.deviations.get(&(series.set, series.field)).into_iter().flat_map(|own| &own.columns);
        for (&column, cells) in read.zip(&series.cells) {
            if let Some(k) = first(&|k| !cells[k].is_finite()) {
                let column = &self.table.dataset.columns[column].name;
                let message = format!("`{column}` must be a finite number where `{name}` is measured");
                return Err(self.table.fault(column, Some(series.rows[k]), message));
            }
        }
        let measured = &series.measured;
        let is_repeat = |k: usize| k > 0 && series.points.get(k) == series.points.get(k - 1);
        match series.distribution {
            Distribution::LogNormal if let Some(k) = first(&|k| measured[k] <= 0.0) => {
                let message = format!("under lognormal noise `{name}` must be above 0, not {}", measured[k]);
                let help = "leave the row out with `where`, or write its limit of detection, as in `<0.1`, with `censored = true`";
                Err(fault(k, message).with_help(help))
            }
            Distribution::Poisson if let Some(k) = first(&|k| measured[k] < 0.0 || measured[k].fract() != 0.0) => {
                let message = format!("a count is a whole number from 0 up, and `{name}` is {} here", measured[k]);
                Err(fault(k, message)
                    .with_help("correct the cell or leave it empty; for what is not counted, choose other noise"))
            }
            Distribution::Autocorrelated if let Some(k) = first(&is_repeat) => {
                let message =
                    format!("`{name}` is measured twice at this point, which autocorrelated noise cannot explain");
                Err(fault(k, message).with_help("part the runs with `by`, or keep one row for each time"))
            }
            _ => Ok(()),
        }
    }

    fn check_combination(&self, series: &Series) -> Result<(), Error> {
        let has_level = series.sigmas.is_some() || series.sd.is_some();
        let has_time = self.coordinates.iter().any(|(variable, _)| *variable == self.resolution.declarations.time);
        let (clash, help) = match series.distribution {
            _ if series.sigmas.is_some() && series.sd.is_some() => {
                ("both a sigma and an `sd`", "remove the sigma; `sd` may name its column")
            }
            Distribution::Poisson if has_level => {
                ("Poisson noise and a stated level", "counts set their own noise; remove the level")
            }
            Distribution::Poisson if series.robust.is_some() => {
                ("Poisson noise and a robust loss", "remove one of them")
            }
            Distribution::Autocorrelated if series.robust.is_some() => {
                ("autocorrelated noise and a robust loss", "remove one of them")
            }
            Distribution::Autocorrelated if series.censored.is_some() => {
                ("autocorrelated noise and limits of detection", "remove one of them")
            }
            Distribution::Autocorrelated if !has_time => {
                ("autocorrelated noise, but no time", "choose other noise for it")
            }
            _ => return Ok(()),
        };
        let place = Place::Noise { set: series.set, field: self.track.name.to_owned() };
        Err(Error::at(place, format!("`{}` has {clash}, which is not supported", self.track.name)).with_help(help))
    }
}

/// By this help, the reader of a file knows to point at the cell of the sigma.
pub const SIGMA_HELP: &str = "give each measurement its standard deviation";
