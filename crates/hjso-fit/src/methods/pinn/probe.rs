//! One unknown field, read with some of its derivatives at a set of points.

use std::ops::Range;

use hjso_kernel::{Derivatives, Kernel, Order};

use super::space::{Form, Unknown};
use super::spline::Axis;
use crate::data::Points;
use crate::model::Fixed;

#[derive(Clone, Debug)]
pub struct Probe {
    /// Its place among the unknowns.
    pub unknown: usize,
    pub at: Fixed,
    /// The derivatives, by the form's own inputs, which fill the site's `channels`.
    pub orders: Vec<Order>,
    pub channels: Range<usize>,
    pub source: Source,
}

#[derive(Clone, Debug)]
pub enum Source {
    /// The network's inputs, point by point.
    Network {
        derivatives: Derivatives,
        inputs: Vec<f64>,
    },
    Splines(Stencils),
}

impl Probe {
    pub fn new(index: usize, unknown: &Unknown, at: Fixed, wanted: Vec<Order>, points: &Points, first: usize) -> Self {
        let coordinate = |point: usize, k: usize| {
            let variable = unknown.variables[k];
            at[variable].unwrap_or_else(|| points.columns[variable][point])
        };
        let (orders, source) = match &unknown.form {
            Form::Network { maps, .. } => {
                let derivatives = Derivatives::new(wanted).expect("orders are checked when names are resolved");
                let mapped =
                    |point| maps.iter().enumerate().map(move |(k, map)| (coordinate(point, k) - map.0) * map.1);
                let inputs = (0..points.len).flat_map(mapped).collect();
                (derivatives.orders().to_vec(), Source::Network { derivatives, inputs })
            }
            Form::Splines(axes) => {
                let stencils = Stencils::new(axes, &wanted, points.len, coordinate);
                (wanted, Source::Splines(stencils))
            }
        };
        Self { unknown: index, at, channels: first..first + orders.len(), orders, source }
    }

    pub fn kernel(&self, unknown: &Unknown) -> Option<Kernel> {
        match (&self.source, &unknown.form) {
            (Source::Network { derivatives, .. }, Form::Network { architecture, .. }) => {
                Some(Kernel::new(architecture, derivatives))
            }
            _ => None,
        }
    }

    /// Roughly the multiplications that one point costs.
    pub fn cost(&self, unknown: &Unknown) -> usize {
        match &self.source {
            Source::Network { .. } => self.orders.len() * unknown.form.len(),
            Source::Splines(stencils) => self.orders.len() * stencils.offsets.len() * 8,
        }
    }
}

/// The B-splines that are not zero at each point. The points never move, so these are computed once.
#[derive(Clone, Debug)]
pub struct Stencils {
    /// At each point, the first coefficient that counts.
    pub firsts: Vec<usize>,
    /// The others, relative to it, ascending.
    pub offsets: Vec<usize>,
    tables: Vec<AxisTable>,
}

#[derive(Clone, Debug)]
struct AxisTable {
    width: usize,
    orders: usize,
    /// By point, then order, then B-spline.
    values: Vec<f64>,
}

impl Stencils {
    fn new(axes: &[Axis], wanted: &[Order], len: usize, coordinate: impl Fn(usize, usize) -> f64) -> Self {
        let (mut firsts, mut offsets, mut tables) = (vec![0; len], vec![0], Vec::new());
        for (k, axis) in axes.iter().enumerate() {
            let (width, orders) =
                (axis.width(), 1 + wanted.iter().map(|order| usize::from(order[k])).max().unwrap_or(0));
            let mut values = Vec::with_capacity(len * orders * width);
            for (point, flat) in firsts.iter_mut().enumerate() {
                let x = coordinate(point, k);
                let first = axis.first(x);
                *flat = *flat * axis.len() + first;
                if point > 0 && x == coordinate(point - 1, k) {
                    values.extend_from_within(values.len() - orders * width..);
                } else {
                    (0..orders).for_each(|order| values.extend_from_slice(&axis.basis(x, first, order)[..width]));
                }
            }
            offsets = offsets.iter().flat_map(|outer| (0..width).map(move |j| outer * axis.len() + j)).collect();
            tables.push(AxisTable { width, orders, values });
        }
        Self { firsts, offsets, tables }
    }

    fn line(&self, axis: usize, point: usize, order: Order) -> &[f64] {
        let table = &self.tables[axis];
        &table.values[(point * table.orders + usize::from(order[axis])) * table.width..][..table.width]
    }

    /// Calls `visit(position among the offsets, factor)` for each run of coefficients along the last axis.
    fn runs(&self, axis: usize, at: (usize, Order), position: usize, factor: f64, visit: &mut impl FnMut(usize, f64)) {
        let line = self.line(axis, at.0, at.1);
        if axis + 1 == self.tables.len() {
            return visit(position * line.len(), factor);
        }
        for (j, value) in line.iter().enumerate() {
            self.runs(axis + 1, at, position * line.len() + j, factor * value, visit);
        }
    }

    pub fn value(&self, coefficients: &[f64], point: usize, order: Order) -> f64 {
        let (last, mut sum) = (self.line(self.tables.len() - 1, point, order), 0.0);
        self.runs(0, (point, order), 0, 1.0, &mut |position, factor| {
            let run = &coefficients[self.firsts[point] + self.offsets[position]..];
            sum += factor * last.iter().zip(run).map(|(b, c)| b * c).sum::<f64>();
        });
        sum
    }

    /// Adds `factor` times the derivative of [`value`](Self::value) by each coefficient of the stencil to `entries`.
    pub fn add_slopes(&self, point: usize, order: Order, factor: f64, entries: &mut [f64]) {
        let last = self.line(self.tables.len() - 1, point, order);
        self.runs(0, (point, order), 0, factor, &mut |position, factor| {
            entries[position..].iter_mut().zip(last).for_each(|(entry, b)| *entry += factor * b);
        });
    }

    /// The same, added to the `gradient` by all coefficients.
    pub fn add_gradient(&self, point: usize, order: Order, factor: f64, gradient: &mut [f64]) {
        let last = self.line(self.tables.len() - 1, point, order);
        self.runs(0, (point, order), 0, factor, &mut |position, factor| {
            let run = &mut gradient[self.firsts[point] + self.offsets[position]..];
            run.iter_mut().zip(last).for_each(|(entry, b)| *entry += factor * b);
        });
    }
}
