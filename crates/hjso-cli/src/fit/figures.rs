//! The figures of one field: its fit against its data, and the residuals.

use hjso_problems::pinn::{Field, Observation, Solution, Variable};

use super::tables::{combinations, evaluate, spaced};
use crate::report::{Figure, HeatMap, Plot};

const CURVE_POINTS: usize = 801;
const MAP_POINTS: usize = 101;
const SLICES: usize = 3;
/// Data at no more values of a variable than this come from sensors or snapshots, and are also drawn as curves.
const MOST_CUTS: usize = 6;

pub(super) struct Figures<'a> {
    solution: &'a Solution,
    field: &'a Field,
    variables: Vec<&'a Variable>,
    /// With their labels.
    series: Vec<(String, &'a Observation)>,
}

impl<'a> Figures<'a> {
    /// `files` names the data sets.
    pub fn new(solution: &'a Solution, field: usize, files: &[String]) -> Self {
        let own = solution.observations().iter().filter(|series| series.field == field);
        let label = |set: usize| if files.len() > 1 { files[set].clone() } else { "data".to_owned() };
        let field = &solution.fields()[field];
        let variables = field.variables.iter().map(|&variable| &solution.variables()[variable]).collect();
        Self { solution, field, variables, series: own.map(|series| (label(series.dataset), series)).collect() }
    }

    pub fn fit(&self) -> Vec<Figure> {
        if self.variables.len() == 1 {
            return vec![self.curve().into()];
        }
        let mut figures = self.maps();
        if self.variables.len() == 2 {
            figures.extend([1, 0].into_iter().find_map(|held| self.cuts(held)).map(Figure::from));
        }
        figures.extend(self.agreement().map(Figure::from));
        figures
    }

    pub fn residuals(&self) -> Vec<Figure> {
        if self.series.is_empty() {
            return Vec::new();
        }
        let (name, title) = (&self.field.name, format!("{}: measured − fitted", self.field.name));
        let plot = match self.variables[..] {
            [only] if self.spans_decades() => Plot::new(&title).x_label(&only.name).log_x(),
            [only] => Plot::new(&title).x_label(&only.name),
            _ => Plot::new(&title).x_label(format!("fitted {name}")),
        };
        let plot = self.series.iter().fold(plot.y_label("residual").level("", 0.0), |plot, (label, series)| {
            let along = if self.variables.len() == 1 { &series.coordinates[0] } else { &series.fitted };
            let label = if self.series.len() > 1 { label } else { "" };
            plot.points(label, (0..along.len()).map(|row| (along[row], series.measured[row] - series.fitted[row])))
        });
        let map = (self.variables.len() == 2).then(|| {
            let residuals = self.rows().map(|(s, row)| sample(s, row, s.measured[row] - s.fitted[row]));
            self.map(&title, &[]).diverging().samples(residuals)
        });
        map.map(Figure::from).into_iter().chain([plot.into()]).collect()
    }

    fn rows(&self) -> impl Iterator<Item = (&'a Observation, usize)> {
        self.series.iter().flat_map(|&(_, series)| (0..series.measured.len()).map(move |row| (series, row)))
    }

    fn title(&self) -> String {
        let name = &self.field.name;
        if self.series.is_empty() { format!("{name} (not measured)") } else { name.clone() }
    }

    /// `x = 0.2`, with the digits that tell 1900.25 from 1900.5 but not those of rounding.
    fn position(&self, variable: usize, value: f64) -> String {
        let rounded: f64 = format!("{value:.9e}").parse().unwrap_or(value);
        format!("{} = {}", self.variables[variable].name, format!("{rounded:?}").trim_end_matches(".0"))
    }

    /// Whether most of the data would crowd into the left edge of a linear axis, as a dilution series does.
    fn spans_decades(&self) -> bool {
        let Variable { low, high, .. } = *self.variables[0];
        let crowded = self.rows().filter(|(series, row)| series.coordinates[0][*row] < 0.1 * high).count();
        low > 0.0 && high > 300.0 * low && 2 * crowded > self.rows().count()
    }

