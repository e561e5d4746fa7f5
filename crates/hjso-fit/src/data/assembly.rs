//! Joins a system's formulas and its tables into a statement.

use std::collections::HashMap;
use std::sync::Arc;

use super::experiment::{Experiment, Signal};
use super::measurements::{self, Measurements};
use super::parameters::Parameters;
use super::ranges::Ranges;
use super::roster::Roster;
use super::series::Series;
use super::statement::Statement;
use super::table::Table;
use super::{constants, schedule, shape, signals, soundness};
use crate::error::{Error, Place};
use crate::model::{Declared, Formulas, Input, Pending, Resolution, System, sections};

/// A face may be written with as few digits as data on it.
const FACE_SLACK: f64 = 1e-5;

impl Statement {
    /// Checks a system that is to be fitted.
    pub fn new(system: &System) -> Result<Self, Error> {
        let statement = assemble(system, true)?;
        if statement.relations.is_empty() && statement.series.is_empty() {
            let error = Error::at(Place::System, "every field is given outright, and there are no data to fit");
            return Err(error.with_help("add data, or simulate the model to see its values"));
        }
        soundness::check_use(&statement)?;
        Ok(statement)
    }

    /// Checks a system that is to be solved at its starts. The parameters are fixed, and there are no series: the
    /// measurements only name the experiments, and give a variable its range where none is stated.
    pub fn to_simulate(system: &System) -> Result<Self, Error> {
        let mut statement = assemble(system, false)?;
        if let Some(function) = statement.functions.first() {
            let error =
                Error::at(Place::Function(0), format!("`{}` is unknown, so it cannot be simulated", function.name));
            return Err(error.with_help("write a formula in its place, or fit it to data"));
        }
        statement.set_series(Vec::new());
        statement.left_out.clear();
        statement
            .parameters
            .iter_mut()
            .for_each(|(_, parameter)| (*parameter, parameter.prior) = (parameter.fixed(), None));
        soundness::check_use(&statement)?;
        Ok(statement)
    }
}

fn assemble(system: &System, is_fitted: bool) -> Result<Statement, Error> {
    let mut resolution = Resolution::new(system)?;
    let Formulas { values, relations, actions, derived, edges, terms } = std::mem::take(&mut resolution.formulas);
    let (declarations, mut warnings) = (&resolution.declarations, system.warnings.clone());
    let table = |(set, dataset)| Table::new(set, dataset, declarations);
    let tables = system.datasets.iter().enumerate().map(table).collect::<Result<Vec<_>, _>>()?;
    let measure = |table| measure(table, &resolution, is_fitted);
    let measured = tables.iter().map(measure).collect::<Result<Vec<_>, _>>()?;
    let roster = Roster::new(system, &tables, &measured)?;
    warnings.extend(tables.iter().flat_map(|table| table.warnings.clone()).chain(roster.lookalikes()));

    let parameters = Parameters::new(system, &roster)?;
    let scheduled = schedule::read(system, &resolution, &roster, &mut warnings)?;
    let known = constants::read(declarations, &tables, &roster)?.into_iter();
    let known = known.zip(signals::read(system, declarations, &tables, &roster)?).zip(&scheduled);
    let experiments = known.enumerate().map(|(index, ((constants, signals), scheduled))| Experiment {
        label: roster.labels.get(index).map(|&label| label.to_owned()),
        variables: Vec::new(),
        constants,
        signals,
        events: scheduled.iter().map(|(event, _)| event.clone()).collect(),
        parameters: parameters.of(index),
        series: Vec::new(),
    });
    let [series, left_out] = enrol(measured, &tables, &roster, &mut warnings);
    let mut statement = Statement {
        variables: Vec::new(),
        time: declarations.time,
        fields: declarations.fields.clone(),
        experiments: experiments.collect(),
        parameters: parameters.flat,
        declared: parameters.declared,
        constants: declarations.varying.iter().map(|(name, _)| (*name).to_owned()).collect(),
        signals: system.inputs.iter().map(|(name, _)| name.clone()).collect(),
        unknown: (0..values.len()).filter(|&field| values[field].inputs == [Input::value_of(field)]).collect(),
        values,
        relations,
        equations: system.equations.len(),
        actions,
        derived,
        edges,
        functions: resolution.functions.clone(),
        terms,
        series: Vec::new(),
        left_out,
        calendar: system.calendar,
        written: sections(system).into(),
        warnings,
    };
    statement.set_series(series);

    let mention = |experiment| roster.mention(experiment);
    let ranges = Ranges::new(system, &resolution, &statement);
    ranges.settle(&mut statement, is_fitted)?;
    add_shifts(&mut statement, &resolution);
    add_pending(&mut statement, &resolution)?;
    ranges.stretch(&mut statement)?;
    ranges.check_signals(&statement, mention)?;
    soundness::check_events(&mut statement, &scheduled, mention)?;
    soundness::check_delays(&statement, mention)?;
    soundness::mark_derived(&mut statement, declarations.varying.len());
    if is_fitted {
        soundness::check_noise(&statement)?;
    } else {
        statement.set_series(Vec::new());
    }
    shape::check(&statement, mention)?;
    statement.warnings.extend(soundness::remarks(&statement, system, &resolution));
    if statement.experiments.len() == 1 {
        statement.substitute_constants();
    }
    Ok(statement)
}

