//! Tensor products of splines, evaluated on grids one axis at a time, and at scattered points.

use nalgebra::DMatrix;

use crate::data::{Points, Rule};
use crate::methods::basis::{Axis, Mesh};

/// A linear map along one axis: each node is a weighted sum of `width` neighbouring coefficients.
#[derive(Clone)]
pub(super) struct Table {
    pub firsts: Vec<usize>,
    pub width: usize,
    pub weights: Vec<f64>,
    /// The number of coefficients.
    pub len: usize,
}

impl Table {
    pub fn new(axis: &Axis, nodes: &[f64], order: usize) -> Self {
        let (mut firsts, mut weights) = (Vec::new(), Vec::new());
        for &x in nodes {
            let interval = axis.interval(x);
            firsts.push(axis.function(interval, 0));
            weights.extend(&axis.values(interval, x, order)[..axis.width()]);
        }
        Self { firsts, width: axis.width(), weights, len: axis.len() }
    }

    pub fn identity(len: usize) -> Self {
        Self { firsts: (0..len).collect(), width: 1, weights: vec![1.0; len], len }
    }

    /// Gives the coefficients on `onto` of the spline that is nearest to one on `from`.
    fn projection(from: &Axis, onto: &Axis) -> Self {
        let nodes = Rule::gauss(&onto.breaks, onto.width() + 1).nodes;
        let [old, new] = [from, onto].map(|axis| Self::new(axis, &nodes, 0));
        let (mut gram, mut mixed) = (DMatrix::<f64>::zeros(new.len, new.len), DMatrix::<f64>::zeros(new.len, old.len));
        for node in 0..nodes.len() {
            for (i, weight) in (new.firsts[node]..).zip(new.row(node)) {
                (new.firsts[node]..).zip(new.row(node)).for_each(|(j, other)| gram[(i, j)] += weight * other);
                (old.firsts[node]..).zip(old.row(node)).for_each(|(j, other)| mixed[(i, j)] += weight * other);
            }
        }
        let map = gram.cholesky().map_or_else(|| mixed.scale(f64::NAN), |factor| factor.solve(&mixed));
        Self { firsts: vec![0; new.len], width: old.len, weights: map.transpose().as_slice().to_vec(), len: old.len }
    }

    /// Gives the coefficients of the spline that is nearest to values at the nodes of `rule`, from their weighted sums.
    pub fn inverse_mass(axis: &Axis, rule: &Rule) -> Self {
        let (own, mut mass) = (Self::new(axis, &rule.nodes, 0), DMatrix::<f64>::zeros(axis.len(), axis.len()));
        for (node, share) in rule.weights.iter().enumerate() {
            for (i, weight) in (own.firsts[node]..).zip(own.row(node)) {
                (own.firsts[node]..).zip(own.row(node)).for_each(|(j, other)| mass[(i, j)] += share * weight * other);
            }
        }
        let weights = mass
            .cholesky()
            .map_or_else(|| vec![f64::NAN; own.len * own.len], |factor| factor.inverse().as_slice().to_vec());
        Self { firsts: vec![0; own.len], width: own.len, weights, len: own.len }
    }

    pub fn row(&self, node: usize) -> &[f64] {
        &self.weights[node * self.width..][..self.width]
    }

    /// Applies the map, or its transpose, to an array in which this axis has the stride `inner`.
    fn along(&self, x: &[f64], inner: usize, is_transposed: bool) -> Vec<f64> {
        let (from, to) = if is_transposed { (self.firsts.len(), self.len) } else { (self.len, self.firsts.len()) };
        let mut out = vec![0.0; x.len() / from * to];
        for (x, out) in x.chunks_exact(from * inner).zip(out.chunks_exact_mut(to * inner)) {
            for (node, &first) in self.firsts.iter().enumerate() {
                match (inner, is_transposed) {
                    (1, false) => out[node] = self.row(node).iter().zip(&x[first..]).map(|(a, b)| a * b).sum(),
                    (1, true) => add_scaled(&mut out[first..], x[node], self.row(node)),
                    _ => {
                        for (k, &weight) in (first..).zip(self.row(node)) {
                            let (source, target) = if is_transposed { (node, k) } else { (k, node) };
                            add_scaled(&mut out[target * inner..], weight, &x[source * inner..][..inner]);
                        }
                    }
                }
            }
        }
        out
    }
}

#[inline(always)]
pub(super) fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

/// The values on the grid of the tables' nodes. The last axis varies fastest, there and among the coefficients.
pub(super) fn on_grid(tables: &[&Table], coefficients: &[f64]) -> Vec<f64> {
    let step =
        |(x, inner): (Vec<f64>, usize), table: &&Table| (table.along(&x, inner, false), inner * table.firsts.len());
    tables.iter().rev().fold((coefficients.to_vec(), 1), step).0
}