    fn curve(&self) -> Plot {
        let Variable { name, low, high, .. } = self.variables[0];
        let plot = Plot::new(self.title()).x_label(name).y_label(&self.field.name);
        let (plot, along) = if self.spans_decades() {
            (
                plot.log_x(),
                spaced(low.ln(), high.ln(), CURVE_POINTS).iter().map(|x| x.exp().clamp(*low, *high)).collect(),
            )
        } else {
            (plot, spaced(*low, *high, CURVE_POINTS))
        };
        let values = evaluate(self.solution, self.field, &[&along]);
        let plot = self.series.iter().fold(plot, |plot, (label, series)| {
            plot.points(label, series.coordinates[0].iter().copied().zip(series.measured.iter().copied()))
        });
        plot.line("fit", along.into_iter().zip(values))
    }

    fn map_axes(&self) -> [Vec<f64>; 2] {
        [0, 1].map(|index| spaced(self.variables[index].low, self.variables[index].high, MAP_POINTS))
    }

    /// A map over the whole domain. Without values it is blank, for data to be drawn on.
    fn map(&self, title: &str, values: &[f64]) -> HeatMap {
        let [xs, ys] = self.map_axes();
        HeatMap::new(title, &xs, &ys, values).x_label(&self.variables[0].name).y_label(&self.variables[1].name)
    }

    /// Maps over the first two variables, at a few values of each further one, in one colour scale.
    fn maps(&self) -> Vec<Figure> {
        let [xs, ys] = self.map_axes();
        let further = self.variables[2..].iter().map(|variable| spaced(variable.low, variable.high, SLICES));
        let points = combinations(&[xs.clone(), ys.clone()].into_iter().chain(further).collect::<Vec<_>>());
        let values = evaluate(self.solution, self.field, &points);
        let measured = self.rows().map(|(series, row)| series.measured[row]);
        let shown = values.iter().copied().chain(measured).filter(|value| value.is_finite());
        let (low, high) = shown.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));

        let slice = |(index, values): (usize, &[f64])| {
            let at = |v: usize| format!(", {}", self.position(v, points[v][index * values.len()]));
            let title = format!("{}: fit{}", self.title(), (2..points.len()).map(at).collect::<String>());
            self.map(&title, values)
        };
        let mut maps: Vec<HeatMap> = values.chunks(xs.len() * ys.len()).enumerate().map(slice).collect();
        if self.variables.len() == 2 && !self.series.is_empty() {
            let samples = self.rows().map(|(series, row)| sample(series, row, series.measured[row]));
            maps.push(self.map(&format!("{}: data", self.field.name), &[]).samples(samples));
        }
        maps.into_iter().map(|map| map.range(low, high).into()).collect()
    }

    /// Data and fit along one of two variables, if the data hold the other at only a few values.
    fn cuts(&self, held: usize) -> Option<Plot> {
        let mut levels = Vec::new();
        for (series, row) in self.rows() {
            if !levels.contains(&series.coordinates[held][row]) {
                levels.push(series.coordinates[held][row]);
            }
            if levels.len() > MOST_CUTS {
                return None;
            }
        }
        levels.sort_by(f64::total_cmp);
        let (free, variable) = (1 - held, self.variables[1 - held]);
        let along = spaced(variable.low, variable.high, CURVE_POINTS);
        let plot = Plot::new(format!("{}: data and fit", self.field.name)).x_label(&variable.name);
        (!levels.is_empty()).then(|| {
            levels.into_iter().fold(plot.y_label(&self.field.name), |plot, level| {
                let mut points = [along.clone(), along.clone()];
                points[held].fill(level);
                let label = self.position(held, level);
                let data = self.rows().filter(|(series, row)| series.coordinates[held][*row] == level);
                plot.points(&label, data.map(|(series, row)| (series.coordinates[free][row], series.measured[row])))
                    .line(&label, along.iter().copied().zip(evaluate(self.solution, self.field, &points)))
            })
        })
    }

    /// Measured against fitted values, which should lie on the diagonal.
    fn agreement(&self) -> Option<Plot> {
        let fitted = || self.rows().map(|(series, row)| series.fitted[row]);
        let ends = [fitted().reduce(f64::min)?, fitted().reduce(f64::max)?];
        let plot =
            Plot::new(format!("{}: measured against fitted", self.field.name)).x_label("fitted").y_label("measured");
        let plot = self.series.iter().fold(plot, |plot, (label, series)| {
            plot.points(label, series.fitted.iter().copied().zip(series.measured.iter().copied()))
        });
        Some(plot.dashed("equal", ends.map(|end| (end, end))))
    }
}

fn sample(series: &Observation, row: usize, value: f64) -> (f64, f64, f64) {
    (series.coordinates[0][row], series.coordinates[1][row], value)
}
