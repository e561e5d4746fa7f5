//! What the expressions of a weak form read, and how the formulas of a statement become such expressions.

use std::cell::RefCell;

use hjso_formula::Expr;
use hjso_kernel::Order;

use crate::data::Statement;
use crate::methods::basis::SPACE;
use crate::methods::forward::Unfit;
use crate::model::{Formula, Input};

/// How often a derivative differentiates along each axis of space.
pub(crate) type Orders = [u8; SPACE];

pub(super) fn degree(orders: Orders) -> usize {
    orders.iter().map(|&count| usize::from(count)).sum()
}

/// `orders`, changed by `count` along `axis`.
pub(super) fn along(mut orders: Orders, axis: usize, count: i8) -> Orders {
    orders[axis] = orders[axis].saturating_add_signed(count);
    orders
}

/// A derivative of an unknown field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Jet {
    /// Its place among the unknown fields.
    pub field: usize,
    pub time: u8,
    pub space: Orders,
    /// Whether it is taken on the other side of an interface.
    pub is_across: bool,
}

impl Jet {
    pub fn of(field: usize, time: u8, space: Orders) -> Self {
        Self { field, time, space, is_across: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Slot {
    Coordinate(usize),
    /// Runs forward, also where the user's variable runs back from a final condition.
    Time,
    Parameter(usize),
    Constant(usize),
    Signal(usize),
    Column(usize),
    Field(Jet),
    /// A coordinate just across an interface.
    Across(usize),
    /// A part of the outward normal.
    Normal(usize),
    /// The length that sets Nitsche's penalty, on this side or across.
    Depth(bool),
    /// A derivative of one of the statement's brackets. Integration by parts removes them all.
    Bracket(usize, Orders),
}

impl Slot {
    /// Whether it is the same at all points.
    pub fn is_uniform(self) -> bool {
        matches!(self, Self::Time | Self::Parameter(_) | Self::Constant(_) | Self::Signal(_) | Self::Column(_))
    }

    pub fn is_field(self) -> bool {
        matches!(self, Self::Field(_) | Self::Bracket(..))
    }

    pub fn is_timed(self) -> bool {
        matches!(self, Self::Time | Self::Signal(_))
    }
}

/// The input that is [`Slot::Time`]. The coordinates come before it.
pub(super) const TIME: usize = SPACE;

/// Which of the statement's variables are space, and which is time.
#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub axes: Vec<usize>,
    pub time: Option<usize>,
    /// −1 where time runs back from a final condition, and else 1.
    pub direction: f64,
}

impl Frame {
    /// The derivative's order in time, and its orders in space.
    pub fn split(&self, order: Order) -> (u8, Orders) {
        let space = std::array::from_fn(|axis| self.axes.get(axis).map_or(0, |&variable| order[variable]));
        (self.time.map_or(0, |time| order[time]), space)
    }
}

/// Numbers the slots as they are first used.
pub(super) struct Slots<'a> {
    pub statement: &'a Statement,
    pub frame: Frame,
    table: RefCell<Vec<Slot>>,
}

impl<'a> Slots<'a> {
    pub fn new(statement: &'a Statement, frame: Frame) -> Self {
        Self { statement, frame, table: RefCell::new((0..SPACE).map(Slot::Coordinate).chain([Slot::Time]).collect()) }
    }

    pub fn table(&self) -> Vec<Slot> {
        self.table.borrow().clone()
    }

    pub fn get(&self, input: usize) -> Slot {
        self.table.borrow()[input]
    }

    pub fn number(&self, slot: Slot) -> usize {
        let mut table = self.table.borrow_mut();
        table.iter().position(|&known| known == slot).unwrap_or_else(|| {
            table.push(slot);
            table.len() - 1
        })
    }

    pub fn expr(&self, slot: Slot) -> Expr {
        Expr::input(self.number(slot))
    }

    pub fn field(&self, field: usize, time: u8, space: Orders) -> Expr {
        self.expr(Slot::Field(Jet::of(field, time, space)))
    }

    pub fn read_by(&self, expr: &Expr) -> Vec<Slot> {
        expr.inputs().into_iter().map(|input| self.get(input)).collect()
    }

    pub fn reads(&self, expr: &Expr, test: impl Fn(Slot) -> bool) -> bool {
        self.read_by(expr).into_iter().any(test)
    }

    pub fn jets(&self, expr: &Expr) -> Vec<Jet> {
        let jet = |slot| if let Slot::Field(jet) = slot { Some(jet) } else { None };
        self.read_by(expr).into_iter().filter_map(jet).collect()
    }

    pub fn partial(&self, expr: &Expr, slot: Slot) -> Expr {
        expr.derivative(self.number(slot))
    }

    /// `expr` with the slots replaced for which `replacement` gives something.
    pub fn replace(&self, expr: &Expr, replacement: impl Fn(Slot) -> Option<Expr>) -> Expr {
        expr.substitute(|input| replacement(self.get(input)).unwrap_or_else(|| Expr::input(input)))
    }

