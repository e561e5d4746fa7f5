//! Numbers the inputs of a system's expressions while they are being checked.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use hjso_formula::Expr;
use hjso_kernel::Order;

use super::formula::{Fixed, Input, VARIABLES};
use super::parts::Field;

/// The deepest nesting of delays, unknown functions and integrals, which are all walked by recursion.
const MAX_DEPTH: usize = 32;

/// For each variable, whether something ranges over it.
pub type Free = [bool; VARIABLES];

/// An input whose inner expressions still count the entries of the [`Table`].
#[derive(Clone, Debug)]
pub enum Leaf {
    Plain(Input),
    /// A field with some variables held at expressions: a delay or a probe.
    Moved {
        field: usize,
        order: Order,
        at: Fixed,
        moved: Vec<(usize, Expr)>,
    },
    Reading {
        signal: usize,
        time: Expr,
    },
    /// `expanded` is known once the definitions are.
    Bracket {
        inner: Expr,
        order: Order,
        expanded: Option<Expr>,
    },
    Applied {
        function: usize,
        order: Order,
        arguments: Vec<Expr>,
    },
    Integral {
        integrand: Expr,
        limits: Vec<(usize, [Expr; 2])>,
    },
}

impl Leaf {
    pub fn inner(&self) -> Vec<&Expr> {
        match self {
            Self::Plain(_) => Vec::new(),
            Self::Moved { moved, .. } => moved.iter().map(|(_, place)| place).collect(),
            Self::Reading { time: inner, .. } | Self::Bracket { inner, .. } => vec![inner],
            Self::Applied { arguments, .. } => arguments.iter().collect(),
            Self::Integral { integrand, limits } => {
                limits.iter().flat_map(|(_, ends)| ends).chain([integrand]).collect()
            }
        }
    }

    /// The leaf with `change` applied to each inner expression.
    pub fn map(&self, mut change: impl FnMut(&Expr) -> Expr) -> Self {
        let mut leaf = self.clone();
        let mut apply = |expr: &mut Expr| *expr = change(expr);
        match &mut leaf {
            Self::Plain(_) => {}
            Self::Moved { moved, .. } => moved.iter_mut().for_each(|(_, place)| apply(place)),
            Self::Reading { time: inner, .. } | Self::Bracket { inner, .. } => apply(inner),
            Self::Applied { arguments, .. } => arguments.iter_mut().for_each(apply),
            Self::Integral { integrand, limits } => {
                limits.iter_mut().flat_map(|(_, ends)| ends).chain([integrand]).for_each(apply);
            }
        }
        leaf
    }

    /// The field that it is a value or a derivative of, and whether it is a derivative.
    pub fn field(&self) -> Option<(usize, bool)> {
        match *self {
            Self::Plain(Input::Field { field, order, .. }) | Self::Moved { field, order, .. } => {
                Some((field, order != [0; VARIABLES]))
            }
            Self::Plain(Input::Normal { field, .. }) => Some((field, true)),
            _ => None,
        }
    }
}

/// A number that is known only once the data are, and that formulas read as an `Input::Constant`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pending {
    /// The lower end of a variable's range.
    Low(usize),
    /// The upper end, before the range is stretched to reach a point beyond it.
    High(usize),
    /// −1 or 1: the outward direction of the face on which the variable has this value.
    Outward {
        variable: usize,
        value: f64,
    },
    Sample {
        signal: usize,
        time: f64,
    },
}

/// A measured input, later by a known time. Formulas read it as one more `Input::Signal`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shift {
    pub signal: usize,
    pub lag: f64,
}

struct Entry {
    leaf: Rc<Leaf>,
    expr: Expr,
    free: Free,
    depth: usize,
}

pub struct Table<'a> {
    pub fields: &'a [Field],
    pub time: usize,
    /// How many constants and signals are declared. Those that are made up here follow them.
    declared: [usize; 2],
    entries: RefCell<Vec<Entry>>,
    plain: RefCell<HashMap<Input, usize>>,
    nested: RefCell<HashMap<String, usize>>,
    pub pending: RefCell<Vec<Pending>>,
    pub shifts: RefCell<Vec<Shift>>,
    /// The first thing that could not be done. The expressions are meaningless from then on.
    fault: Cell<Option<Fault>>,
}

/// Why an expression could not be rewritten.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    TooHigh,
    TooLarge,
    TooMany,
    TooDeep,
    TwiceMoved,
    SlopeOfSignal,
    SlopeOfIntegral,
    Normal,
    NegativeDelay,
}

