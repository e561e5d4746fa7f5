//! The weak form: the equations times test functions, integrated by parts, with the conditions on the boundary.

use std::collections::BTreeMap;

use hjso_formula::{Expr, Function};

use super::amounts::{with_diffusivity_kept, with_roots_continued};
use super::roles::{Condition, Roles, Side, unfit};
use super::slots::{Jet, Orders, Slot, Slots, along, degree};
use crate::methods::basis::SPACE;
use crate::methods::forward::Unfit;

const VALUE: Orders = [0; SPACE];

/// Where an integral is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    Volume,
    Boundary(Side),
    /// Between two materials, once from each side.
    Interface,
}

/// By field and derivative of its test function, what multiplies that.
#[derive(Clone, Default)]
pub(super) struct Terms(pub BTreeMap<(usize, Orders), Expr>);

impl Terms {
    pub fn add(&mut self, field: usize, test: Orders, expr: Expr) {
        if expr.as_constant() != Some(0.0) {
            let sum = self.get(field, test) + expr;
            self.0.insert((field, test), sum);
        }
    }

    pub fn get(&self, field: usize, test: Orders) -> Expr {
        self.0.get(&(field, test)).cloned().unwrap_or_else(|| Expr::constant(0.0))
    }

    pub fn map(&self, change: impl Fn(&Expr) -> Expr) -> Self {
        Self(self.0.iter().map(|(&key, expr)| (key, change(expr))).collect())
    }
}

#[derive(Clone)]
pub(super) struct Integral {
    pub part: Part,
    /// Whether it takes the place of all other integrals, in the rows of the test functions that it reaches.
    pub is_strong: bool,
    pub terms: Terms,
}

pub(super) struct Weak {
    pub integrals: Vec<Integral>,
    /// By field, the factor of its highest derivative by time. Projections are weighted by it.
    pub capacities: Vec<Expr>,
    /// By field, the faces on which its equation degenerates, as at the centre of a ball. They need no condition.
    pub degenerate: Vec<(usize, Side)>,
}