    /// The place of a field among the unknown ones.
    pub fn unknown(&self, field: usize) -> usize {
        self.statement.unknown.partition_point(|&other| other < field)
    }

    /// `formula` in terms of slots. Where its fields are held is left to the caller.
    pub fn lower(&self, formula: &Formula) -> Result<Expr, Unfit> {
        let inputs = formula.inputs.iter().map(|&input| self.input(input)).collect::<Result<Vec<_>, _>>()?;
        Ok(formula.expr.substitute(|k| inputs[k].clone()))
    }

    fn input(&self, input: Input) -> Result<Expr, Unfit> {
        let Frame { axes, direction, .. } = &self.frame;
        Ok(match input {
            Input::Parameter(k) => self.expr(Slot::Parameter(k)),
            Input::Constant(k) => self.expr(Slot::Constant(k)),
            Input::Signal(k) => self.expr(Slot::Signal(k)),
            Input::Column(k) => self.expr(Slot::Column(k)),
            Input::Variable(variable) => match axes.iter().position(|&own| own == variable) {
                Some(axis) => Expr::input(axis),
                None => Expr::input(TIME) * *direction,
            },
            Input::Field { field, order, .. } => {
                let (time, space) = self.frame.split(order);
                self.field(self.unknown(field), time, space) * direction.powi(time.into())
            }
            Input::Normal { field, .. } => {
                let slope = |axis| self.field(self.unknown(field), 0, along([0; SPACE], axis, 1));
                (0..axes.len()).map(|axis| slope(axis) * self.expr(Slot::Normal(axis))).sum()
            }
            Input::Bracket(k) => match self.frame.split(self.statement.terms.brackets[k].order) {
                (0, space) => {
                    // Later steps then need not expect a failure.
                    self.lower(&self.statement.terms.brackets[k].inner)?;
                    self.expr(Slot::Bracket(k, space))
                }
                _ => self.lower(&self.statement.terms.brackets[k].expanded)?,
            },
            _ => return Err(Unfit("it reads a field or an input at another place or time".to_owned())),
        })
    }

    /// A derivative of bracket `k`, which is what it holds if `orders` are zero.
    pub fn bracket(&self, k: usize, orders: Orders) -> Expr {
        match degree(orders) {
            0 => self.lower(&self.statement.terms.brackets[k].inner).unwrap_or_else(|_| Expr::constant(f64::NAN)),
            _ => self.expr(Slot::Bracket(k, orders)),
        }
    }

    /// `expr` with the derivatives of its brackets worked out, which is right wherever nothing jumps.
    pub fn expand(&self, expr: &Expr) -> Expr {
        self.replace(expr, |slot| {
            let Slot::Bracket(k, orders) = slot else { return None };
            let axes = (0..SPACE).flat_map(|axis| std::iter::repeat_n(axis, orders[axis].into()));
            Some(axes.fold(self.expand(&self.bracket(k, [0; SPACE])), |inner, axis| self.slope(&inner, axis)))
        })
    }

    /// The total derivative along an axis.
    pub fn slope(&self, expr: &Expr, axis: usize) -> Expr {
        expr.chain(|input| match self.get(input) {
            Slot::Coordinate(own) => Expr::constant(f64::from(own == axis)),
            Slot::Field(jet) => self.expr(Slot::Field(Jet { space: along(jet.space, axis, 1), ..jet })),
            Slot::Bracket(k, orders) => self.expr(Slot::Bracket(k, along(orders, axis, 1))),
            _ => Expr::constant(0.0),
        })
    }

    /// The value of `expr` where nothing is special, but for the coordinates that `place` gives.
    pub fn generic(&self, expr: &Expr, place: impl Fn(usize) -> Option<f64>) -> f64 {
        let (statement, experiment) = (self.statement, &self.statement.experiments[0]);
        let value = |(input, &slot): (usize, &Slot)| {
            let odd = 0.3 + 0.4 * (0.618 * (input + 1) as f64).fract();
            match slot {
                Slot::Coordinate(axis) => {
                    let usual = self.frame.axes.get(axis).map(|&variable| statement.variables[variable].at(odd));
                    place(axis).or(usual).unwrap_or(0.0)
                }
                Slot::Time => {
                    self.frame.time.map_or(0.0, |time| self.frame.direction * statement.variables[time].at(odd))
                }
                Slot::Parameter(k) => {
                    let parameter = &statement.parameters[experiment.parameters[k]].1;
                    if parameter.start == 0.0 && parameter.is_free() { odd } else { parameter.start }
                }
                Slot::Constant(k) => experiment.constants[k],
                _ => odd,
            }
        };
        expr.value(&self.table.borrow().iter().enumerate().map(value).collect::<Vec<_>>())
    }
}
