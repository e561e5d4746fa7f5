//! Which variable is time, which equation belongs to which field, and what each condition does.

use hjso_formula::Expr;

use super::slots::{Frame, Jet, Slot, Slots, degree};
use crate::data::Statement;
use crate::methods::basis::SPACE;
use crate::methods::forward::Unfit;
use crate::model::{Input, Relation, Variable};

/// Pairing equations with fields tries every order, up to this many fields.
const MOST_PERMUTED: usize = 7;

/// A part of the boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Side {
    Face { axis: usize, is_high: bool },
    Edge(usize),
}

/// A condition on a part of the boundary.
pub(super) struct Condition {
    pub side: Side,
    /// The field whose equation it completes.
    pub field: usize,
    /// The highest derivative of that field across the boundary that it reads.
    pub order: u8,
    pub expr: Expr,
}

pub(super) struct Roles {
    /// By unknown field.
    pub equations: Vec<Expr>,
    /// By field, the order of its equation in time.
    pub time_orders: Vec<u8>,
    /// By equation and field, the highest derivative along each axis.
    space_orders: Vec<Vec<Option<[u8; SPACE]>>>,
    pub conditions: Vec<Condition>,
    /// The start of a field or of its rate.
    pub initial: Vec<(Jet, Expr)>,
    /// An axis, and a derivative that agrees at its two ends.
    pub periodic: Vec<(usize, Jet)>,
    /// The relations that read no field, or that hold at a single point of a field that has enough conditions without.
    pub spare: Vec<usize>,
}

pub(super) fn unfit<T>(why: impl Into<String>) -> Result<T, Unfit> {
    Err(Unfit(why.into()))
}

/// Whether `at` is the low end of the range or the high one.
fn end_of(variable: &Variable, at: f64) -> Option<bool> {
    let is_at = |end: f64| (at - end).abs() <= 1e-5 * variable.length();
    [false, true].into_iter().find(|&is_high| is_at(if is_high { variable.high } else { variable.low }))
}

/// The distinct values at which a relation holds a variable.
fn places(relation: &Relation, variable: usize) -> Vec<f64> {
    let held = |input: &Input| match input {
        Input::Field { at, .. } | Input::Normal { at, .. } => at[variable],
        _ => None,
    };
    let mut places: Vec<f64> = relation.formula.inputs.iter().filter_map(held).collect();
    places.sort_by(f64::total_cmp);
    places.dedup();
    places
}

/// Time is a variable whose conditions all stand at one end.
pub(super) fn frame(statement: &Statement) -> Result<Frame, Unfit> {
    let Some(&first) = statement.unknown.first() else { return unfit("it has no unknown field") };
    let sorted = |field: usize| {
        let mut variables = statement.fields[field].variables.clone();
        variables.sort_unstable();
        variables
    };
    let mut axes = sorted(first);
    if statement.unknown.iter().any(|&field| sorted(field) != axes) || axes.len() != statement.variables.len() {
        return unfit("its unknown fields do not all have the same variables");
    }
    let ends = |variable: usize| {
        let places = statement.relations.iter().flat_map(|relation| places(relation, variable));
        let mut ends: Vec<_> = places.map(|at| end_of(&statement.variables[variable], at)).collect();
        ends.sort_unstable();
        ends.dedup();
        ends
    };
    let is_named = |variable: usize| ["t", "time"].contains(&statement.variables[variable].name.as_str());
    let may_be_time = |&variable: &usize| {
        let orders = statement.relations.iter().filter(|relation| relation.is_equation());
        let order = orders.flat_map(|relation| relation.formula.fields()).map(|read| read.1[variable]).max();
        let stated = statement.relations.iter().filter(|relation| !places(relation, variable).is_empty()).count();
        let is_started = matches!(ends(variable)[..], [Some(_)]) && stated >= usize::from(order.unwrap_or(0));
        !statement.edges.iter().any(|edge| edge.variables.contains(&variable))
            && (is_started || (is_named(variable) && ends(variable).len() < 2))
    };
    let candidates = std::iter::once(statement.time).chain(axes.iter().rev().copied());
    let time = candidates.filter(|_| axes.len() > 1).find(may_be_time);
    axes.retain(|&variable| Some(variable) != time);
    if axes.len() > SPACE {
        return unfit(format!("it has more than {SPACE} variables of space"));
    }
    let direction = if time.is_some_and(|time| ends(time) == [Some(true)]) { -1.0 } else { 1.0 };
    let is_driven = !statement.signals.is_empty() || !statement.actions.is_empty();
    if is_driven && (time != Some(statement.time) || direction < 0.0) {
        return unfit("its inputs or events do not run forward from an initial condition");
    }
    Ok(Frame { axes, time, direction })
}