impl<'a> Table<'a> {
    pub fn new(fields: &'a [Field], time: usize, constants: usize, signals: usize) -> Self {
        Self {
            fields,
            time,
            declared: [constants, signals],
            entries: RefCell::default(),
            plain: RefCell::default(),
            nested: RefCell::default(),
            pending: RefCell::default(),
            shifts: RefCell::default(),
            fault: Cell::new(None),
        }
    }

    pub fn len(&self) -> usize {
        self.entries.borrow().len()
    }

    pub fn get(&self, index: usize) -> Rc<Leaf> {
        Rc::clone(&self.entries.borrow()[index].leaf)
    }

    /// The expression that is this entry alone.
    pub fn entry(&self, index: usize) -> Expr {
        self.entries.borrow()[index].expr.clone()
    }

    /// The input that `expr` is, if it is nothing more.
    pub fn as_plain(&self, expr: &Expr) -> Option<Input> {
        if let Leaf::Plain(input) = *self.get(expr.as_input()?) { Some(input) } else { None }
    }

    pub fn expr(&self, input: Input) -> Expr {
        self.leaf(Leaf::Plain(input))
    }

    pub fn leaf(&self, leaf: Leaf) -> Expr {
        let next = self.len();
        let index = match leaf {
            Leaf::Plain(input) => *self.plain.borrow_mut().entry(input).or_insert(next),
            // An expression has no equality of its own, but its listing is complete.
            _ => *self.nested.borrow_mut().entry(format!("{leaf:?}")).or_insert(next),
        };
        if index == next {
            let inner = leaf.inner().into_iter().flat_map(Expr::inputs);
            let depth = inner.map(|index| self.entries.borrow()[index].depth + 1).max().unwrap_or(0);
            let free = self.free_of_leaf(&leaf);
            let expr = if depth > MAX_DEPTH { self.fail(Fault::TooDeep) } else { Expr::input(index) };
            self.entries.borrow_mut().push(Entry { leaf: Rc::new(leaf), expr, free, depth });
        }
        self.entry(index)
    }

    pub fn pending(&self, pending: Pending) -> Expr {
        self.expr(Input::Constant(self.declared[0] + place_in(&self.pending, pending)))
    }

    pub fn shifted(&self, shift: Shift) -> Expr {
        self.expr(Input::Signal(self.declared[1] + place_in(&self.shifts, shift)))
    }

    /// Notes the fault, and gives an expression to go on with.
    pub fn fail(&self, fault: Fault) -> Expr {
        self.fault.set(self.fault.get().or(Some(fault)));
        Expr::constant(0.0)
    }

    pub fn has_failed(&self) -> bool {
        self.fault.get().is_some()
    }

    pub fn take_fault(&self) -> Option<Fault> {
        self.fault.take()
    }

    /// The variables over which `expr` ranges.
    pub fn free(&self, expr: &Expr) -> Free {
        self.free_of_all(&expr.inputs())
    }

    /// The variables over which any of these entries ranges.
    pub fn free_of_all(&self, indices: &[usize]) -> Free {
        let entries = self.entries.borrow();
        std::array::from_fn(|variable| indices.iter().any(|&index| entries[index].free[variable]))
    }

    /// The entries that `expr` reads, directly or inside another.
    pub fn reads(&self, expr: &Expr) -> Vec<usize> {
        let (mut all, mut next) = (expr.inputs(), 0);
        while let Some(&index) = all.get(next) {
            for inner in self.get(index).inner().into_iter().flat_map(Expr::inputs) {
                if !all.contains(&inner) {
                    all.push(inner);
                }
            }
            next += 1;
        }
        all
    }

    fn free_of_leaf(&self, leaf: &Leaf) -> Free {
        let mut free = [false; VARIABLES];
        match leaf {
            Leaf::Plain(Input::Variable(variable)) => free[*variable] = true,
            Leaf::Plain(Input::Signal(_)) => free[self.time] = true,
            Leaf::Plain(Input::Field { field, at, .. } | Input::Normal { field, at }) => {
                self.fields[*field].variables.iter().for_each(|&v| free[v] = at[v].is_none());
            }
            Leaf::Moved { field, at, moved, .. } => {
                self.fields[*field].variables.iter().for_each(|&v| free[v] = at[v].is_none());
                moved.iter().for_each(|(variable, _)| free[*variable] = false);
            }
            _ => {}
        }
        for inner in leaf.inner() {
            free.iter_mut().zip(self.free(inner)).for_each(|(free, inner)| *free |= inner);
        }
        if let Leaf::Integral { limits, .. } = leaf {
            limits.iter().for_each(|(variable, _)| free[*variable] = false);
        }
        free
    }
}

fn place_in<T: PartialEq>(list: &RefCell<Vec<T>>, item: T) -> usize {
    let mut list = list.borrow_mut();
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}
