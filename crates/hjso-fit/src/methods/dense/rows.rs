//! The residuals on one basis, and their normal equations.

use std::sync::OnceLock;

use hjso_formula::Workspace;

use super::problem::{Law, Problem, Reading};
use super::tensor::{Basis, Scattered, Table, add_scaled, from_grid, on_grid};
use crate::data::{Points, Rule};
use crate::diagnostics::summary::{mean_and_deviation, squares};
use crate::methods::basis::Axis;
use crate::methods::meter::Meter;
use crate::model::{Input, VARIABLES, total};

/// A smooth spline has one coefficient for each interval, so these nodes in each are ample. The outer two need more.
const NODES: usize = 3;
/// The derivatives that a law may read.
const ORDERS: usize = 5;

/// The nodes of one law.
struct Grid {
    points: Points,
    /// The square roots of their weights, which add up to one.
    roots: Vec<f64>,
    /// By variable and order.
    tables: Vec<Vec<Table>>,
}

/// What each kind of residual is multiplied by.
#[derive(Clone)]
pub(super) struct Weights {
    pub series: Vec<f64>,
    pub laws: Vec<f64>,
}

/// The residuals at some values: the parameters, and then the coefficients of each field.
pub(super) struct Residuals {
    /// By series: fit less measurement, over any stated sigma.
    pub gaps: Vec<Vec<f64>>,
    /// By law: its value at each node and then its derivative by each input, all times the root of the node's weight.
    laws: Vec<Vec<f64>>,
    /// By law and input, how much that varies. Zero for one that is no field.
    variations: Vec<Vec<f64>>,
}

pub(super) struct Rows<'a> {
    pub problem: &'a Problem,
    pub basis: Basis,
    /// By series: the map to its measurements, their precisions, and its part of the normal equations.
    pub data: Vec<(Scattered, Vec<f64>, OnceLock<Vec<f64>>)>,
    grids: Vec<Grid>,
}

fn rule(axis: &Axis) -> Rule {
    let (last, mut all) = (axis.intervals() - 1, Rule::default());
    for (k, ends) in axis.breaks.windows(2).enumerate() {
        let own = Rule::gauss(ends, if k == 0 || k == last { axis.width() } else { NODES });
        all.nodes.extend(own.nodes);
        all.weights.extend(
            own.weights.iter().map(|weight| weight * (ends[1] - ends[0]) / (axis.breaks[last + 1] - axis.breaks[0])),
        );
    }
    all
}

impl Grid {
    fn new(law: &Law, basis: &Basis) -> Self {
        let own = |(variable, axis): (usize, &Axis)| {
            (variable, law.at[variable].map_or_else(|| rule(axis), |at| Rule { nodes: vec![at], weights: vec![1.0] }))
        };
        let rules: Vec<(usize, Rule)> = basis.axes.iter().enumerate().map(own).collect();
        let (points, weights) = Points::product(&rules);
        let tables = |(axis, (_, rule)): (&Axis, &(usize, Rule))| {
            (0..ORDERS).map(|order| Table::new(axis, &rule.nodes, order)).collect()
        };
        Self {
            points,
            roots: weights.iter().map(|weight| weight.sqrt()).collect(),
            tables: basis.axes.iter().zip(&rules).map(tables).collect(),
        }
    }

    fn of(&self, order: &[u8]) -> Vec<&Table> {
        self.tables.iter().zip(order).map(|(tables, &order)| &tables[usize::from(order)]).collect()
    }
}

impl<'a> Rows<'a> {
    pub fn new(problem: &'a Problem, basis: Basis) -> Self {
        let data = problem.statement.series.iter().enumerate().map(|(k, series)| {
            let Reading { order, factor, .. } = problem.readings[k];
            let rows = basis.scattered(&series.points, &order, &[None; VARIABLES]).times(factor);
            (rows, problem.precisions(k), OnceLock::new())
        });
        Self {
            problem,
            data: data.collect(),
            grids: problem.laws.iter().map(|law| Grid::new(law, &basis)).collect(),
            basis,
        }
    }

    pub fn fields(&self) -> usize {
        self.problem.statement.unknown.len()
    }

    /// Where a field's coefficients stand among those of all.
    pub fn range(&self, field: usize) -> std::ops::Range<usize> {
        field * self.basis.len()..(field + 1) * self.basis.len()
    }