/// The column for each row that makes the sum of the `scores` greatest, and that sum.
fn pairing(scores: &[Vec<Option<usize>>]) -> Option<(usize, Vec<usize>)> {
    fn extend(scores: &[Vec<Option<usize>>], taken: &mut Vec<usize>) -> Option<(usize, Vec<usize>)> {
        let Some(row) = scores.get(taken.len()) else { return Some((0, taken.clone())) };
        let mut open: Vec<(usize, usize)> =
            (0..row.len()).filter(|column| !taken.contains(column)).filter_map(|k| Some((k, row[k]?))).collect();
        open.sort_by_key(|&(_, score)| std::cmp::Reverse(score));
        open.truncate(if scores.len() > MOST_PERMUTED { 1 } else { usize::MAX });
        let try_one = |(column, score): (usize, usize)| {
            taken.push(column);
            let rest = extend(scores, taken);
            taken.pop();
            rest.map(|(sum, columns)| (sum + score, columns))
        };
        open.into_iter().filter_map(try_one).reduce(|best, other| if other.0 > best.0 { other } else { best })
    }
    extend(scores, &mut Vec::new())
}

impl Roles {
    pub fn of(slots: &Slots<'_>) -> Result<Self, Unfit> {
        let (statement, count) = (slots.statement, slots.statement.unknown.len());
        let (mut written, mut others, mut spare) = (Vec::new(), Vec::new(), Vec::new());
        for (index, relation) in statement.relations.iter().enumerate() {
            let expr = slots.lower(relation.divergence.as_ref().unwrap_or(&relation.formula))?;
            let is_held = (0..statement.variables.len()).any(|variable| !places(relation, variable).is_empty());
            match () {
                () if !slots.reads(&expr, Slot::is_field) => spare.push(index),
                () if !is_held && relation.edge.is_none() => written.push(expr),
                () => others.push((index, slots.expand(&expr))),
            }
        }
        if written.len() != count {
            return unfit("it has not one equation for each unknown field");
        }
        let jets: Vec<Vec<Jet>> = written.iter().map(|expr| slots.jets(&slots.expand(expr))).collect();
        let of_field = |row: usize, field: usize| jets[row].iter().filter(move |jet| jet.field == field);
        let score =
            |field, row| of_field(row, field).map(|jet| 100 * usize::from(jet.time) + degree(jet.space).pow(2)).max();
        let scores: Vec<Vec<_>> = (0..count).map(|field| (0..count).map(|row| score(field, row)).collect()).collect();
        let Some((_, rows)) = pairing(&scores) else { return unfit("a field has no equation of its own") };
        let time_order = |field: usize| of_field(rows[field], field).map(|jet| jet.time).max().unwrap_or(0);
        let time_orders: Vec<u8> = (0..count).map(time_order).collect();
        if jets.iter().flatten().any(|jet| jet.time > time_orders[jet.field].min(2)) {
            return unfit("it is of more than second order in time, or a field's rate has no equation");
        }
        let highest = |row: usize, field: usize| {
            of_field(row, field).map(|jet| jet.space).reduce(|a, b| std::array::from_fn(|axis| a[axis].max(b[axis])))
        };
        let mut roles = Self {
            equations: rows.iter().map(|&row| written[row].clone()).collect(),
            space_orders: rows.iter().map(|&row| (0..count).map(|field| highest(row, field)).collect()).collect(),
            time_orders,
            conditions: Vec::new(),
            initial: Vec::new(),
            periodic: Vec::new(),
            spare,
        };
        // Those that read one field have no choice of whose they are, so they go first.
        others.sort_by_key(|(_, expr)| slots.jets(expr).windows(2).any(|pair| pair[0].field != pair[1].field));
        others.into_iter().try_for_each(|(index, expr)| roles.place(slots, index, expr))?;
        Ok(roles)
    }

    /// The order of a field's own equation in that field, along one axis.
    pub fn order_along(&self, field: usize, axis: usize) -> u8 {
        self.space_orders[field][field].map_or(0, |orders| orders[axis])
    }

    /// The highest of those.
    pub fn order(&self, field: usize) -> u8 {
        (0..SPACE).map(|axis| self.order_along(field, axis)).max().unwrap_or(0)
    }

