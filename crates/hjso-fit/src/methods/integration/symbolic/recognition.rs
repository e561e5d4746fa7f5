//! Decides from its structure alone whether a model is an initial value problem, and what its states are.

use std::sync::Arc;

use hjso_formula::Expr;

use super::matching::Matching;
use crate::data::Statement;
use crate::methods::forward::Unfit;
use crate::model::{Formula, Input, total};

/// A field, and how often it is differentiated.
pub type Derivative = (usize, usize);

/// Equations that are solved together: each a relation, and the unknown that it gives.
pub type Block = Vec<(usize, Derivative)>;

#[derive(Debug)]
pub struct Problem {
    pub statement: Arc<Statement>,
    /// For each field, the highest derivative in the equations. Those below it are states.
    pub orders: Vec<usize>,
    pub states: Vec<Derivative>,
    /// Gives the highest derivatives from the states.
    pub equations: Vec<Block>,
    /// Gives the states at the start.
    pub conditions: Vec<Block>,
    /// Where the conditions hold, if there are any.
    pub origin: Option<Formula>,
    /// The states that no condition gives.
    pub missing: Vec<usize>,
    /// The conditions that a solve leaves unmet: those at other points, and those that are more than the states need.
    pub surplus: Vec<usize>,
}

impl Problem {
    pub fn of(statement: &Arc<Statement>) -> Result<Self, Unfit> {
        let refuse = |why: &str| Err(Unfit(why.to_owned()));
        if statement.variables.len() != 1 {
            return refuse("it has several variables");
        } else if !statement.edges.is_empty() {
            return refuse("it has edges");
        } else if let Some(&field) =
            statement.unknown.iter().find(|&&field| statement.fields[field].variables.is_empty())
        {
            return refuse(&format!("`{}` depends on no variable", statement.fields[field].name));
        }
        let (mut orders, mut equations, mut conditions) = (vec![0; statement.fields.len()], Vec::new(), Vec::new());
        for (index, relation) in statement.relations.iter().enumerate() {
            let present = present(statement, &relation.formula);
            if !present.is_empty() {
                present.iter().for_each(|&(field, order)| orders[field] = orders[field].max(order));
                equations.push((index, present));
            } else if statement.terms.reads(&relation.formula).iter().any(|&k| statement.terms.field_of(k).is_some()) {
                conditions.push(index);
            }
        }
        let states = statement.unknown.iter().flat_map(|&field| (0..orders[field]).map(move |order| (field, order)));
        let mut problem = Self {
            statement: Arc::clone(statement),
            states: states.collect(),
            orders,
            equations: Vec::new(),
            conditions: Vec::new(),
            origin: None,
            missing: Vec::new(),
            surplus: Vec::new(),
        };
        problem.assign(&equations, &conditions)?;
        Ok(problem)
    }

    pub fn state(&self, derivative: Derivative) -> Option<usize> {
        self.states.binary_search(&derivative).ok()
    }

    /// Such as `x_t`.
    pub fn name(&self, (field, order): Derivative) -> String {
        let (name, variable) = (&self.statement.fields[field].name, &self.statement.variables[0].name);
        if order == 0 { name.clone() } else { format!("{name}_{}", variable.repeat(order)) }
    }

