//! A solution at chosen points, with nothing outside its shape.

use hjso_fit::checked::{Formula, Input};
use hjso_fit::{Band, Solution};

/// A point counts as on an edge if the edge's level is below this share of its largest in the box: the rounding of a
/// coordinate that was written with seven digits.
const ON_EDGE: f64 = 1e-6;

/// `count` points from `low` to `high`, both included.
pub(super) fn spaced(low: f64, high: f64, count: usize) -> Vec<f64> {
    let count = if low < high { count } else { 1 };
    let last = (count - 1) as f64;
    // Dividing last keeps round numbers round.
    (0..count).map(|k| if k + 1 == count { high } else { low + (high - low) * k as f64 / last }).collect()
}

/// Every combination of the axes' values, as one column for each axis. The first varies fastest.
pub(super) fn combinations(axes: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let (rows, mut stride) = (axes.iter().map(Vec::len).product(), 1);
    let column = |axis: &Vec<f64>| {
        let column = (0..rows).map(|row| axis[row / stride % axis.len()]).collect();
        stride *= axis.len();
        column
    };
    axes.iter().map(column).collect()
}

/// A field at some points, with NaN where it has no value, and the bands that are known anywhere.
#[derive(Clone, Debug, Default)]
pub(super) struct Values {
    pub fitted: Vec<f64>,
    pub curve: Option<Vec<[f64; 2]>>,
    pub measurement: Option<Vec<[f64; 2]>>,
}

impl From<Band> for Values {
    fn from(band: Band) -> Self {
        let known = |ends: Option<Vec<[f64; 2]>>| ends.filter(|ends| ends.iter().flatten().any(|end| end.is_finite()));
        Self { fitted: band.fitted, curve: known(band.curve), measurement: known(band.measurement) }
    }
}

impl Values {
    pub fn select(&self, rows: &[usize]) -> Self {
        let band = |ends: &Option<Vec<[f64; 2]>>| ends.as_ref().map(|ends| rows.iter().map(|&row| ends[row]).collect());
        Self {
            fitted: rows.iter().map(|&row| self.fitted[row]).collect(),
            curve: band(&self.curve),
            measurement: band(&self.measurement),
        }
    }

    /// These as the `rows` among `count`, of which the others have no value.
    pub fn spread(self, rows: &[usize], count: usize) -> Self {
        let band = |ends: Option<Vec<[f64; 2]>>| ends.map(|ends| scattered(&ends, rows, vec![[f64::NAN; 2]; count]));
        Self {
            fitted: scattered(&self.fitted, rows, vec![f64::NAN; count]),
            curve: band(self.curve),
            measurement: band(self.measurement),
        }
    }
}

/// A field, and its points.
pub(super) struct Request<'a> {
    pub field: usize,
    /// The system's variables that the points have; those of the field are among them.
    pub variables: &'a [usize],
    /// One column for each of those.
    pub columns: &'a [Vec<f64>],
}

/// One experiment of a solution.
#[derive(Clone, Copy)]
pub(super) struct Run<'a> {
    pub solution: &'a Solution,
    pub experiment: usize,
}