/// The table's series. A table that is of no use is refused.
fn measure(table: &Table<'_>, resolution: &Resolution<'_>, is_fitted: bool) -> Result<Measurements, Error> {
    let measured = measurements::read(table, resolution, is_fitted)?;
    let supplies =
        |name: &str| matches!(resolution.declarations.get(name), Some(Declared::Signal(_) | Declared::Varying(_)));
    let mut names =
        table.dataset.columns.iter().map(|column| column.name.as_str()).chain(table.tracks.iter().map(|one| one.name));
    if measured.kept.is_empty() && !measured.left_out.is_empty() && is_fitted {
        Err(Error::at(Place::Filter(table.set), "this holds in no row that has a measurement")
            .with_help("it names the rows to keep"))
    } else if measured.kept.is_empty() && is_fitted && !names.any(supplies) {
        Err(Error::at(Place::Data { set: table.set, column: None, row: None }, "no field is measured in these data"))
    } else {
        Ok(measured)
    }
}

/// The series that are fitted, and those that are left out, each with the number of its experiment.
fn enrol(
    measured: Vec<Measurements>,
    tables: &[Table<'_>],
    roster: &Roster<'_>,
    warnings: &mut Vec<String>,
) -> [Vec<Series>; 2] {
    let mut all = [Vec::new(), Vec::new()];
    for (Measurements { kept, left_out }, table) in measured.into_iter().zip(tables) {
        let numbers = roster.numbers(&table.dataset.grouping);
        if let Some(strangers) = roster.strangers(&table.dataset.grouping).filter(|_| table.dataset.filter.is_none()) {
            warnings.push(format!("nothing is measured for {strangers}, so those rows were not used"));
        }
        let enrolled = |series: Series| {
            Some(Series { experiment: numbers.get(series.experiment).copied().unwrap_or(Some(0))?, ..series })
        };
        all[0].extend(kept.into_iter().filter_map(enrolled));
        all[1].extend(left_out.into_iter().filter_map(enrolled));
    }
    all[0].sort_by_key(|series| (series.noise, series.experiment));
    all
}

fn add_shifts(statement: &mut Statement, resolution: &Resolution<'_>) {
    for shift in &resolution.shifts {
        statement.signals.push(format!("{}, {} earlier", statement.signals[shift.signal], shift.lag));
        // Experiments that share a signal share its shifted copy.
        let mut copies: HashMap<*const Signal, Arc<Signal>> = HashMap::new();
        for experiment in &mut statement.experiments {
            let signal = &experiment.signals[shift.signal];
            let copy = copies.entry(Arc::as_ptr(signal)).or_insert_with(|| Arc::new(signal.shifted(shift.lag)));
            experiment.signals.push(Arc::clone(copy));
        }
    }
}

/// Gives each experiment the constants that waited for the ranges and the signals.
fn add_pending(statement: &mut Statement, resolution: &Resolution<'_>) -> Result<(), Error> {
    for (index, pending) in resolution.pending.iter().enumerate() {
        statement.constants.push(format!("({})", index + 1));
        for experiment in &mut statement.experiments {
            experiment.constants.push(match *pending {
                Pending::Low(variable) => experiment.variables[variable].low,
                Pending::High(variable) => experiment.variables[variable].high,
                Pending::Sample { signal, time } => experiment.signals[signal].at(time),
                Pending::Outward { variable, value } => {
                    let range = &experiment.variables[variable];
                    let is_at = |end: f64| (value - end).abs() <= FACE_SLACK * range.length();
                    if !is_at(range.low) && !is_at(range.high) {
                        let asking =
                            resolution.positions.iter().find(|position| (position.0, position.1) == (variable, value));
                        let name = &range.name;
                        let message = format!("{name} = {value} is no face of the box, so it has no outward normal");
                        let error = Error::at(asking.map_or(Place::System, |position| position.2.clone()), message);
                        return Err(error.with_help(format!("write the derivative by `{name}`, with its sign")));
                    }
                    if is_at(range.low) { -1.0 } else { 1.0 }
                }
            });
        }
    }
    Ok(())
}