    fn assign(&mut self, equations: &[(usize, Vec<Derivative>)], conditions: &[usize]) -> Result<(), Unfit> {
        let statement = Arc::clone(&self.statement);
        let highest = statement.unknown.iter().map(|&field| (field, self.orders[field]));
        let unknowns: Vec<Derivative> = self.states.iter().copied().chain(highest).collect();
        let n = self.states.len();
        let number = |wanted: &Derivative| unknowns.iter().position(|unknown| unknown == wanted);
        let (mut matching, mut relations) = (Matching::new(unknowns.len()), Vec::new());
        for (relation, present) in equations {
            if !matching.add(present.iter().filter_map(number).filter(|&unknown| unknown >= n).collect()) {
                return Err(Unfit("its equations cannot all be solved for their highest derivatives".to_owned()));
            }
            relations.push(*relation);
        }
        if let Some(unknown) = (n..unknowns.len()).find(|&unknown| matching.owners[unknown].is_none()) {
            return Err(Unfit(format!("no equation gives `{}`", self.name(unknowns[unknown]))));
        }
        let blocks = |matching: &Matching, relations: &[usize]| -> Vec<Block> {
            let named =
                |block: Vec<(usize, usize)>| block.iter().map(|&(k, own)| (relations[k], unknowns[own])).collect();
            matching.blocks().into_iter().map(named).collect()
        };
        self.equations = blocks(&matching, &relations);

        let placed: Vec<_> = conditions.iter().map(|&k| place(&statement, &statement.relations[k].formula)).collect();
        self.origin = likeliest(placed.iter().flatten().map(|(origin, _)| origin));
        // The equations take part only if a condition speaks of a highest derivative, as that of a steady state does.
        if placed.iter().flatten().flat_map(|(_, read)| read).all(|&derivative| self.state(derivative).is_some()) {
            (matching, relations) = (Matching::new(unknowns.len()), Vec::new());
        }
        for (equation, &relation) in relations.iter().enumerate() {
            let read = statement.terms.reads(&statement.relations[relation].formula);
            matching
                .widen(equation, read.iter().filter_map(|&input| number(&derivative(&statement, input)?)).collect());
        }
        for (&relation, placed) in conditions.iter().zip(placed) {
            let at_origin = placed.filter(|(origin, _)| self.origin.as_ref().is_some_and(|own| is_same(origin, own)));
            let read = at_origin.and_then(|(_, read)| read.iter().map(number).collect::<Option<Vec<_>>>());
            if read.is_some_and(|read| matching.add(read)) {
                relations.push(relation)
            } else {
                self.surplus.push(relation)
            }
        }
        self.conditions = blocks(&matching, &relations);
        self.missing = (0..n).filter(|&state| matching.owners[state].is_none()).collect();
        Ok(())
    }
}

/// The derivative of a field that `input` stands for, at whatever time.
pub fn derivative(statement: &Statement, input: Input) -> Option<Derivative> {
    match input {
        Input::Field { field, order, .. } => Some((field, total(order))),
        Input::Delayed(k) => Some((statement.terms.delays[k].field, total(statement.terms.delays[k].order))),
        Input::Probe(k) => Some((statement.terms.probes[k].field, total(statement.terms.probes[k].order))),
        _ => None,
    }
}

/// The derivatives that `formula` reads at the present time.
fn present(statement: &Statement, formula: &Formula) -> Vec<Derivative> {
    let is_present = |input: &Input| matches!(input, Input::Field { at, .. } if at[0].is_none());
    let read = statement.terms.reads(formula).into_iter().filter(is_present);
    read.filter_map(|input| derivative(statement, input)).collect()
}

/// The time at which `input` is held, if it is.
pub fn held_at(statement: &Statement, input: Input) -> Option<Formula> {
    match input {
        Input::Field { at, .. } => at[0].map(|time| Formula { expr: Expr::constant(time), inputs: Vec::new() }),
        Input::Probe(k) => statement.terms.probes[k].moved.first().map(|(_, time)| time.clone()),
        _ => None,
    }
}

/// The one time of which a condition speaks, and what it reads there.
fn place(statement: &Statement, formula: &Formula) -> Option<(Formula, Vec<Derivative>)> {
    let (mut origin, mut read) = (None, Vec::new());
    for input in statement.terms.reads(formula) {
        if let Some(derivative) = derivative(statement, input) {
            let time = held_at(statement, input)?;
            if !is_same(origin.get_or_insert_with(|| time.clone()), &time) {
                return None;
            }
            read.push(derivative);
        }
    }
    Some((origin?, read))
}

/// The time with the most conditions, and of several such the earliest.
fn likeliest<'a>(times: impl Iterator<Item = &'a Formula>) -> Option<Formula> {
    let mut counts: Vec<(&Formula, usize)> = Vec::new();
    for time in times {
        match counts.iter_mut().find(|(known, _)| is_same(known, time)) {
            Some((_, count)) => *count += 1,
            None => counts.push((time, 1)),
        }
    }
    let number = |time: &Formula| time.expr.as_constant().unwrap_or(f64::INFINITY);
    let best = counts.into_iter().min_by(|a, b| b.1.cmp(&a.1).then(number(a.0).total_cmp(&number(b.0))));
    best.map(|(time, _)| time.clone())
}

pub fn is_same(a: &Formula, b: &Formula) -> bool {
    match (a.expr.as_constant(), b.expr.as_constant()) {
        (Some(a), Some(b)) => a == b,
        _ => a.inputs == b.inputs && format!("{:?}", a.expr) == format!("{:?}", b.expr),
    }
}
