//! Gathers each experiment's measured inputs from the tables.

use std::sync::Arc;

use super::experiment::Signal;
use super::roster::Roster;
use super::table::Table;
use crate::error::{Error, Place};
use crate::model::{Declarations, Declared, Interpolation, System};

/// One row of an input.
#[derive(Clone, Copy)]
struct Sample {
    time: f64,
    value: f64,
    set: usize,
    row: usize,
}

/// For each experiment, each declared input. An experiment's own rows take the place of shared ones.
pub fn read(
    system: &System,
    declarations: &Declarations<'_>,
    tables: &[Table<'_>],
    roster: &Roster<'_>,
) -> Result<Vec<Vec<Arc<Signal>>>, Error> {
    let time = declarations.variables[declarations.time];
    let mut all = vec![Vec::new(); roster.len()];
    for (index, (name, interpolation)) in system.inputs.iter().enumerate() {
        let (mut own, mut shared) = (vec![Vec::new(); roster.len()], Vec::new());
        for table in tables {
            let Some(track) = table.tracks.iter().find(|track| track.meaning == Declared::Signal(index)) else {
                continue;
            };
            let no_times = || table.fault(time, None, format!("the input `{name}` needs a column for `{time}`"));
            let (times, numbers) = (table.column(time).ok_or_else(no_times)?, roster.numbers(&table.dataset.grouping));
            for (label, rows) in table.groups(track.rows())? {
                for (column, cells) in [(time, times), (name, track.values)] {
                    if let Some(&row) = rows.iter().find(|&&row| !cells[row].is_finite()) {
                        let message = format!("`{column}` must be a finite number where `{name}` is given");
                        return Err(table.fault(column, Some(row), message));
                    }
                }
                let samples = rows.into_iter().map(|row| Sample {
                    time: times[row],
                    value: track.values[row],
                    set: table.set,
                    row,
                });
                match label.map(|label| numbers[label]) {
                    Some(Some(experiment)) => own[experiment].extend(samples),
                    Some(None) => {}
                    None => shared.extend(samples),
                }
            }
        }
        let shared = signal(shared, *interpolation, name, time)?;
        for (experiment, samples) in own.into_iter().enumerate() {
            let missing = || {
                let message = format!("the data give the input `{name}` no value{}", roster.mention(experiment));
                Error::at(Place::Input(name.clone()), message)
                    .with_help("add its column to a data file, or name it in `columns`")
            };
            all[experiment].push(signal(samples, *interpolation, name, time)?.or(shared.clone()).ok_or_else(missing)?);
        }
    }
    Ok(all)
}

fn signal(
    mut samples: Vec<Sample>,
    interpolation: Interpolation,
    name: &str,
    time: &str,
) -> Result<Option<Arc<Signal>>, Error> {
    samples.sort_by(|a, b| a.time.total_cmp(&b.time));
    if let Some(&[a, b]) = samples.array_windows().find(|[a, b]| a.time == b.time && a.value != b.value) {
        let message = format!("the input `{name}` is both {} and {} at {time} = {}", a.value, b.value, a.time);
        let help = "keep one row for each time, and state a step with \"hold\"; or part the runs with `by`";
        return Err(Error::at(Place::cell(b.set, name, Some(b.row)), message).with_help(help));
    }
    samples.dedup_by_key(|sample| sample.time);
    let (times, values): (Vec<f64>, _) = samples.into_iter().map(|sample| (sample.time, sample.value)).unzip();
    Ok((!times.is_empty()).then(|| Arc::new(Signal { times, values, interpolation })))
}

impl Signal {
    /// The first and the last time at which it is known. A held value lasts for as long as any before it did.
    pub(super) fn span(&self) -> [f64; 2] {
        let longest = || self.times.array_windows().map(|[a, b]| b - a).fold(0.0, f64::max);
        let beyond = if self.interpolation == Interpolation::Hold { longest() } else { 0.0 };
        [self.times[0], self.times[self.times.len() - 1] + beyond]
    }

    /// The same, later by `lag`. It holds its first value until then.
    pub(super) fn shifted(&self, lag: f64) -> Self {
        let later = self.times.iter().map(|time| time + lag).zip(self.values.iter().copied());
        let mut rows: Vec<(f64, f64)> = [(self.times[0], self.values[0])].into_iter().chain(later).collect();
        rows.dedup_by_key(|row| row.0);
        let (times, values) = rows.into_iter().unzip();
        Self { times, values, interpolation: self.interpolation }
    }
}
