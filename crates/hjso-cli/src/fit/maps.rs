//! Fields of several variables as heat maps, within their shape and with their sensors.

use super::sampling::{Request, combinations, spaced};
use super::view::{Dot, View, axis_label, clock};
use crate::report::HeatMap;

const POINTS: usize = 101;
/// Points along each side of the grid on which a shape's border is found.
const OUTLINE_POINTS: usize = 121;
/// More places than this are a field of measurements, which rings would hide.
const MOST_SENSORS: usize = 200;

/// Maps over two of a field's variables.
pub(super) struct Maps<'a> {
    view: &'a View<'a>,
    /// The field's own variables: first the two of the map, which are those of the shape if there is one.
    order: Vec<usize>,
}

impl<'a> Maps<'a> {
    /// For a field of two variables or more.
    pub fn of(view: &'a View<'a>) -> Option<Self> {
        let mut maps = Self { view, order: (0..view.variables().len()).collect() };
        let is_time = |own: usize| view.variables()[own] == view.run.solution.statement().time;
        if maps.order.len() > 2 {
            let mut order = maps.order.clone();
            order.sort_by_key(|&own| (!maps.is_cut_by_edge(own), is_time(own)));
            maps.order = order;
        }
        (maps.order.len() > 1).then_some(maps)
    }

    fn is_cut_by_edge(&self, own: usize) -> bool {
        self.view.run.solution.statement().edges.iter().any(|edge| edge.variables.contains(&self.view.variables()[own]))
    }

    fn variables(&self) -> Vec<usize> {
        self.order.iter().map(|&own| self.view.variables()[own]).collect()
    }

    /// The two axes with `count` points each, and then each further variable's `slice`.
    fn axes(&self, count: usize, slice: &[f64]) -> Vec<Vec<f64>> {
        let axis = |&own: &usize| spaced(self.view.variable(own).low, self.view.variable(own).high, count);
        self.order[..2].iter().map(axis).chain(slice.iter().map(|&value| vec![value])).collect()
    }

    /// A map of the whole domain. Without values it is blank, for measurements to be drawn on.
    fn map(&self, title: String, values: &[f64], slice: &[f64]) -> HeatMap {
        let (solution, variables, axes) = (self.view.run.solution, self.variables(), self.axes(POINTS, &[]));
        let map = HeatMap::new(title, &axes[0], &axes[1], values)
            .x_label(axis_label(solution, variables[0]))
            .y_label(axis_label(solution, variables[1]))
            .dated([0, 1].map(|axis| clock(solution, variables[axis])));
        match self.view.run.levels(&variables, &combinations(&self.axes(OUTLINE_POINTS, slice))) {
            Some(levels) => map.within(OUTLINE_POINTS, levels),
            None => map,
        }
    }

    fn place(&self, dot: Dot<'_>) -> (f64, f64) {
        (dot.at(self.order[0]), dot.at(self.order[1]))
    }

    fn samples(&self, value: fn(Dot<'_>) -> f64) -> impl Iterator<Item = (f64, f64, f64)> {
        self.view
            .dots()
            .filter(|dot| dot.censoring().is_none())
            .map(move |dot| (self.place(dot).0, self.place(dot).1, value(dot)))
    }

    fn sensors(&self) -> Vec<(f64, f64)> {
        let mut places = indexmap::IndexSet::new();
        for (x, y) in self.view.dots().map(|dot| self.place(dot)) {
            places.insert([x, y].map(f64::to_bits));
            if places.len() > MOST_SENSORS {
                return Vec::new();
            }
        }
        places.into_iter().map(|[x, y]| (f64::from_bits(x), f64::from_bits(y))).collect()
    }

    /// The fit at a few values of each further variable, and the data, in one colour scale.
    pub fn fit(&self) -> Vec<HeatMap> {
        let view = self.view;
        // The ends of a variable that an edge reads may hold nothing of the shape.
        let slices = |&own: &usize| match spaced(view.variable(own).low, view.variable(own).high, 5)[..] {
            [_, a, b, c, _] if self.is_cut_by_edge(own) => vec![a, b, c],
            [a, _, b, _, c] => vec![a, b, c],
            ref only => only.to_vec(),
        };
        let mut axes = self.axes(POINTS, &[]);
        let size = axes[0].len() * axes[1].len();
        axes.extend(self.order[2..].iter().map(slices));
        let columns = combinations(&axes);
        let request = Request { field: view.field, variables: &self.variables(), columns: &columns };
        let values = view.run.sample(&[request], false).remove(0).fitted;
        let shown = values.iter().copied().chain(view.dots().map(Dot::measured)).filter(|value| value.is_finite());
        let (low, high) = shown.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let has_sensors = self.order.len() > 2 || self.is_cut_by_edge(self.order[0]);
        let sensors = if has_sensors { self.sensors() } else { Vec::new() };
        let slice = |(index, values): (usize, &[f64])| {
            let slice: Vec<f64> = columns[2..].iter().map(|column| column[index * size]).collect();
            let at =
                self.order[2..].iter().zip(&slice).map(|(&own, &value)| format!(", {}", view.position(own, value)));
            let rings = if sensors.is_empty() { "" } else { " (rings are sensors)" };
            self.map(format!("{}: fit{}{rings}", view.title(), at.collect::<String>()), values, &slice)
                .sensors(sensors.iter().copied())
        };
        let mut maps: Vec<HeatMap> = values.chunks(size).enumerate().map(slice).collect();
        if self.order.len() == 2 && !view.series.is_empty() {
            maps.push(
                self.map(format!("{}: data", view.title()), &[], &[]).samples(self.samples(|dot| dot.measured())),
            );
        }
        maps.into_iter().map(|map| map.range(low, high)).collect()
    }

    /// The residuals in their places, if the field has two variables.
    pub fn residuals(&self) -> Option<HeatMap> {
        let map = || self.map(format!("{}: measured − fitted", self.view.title()), &[], &[]).diverging();
        (self.order.len() == 2 && !self.view.series.is_empty())
            .then(|| map().samples(self.samples(|dot| dot.measured() - dot.fitted())))
    }
}
