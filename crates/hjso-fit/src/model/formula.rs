//! An expression together with what its inputs stand for.

use std::hash::{Hash, Hasher};

use hjso_formula::Expr;
use hjso_kernel::Order;

/// The most variables of a system.
pub const VARIABLES: usize = hjso_kernel::MAX_INPUTS;

/// For each variable of the system, the value at which it is held, if it is.
pub type Fixed = [Option<f64>; VARIABLES];

/// What a formula reads. The numbers of the last six kinds index the lists of the statement's `Terms`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub enum Input {
    /// A declared parameter. `Experiment::parameters` gives its place in the flat list.
    Parameter(usize),
    Variable(usize),
    /// A derivative of a field. `order` and `at` are indexed by the system's variables.
    Field {
        field: usize,
        order: Order,
        at: Fixed,
    },
    /// One of `Experiment::constants`. Other constants are numbers in the formulas.
    Constant(usize),
    /// One of `Experiment::signals`, at the present time.
    Signal(usize),
    /// A cell of the present row: of `Event::cells` in an action, and of `Series::cells` in a noise formula.
    Column(usize),
    /// A field's derivative along the outward normal of the edge on which the condition holds.
    Normal {
        field: usize,
        at: Fixed,
    },
    Delayed(usize),
    Probe(usize),
    Reading(usize),
    /// Only in `Relation::divergence`.
    Bracket(usize),
    Function(usize),
    /// Only in derived quantities.
    Integral(usize),
}

impl Input {
    pub fn value_of(field: usize) -> Self {
        Self::Field { field, order: [0; VARIABLES], at: [None; VARIABLES] }
    }
}

// A variable is never held at NaN.
impl Eq for Input {}

impl Hash for Input {
    fn hash<H: Hasher>(&self, state: &mut H) {
        use Input::*;
        std::mem::discriminant(self).hash(state);
        // Adding zero gives −0 the bits of 0, which it equals.
        let hash_place = |at: &Fixed, state: &mut H| at.iter().flatten().for_each(|x| (x + 0.0).to_bits().hash(state));
        match self {
            Field { field, order, at } => {
                (field, order).hash(state);
                hash_place(at, state);
            }
            Normal { field, at } => {
                field.hash(state);
                hash_place(at, state);
            }
            Parameter(k) | Variable(k) | Constant(k) | Signal(k) | Column(k) => k.hash(state),
            Delayed(k) | Probe(k) | Reading(k) | Bracket(k) | Function(k) | Integral(k) => k.hash(state),
        }
    }
}

/// `expr` reads `inputs[i]` as its input `i`, and reads them all.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Formula {
    pub expr: Expr,
    pub inputs: Vec<Input>,
}

impl Formula {
    /// Keeps the entries of `table` that `expr` reads.
    pub fn new(expr: &Expr, table: &[Input]) -> Self {
        Self::reading(expr, |input| table[input])
    }

    /// `expr`, whose input `i` stands for `meaning(i)`.
    pub fn reading(expr: &Expr, meaning: impl FnMut(usize) -> Input) -> Self {
        let used = expr.inputs();
        let expr = expr.substitute(|input| Expr::input(used.partition_point(|&other| other < input)));
        Self { expr, inputs: used.into_iter().map(meaning).collect() }
    }

    pub fn of(input: Input) -> Self {
        Self { expr: Expr::input(0), inputs: vec![input] }
    }

    /// Its value at one point. For many points, a compiled `Program` is far faster.
    pub fn value(&self, input: impl FnMut(Input) -> f64) -> f64 {
        self.expr.value(&self.inputs.iter().copied().map(input).collect::<Vec<_>>())
    }

    /// Each field input, as `(field, order, at)`. `Terms::reads` also looks inside delays and the like.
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

/// The number of times that a derivative differentiates.
pub fn total(order: Order) -> usize {
    order.iter().map(|&count| usize::from(count)).sum()
}
