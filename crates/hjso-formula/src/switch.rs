//! The places where a formula jumps, for solvers that must meet them exactly.

use std::collections::HashMap;

use crate::function::{Function, Unary};
use crate::graph::{Expr, Node, walk};
use crate::operation::{Binary, Comparison, Connective};

/// A comparison in a formula, as `root` against zero.
#[derive(Clone, Debug)]
pub struct Switch {
    /// The left side less the right.
    pub root: Expr,
    /// How the root compares with zero where the switch is on.
    pub comparison: Comparison,
}

impl Switch {
    /// Whether it is on where its root has this value.
    pub fn holds(&self, root: f64) -> bool {
        self.comparison.holds(root, 0.0)
    }
}

impl Expr {
    /// Whether it holds a comparison or `sign`, and so may jump.
    pub fn has_switch(&self) -> bool {
        self.fold(|_, node| match node {
            Node::Binary(Binary::Compare(_), ..) | Node::Unary(Unary::Function(Function::Sign), _) => true,
            node => node.operands().any(|below| below),
        })
    }

    /// Its distinct switches, inner ones first. With `kinks`, those of `abs`, `min` and `max` are among them.
    pub fn switches(&self, kinks: bool) -> Vec<Switch> {
        replace(std::slice::from_ref(self), kinks, None).1
    }

    /// For a condition, a formula that is negative where it holds and positive where it does not.
    ///
    /// `None` for any other formula, and where `==` or `!=` takes part.
    pub fn level(&self) -> Option<Self> {
        self.fold(|expr, levels: Node<Option<Self>>| match (expr.node(), levels) {
            (Node::Binary(Binary::Compare(Comparison::Less | Comparison::LessOrEqual), a, b), _) => Some(a - b),
            (Node::Binary(Binary::Compare(Comparison::Greater | Comparison::GreaterOrEqual), a, b), _) => Some(b - a),
            (_, Node::Binary(Binary::Logic(Connective::And), a, b)) => Some(a?.max(b?)),
            (_, Node::Binary(Binary::Logic(Connective::Or), a, b)) => Some(a?.min(b?)),
            // A comparison of constants has been folded.
            (Node::Constant(bits), _) => Some(Self::constant(1.0 - 2.0 * f64::from_bits(*bits))),
            _ => None,
        })
    }
}

/// The `formulas` with switch `k` replaced by the input `first_input + k`, and the switches.
///
/// Such an input is 1 where the switch [holds](Switch::holds), and otherwise 0. While they stay fixed, the formulas are
/// smooth. A root may read the inputs of the switches before it. Opposite comparisons, such as `t < 1` and `t >= 1`,
/// share a switch, and `sign(a)` has two: `a > 0` and `a < 0`. With `kinks`, `abs`, `min` and `max` are switches too.
pub fn hold_switches(formulas: &[Expr], kinks: bool, first_input: usize) -> (Vec<Expr>, Vec<Switch>) {
    replace(formulas, kinks, Some(first_input))
}

/// A formula, with a number that all equal ones share.
#[derive(Clone)]
struct Numbered(usize, Expr);

#[derive(Default)]
struct Found {
    first_input: Option<usize>,
    switches: Vec<Switch>,
    /// For "is less than" or "equals" between two formulas: the switch, and whether that states the opposite.
    known: HashMap<(Comparison, usize, usize), (usize, bool)>,
}

impl Found {
    /// What stands for the comparison.
    fn switch(&mut self, comparison: Comparison, a: &Numbered, b: &Numbered) -> Expr {
        let plain = Expr::compare(comparison, &a.1, &b.1);
        if plain.as_constant().is_some() {
            return plain;
        }
        let (key, is_opposite) = match comparison {
            Comparison::Less => ((Comparison::Less, a.0, b.0), false),
            Comparison::Greater => ((Comparison::Less, b.0, a.0), false),
            Comparison::GreaterOrEqual => ((Comparison::Less, a.0, b.0), true),
            Comparison::LessOrEqual => ((Comparison::Less, b.0, a.0), true),
            Comparison::Equal => ((Comparison::Equal, a.0.min(b.0), a.0.max(b.0)), false),
            Comparison::Unequal => ((Comparison::Equal, a.0.min(b.0), a.0.max(b.0)), true),
        };
        let (k, was_opposite) = *self.known.entry(key).or_insert_with(|| {
            self.switches.push(Switch { root: &a.1 - &b.1, comparison });
            (self.switches.len() - 1, is_opposite)
        });
        match self.first_input {
            None => plain,
            Some(first) if is_opposite == was_opposite => Expr::input(first + k),
            Some(first) => 1.0 - Expr::input(first + k),
        }
    }
}

fn replace(formulas: &[Expr], kinks: bool, first_input: Option<usize>) -> (Vec<Expr>, Vec<Switch>) {
    let mut found = Found { first_input, ..Found::default() };
    let mut numbers = HashMap::from([(Node::Constant(0.0_f64.to_bits()), 0)]);
    let zero = Numbered(0, Expr::constant(0.0));
    let held = walk(formulas, |original, node: Node<Numbered>| {
        let next = numbers.len();
        let number = *numbers.entry(node.map(|operand| operand.0)).or_insert(next);
        let expr = match node {
            Node::Constant(_) | Node::Input(_) => original.clone(),
            Node::Binary(Binary::Compare(comparison), a, b) => found.switch(comparison, &a, &b),
            Node::Unary(Unary::Function(Function::Sign), a) => {
                found.switch(Comparison::Greater, &a, &zero) - found.switch(Comparison::Less, &a, &zero)
            }
            Node::Unary(Unary::Step, a) if kinks => found.switch(Comparison::GreaterOrEqual, &a, &zero),
            Node::Unary(Unary::Function(Function::Abs), a) if kinks => {
                (2.0 * found.switch(Comparison::GreaterOrEqual, &a, &zero) - 1.0) * a.1
            }
            Node::Binary(side @ (Binary::Min | Binary::Max), a, b) if kinks => {
                // Ties go as in `derivative`.
                let (a, b) = if a.1.as_constant().is_some() { (b, a) } else { (a, b) };
                let first = if side == Binary::Max { Comparison::GreaterOrEqual } else { Comparison::LessOrEqual };
                found.switch(first, &a, &b).select(a.1, b.1)
            }
            Node::Unary(operation, a) => Expr::unary(operation, a.1),
            Node::Binary(operation, a, b) => Expr::combine(operation, a.1, b.1),
        };
        Numbered(number, expr)
    });
    (held.into_iter().map(|formula| formula.1).collect(), found.switches)
}