    /// The work of the residuals, or of a gradient.
    fn pass(&self) -> f64 {
        let data = self.data.iter().map(|(rows, ..)| rows.len() * rows.offsets.len());
        (data.sum::<usize>()
            + self
                .grids
                .iter()
                .zip(&self.problem.laws)
                .map(|(grid, law)| 12 * grid.points.len * law.reads.len())
                .sum::<usize>()) as f64
    }

    pub fn residuals(&self, values: &[f64], meter: &Meter) -> Residuals {
        let (parameters, coefficients) = values.split_at(self.problem.parameters());
        let gaps = self.data.iter().zip(&self.problem.statement.series).zip(&self.problem.readings).map(
            |(((rows, precisions, _), series), reading)| {
                let fitted = rows.values(&coefficients[self.range(reading.field)], 1);
                fitted
                    .iter()
                    .zip(series.measured.iter())
                    .zip(precisions)
                    .map(|((fit, measured), precision)| (fit - measured) * precision)
                    .collect()
            },
        );
        let law = |(law, grid): (&Law, &Grid)| {
            let (count, inputs) = (grid.points.len, &law.formula.inputs);
            let (mut fields, mut variations) = (vec![Vec::new(); inputs.len()], vec![0.0; inputs.len()]);
            for &(input, field, order) in &law.reads {
                fields[input] = on_grid(&grid.of(&order), &coefficients[self.range(field)]);
                let weighted = || fields[input].iter().zip(&grid.roots);
                let mean =
                    if total(order) == 0 { weighted().map(|(value, root)| value * root * root).sum() } else { 0.0 };
                variations[input] = weighted().map(|(value, root)| ((value - mean) * root).powi(2)).sum::<f64>().sqrt();
                // On a face a field may be constant, and a condition still has a size.
                if law.at != [None; VARIABLES] {
                    let lengths = self
                        .problem
                        .statement
                        .variables
                        .iter()
                        .zip(order)
                        .map(|(one, order)| one.length().powi(order.into()));
                    variations[input] +=
                        mean_and_deviation(&coefficients[self.range(field)]).1 / lengths.product::<f64>();
                }
            }
            let mut out = vec![0.0; count * law.program.outputs()];
            let input = |k: usize| match inputs[k] {
                Input::Parameter(own) => &parameters[own..],
                Input::Variable(variable) => &grid.points.columns[variable],
                _ => &fields[k],
            };
            law.program.eval(&mut Workspace::default(), count, input, &mut out);
            out.chunks_exact_mut(count)
                .for_each(|output| output.iter_mut().zip(&grid.roots).for_each(|(value, root)| *value *= root));
            (out, variations)
        };
        meter.book(self.pass());
        let (laws, variations) = self.problem.laws.iter().zip(&self.grids).map(law).unzip();
        Residuals { gaps: gaps.collect(), laws, variations }
    }

    /// By variable, the tables of a derivative at a law's nodes.
    pub fn tables(&self, law: usize, order: &[u8]) -> Vec<&Table> {
        self.grids[law].of(order)
    }

