//! A statement in weak form, ready for any mesh.

use std::sync::Arc;

use hjso_formula::Expr;

use super::geometry::{Gauge, Geometry, Scalars};
use super::nodes::nodes;
use super::roles::{Roles, Side, frame, unfit};
use super::slots::{Frame, Jet, Slot, Slots, TIME, degree};
use super::space::Space;
use super::system::System;
use super::weak::{Integral, Part, Terms, Weak};
use crate::data::Statement;
use crate::methods::basis::Mesh;
use crate::methods::basis::{Axis, Cutter, SPACE};
use crate::methods::forward::Unfit;
use crate::methods::meter::{Halt, Meter};
use crate::model::Variable;

/// The level in which a projection's result stands. The first two hold the fields and their rates from before.
pub(super) const NEW: u8 = 2;

/// What sets the fields, and what sets their rates, at a start or at an event. The second is for second-order equations.
pub(super) type Projection = (System, Option<System>);

pub(super) struct Model {
    pub statement: Arc<Statement>,
    pub frame: Frame,
    pub roles: Roles,
    pub slots: Vec<Slot>,
    pub geometry: Geometry,
    pub equations: System,
    /// See [`Weak::degenerate`].
    pub degenerate: Vec<(usize, Side)>,
    pub start: Option<Projection>,
    /// By action: its lag, and what it does.
    pub actions: Vec<(Scalars, Projection)>,
    /// Makes the fields meet their conditions again after something has jumped. `None` if they do anyway.
    pub settle: Option<System>,
    /// Each stated start, followed by its derivative in each lane.
    pub initial: Vec<(Jet, Scalars)>,
    /// The starts and the sources, with whether each is a start and whether a free parameter may move it.
    pub given: Vec<(Scalars, bool, bool)>,
    /// The free parameters whose derivatives are carried along with the solution.
    pub lanes: Vec<usize>,
    /// The others move a jump, and the whole solution is differenced by them. Each comes with the levels that it moves.
    pub differenced: Vec<(usize, Vec<Expr>)>,
    /// The highest derivative that the weak form takes.
    smoothness: usize,
}