impl Weak {
    pub fn of(slots: &Slots<'_>, roles: &Roles) -> Result<Self, Unfit> {
        let (statement, dimension, count) = (slots.statement, slots.frame.axes.len(), roles.equations.len());
        let is_shaped = !statement.edges.is_empty();
        if is_shaped && (0..count).any(|field| ![0, 2].contains(&roles.order(field))) {
            return unfit("on a shape, an equation must be of second order in space");
        }
        let faces = (0..dimension).flat_map(|axis| [false, true].map(|is_high| Side::Face { axis, is_high }));
        let faces: Vec<Side> = faces.collect();
        let (mut volume, mut flux) = (Terms::default(), Terms::default());
        let mut weak = Self { integrals: Vec::new(), capacities: Vec::new(), degenerate: Vec::new() };
        for (field, equation) in roles.equations.iter().enumerate() {
            let equation = conservative(slots, equation, field);
            let weight = radial_weight(slots, &equation, field);
            let equation = equation * &weight;
            by_parts(slots, &equation, field, &mut volume, &mut flux)?;
            for axis in (0..dimension).filter(|_| (roles.time_orders[field], roles.order(field)) == (1, 2)) {
                if let Some(term) = volume.0.get_mut(&(field, along(VALUE, axis, 1))) {
                    *term = with_diffusivity_kept(slots, term.clone(), field, axis);
                }
            }
            let capacity = slots.partial(&equation, Slot::Field(Jet::of(field, roles.time_orders[field], VALUE)));
            let is_plain = !slots.reads(&capacity, |slot| slot.is_field() || slot.is_timed());
            let is_useful = is_plain && slots.reads(&capacity, |slot| matches!(slot, Slot::Coordinate(_)));
            weak.capacities.push(if is_useful { capacity.abs() } else { weight });
            let degenerate = faces.iter().filter(|&&face| degenerates(slots, roles, &equation, field, face));
            weak.degenerate.extend(degenerate.map(|&face| (field, face)));
        }
        for side in faces.into_iter().chain((0..statement.edges.len()).map(Side::Edge)) {
            let (mut natural, mut strong) = (flux.clone(), Terms::default());
            natural.0.retain(|(field, _), _| !weak.degenerate.contains(&(*field, side)));
            for condition in roles.conditions.iter().filter(|condition| condition.side == side) {
                let is_degenerate = weak.degenerate.contains(&(condition.field, side));
                match (condition.order, side) {
                    (1, _) if roles.order(condition.field) == 2 => state_flux(slots, condition, &mut natural),
                    (_, Side::Face { axis, .. }) if !is_shaped || is_degenerate => {
                        let test = along(VALUE, axis, condition.order as i8);
                        strong.add(condition.field, test, normalised(slots, condition, test));
                    }
                    _ => nitsche(slots, condition, &volume, &mut natural),
                }
            }
            let normal = |slot| match (slot, side) {
                (Slot::Normal(own), Side::Face { axis, is_high }) => {
                    Some(Expr::constant(f64::from(own == axis) * if is_high { 1.0 } else { -1.0 }))
                }
                _ => None,
            };
            for (terms, is_strong) in [(natural, false), (strong, true)] {
                let terms = terms.map(|expr| slots.replace(expr, normal));
                weak.integrals.push(Integral { part: Part::Boundary(side), is_strong, terms });
            }
        }
        weak.integrals.push(Integral {
            part: Part::Interface,
            is_strong: false,
            terms: interface(slots, roles, &flux),
        });
        weak.integrals.push(Integral { part: Part::Volume, is_strong: false, terms: volume });
        weak.integrals.retain(|integral| !integral.terms.0.is_empty());
        for integral in &mut weak.integrals {
            integral.terms = integral.terms.map(|expr| with_roots_continued(slots, expr));
        }
        Ok(weak)
    }

    pub fn volume(&self) -> impl Iterator<Item = (&(usize, Orders), &Expr)> {
        self.integrals.iter().filter(|integral| integral.part == Part::Volume).flat_map(|integral| &integral.terms.0)
    }
}

/// The equation, divided by the factor of its leading derivative where that jumps or multiplies a bracket. In
/// `T_t = (k*T_x)_x/c` it is then `k*T_x` that stays continuous, and in `T_t = k*T_xx` it is `T_x`.
fn conservative(slots: &Slots<'_>, equation: &Expr, field: usize) -> Expr {
    let rank = |slot: &Slot| match *slot {
        Slot::Bracket(..) | Slot::Field(_) => {
            let own = slots.jets(&slots.expand(&slots.expr(*slot))).into_iter().filter(|jet| jet.field == field);
            own.map(|jet| degree(jet.space)).max().unwrap_or(0)
        }
        _ => 0,
    };
    let second = slots.read_by(equation).into_iter().rev().filter(|slot| rank(slot) >= 2);
    let leading = second.max_by_key(|slot| (rank(slot), matches!(slot, Slot::Bracket(..))));
    let Some(leading) = leading else { return equation.clone() };
    let factor = slots.partial(equation, leading);
    let varies = slots.reads(&factor, |slot| matches!(slot, Slot::Coordinate(_)));
    let divides = varies && (factor.has_switch() || matches!(leading, Slot::Bracket(..)));
    if !divides {
        return equation.clone();
    }
    // Written out, since nothing would cancel the factor against itself.
    let is_linear = slots.partial(&factor, leading).as_constant() == Some(0.0);
    let rest = slots.replace(equation, |slot| (slot == leading).then(|| Expr::constant(0.0)));
    if is_linear { rest / factor + slots.expr(leading) } else { equation.clone() }
}

