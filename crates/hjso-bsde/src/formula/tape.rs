//! A formula as a list of operations, each computed once.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::term::{self, Form, Op, Term, Variable};
use crate::{BsdeError, MAX_FORMULA_SIZE};
use hjso_formula::{Function, Operator};

/// Compiling recurses this deep at most.
pub(super) const MAX_HEIGHT: usize = 1024;

/// Operations in an order in which each follows its operands. The last is the result.
#[derive(Debug, Default)]
pub struct Tape {
    pub nodes: Vec<Node>,
    pub constants: Vec<Vec<f32>>,
    /// The length of all nodes together.
    pub rows: usize,
    /// The same for their slopes.
    pub slope_rows: usize,
}

#[derive(Debug)]
pub struct Node {
    pub op: Op<usize>,
    /// Where an evaluator keeps its value: one row, or one for each component.
    pub rows: Range<usize>,
    /// Where it keeps the derivatives of a `Kink` or `Jump` by its second operand, or of an `Extreme` by each
    /// component.
    pub slopes: Range<usize>,
    /// The variables that it depends on, as bits.
    pub variables: u8,
}

impl Node {
    #[inline(always)]
    pub fn uses(&self, variable: Variable) -> bool {
        self.variables & variable as u8 != 0
    }
}

impl Tape {
    /// Compiles the `part` of an equation.
    pub fn new(term: &Term, dimension: usize, part: &'static str) -> Result<Self, BsdeError> {
        BsdeError::limit(part, "the nesting of its operations", term.0.height, MAX_HEIGHT)?;
        let (terms, ops, constants) = Default::default();
        let mut compiler = Compiler { tape: Self::default(), dimension, part, terms, ops, constants };
        compiler.term(term)?;
        Ok(compiler.tape)
    }

    pub fn result(&self) -> &Node {
        &self.nodes[self.nodes.len() - 1]
    }

    pub fn uses(&self, variable: Variable) -> bool {
        self.result().uses(variable)
    }

    pub fn find(&self, variable: Variable) -> Option<usize> {
        self.nodes.iter().position(|node| node.op == Op::Variable(variable))
    }

    /// Roughly the time to evaluate it for one path, in additions.
    pub fn cost(&self) -> usize {
        let each = |node: &Node| match node.op {
            Op::Constant(_) => 0,
            Op::Function(Function::Exp | Function::Log | Function::Sqrt | Function::Sin | Function::Cos, _) => 5,
            // These run lane by lane.
            Op::Function(..) | Op::Binary(Operator::Pow, ..) | Op::Atan2(..) => 100,
            _ => 1,
        };
        self.nodes.iter().map(|node| each(node) * node.rows.len()).sum()
    }

    /// Whether renumbering the components changes nothing.
    pub fn is_symmetric(&self) -> bool {
        self.constants.iter().all(|values| values.iter().all(|value| *value == values[0]))
            && !self.nodes.iter().any(|node| matches!(node.op, Op::Component(..)) && node.variables != 0)
    }

    /// Whether it is linear in `u` and `z`, up to a term that is free of both.
    pub fn is_linear(&self) -> bool {
        !self.is_curved_in(Variable::U) && !self.is_curved_in(Variable::Z)
    }

    /// Whether `variable`, which is `u` or `z`, takes part in an operation that is not linear in the two.
    pub fn is_curved_in(&self, variable: Variable) -> bool {
        let moves = |k: usize| self.nodes[k].uses(Variable::U) || self.nodes[k].uses(Variable::Z);
        self.nodes.iter().filter(|node| node.uses(variable)).any(|node| match node.op {
            Op::Binary(Operator::Mul, a, b) => moves(a) && moves(b),
            Op::Binary(Operator::Div, _, b) | Op::Gate(b, _) => moves(b),
            Op::Binary(Operator::Pow, ..) | Op::Function(..) | Op::Atan2(..) => true,
            Op::Kink(..) | Op::Jump(..) | Op::Extreme(..) => true,
            _ => false,
        })
    }

