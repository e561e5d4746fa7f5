//! The driver with its slopes, on a tile of paths.

use std::ops::Range;

use crate::equation::Equation;
use crate::formula::{Evaluator, Op, Point, Variable};
use crate::lanes::Lanes;

#[derive(Clone)]
pub struct Driver {
    evaluator: Evaluator,
    nodes: [Option<usize>; 2],
    /// The rows of the parts that are free of u, but feed into those that are not.
    frontier: Vec<Range<usize>>,
}

impl Driver {
    pub fn new(equation: &Equation) -> Self {
        let tape = &equation.driver;
        let readers = tape.nodes.iter().filter(|node| node.uses(Variable::U));
        let mut read: Vec<usize> = readers.flat_map(|node| node.op.operands().copied()).collect();
        read.push(tape.nodes.len() - 1);
        read.sort_unstable();
        read.dedup();
        let read = read.into_iter().map(|node| &tape.nodes[node]);
        let frontier = read.filter(|node| !node.uses(Variable::U) && !matches!(node.op, Op::Constant(_)));
        Self {
            evaluator: Evaluator::new(tape),
            nodes: [Variable::U, Variable::Z].map(|variable| tape.find(variable)),
            frontier: frontier.map(|node| node.rows.clone()).collect(),
        }
    }

    /// Its value alone.
    pub(crate) fn value(&mut self, point: &Point) -> Lanes {
        self.evaluator.evaluate(point).at(0)
    }

    /// Its value and its slope by u. The [slopes](Self::slopes) by z are kept.
    pub fn drive(&mut self, point: &Point) -> [Lanes; 2] {
        self.evaluator.evaluate(point);
        self.differentiate(Variable::U as u8 | Variable::Z as u8)
    }

    /// ∂driver/∂z, unless the driver is free of z.
    pub fn slopes(&self) -> Option<&[Lanes]> {
        self.nodes[1].map(|node| self.evaluator.adjoint(node))
    }

    /// The length of what [`save`](Self::save) appends.
    pub(crate) fn saved(&self) -> usize {
        self.frontier.iter().map(Range::len).sum()
    }

    /// Appends all that is needed to [redo](Self::redo) the last evaluation at another u. That is far less than x and z.
    pub(crate) fn save(&self, out: &mut Vec<Lanes>) {
        self.frontier.iter().for_each(|rows| out.extend_from_slice(&self.evaluator.values[rows.clone()]));
    }

    /// The value and the slope by u where it was `saved`, but at this `u`.
    pub(crate) fn redo(&mut self, mut saved: &[Lanes], u: Lanes) -> [Lanes; 2] {
        for rows in &self.frontier {
            let part = saved.split_off(..rows.len()).expect("it was saved by the same driver");
            self.evaluator.values[rows.clone()].copy_from_slice(part);
        }
        self.evaluator.update(Variable::U, &Point { u, ..Point::default() });
        self.differentiate(Variable::U as u8)
    }

    fn differentiate(&mut self, variables: u8) -> [Lanes; 2] {
        if self.nodes != [None; 2] {
            self.evaluator.backward(&[(self.evaluator.tape.nodes.len() - 1, 1.0)], variables);
        }
        [self.evaluator.result().at(0), self.nodes[0].map_or(Lanes::ZERO, |node| self.evaluator.adjoint(node)[0])]
    }
}
