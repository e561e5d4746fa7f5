//! The rows of the residual, in blocks, and the sites at which they read the fields.

use std::ops::Range;
use std::sync::Arc;

use hjso_kernel::Order;

use super::probe::Probe;
use super::space::{self, Unknown};
use crate::data::Points;
use crate::model::{Fixed, Formula, Input, total};
use hjso_formula::{Expr, Program};

/// One formula at a set of points. Row p is `weight`·`factors[p]`·(formula − `target[p]`).
#[derive(Clone, Debug)]
pub struct Term {
    pub formula: Formula,
    pub points: Arc<Points>,
    pub weight: f64,
    pub factors: Option<Arc<[f64]>>,
    pub target: Option<Arc<[f64]>>,
}

impl Term {
    pub fn new(formula: &Formula, points: Arc<Points>) -> Self {
        Self { formula: formula.clone(), points, weight: 1.0, factors: None, target: None }
    }

    /// Weighted so that the sum of the squared rows is the mean square under the quadrature `weights`.
    pub fn averaged(formula: &Formula, (points, weights): (Points, Vec<f64>)) -> Self {
        Self { factors: Some(weights.into_iter().map(f64::sqrt).collect()), ..Self::new(formula, Arc::new(points)) }
    }

    pub fn factor(&self, point: usize) -> f64 {
        self.factors.as_ref().map_or(1.0, |factors| factors[point])
    }

    /// Turns the formula's `values` at the points from `start` on into rows.
    pub fn weigh(&self, start: usize, values: &mut [f64]) {
        if let Some(target) = &self.target {
            values.iter_mut().zip(&target[start..]).for_each(|(value, target)| *value -= target);
        }
        self.weigh_slopes(start, values);
    }

    /// The same for derivatives of the formula.
    pub fn weigh_slopes(&self, start: usize, slopes: &mut [f64]) {
        match &self.factors {
            Some(factors) => {
                slopes.iter_mut().zip(&factors[start..]).for_each(|(s, factor)| *s *= self.weight * factor)
            }
            None => slopes.iter_mut().for_each(|slope| *slope *= self.weight),
        }
    }
}

/// Where a block finds one of its inputs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Slot {
    Parameter(usize),
    Variable(usize),
    /// One derivative of a form, among those that the site evaluates.
    Channel(usize),
}

/// A compiled [`Term`].
#[derive(Clone)]
pub struct Block {
    pub term: Term,
    /// The formula in terms of the forms and their own inputs, with each field's offset and scales folded in.
    pub expr: Expr,
    pub slots: Vec<Slot>,
    pub site: usize,
    pub rows: Range<usize>,
    pub value: Program,
    /// The value, then its derivative by each input in `varied`.
    pub partials: Program,
    /// The inputs that are parameters or fields.
    pub varied: Vec<usize>,
}

/// A set of points with all that is read there. Blocks on the same points share one pass through the networks.
#[derive(Clone)]
pub struct Site {
    pub points: Arc<Points>,
    pub probes: Vec<Probe>,
    pub blocks: Vec<usize>,
}

impl Site {
    pub fn channels(&self) -> usize {
        self.probes.last().map_or(0, |probe| probe.channels.end)
    }

    fn new(points: Arc<Points>, blocks: Vec<usize>, terms: &[Term], unknowns: &[Unknown]) -> Self {
        let mut wanted: Vec<(usize, Fixed, Vec<Order>)> = Vec::new();
        for (field, order, at) in blocks.iter().flat_map(|&block| terms[block].formula.fields()) {
            let unknown = position(unknowns, field);
            let order = unknowns[unknown].own_order(order);
            match wanted.iter_mut().find(|probe| (probe.0, probe.1) == (unknown, at)) {
                Some((.., orders)) if orders.contains(&order) => {}
                Some((.., orders)) => orders.push(order),
                None => wanted.push((unknown, at, vec![order])),
            }
        }
        // In the order of the flat values, so that most sparse rows need no sorting.
        wanted.sort_by_key(|probe| unknowns[probe.0].range.start);
        let mut site = Self { points, probes: Vec::new(), blocks };
        for (unknown, at, orders) in wanted {
            site.probes.push(Probe::new(unknown, &unknowns[unknown], at, orders, &site.points, site.channels()));
        }
        site
    }