/// The power of the radius that makes `u_rr + m/r*u_r` a divergence, on each axis that starts at zero.
fn radial_weight(slots: &Slots<'_>, equation: &Expr, field: usize) -> Expr {
    let expanded = slots.expand(equation);
    let weight = |(axis, &variable): (usize, &usize)| {
        let variable = &slots.statement.variables[variable];
        let near = 1e-9 * variable.length();
        let factor = |order| slots.partial(&expanded, Slot::Field(Jet::of(field, 0, along(VALUE, axis, order))));
        let at = |expr: &Expr| slots.generic(expr, |own| (own == axis).then_some(near));
        let power = near * (at(&factor(1)) - at(&slots.slope(&factor(2), axis))) / at(&factor(2));
        let power = (1e3 * power).round() / 1e3;
        let applies = variable.low == 0.0 && (0.1..=8.0).contains(&power);
        applies.then(|| (Expr::input(axis) / variable.high).pow(power))
    };
    slots.frame.axes.iter().enumerate().filter_map(weight).fold(Expr::constant(1.0), |product, weight| product * weight)
}

/// Whether the factor of the leading derivative across a face vanishes there, at least in proportion to the distance.
fn degenerates(slots: &Slots<'_>, roles: &Roles, equation: &Expr, field: usize, face: Side) -> bool {
    let Side::Face { axis, is_high } = face else { return false };
    let leading = Jet::of(field, 0, along(VALUE, axis, roles.order_along(field, axis) as i8));
    let factor = slots.partial(&slots.expand(equation), Slot::Field(leading));
    let variable = &slots.statement.variables[slots.frame.axes[axis]];
    let at = |depth: f64| {
        let place = variable.at(if is_high { 1.0 - depth } else { depth });
        slots.generic(&factor, |own| (own == axis).then_some(place)).abs()
    };
    roles.order_along(field, axis) > 0 && at(1e-9) < 2e-3 * at(1e-6)
}

/// Moves derivatives to the test function until no bracket is left, and the field has at most one more than it.
fn by_parts(
    slots: &Slots<'_>,
    equation: &Expr,
    field: usize,
    volume: &mut Terms,
    flux: &mut Terms,
) -> Result<(), Unfit> {
    let mut pending = vec![(VALUE, equation.clone())];
    while let Some((test, term)) = pending.pop() {
        let excess = |slot: Slot| match slot {
            Slot::Bracket(_, orders) => Some((1, orders)),
            Slot::Field(jet) if degree(jet.space) >= degree(test) + 2 => Some((0, jet.space)),
            _ => None,
        };
        let moved = slots.read_by(&term).into_iter().filter_map(|slot| Some((slot, excess(slot)?)));
        let Some((slot, (_, orders))) = moved.max_by_key(|&(_, (rank, orders))| (rank, degree(orders))) else {
            volume.add(field, test, term);
            continue;
        };
        let factor = slots.partial(&term, slot);
        let highest = |expr: &Expr| slots.jets(&slots.expand(expr)).iter().map(|jet| degree(jet.space)).max();
        let is_switched = term.switches(true).iter().any(|switch| slots.reads(&switch.root, |other| other == slot));
        if is_switched || highest(&factor).is_some_and(|own| own > 0 && Some(own + 1) >= highest(&slots.expr(slot))) {
            return unfit(
                "a factor of its highest derivative reads a derivative; write the term as a bracket, `(…)_x`",
            );
        }
        pending.push((test, slots.replace(&term, |other| (other == slot).then(|| Expr::constant(0.0)))));
        // A mixed derivative is shared among its directions, which keeps the form symmetric.
        let axes: Vec<usize> = (0..SPACE).filter(|&axis| orders[axis] > 0).collect();
        for &axis in &axes {
            let inner = match slot {
                Slot::Field(jet) => slots.field(jet.field, jet.time, along(orders, axis, -1)),
                Slot::Bracket(k, _) => slots.bracket(k, along(orders, axis, -1)),
                _ => continue,
            } / axes.len() as f64;
            pending.push((test, -(slots.slope(&factor, axis) * &inner)));
            pending.push((along(test, axis, 1), -(&factor * &inner)));
            flux.add(field, test, slots.expand(&(&factor * inner)) * slots.expr(Slot::Normal(axis)));
        }
    }
    Ok(())
}

