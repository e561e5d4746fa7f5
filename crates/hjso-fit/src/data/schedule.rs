//! Deals the events out to the experiments.

use super::experiment::Event;
use super::roster::Roster;
use crate::error::{Error, Place};
use crate::model::{Events, Grouping, LABEL_COLUMN, MAX_EVENTS, Resolution, System};

/// An event, with its row in its list.
pub type Scheduled = (Event, usize);

/// Each experiment's events, in order of time.
pub fn read(
    system: &System,
    resolution: &Resolution<'_>,
    roster: &Roster<'_>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Vec<Scheduled>>, Error> {
    let (mut all, mut count) = (vec![Vec::new(); roster.len()], 0);
    for (list, (events, read)) in system.events.iter().zip(&resolution.event_columns).enumerate() {
        check_lengths(list, events)?;
        let fault = |column: &str, row, message: String| Error::at(Place::event(list, column, Some(row)), message);
        let columns: Vec<_> = read.iter().map(|&column| &events.columns[column]).collect();
        let (numbers, mut is_used) = (roster.numbers(&events.grouping), vec![false; roster.len()]);
        for (row, &time) in events.times.iter().enumerate() {
            let cells: Vec<f64> = columns.iter().map(|column| column.1[row]).collect();
            let is_blank = if cells.is_empty() { time.is_nan() } else { cells.iter().all(|cell| cell.is_nan()) };
            if is_blank && (events.is_sparse || time.is_nan()) {
                continue;
            }
            let names = columns.iter().map(|column| &column.0).chain([&events.variable]);
            if let Some((name, _)) = names.zip(cells.iter().chain([&time])).find(|(_, cell)| !cell.is_finite()) {
                let error = fault(name, row, format!("`{name}` must be a finite number for each event"));
                return Err(error.with_help("fill the cell, or remove the row"));
            }
            let experiments = match (&events.grouping, events.grouping.of(row)) {
                (Grouping::Shared, _) => 0..roster.len(),
                (_, Some(label)) => numbers[label].map_or(0..0, |experiment| experiment..experiment + 1),
                (_, None) => {
                    let error = fault(LABEL_COLUMN, row, "this event names no experiment".to_owned());
                    return Err(error.with_help("repeat the label in every row"));
                }
            };
            count += experiments.len();
            Error::within(Place::Events { list, column: None, row: None }, count, MAX_EVENTS, "events")?;
            for experiment in experiments {
                is_used[experiment] = true;
                all[experiment].push((Event { time, action: list, cells: cells.clone() }, row));
            }
        }
        if let Some(strangers) = roster.strangers(&events.grouping) {
            if !is_used.contains(&true) {
                let message = format!("these events are for {strangers}, and no such experiment is measured");
                let error = Error::at(Place::event(list, LABEL_COLUMN, None), message);
                return Err(error.with_help(format!("write the labels as the data do, such as `{}`", roster.labels[0])));
            }
            warnings.push(format!("the events for {strangers} were not used, as no such experiment is measured"));
        } else if !is_used.contains(&true) {
            warnings.push(format!("list {} of the events is empty", list + 1));
        }
    }
    all.iter_mut().for_each(|own| own.sort_by(|a, b| (a.0.time + 0.0).total_cmp(&(b.0.time + 0.0))));
    Ok(all)
}

fn check_lengths(list: usize, events: &Events) -> Result<(), Error> {
    let labels =
        if let Grouping::By(labels) = &events.grouping { Some((LABEL_COLUMN, labels.rows.len())) } else { None };
    let mut lengths = events.columns.iter().map(|(name, cells)| (name.as_str(), cells.len())).chain(labels);
    lengths.find(|(_, length)| *length != events.times.len()).map_or(Ok(()), |(name, length)| {
        let message = format!("`{name}` has {length} values for {} events", events.times.len());
        Err(Error::at(Place::event(list, name, None), message))
    })
}