    fn slot(&self, input: Input, unknowns: &[Unknown]) -> Slot {
        match input {
            Input::Parameter(index) => Slot::Parameter(index),
            Input::Variable(index) => Slot::Variable(index),
            Input::Field { field, order, at } => {
                let unknown = position(unknowns, field);
                let order = unknowns[unknown].own_order(order);
                let mut probes = self.probes.iter().filter(|probe| (probe.unknown, probe.at) == (unknown, at));
                let channel = probes.find_map(|p| Some(p.channels.start + p.orders.iter().position(|o| *o == order)?));
                Slot::Channel(channel.expect("a site probes all that its blocks read"))
            }
            _ => unreachable!("a statement that reads anything else is refused for its features"),
        }
    }
}

/// The place of `field` among the unknowns.
pub(crate) fn position(unknowns: &[Unknown], field: usize) -> usize {
    unknowns.partition_point(|unknown| unknown.field < field)
}

/// The whole residual, as a function of the flat values: the POIs, the networks' weights, the splines' coefficients.
#[derive(Clone)]
pub struct Rows {
    /// By ascending field.
    pub unknowns: Vec<Unknown>,
    pub blocks: Vec<Block>,
    pub sites: Vec<Site>,
    /// The number of POIs.
    pub interest: usize,
    /// The number of flat values.
    pub columns: usize,
}

impl Rows {
    pub fn new(interest: usize, mut unknowns: Vec<Unknown>, terms: Vec<Term>) -> Self {
        let columns = space::arrange(&mut unknowns, interest);
        let mut groups: Vec<(Arc<Points>, Vec<usize>)> = Vec::new();
        let mut site_of = Vec::new();
        for (block, term) in terms.iter().enumerate() {
            let site = groups.iter().position(|group| group.0 == term.points).unwrap_or_else(|| {
                groups.push((term.points.clone(), Vec::new()));
                groups.len() - 1
            });
            groups[site].1.push(block);
            site_of.push(site);
        }
        let sites: Vec<Site> = groups.into_iter().map(|group| Site::new(group.0, group.1, &terms, &unknowns)).collect();
        let mut blocks: Vec<Block> = Vec::new();
        for (term, site) in terms.into_iter().zip(site_of) {
            let start = blocks.last().map_or(0, |block| block.rows.end);
            let slots: Vec<Slot> =
                term.formula.inputs.iter().map(|&input| sites[site].slot(input, &unknowns)).collect();
            let expr = term.formula.expr.substitute(|index| match term.formula.inputs[index] {
                Input::Field { field, order, .. } => {
                    let unknown = &unknowns[position(&unknowns, field)];
                    Expr::input(index) * unknown.factor(order) + if total(order) == 0 { unknown.offset } else { 0.0 }
                }
                _ => Expr::input(index),
            });
            let varied: Vec<usize> = (0..slots.len()).filter(|&k| !matches!(slots[k], Slot::Variable(_))).collect();
            let uniform = |index: usize| matches!(slots[index], Slot::Parameter(_));
            let value = Program::new(std::slice::from_ref(&expr), uniform);
            let partials = Program::with_partials(&expr, &varied, uniform);
            blocks.push(Block {
                rows: start..start + term.points.len,
                term,
                expr,
                slots,
                site,
                value,
                partials,
                varied,
            });
        }
        Self { unknowns, blocks, sites, interest, columns }
    }

    pub fn len(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.rows.end)
    }

    pub fn has_network(&self) -> bool {
        self.unknowns.iter().any(|unknown| unknown.form.is_network())
    }
}
