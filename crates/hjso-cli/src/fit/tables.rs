//! The tables of a result: fields.csv, residuals.csv and functions.csv.
//!
//! Scripts read columns by their places, so further ones are only ever added at the right.

use hjso_fit::{Censoring, Observation, Solution, WantedPoints};

use super::columns::{Cells, Columns};
use super::sampling::{Request, Run, Values, combinations, scattered, spaced};

/// Points along each variable, by the number of variables: a few tens of thousands of rows at most.
const POINTS: [usize; 4] = [501, 201, 41, 17];
/// With many experiments the grids get coarser, towards this many rows in all, but keep a tenth of their points.
const MOST_ROWS: f64 = 200_000.0;

/// Chosen points.
#[derive(Clone, Copy, Debug)]
pub struct Points<'a> {
    /// Each variable, with its value at each point.
    pub columns: &'a [(String, Vec<f64>)],
    /// The experiment of each point.
    pub labels: Option<&'a [String]>,
}

impl<'a> From<&'a WantedPoints> for Points<'a> {
    fn from(points: &'a WantedPoints) -> Self {
        Self { columns: &points.columns, labels: points.labels.as_deref() }
    }
}

/// All fields with their bands, for each experiment: at `points`, or else on an even grid over the domain.
pub fn fields(solution: &Solution, points: Option<Points<'_>>) -> Columns {
    let (labels, all) = (solution.experiments(), (0..solution.variables().len()).collect::<Vec<_>>());
    let (places, experiments) = points.map_or_else(|| grid(solution), |points| chosen(solution, points));
    let mut rows = vec![Vec::new(); labels.len()];
    experiments.iter().enumerate().for_each(|(row, &experiment)| rows[experiment].push(row));
    let mut values =
        vec![Values { fitted: vec![f64::NAN; experiments.len()], ..Values::default() }; solution.fields().len()];
    for (experiment, rows) in rows.iter().enumerate().filter(|(_, rows)| !rows.is_empty()) {
        let columns: Vec<Vec<f64>> =
            places.iter().map(|column| rows.iter().map(|&row| column[row]).collect()).collect();
        let requests: Vec<_> =
            (0..values.len()).map(|field| Request { field, variables: &all, columns: &columns }).collect();
        for (all, own) in values.iter_mut().zip(Run { solution, experiment }.sample(&requests, true)) {
            insert(all, own, rows);
        }
    }
    let mut table = Columns::default();
    let dates = dates(solution, &places);
    solution
        .variables()
        .iter()
        .zip(places)
        .for_each(|(variable, column)| table.push(&variable.name, Cells::Numbers(column)));
    let names = || solution.fields().iter().map(|field| field.name.as_str());
    names()
        .zip(&mut values)
        .for_each(|(name, values)| table.push(name, Cells::Numbers(std::mem::take(&mut values.fitted))));
    push_context(&mut table, solution, experiments, dates);
    names().zip(&values).for_each(|(name, values)| push_bands(&mut table, name, values));
    table
}

/// Puts `own` into the `rows` of `all`.
fn insert(all: &mut Values, own: Values, rows: &[usize]) {
    let count = all.fitted.len();
    all.fitted = scattered(&own.fitted, rows, std::mem::take(&mut all.fitted));
    for (all, own) in [(&mut all.curve, own.curve), (&mut all.measurement, own.measurement)] {
        if let Some(own) = own {
            *all = Some(scattered(&own, rows, all.take().unwrap_or_else(|| vec![[f64::NAN; 2]; count])));
        }
    }
}

/// A column for each variable, and the experiment of each row.
type Places = (Vec<Vec<f64>>, Vec<usize>);

fn repeated(each: impl Iterator<Item = Vec<Vec<f64>>>) -> Places {
    let (mut places, mut experiments) = (Vec::<Vec<f64>>::new(), Vec::new());
    for (experiment, columns) in each.enumerate() {
        places.resize(columns.len(), Vec::new());
        experiments.resize(experiments.len() + columns[0].len(), experiment);
        places.iter_mut().zip(columns).for_each(|(all, own)| all.extend(own));
    }
    (places, experiments)
}