impl Model {
    /// Says by name what Galerkin's method cannot take. Whether the conditions are complete is left to `gaps`.
    pub fn of(statement: &Arc<Statement>) -> Result<Self, Unfit> {
        if !statement.functions.is_empty() {
            return unfit("it has an unknown function");
        }
        let slots = &Slots::new(statement, frame(statement)?);
        let roles = Roles::of(slots)?;
        if slots.frame.time.is_some() && roles.time_orders.iter().all(|&order| order == 0) {
            return unfit("no equation has a derivative by time");
        }
        let weak = Weak::of(slots, &roles)?;
        let (mut lags, mut assignments) = (Vec::new(), Vec::new());
        for action in &statement.actions {
            lags.push(action.lag.as_ref().map_or(Ok(Expr::constant(0.0)), |lag| slots.lower(lag))?);
            let mut own = Vec::new();
            for assignment in &action.assignments {
                if assignment
                    .value
                    .fields()
                    .any(|(_, _, at)| slots.frame.axes.iter().any(|&variable| at[variable].is_some()))
                {
                    return unfit("an event reads a field at a fixed place");
                }
                let jet = Jet::of(slots.unknown(assignment.field), slots.frame.split(assignment.order).0, [0; SPACE]);
                own.push((jet, slots.lower(&assignment.value)?));
            }
            assignments.push(own);
        }
        let equations: Vec<Expr> = roles.equations.iter().map(|equation| slots.expand(equation)).collect();
        let values = roles.initial.iter().chain(assignments.iter().flatten()).map(|(_, value)| value);
        let conditions = roles.conditions.iter().map(|condition| &condition.expr);
        let inside = weak.volume().map(|(_, expr)| expr);
        let formulas: Vec<Expr> =
            equations.iter().chain(inside).chain(values.clone()).chain(conditions).cloned().collect();
        let fluxes: Vec<Expr> =
            weak.volume().filter(|((_, test), _)| degree(*test) > 0).map(|(_, flux)| flux.clone()).collect();
        let geometry = Geometry::of(slots, &fluxes, &formulas)?;
        if geometry.has_materials()
            && (0..equations.len()).any(|field| roles.order(field) % 2 == 1 || roles.order(field) > 2)
        {
            return unfit("across a curved interface, an equation must be of second order in space");
        }

        let is_free =
            |k: usize| statement.experiments.iter().any(|own| statement.parameters[own.parameters[k]].1.is_free());
        let (mut lanes, mut differenced) = (Vec::new(), Vec::new());
        for k in (0..statement.declared.len()).filter(|&k| is_free(k)) {
            let reads = |expr: &&Expr| slots.reads(expr, |slot| slot == Slot::Parameter(k));
            let lagged = lags.iter().filter(reads).map(|lag| lag - Expr::input(TIME));
            match geometry.moved.iter().filter(reads).cloned().chain(lagged).collect::<Vec<_>>() {
                levels if levels.is_empty() && !geometry.is_wandering => lanes.push(k),
                levels => differenced.push((k, levels)),
            }
        }
        let kinks = formulas.iter().flat_map(|formula| formula.switches(true));
        let is_smooth = !kinks.into_iter().any(|switch| slots.reads(&switch.root, Slot::is_field));
        let system = |integrals: &[Integral]| System::new(slots, integrals, &lanes, is_smooth);
        let project = |values: &[(Jet, Expr)]| {
            let level = |time| system(&projection(slots, &roles, &weak, values, time));
            (level(0), roles.time_orders.contains(&2).then(|| level(1)))
        };
        let is_bound = roles.time_orders.contains(&0) || weak.integrals.iter().any(|integral| integral.is_strong);
        let with_lanes = |value: &Expr| {
            let partials = lanes.iter().map(|&k| slots.partial(value, Slot::Parameter(k)));
            Scalars::new(&std::iter::once(value.clone()).chain(partials).collect::<Vec<_>>())
        };
        let given = |expr: &Expr, is_start: bool| {
            let expr = slots.replace(expr, |slot| slot.is_field().then(|| Expr::constant(0.0)));
            let may_move = slots.reads(&expr, |slot| matches!(slot, Slot::Parameter(k) if is_free(k)));
            expr.inputs().iter().any(|&input| input < SPACE).then(|| (Scalars::new(&[expr]), is_start, may_move))
        };
        let sources = equations.iter().filter_map(|equation| given(equation, false));
        let order = |(&(_, test), expr): (_, &Expr)| {
            slots.jets(expr).iter().map(|jet| degree(jet.space)).fold(degree(test), usize::max)
        };
        Ok(Self {
            equations: system(&weak.integrals),
            start: slots.frame.time.map(|_| project(&roles.initial)),
            actions: lags
                .iter()
                .zip(&assignments)
                .map(|(lag, own)| (Scalars::new(std::slice::from_ref(lag)), project(own)))
                .collect(),
            settle: slots.frame.time.filter(|_| is_bound).map(|_| project(&[]).0),
            initial: roles.initial.iter().map(|(jet, value)| (*jet, with_lanes(value))).collect(),
            given: values.filter_map(|value| given(value, true)).chain(sources).collect(),
            smoothness: weak.volume().map(order).fold(1, usize::max),
            statement: statement.clone(),
            frame: slots.frame.clone(),
            slots: slots.table(),
            degenerate: weak.degenerate,
            roles,
            geometry,
            lanes,
            differenced,
        })
    }

    pub fn dimension(&self) -> usize {
        self.frame.axes.len()
    }

    pub fn range(&self, axis: usize) -> &Variable {
        &self.statement.variables[self.frame.axes[axis]]
    }

    /// The highest order of an equation in space.
    pub fn order(&self) -> usize {
        (0..self.roles.equations.len()).map(|field| self.roles.order(field).into()).max().unwrap_or(0)
    }

    /// The first and the last time of an experiment, as `Slot::Time` counts.
    pub fn span(&self, experiment: usize) -> [f64; 2] {
        let Some(time) = self.frame.time else { return [0.0; 2] };
        let range = &self.statement.experiments[experiment].variables[time];
        if self.frame.direction > 0.0 { [range.low, range.high] } else { [-range.high, -range.low] }
    }

    /// The value of each slot at the start of an experiment, with these declared `parameters`.
    pub fn values(&self, experiment: usize, parameters: &[f64]) -> Vec<f64> {
        let value = |slot: &Slot| match *slot {
            Slot::Parameter(k) => parameters[k],
            Slot::Constant(k) => self.statement.experiments[experiment].constants[k],
            _ => 0.0,
        };
        let mut values: Vec<f64> = self.slots.iter().map(value).collect();
        self.set_time(experiment, self.span(experiment)[0], |input, value| values[input] = value);
        values
    }

