//! An expression together with what its inputs stand for.

use hjso_jet::Order;

use crate::expr::Expr;

/// The most variables of a system.
pub(super) const VARIABLES: usize = hjso_jet::MAX_INPUTS;

/// For each variable of the system, the value at which it is held, if it is.
pub(super) type Fixed = [Option<f64>; VARIABLES];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Input {
    Parameter(usize),
    Variable(usize),
    /// A derivative of a field. `order` and `at` are indexed by the system's variables.
    Field {
        field: usize,
        order: Order,
        at: Fixed,
    },
}

impl Input {
    pub fn value_of(field: usize) -> Self {
        Self::Field { field, order: [0; VARIABLES], at: [None; VARIABLES] }
    }
}

/// `expr` reads `inputs[i]` as its input `i`, and reads them all.
#[derive(Clone, Debug)]
pub(super) struct Formula {
    pub expr: Expr,
    pub inputs: Vec<Input>,
}

impl Formula {
    /// Keeps the entries of `table` that `expr` reads.
    pub fn new(expr: &Expr, table: &[Input]) -> Self {
        let used = expr.inputs();
        let expr = expr.substitute(|input| Expr::input(used.partition_point(|&other| other < input)));
        Self { expr, inputs: used.iter().map(|&input| table[input]).collect() }
    }

    pub fn of(input: Input) -> Self {
        Self { expr: Expr::input(0), inputs: vec![input] }
    }

    /// Each field input, as `(field, order, at)`.
    pub fn fields(&self) -> impl Iterator<Item = (usize, Order, Fixed)> {
        self.inputs.iter().filter_map(|input| match *input {
            Input::Field { field, order, at } => Some((field, order, at)),
            _ => None,
        })
    }

    pub fn has_parameter(&self) -> bool {
        self.inputs.iter().any(|input| matches!(input, Input::Parameter(_)))
    }
}

pub(super) fn total(order: Order) -> usize {
    order.iter().map(|&count| usize::from(count)).sum()
}