fn grid(solution: &Solution) -> Places {
    let (experiments, variables) = (&solution.statement().experiments, solution.variables().len());
    let (most, affordable) =
        (POINTS[variables - 1], (MOST_ROWS / experiments.len() as f64).powf(1.0 / variables as f64));
    let count = (affordable as usize + 1).clamp(most / 10 + 2, most);
    repeated(experiments.iter().map(|experiment| {
        combinations(&experiment.variables.iter().map(|own| spaced(own.low, own.high, count)).collect::<Vec<_>>())
    }))
}

/// Points that name no experiment are taken in each.
fn chosen(solution: &Solution, points: Points<'_>) -> Places {
    let (labels, rows) = (solution.experiments(), points.columns.first().map_or(0, |(_, column)| column.len()));
    let column = |name: &str| points.columns.iter().find(|(own, _)| own == name).map(|(_, column)| column.clone());
    let mut places: Vec<Vec<f64>> = solution
        .variables()
        .iter()
        .map(|variable| column(&variable.name).unwrap_or_else(|| vec![f64::NAN; rows]))
        .collect();
    let Some(own) = points.labels else { return repeated(std::iter::repeat_n(places, labels.len())) };
    let known: std::collections::HashMap<Option<&str>, usize> = labels.into_iter().zip(0..).collect();
    let experiments: Vec<Option<usize>> = own.iter().map(|label| known.get(&Some(label.as_str())).copied()).collect();
    for column in &mut places {
        *column =
            column.iter().zip(&experiments).filter_map(|(&place, experiment)| experiment.and(Some(place))).collect();
    }
    (places, experiments.into_iter().flatten().collect())
}

fn dates(solution: &Solution, places: &[Vec<f64>]) -> Option<Cells> {
    let (calendar, times) = (solution.statement().calendar?, &places[solution.statement().time]);
    // A time that is a whole second may have been rounded on its way through the unit.
    let date = |&time: &f64| calendar.origin.plus((time * calendar.unit.seconds * 1e4).round() / 1e4).to_string();
    let dates = times.iter().map(|time| if time.is_finite() { date(time) } else { String::new() });
    Some(Cells::Texts(dates.collect(), (0..times.len()).collect()))
}

fn push_context(table: &mut Columns, solution: &Solution, experiments: Vec<usize>, dates: Option<Cells>) {
    let labels = solution.experiments();
    if labels.iter().any(Option::is_some) {
        table.push(
            "experiment",
            Cells::Texts(labels.iter().map(|label| label.unwrap_or_default().to_owned()).collect(), experiments),
        );
    }
    dates.into_iter().for_each(|dates| table.push("date", dates));
}

fn push_bands(table: &mut Columns, name: &str, values: &Values) {
    for (kind, band) in [("curve", &values.curve), ("new_measurement", &values.measurement)] {
        for (end, band) in (0..2).filter_map(|end| Some((end, band.as_ref()?))) {
            table.push(
                format!("{name}_{kind}_{}", ["low", "high"][end]),
                Cells::Numbers(band.iter().map(|ends| ends[end]).collect()),
            );
        }
    }
}