impl Run<'_> {
    /// A formula at the fitted parameters. `other` gives the inputs that are neither parameters nor constants.
    fn value(&self, formula: &Formula, other: impl Fn(Input) -> Option<f64>) -> f64 {
        let statement = self.solution.statement();
        let experiment = &statement.experiments[self.experiment];
        formula.value(|input| match input {
            Input::Constant(k) => experiment.constants[k],
            Input::Parameter(k) => {
                let (name, _) = &statement.parameters[experiment.parameters[k]];
                self.solution.report.parameters.get(name).map_or(f64::NAN, |estimate| estimate.value)
            }
            _ => other(input).unwrap_or(f64::NAN),
        })
    }

    /// The times of its events, with their fitted lags.
    pub fn event_times(&self) -> Vec<f64> {
        let statement = self.solution.statement();
        let times = statement.experiments[self.experiment].events.iter().map(|event| {
            let cell = |input| if let Input::Column(k) = input { event.cells.get(k).copied() } else { None };
            event.time + statement.actions[event.action].lag.as_ref().map_or(0.0, |lag| self.value(lag, cell))
        });
        times.collect()
    }

    /// For each point a number that is positive outside the shape, if any edge can be judged by these variables.
    pub fn levels(&self, variables: &[usize], columns: &[Vec<f64>]) -> Option<Vec<f64>> {
        let statement = self.solution.statement();
        let ends = |&variable: &usize| spaced(statement.variables[variable].low, statement.variables[variable].high, 3);
        let edges = statement.edges.iter().filter(|edge| edge.variables.iter().all(|own| variables.contains(own)));
        let each = edges.map(|edge| {
            let level = |columns: &[Vec<f64>], row: usize| {
                let place = |input| variables.iter().position(|&variable| input == Input::Variable(variable));
                self.value(&edge.level, |input| Some(columns[place(input)?][row]))
            };
            let coarse = combinations(&variables.iter().map(ends).collect::<Vec<_>>());
            let size = (0..coarse[0].len()).map(|row| level(&coarse, row).abs()).filter(|size| size.is_finite());
            let size = size.fold(f64::MIN_POSITIVE, f64::max);
            (0..columns[0].len()).map(|row| level(columns, row) / size - ON_EDGE).collect::<Vec<f64>>()
        });
        each.reduce(|all, next| all.iter().zip(next).map(|(level, other)| level.max(other)).collect())
    }

    /// The fields at their points, from one solve.
    pub fn sample(&self, requests: &[Request<'_>], with_bands: bool) -> Vec<Values> {
        let fields = self.solution.fields();
        let inside = |request: &Request<'_>| {
            let levels = self.levels(request.variables, request.columns);
            let rows = 0..request.columns[0].len();
            rows.filter(|&row| levels.as_ref().is_none_or(|levels| levels[row] <= 0.0)).collect::<Vec<usize>>()
        };
        let kept: Vec<Vec<usize>> = requests.iter().map(inside).collect();
        let coordinates = |(request, rows): (&Request<'_>, &Vec<usize>)| {
            let own = fields[request.field]
                .variables
                .iter()
                .filter_map(|own| request.variables.iter().position(|v| v == own));
            own.map(|column| rows.iter().map(|&row| request.columns[column][row]).collect()).collect()
        };
        let owned: Vec<Vec<Vec<f64>>> = requests.iter().zip(&kept).map(coordinates).collect();
        let slices: Vec<Vec<&[f64]>> =
            owned.iter().map(|columns| columns.iter().map(Vec::as_slice).collect()).collect();
        let asked: Vec<(&str, &[&[f64]])> = requests
            .iter()
            .zip(&slices)
            .map(|(request, columns)| (fields[request.field].name.as_str(), &columns[..]))
            .collect();
        let found: Vec<Values> = match with_bands {
            true => {
                self.solution.bands(self.experiment, &asked).unwrap_or_default().into_iter().map(Values::from).collect()
            }
            false => {
                let alone =
                    |&(name, columns)| self.solution.evaluate_in(self.experiment, name, columns).unwrap_or_default();
                asked.iter().map(|one| Values { fitted: alone(one), ..Values::default() }).collect()
            }
        };
        let found = found.into_iter().chain(std::iter::repeat(Values::default()));
        requests
            .iter()
            .zip(&kept)
            .zip(found)
            .map(|((request, rows), values)| values.spread(rows, request.columns[0].len()))
            .collect()
    }
}

/// `all`, with `values` in its `rows`.
pub(super) fn scattered<T: Copy>(values: &[T], rows: &[usize], mut all: Vec<T>) -> Vec<T> {
    rows.iter().zip(values).for_each(|(&row, &value)| all[row] = value);
    all
}