/// The derivative of `expr` by each part of a field's gradient.
fn by_gradient(slots: &Slots<'_>, expr: &Expr, field: usize) -> Vec<Expr> {
    let slope = |axis| slots.partial(expr, Slot::Field(Jet::of(field, 0, along(VALUE, axis, 1))));
    (0..slots.frame.axes.len()).map(slope).collect()
}

/// Its derivative by the field's slope along the normal.
fn by_normal(slots: &Slots<'_>, expr: &Expr, field: usize) -> Expr {
    by_gradient(slots, expr, field)
        .into_iter()
        .enumerate()
        .map(|(axis, part)| part * slots.expr(Slot::Normal(axis)))
        .sum()
}

/// The condition in the units of the derivative that it gives, where it is linear in that.
fn normalised(slots: &Slots<'_>, condition: &Condition, orders: Orders) -> Expr {
    let slope = slots.partial(&condition.expr, Slot::Field(Jet::of(condition.field, 0, orders)));
    let is_plain = slope.as_constant() != Some(0.0) && !slots.reads(&slope, Slot::is_field);
    if is_plain { &condition.expr / slope } else { condition.expr.clone() }
}

/// Takes from each flux the multiple of the condition that cancels the field's slope along the normal.
fn state_flux(slots: &Slots<'_>, condition: &Condition, natural: &mut Terms) {
    let slope = by_normal(slots, &condition.expr, condition.field);
    *natural = natural.map(|flux| flux - by_normal(slots, flux, condition.field) / &slope * &condition.expr);
}

/// Nitsche's terms, which impose a value on a boundary that the basis does not follow.
fn nitsche(slots: &Slots<'_>, condition: &Condition, volume: &Terms, natural: &mut Terms) {
    let (field, gap) = (condition.field, normalised(slots, condition, VALUE));
    let flux = natural.get(field, VALUE);
    let conductivity = -by_normal(slots, &flux, field);
    // Where the flow outweighs diffusion, it must hold the value.
    let flow = by_normal(slots, &volume.get(field, VALUE), field).abs() * conductivity.apply(Function::Sign);
    natural.add(field, VALUE, (conductivity / slots.expr(Slot::Depth(false)) + flow) * &gap);
    for (axis, part) in by_gradient(slots, &flux, field).into_iter().enumerate() {
        natural.add(field, along(VALUE, axis, 1), part * &gap);
    }
}

/// The same between two materials, with the mean of the fluxes weighted so that no contrast upsets it.
fn interface(slots: &Slots<'_>, roles: &Roles, flux: &Terms) -> Terms {
    let across = |expr: &Expr| {
        slots.replace(expr, |slot| match slot {
            Slot::Coordinate(axis) => Some(slots.expr(Slot::Across(axis))),
            Slot::Field(jet) => Some(slots.expr(Slot::Field(Jet { is_across: true, ..jet }))),
            _ => None,
        })
    };
    let mut terms = Terms::default();
    for field in (0..roles.equations.len()).filter(|&field| roles.order(field) == 2 && slots.frame.axes.len() > 1) {
        let (own, value) = (flux.get(field, VALUE), slots.field(field, 0, VALUE));
        let (conductivity, gap) = (-by_normal(slots, &own, field), &value - across(&value));
        let resistance = slots.expr(Slot::Depth(false)) / &conductivity;
        let total = &resistance + slots.expr(Slot::Depth(true)) / across(&conductivity);
        let share = resistance / &total;
        terms.add(field, VALUE, &share * &own + (1.0 - &share) * across(&own) + &gap / total);
        for (axis, part) in by_gradient(slots, &own, field).into_iter().enumerate() {
            terms.add(field, along(VALUE, axis, 1), &share * part * &gap);
        }
    }
    terms
}