/// Each measurement beside the fit, if there are any.
pub fn residuals(solution: &Solution) -> Option<Columns> {
    let all = Some(solution.observations()).filter(|all| !all.is_empty())?;
    let rows = || all.iter().flat_map(|series| (0..series.measured.len()).map(move |row| (series, row)));
    let numbers =
        |cell: &dyn Fn(&Observation, usize) -> f64| rows().map(|(series, row)| cell(series, row)).collect::<Vec<_>>();
    let places =
        |cell: &dyn Fn(&Observation, usize) -> usize| rows().map(|(series, row)| cell(series, row)).collect::<Vec<_>>();
    let counted = |cell: fn(&Observation) -> usize| {
        let texts = (0..=all.iter().map(cell).max().unwrap_or(0)).map(|index| (index + 1).to_string());
        Cells::Texts(texts.collect(), places(&|series, _| cell(series)))
    };
    let coordinate = |variable: usize| {
        let own =
            |series: &Observation| solution.fields()[series.field].variables.iter().position(|&own| own == variable);
        numbers(&|series, row| own(series).map_or(f64::NAN, |own| series.coordinates[own][row]))
    };
    let coordinates: Vec<Vec<f64>> = (0..solution.variables().len()).map(coordinate).collect();
    let (mut table, dates) = (Columns::default(), dates(solution, &coordinates));
    table.push("data", counted(|series| series.dataset));
    table.push(
        "field",
        Cells::Texts(
            solution.fields().iter().map(|field| field.name.clone()).collect(),
            places(&|series, _| series.field),
        ),
    );
    solution
        .variables()
        .iter()
        .zip(coordinates)
        .for_each(|(variable, column)| table.push(&variable.name, Cells::Numbers(column)));
    let censoring = |series: &Observation, row: usize| series.censored.get(row).copied().flatten();
    table.push("measured", Cells::Numbers(numbers(&|series, row| series.measured[row])));
    table.push("fitted", Cells::Numbers(numbers(&|series, row| series.fitted[row])));
    // A limit is no measurement, and has no residual.
    let residual = |series: &Observation, row| {
        censoring(series, row).map_or(series.measured[row] - series.fitted[row], |_| f64::NAN)
    };
    table.push("residual", Cells::Numbers(numbers(&residual)));
    push_context(&mut table, solution, places(&|series, _| series.experiment), dates);
    if all.iter().any(|series| series.replicate > 0) {
        table.push("replicate", counted(|series| series.replicate));
    }
    if all.iter().any(|series| !series.censored.is_empty()) {
        let side = |series: &Observation, row| {
            censoring(series, row).map_or(0, |side| 1 + usize::from(side != Censoring::Below))
        };
        table.push("censored", Cells::Texts(["", "below", "above"].map(String::from).into(), places(&side)));
    }
    Some(table)
}

/// An unknown function on an even grid over the range that the fit visited: a column for each argument, and its values.
pub(super) fn function(solution: &Solution, index: usize, points: usize) -> (Vec<Vec<f64>>, Values) {
    let law = &solution.functions()[index];
    let columns = combinations(&law.arguments.iter().map(|own| spaced(own.low, own.high, points)).collect::<Vec<_>>());
    let band = solution.function_band(&law.name, &columns.iter().map(Vec::as_slice).collect::<Vec<_>>());
    let values =
        band.map_or_else(|_| Values { fitted: vec![f64::NAN; columns[0].len()], ..Values::default() }, Values::from);
    (columns, values)
}

/// The unknown functions with their bands, one below the other, if there are any.
pub fn functions(solution: &Solution) -> Option<Columns> {
    let laws = Some(solution.functions()).filter(|laws| !laws.is_empty())?;
    let points = |arguments: usize| POINTS[if arguments == 1 { 0 } else { arguments.min(3) }];
    let sampled: Vec<_> =
        laws.iter().enumerate().map(|(index, law)| function(solution, index, points(law.arguments.len()))).collect();
    let count = sampled.iter().map(|(_, values)| values.fitted.len()).sum();
    let (mut arguments, mut all, mut start) = (indexmap::IndexMap::<&str, Vec<f64>>::new(), Vec::new(), 0);
    for (law, (columns, own)) in laws.iter().zip(sampled) {
        let rows: Vec<usize> = (start..start + own.fitted.len()).collect();
        start += rows.len();
        for (argument, column) in law.arguments.iter().zip(columns) {
            let all = arguments.entry(&argument.name).or_insert_with(|| vec![f64::NAN; count]);
            *all = scattered(&column, &rows, std::mem::take(all));
        }
        all.push(own.spread(&rows, count));
    }
    let mut table = Columns::default();
    arguments.into_iter().for_each(|(name, column)| table.push(name, Cells::Numbers(column)));
    laws.iter().zip(&all).for_each(|(law, values)| table.push(&law.name, Cells::Numbers(values.fitted.clone())));
    laws.iter().zip(&all).for_each(|(law, values)| push_bands(&mut table, &law.name, values));
    Some(table)
}