/// The transpose of [`on_grid`].
pub(super) fn from_grid(tables: &[&Table], values: Vec<f64>) -> Vec<f64> {
    let step = |x: Vec<f64>, axis: usize| {
        tables[axis].along(&x, tables[axis + 1..].iter().map(|table| table.firsts.len()).product(), true)
    };
    (0..tables.len()).fold(values, step)
}

/// An axis for each of the statement's variables.
#[derive(Clone, Debug)]
pub(super) struct Basis {
    pub mesh: Mesh,
    pub axes: Vec<Axis>,
}

impl Basis {
    pub fn new(mesh: Mesh, degrees: &[usize]) -> Self {
        Self {
            axes: mesh
                .lines
                .iter()
                .zip(degrees)
                .map(|(line, &degree)| Axis::smooth(line.breaks.clone(), degree))
                .collect(),
            mesh,
        }
    }

    /// The coefficients of one field.
    pub fn len(&self) -> usize {
        self.axes.iter().map(Axis::len).product()
    }

    /// The same fields, one after another, on another basis.
    pub fn transfer(&self, coefficients: &[f64], onto: &Self) -> Vec<f64> {
        let tables: Vec<Table> =
            self.axes.iter().zip(&onto.axes).map(|(from, onto)| Table::projection(from, onto)).collect();
        coefficients
            .chunks_exact(self.len())
            .flat_map(|field| on_grid(&tables.iter().collect::<Vec<_>>(), field))
            .collect()
    }

    /// A derivative at scattered points, with the variables held that `at` gives.
    pub fn scattered(&self, points: &Points, orders: &[u8], at: &[Option<f64>]) -> Scattered {
        let table = |(variable, axis): (usize, &Axis)| match at[variable] {
            Some(place) => Table::new(axis, &vec![place; points.len], orders[variable].into()),
            None => Table::new(axis, &points.columns[variable], orders[variable].into()),
        };
        let tables: Vec<Table> = self.axes.iter().enumerate().map(table).collect();
        let widen = |offsets: Vec<usize>, table: &Table| {
            offsets.iter().flat_map(|offset| (0..table.width).map(move |k| offset * table.len + k)).collect()
        };
        Scattered { offsets: tables.iter().fold(vec![0], widen), tables }
    }
}

/// The map from coefficients to values at some points.
pub(super) struct Scattered {
    pub tables: Vec<Table>,
    /// The coefficients that a point sees, counted from its first.
    pub offsets: Vec<usize>,
}

impl Scattered {
    pub fn len(&self) -> usize {
        self.tables[0].firsts.len()
    }

    pub fn first(&self, point: usize) -> usize {
        self.tables.iter().fold(0, |first, table| first * table.len + table.firsts[point])
    }

    /// The map to `factor` times the values.
    pub fn times(mut self, factor: f64) -> Self {
        self.tables[0].weights.iter_mut().for_each(|weight| *weight *= factor);
        self
    }

    /// Appends the weight of each of those coefficients, times `factor`.
    pub fn extend(&self, point: usize, factor: f64, out: &mut Vec<f64>) {
        match &self.tables[..] {
            [x, y, z] => {
                for product in x.row(point).iter().flat_map(|x| y.row(point).iter().map(move |y| factor * x * y)) {
                    out.extend(z.row(point).iter().map(|z| product * z));
                }
            }
            [x, y] => x.row(point).iter().for_each(|x| out.extend(y.row(point).iter().map(|y| factor * x * y))),
            _ => {}
        }
    }

    /// For each point, its value in each of `lanes` sets of coefficients, which are interleaved.
    pub fn values(&self, coefficients: &[f64], lanes: usize) -> Vec<f64> {
        let (mut out, mut weights) = (vec![0.0; self.len() * lanes], Vec::new());
        for (point, out) in out.chunks_exact_mut(lanes).enumerate() {
            weights.clear();
            self.extend(point, 1.0, &mut weights);
            let (own, pairs) = (&coefficients[self.first(point) * lanes..], self.offsets.iter().zip(&weights));
            match lanes {
                1 => out[0] = pairs.map(|(&offset, weight)| own[offset] * weight).sum(),
                _ => pairs.for_each(|(offset, &weight)| add_scaled(out, weight, &own[offset * lanes..][..lanes])),
            }
        }
        out
    }

    /// Adds the transpose of that map, applied to `values`.
    pub fn add_transposed(&self, values: &[f64], lanes: usize, coefficients: &mut [f64]) {
        let mut weights = Vec::new();
        for (point, values) in values.chunks_exact(lanes).enumerate() {
            weights.clear();
            self.extend(point, 1.0, &mut weights);
            let (own, pairs) = (&mut coefficients[self.first(point) * lanes..], self.offsets.iter().zip(&weights));
            match values {
                [value] => pairs.for_each(|(&offset, weight)| own[offset] += value * weight),
                _ => pairs.for_each(|(offset, &weight)| add_scaled(&mut own[offset * lanes..], weight, values)),
            }
        }
    }
}
