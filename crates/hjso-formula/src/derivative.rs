//! Symbolic derivatives. Each node adds a bounded number of nodes, which refer back to the original's.

use crate::function::{Number, Unary, atan2_slopes};
use crate::graph::{Expr, Node};
use crate::operation::{Binary, Operator};

impl Expr {
    /// The partial derivative by one input.
    ///
    /// At a kink it is one-sided, so that a parameter which starts there can leave: `abs` has slope 1 at zero, and
    /// `min` and `max` follow their first argument at a tie, or the other if the first is a constant. A jump, as in
    /// `if` or `sign`, adds nothing.
    #[must_use]
    pub fn derivative(&self, input: usize) -> Self {
        self.chain(|other| Self::constant(f64::from(u8::from(other == input))))
    }

    /// The total derivative, given that of each input.
    #[must_use]
    pub fn chain(&self, mut of_input: impl FnMut(usize) -> Self) -> Self {
        let zero = Self::constant(0.0);
        let is_zero = |slope: &Self| slope.as_constant() == Some(0.0);
        self.fold(|value, slopes: Node<Self>| match (value.node(), slopes) {
            (Node::Input(input), _) => of_input(*input),
            (_, Node::Unary(Unary::Neg, da)) if !is_zero(&da) => -da,
            (Node::Unary(operation, a), Node::Unary(_, da)) if !is_zero(&da) => {
                times(operation.slope(a.clone(), value.clone()), da)
            }
            (Node::Binary(operation, a, b), Node::Binary(_, da, db)) if !(is_zero(&da) && is_zero(&db)) => {
                binary(*operation, value, [a, b], [da, db])
            }
            _ => zero.clone(),
        })
    }
}

fn times(a: impl Into<Expr>, b: impl Into<Expr>) -> Expr {
    Expr::combine(Binary::Chain, a.into(), b.into())
}

fn binary(operation: Binary, value: &Expr, [a, b]: [&Expr; 2], [da, db]: [Expr; 2]) -> Expr {
    match operation {
        Binary::Operator(Operator::Add) => da + db,
        Binary::Operator(Operator::Sub) => da - db,
        Binary::Operator(Operator::Mul) | Binary::Chain if a.is_same_node(b) => times(2.0 * a, da),
        Binary::Operator(Operator::Mul) | Binary::Chain => times(da, b) + times(a, db),
        // As a product with 1/b, so that `exp(-1/x)` and `1/(1 + (k/x)^n)` keep their derivatives at x = 0.
        Binary::Operator(Operator::Div) => times(da - times(value, db), 1.0 / b),
        Binary::Operator(Operator::Pow) => times(times(b, a.pow(b - 1.0)), da) + times(times(value, a.log()), db),
        Binary::Atan2 => {
            let [by_a, by_b] = atan2_slopes(a.clone(), b.clone());
            times(by_a, da) + times(by_b, db)
        }
        Binary::Compare(_) | Binary::Logic(_) => Expr::constant(0.0),
        Binary::Min | Binary::Max => {
            let (a, b, da, db) = if a.as_constant().is_some() { (b, a, db, da) } else { (a, b, da, db) };
            let first = if operation == Binary::Max { a - b } else { b - a }.of(Unary::Step);
            times(&first, da) + times(1.0 - first, db)
        }
    }
}