    /// A law's values for no `input`, or else its derivatives by that.
    pub fn output<'r>(&self, residuals: &'r Residuals, law: usize, input: Option<usize>) -> &'r [f64] {
        let count = self.grids[law].points.len;
        &residuals.laws[law][input.map_or(0, |input| input + 1) * count..][..count]
    }

    /// The averages of one of a law's outputs against products of bumps. Each axis comes with the bumps to leave out at an end.
    pub fn averages(&self, law: usize, output: &[f64], bumps: &[(Axis, usize)]) -> Vec<f64> {
        let table = |((bumps, left_out), axis): (&(Axis, usize), &Axis)| {
            let mut table = Table::new(bumps, &rule(axis).nodes, 0);
            for (&first, row) in table.firsts.iter().zip(table.weights.chunks_exact_mut(bumps.width())) {
                (first..)
                    .zip(row)
                    .filter(|(k, _)| !(*left_out..bumps.len() - left_out).contains(k))
                    .for_each(|(_, weight)| *weight = 0.0);
            }
            table
        };
        let tables: Vec<Table> = bumps.iter().zip(&self.basis.axes).map(table).collect();
        from_grid(
            &tables.iter().collect::<Vec<_>>(),
            output.iter().zip(&self.grids[law].roots).map(|(value, root)| value * root).collect(),
        )
    }

    /// Leaves of each equation's residual only what the splines can hold.
    pub fn project(&self, residuals: &mut Residuals) {
        let inverses: Vec<Table> = self.basis.axes.iter().map(|axis| Table::inverse_mass(axis, &rule(axis))).collect();
        for ((law, grid), outputs) in self.problem.laws.iter().zip(&self.grids).zip(&mut residuals.laws) {
            if law.at == [None; VARIABLES] {
                let tables = grid.of(&[0; VARIABLES]);
                let sums =
                    from_grid(&tables, outputs.iter().zip(&grid.roots).map(|(value, root)| value * root).collect());
                let held = on_grid(&tables, &on_grid(&inverses.iter().collect::<Vec<_>>(), &sums));
                outputs.iter_mut().zip(held).zip(&grid.roots).for_each(|((value, held), root)| *value = held * root);
            }
        }
    }

    /// By law, its root mean square.
    pub fn errors(&self, residuals: &Residuals) -> Vec<f64> {
        (0..self.grids.len()).map(|law| squares(self.output(residuals, law, None)).sqrt()).collect()
    }

    /// By law, what it would change by if each field and derivative in it changed by as much as it varies.
    pub fn sizes(&self, residuals: &Residuals) -> Vec<f64> {
        let size = |(law, variations): (usize, &Vec<f64>)| {
            let term = |(input, variation): (usize, &f64)| {
                if *variation > 0.0 {
                    squares(self.output(residuals, law, Some(input))) * variation.powi(2)
                } else {
                    0.0
                }
            };
            variations.iter().enumerate().map(term).sum::<f64>().sqrt()
        };
        residuals.variations.iter().enumerate().map(size).collect()
    }

    /// Half the sum of the weighted squares.
    pub fn cost(&self, residuals: &Residuals, weights: &Weights) -> f64 {
        let data = residuals.gaps.iter().zip(&weights.series).map(|(gaps, weight)| squares(gaps) * weight * weight);
        0.5 * (data.sum::<f64>()
            + self
                .errors(residuals)
                .iter()
                .zip(&weights.laws)
                .map(|(error, weight)| (error * weight).powi(2))
                .sum::<f64>())
    }

    /// The transposed Jacobian times the residuals, or with a `parameter`, times that parameter's column.
    pub fn gradient(
        &self,
        residuals: &Residuals,
        weights: &Weights,
        parameter: Option<usize>,
        meter: &Meter,
    ) -> Vec<f64> {
        let mut out = vec![0.0; self.problem.parameters() + self.fields() * self.basis.len()];
        let (parameters, coefficients) = out.split_at_mut(self.problem.parameters());
        for (k, (rows, precisions, _)) in self.data.iter().enumerate().filter(|_| parameter.is_none()) {
            let values: Vec<f64> = residuals.gaps[k]
                .iter()
                .zip(precisions)
                .map(|(gap, precision)| gap * precision * weights.series[k].powi(2))
                .collect();
            rows.add_transposed(&values, 1, &mut coefficients[self.range(self.problem.readings[k].field)]);
        }
        for (k, law) in self.problem.laws.iter().enumerate() {
            let own = parameter
                .map(|parameter| law.formula.inputs.iter().position(|&input| input == Input::Parameter(parameter)));
            let Some(column) =
                own.map_or(Some(None), |own| own.map(Some)).map(|input| self.output(residuals, k, input))
            else {
                continue;
            };
            let products = |input: usize| self.output(residuals, k, Some(input)).iter().zip(column).map(|(a, b)| a * b);
            for (input, &kind) in law.formula.inputs.iter().enumerate() {
                if let Input::Parameter(own) = kind {
                    parameters[own] += weights.laws[k].powi(2) * products(input).sum::<f64>();
                }
            }
            for &(input, field, order) in &law.reads {
                let sums = from_grid(&self.grids[k].of(&order), products(input).collect());
                add_scaled(&mut coefficients[self.range(field)], weights.laws[k].powi(2), &sums);
            }
        }
        meter.book(self.pass());
        out
    }
}