    /// How many conditions the system needs at the two ends of an axis together.
    pub fn needed(&self, axis: usize) -> usize {
        let row =
            |orders: &Vec<Option<[u8; SPACE]>>| orders.iter().map(|one| Some(usize::from((*one)?[axis]))).collect();
        pairing(&self.space_orders.iter().map(row).collect::<Vec<_>>()).map_or(0, |(sum, _)| sum)
    }

    fn place(&mut self, slots: &Slots<'_>, index: usize, expr: Expr) -> Result<(), Unfit> {
        let (statement, frame) = (slots.statement, &slots.frame);
        let relation = &statement.relations[index];
        let all = (0..statement.variables.len()).map(|variable| (variable, places(relation, variable)));
        let held: Vec<(usize, Vec<f64>)> = all.filter(|(_, places)| !places.is_empty()).collect();
        let (variable, places) = match (relation.edge, &held[..]) {
            (Some(edge), []) => return self.bound(slots, Side::Edge(edge), expr),
            (None, [(variable, places)]) if !relation.free.contains(variable) => (*variable, places),
            _ if relation.free.is_empty() => {
                self.spare.push(index);
                return Ok(());
            }
            _ => return unfit("a condition holds on less than a whole face, or an equation reads a field on a face"),
        };
        let ends: Vec<_> = places.iter().map(|&at| end_of(&statement.variables[variable], at)).collect();
        match (frame.axes.iter().position(|&own| own == variable), &ends[..]) {
            (Some(axis), &[Some(is_high)]) => self.bound(slots, Side::Face { axis, is_high }, expr),
            (Some(axis), [Some(false), Some(true)]) => {
                let reads: Vec<_> = relation.formula.fields().map(|(field, order, _)| (field, order)).collect();
                let at = |a: f64, b: f64| relation.formula.expr.value(&[a, b]);
                let is_pair = relation.formula.inputs.len() == 2 && reads.len() == 2 && reads[0] == reads[1];
                if !is_pair || at(0.7, 0.7) != 0.0 || at(-1.9, -1.9) != 0.0 || at(0.7, 0.2) == 0.0 {
                    return unfit("a condition ties two ends together, and is not periodic");
                }
                let (time, space) = frame.split(reads[0].1);
                self.periodic.push((axis, Jet::of(slots.unknown(reads[0].0), time, space)));
                Ok(())
            }
            (None, [Some(_)]) => self.start(slots, &expr),
            _ if relation.free.is_empty() => {
                self.spare.push(index);
                Ok(())
            }
            _ => unfit("a condition holds inside the domain"),
        }
    }

    /// Takes an initial condition. It may read the starts of other fields, if those are stated before it.
    fn start(&mut self, slots: &Slots<'_>, expr: &Expr) -> Result<(), Unfit> {
        let known =
            |slot| self.initial.iter().find(|(jet, _)| slot == Slot::Field(*jet)).map(|(_, value)| value.clone());
        let expr = slots.replace(expr, known);
        let [jet] = slots.jets(&expr)[..] else { return unfit("an initial condition does not give one field") };
        let slope = slots.partial(&expr, Slot::Field(jet));
        if degree(jet.space) > 0 || jet.time >= self.time_orders[jet.field] || slots.reads(&slope, Slot::is_field) {
            return unfit("an initial condition does not give a field or its rate outright");
        }
        let rest = slots.replace(&expr, |slot| slot.is_field().then(|| Expr::constant(0.0)));
        self.initial.push((jet, -rest / slope));
        Ok(())
    }

    fn bound(&mut self, slots: &Slots<'_>, side: Side, expr: Expr) -> Result<(), Unfit> {
        let across = |jet: &Jet| match side {
            Side::Face { axis, .. } => jet.space[axis],
            Side::Edge(_) => degree(jet.space) as u8,
        };
        let jets = slots.jets(&expr);
        let order_of = |field: usize| jets.iter().filter(|jet| jet.field == field).map(across).max().unwrap_or(0);
        let is_open = |&(field, order): &(usize, u8)| {
            let mut own = self.conditions.iter().filter(|other| other.side == side && other.field == field);
            order < self.order(field).max(1) && !own.any(|other| other.order == order || self.order(field) <= 2)
        };
        let mut choices: Vec<(usize, u8)> = jets.iter().map(|jet| (jet.field, order_of(jet.field))).collect();
        choices.sort_by_key(|&(field, order)| std::cmp::Reverse((order, self.order(field))));
        let Some((field, order)) = choices.into_iter().find(is_open) else {
            return unfit(
                "a part of the boundary has more conditions than the equations take, or ones of too high an order",
            );
        };
        self.conditions.push(Condition { side, field, order, expr });
        Ok(())
    }
}