    /// Whether it may jump with x, or have a slope without bound, as a root has.
    pub fn is_rough(&self) -> bool {
        let is_rough =
            |op| matches!(op, Op::Jump(..) | Op::Function(Function::Sqrt, _) | Op::Binary(Operator::Pow, ..));
        self.nodes.iter().any(|node| node.uses(Variable::X) && is_rough(node.op))
    }
}

struct Compiler {
    tape: Tape,
    dimension: usize,
    part: &'static str,
    /// A term may be shared many times over, and is walked once.
    terms: HashMap<*const term::Node, usize>,
    ops: HashMap<Op<usize>, usize>,
    constants: HashMap<Vec<u32>, usize>,
}

impl Compiler {
    fn term(&mut self, term: &Term) -> Result<usize, BsdeError> {
        if let Some(&node) = self.terms.get(&Arc::as_ptr(&term.0)) {
            return Ok(node);
        }
        let d = self.dimension;
        let node = match &term.0.form {
            Form::Constant(values) => {
                BsdeError::require(!term.is_vector() || values.len() == d, self.part, || {
                    format!("has a list of {} numbers, but the dimension is {d}", values.len())
                })?;
                self.constant(values)?
            }
            Form::Mean(a) => {
                let a = self.term(a)?;
                let (sum, count) = (self.push(Op::Sum(a))?, self.constant(&[d as f64])?);
                self.push(Op::Binary(Operator::Div, sum, count))?
            }
            Form::Apply(op) => {
                let op = op.try_map(|operand| self.term(operand))?;
                self.push(op)?
            }
        };
        self.terms.insert(Arc::as_ptr(&term.0), node);
        Ok(node)
    }

    fn constant(&mut self, values: &[f64]) -> Result<usize, BsdeError> {
        let values: Vec<f32> = values.iter().map(|&v| BsdeError::single(self.part, v)).collect::<Result<_, _>>()?;
        let next = self.tape.constants.len();
        let number = *self.constants.entry(values.iter().map(|value| value.to_bits()).collect()).or_insert(next);
        if number == next {
            self.tape.constants.push(values);
        }
        self.push(Op::Constant(number))
    }

    fn push(&mut self, op: Op<usize>) -> Result<usize, BsdeError> {
        let (d, nodes) = (self.dimension, &self.tape.nodes);
        let widest = op.operands().map(|&a| nodes[a].rows.len()).max().unwrap_or(1);
        let (len, slopes) = match op {
            Op::Component(_, i) if i >= d => {
                let why = format!("asks for component {i}, counted from 0, but the dimension is {d}");
                return Err(BsdeError::Invalid { part: self.part, why });
            }
            // A scalar is repeated, so it is its own largest, smallest and every component.
            Op::Extreme(_, a) | Op::Component(a, _) if widest == 1 => return Ok(a),
            Op::Sum(a) if widest == 1 => {
                let count = self.constant(&[d as f64])?;
                return self.push(Op::Binary(Operator::Mul, a, count));
            }
            Op::Constant(number) => (self.tape.constants[number].len(), 0),
            Op::Variable(Variable::X | Variable::Z) => (d, 0),
            Op::Variable(_) | Op::Sum(_) | Op::Component(..) => (1, 0),
            Op::Extreme(..) => (1, widest),
            Op::Kink(..) | Op::Jump(..) => (widest, widest),
            Op::Function(..) | Op::Binary(..) | Op::Gate(..) | Op::Atan2(..) => (widest, 0),
        };
        if let Some(&node) = self.ops.get(&op) {
            return Ok(node);
        }
        let own = if let Op::Variable(variable) = op { variable as u8 } else { 0 };
        let variables = op.operands().fold(own, |bits, &a| bits | nodes[a].variables);
        let tape = &mut self.tape;
        let (rows, slopes) = (tape.rows..tape.rows + len, tape.slope_rows..tape.slope_rows + slopes);
        (tape.rows, tape.slope_rows) = (rows.end, slopes.end);
        let size = tape.rows + tape.slope_rows;
        BsdeError::limit(self.part, "the length of its operations so far", size, MAX_FORMULA_SIZE)?;
        tape.nodes.push(Node { op, rows, slopes, variables });
        self.ops.insert(op, tape.nodes.len() - 1);
        Ok(tape.nodes.len() - 1)
    }
}