    /// Gives the slots that depend on time their values.
    pub fn set_time(&self, experiment: usize, time: f64, mut set: impl FnMut(usize, f64)) {
        for (input, slot) in self.slots.iter().enumerate() {
            match *slot {
                Slot::Time => set(input, time),
                Slot::Signal(k) => set(input, self.statement.experiments[experiment].signals[k].at(time)),
                _ => {}
            }
        }
    }

    pub fn field_name(&self, field: usize) -> &str {
        &self.statement.fields[self.statement.unknown[field]].name
    }

    /// The basis on `mesh`, with its anchors where these `values` put them.
    pub fn space(&self, mesh: &Mesh, values: &[f64], meter: &Meter) -> Result<Space, Halt> {
        let (gauge, mut lines, mut axes) = (Gauge::new(values), Vec::new(), Vec::new());
        for (axis, line) in mesh.lines.iter().enumerate() {
            let places: Vec<f64> =
                self.geometry.anchors(&gauge, axis, self.range(axis)).iter().map(|anchor| anchor.0).collect();
            let line = line.moved(&places);
            let mut repeats = vec![1; line.breaks.len()];
            for &anchor in line.anchors.iter().filter(|_| places.len() > 2) {
                repeats[anchor] = mesh.degree + 1 - self.smoothness;
            }
            let is_periodic = self.roles.periodic.iter().any(|periodic| periodic.0 == axis);
            let isolated = if is_periodic || self.order() <= 2 { 0 } else { self.order() };
            for next_to_end in [1, line.intervals() - 1] {
                repeats[next_to_end] = repeats[next_to_end].max(isolated);
            }
            axes.push(Axis::new(line.breaks.clone(), mesh.degree, repeats, is_periodic));
            axes[axis].isolate_ends(isolated);
            lines.push(line);
        }
        let stated: Vec<Side> = self.roles.conditions.iter().map(|condition| condition.side).collect();
        let groups = nodes(&self.geometry, &gauge, &lines, &Cutter::new(mesh.degree + 1, lines.len()), &stated, meter)?;
        let mut space = Space::new(axes, &lines, self.roles.equations.len(), groups)
            .ok_or_else(|| Halt::Broken("the edges leave nothing of the domain".to_owned()))?;
        let is_seam = |part| matches!(part, Part::Boundary(Side::Face { axis, .. }) if space.axes[axis].is_periodic);
        space.regions.retain(|region| !is_seam(region.part));
        meter.spend((space.nodes() * space.width * 10 + space.pattern.columns.len() * 30) as f64)?;
        Ok(space)
    }
}

/// The integrals that give the fields (`time` 0) or their rates (1) these `values`, and keep those that have none.
fn projection(slots: &Slots<'_>, roles: &Roles, weak: &Weak, values: &[(Jet, Expr)], time: u8) -> Vec<Integral> {
    let mut masses = Terms::default();
    for (field, capacity) in
        weak.capacities.iter().enumerate().filter(|&(field, _)| time == 1 || roles.time_orders[field] > 0)
    {
        let stated = values.iter().find(|(jet, _)| (jet.field, jet.time) == (field, time));
        let value = stated.map_or_else(|| slots.field(field, time, [0; SPACE]), |(_, value)| value.clone());
        masses.add(field, [0; SPACE], capacity * (slots.field(field, NEW, [0; SPACE]) - value));
    }
    // The conditions that replace rows hold at once, as do the equations that have no derivative by time.
    let at_once = |integral: &Integral| {
        let mut terms = integral.terms.clone();
        terms.0.retain(|&(field, _), expr| {
            roles.time_orders[field] == 0 || (integral.is_strong && slots.jets(expr).iter().all(|jet| jet.time == 0))
        });
        let new = |slot| match slot {
            Slot::Field(jet) if jet.time == 0 => Some(slots.expr(Slot::Field(Jet { time: NEW, ..jet }))),
            Slot::Field(_) => Some(Expr::constant(0.0)),
            _ => None,
        };
        Integral { terms: terms.map(|expr| slots.replace(expr, new)), ..*integral }
    };
    let constraints = weak.integrals.iter().filter(|_| time == 0).map(at_once);
    constraints.chain([Integral { part: Part::Volume, is_strong: false, terms: masses }]).collect()
}
