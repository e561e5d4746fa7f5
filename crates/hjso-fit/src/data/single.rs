//! One experiment as a statement of its own, with numbers in place of its constants.

use std::collections::HashMap;
use std::sync::Arc;

use hjso_formula::Expr;

use super::experiment::Experiment;
use super::series::Series;
use super::statement::Statement;
use crate::model::{Formula, Input, Terms, push};

impl Statement {
    /// The experiment alone. Its parameters are the declared ones, under their names in the flat list; its series
    /// are those of `Experiment::series`, in that order. The cost does not depend on the other experiments.
    pub fn single(&self, experiment: usize) -> Self {
        let own = &self.experiments[experiment];
        let series = own.series.iter().map(|&index| Series { experiment: 0, ..self.series[index].clone() });
        let (parameters, numbers) = ((0..own.parameters.len()).collect(), (0..own.series.len()).collect());
        let mut single = Self {
            variables: own.variables.clone(),
            time: self.time,
            fields: self.fields.clone(),
            parameters: own.parameters.iter().map(|&place| self.parameters[place].clone()).collect(),
            declared: self.declared.clone(),
            constants: Vec::new(),
            signals: self.signals.clone(),
            values: self.values.clone(),
            unknown: self.unknown.clone(),
            relations: self.relations.clone(),
            equations: self.equations,
            actions: self.actions.clone(),
            derived: self.derived.clone(),
            edges: self.edges.clone(),
            functions: self.functions.clone(),
            terms: self.terms.clone(),
            experiments: vec![Experiment { parameters, series: numbers, ..own.clone() }],
            series: series.collect(),
            left_out: Vec::new(),
            calendar: self.calendar,
            written: Arc::clone(&self.written),
            warnings: Vec::new(),
        };
        single.substitute_constants();
        single
    }

    /// Writes the constants of the only experiment into the formulas.
    pub(super) fn substitute_constants(&mut self) {
        let constants = std::mem::take(&mut self.experiments[0].constants);
        self.constants.clear();
        if constants.is_empty() {
            return;
        }
        let old = std::mem::take(&mut self.terms);
        let mut rewriter = Rewriter { constants, old: &old, new: Terms::default(), done: HashMap::new() };
        let formulas = (self.values.iter_mut())
            .chain(self.relations.iter_mut().flat_map(|one| [&mut one.formula].into_iter().chain(&mut one.divergence)))
            .chain(
                self.actions
                    .iter_mut()
                    .flat_map(|one| one.assignments.iter_mut().map(|set| &mut set.value).chain(&mut one.lag)),
            )
            .chain(self.derived.iter_mut().map(|derived| &mut derived.formula))
            .chain(self.edges.iter_mut().flat_map(|edge| edge.pieces.iter_mut().chain([&mut edge.level])))
            .chain(
                self.series.iter_mut().chain(&mut self.left_out).filter_map(|one| one.sd.as_mut()).map(Arc::make_mut),
            );
        formulas.for_each(|formula| rewriter.rewrite(formula));
        self.terms = rewriter.new;
    }
}

struct Rewriter<'a> {
    constants: Vec<f64>,
    old: &'a Terms,
    new: Terms,
    done: HashMap<Input, Input>,
}

impl Rewriter<'_> {
    fn rewrite(&mut self, formula: &mut Formula) {
        let is_plain = |&input: &Input| !matches!(input, Input::Constant(_)) && self.old.within(input).is_empty();
        if formula.inputs.iter().all(is_plain) {
            return;
        }
        let numbered = formula.expr.substitute(|k| match formula.inputs[k] {
            Input::Constant(constant) => Expr::constant(self.constants[constant]),
            _ => Expr::input(k),
        });
        let Formula { expr, inputs } = Formula::reading(&numbered, |k| self.input(formula.inputs[k]));
        // A probe may have become a field that the formula reads already.
        let mut first = HashMap::new();
        let places: Vec<usize> = (0..inputs.len()).map(|k| *first.entry(inputs[k]).or_insert(k)).collect();
        *formula = match first.len() < inputs.len() {
            true => Formula::new(&expr.substitute(|k| Expr::input(places[k])), &inputs),
            false => Formula { expr, inputs },
        };
    }

    fn input(&mut self, input: Input) -> Input {
        if let Some(done) = self.done.get(&input) {
            return *done;
        }
        let new = match input {
            Input::Delayed(k) => {
                let mut delay = self.old.delays[k].clone();
                self.rewrite(&mut delay.lag);
                Input::Delayed(push(&mut self.new.delays, delay))
            }
            Input::Probe(k) => {
                let mut probe = self.old.probes[k].clone();
                for (variable, place) in &mut probe.moved {
                    self.rewrite(place);
                    probe.at[*variable] = place.expr.as_constant();
                }
                probe.moved.retain(|(variable, _)| probe.at[*variable].is_none());
                match probe.moved.is_empty() {
                    true => Input::Field { field: probe.field, order: probe.order, at: probe.at },
                    false => Input::Probe(push(&mut self.new.probes, probe)),
                }
            }
            Input::Reading(k) => {
                let mut reading = self.old.readings[k].clone();
                self.rewrite(&mut reading.time);
                Input::Reading(push(&mut self.new.readings, reading))
            }
            Input::Bracket(k) => {
                let mut bracket = self.old.brackets[k].clone();
                [&mut bracket.inner, &mut bracket.expanded].into_iter().for_each(|formula| self.rewrite(formula));
                Input::Bracket(push(&mut self.new.brackets, bracket))
            }
            Input::Function(k) => {
                let mut application = self.old.applications[k].clone();
                application.arguments.iter_mut().for_each(|formula| self.rewrite(formula));
                Input::Function(push(&mut self.new.applications, application))
            }
            Input::Integral(k) => {
                let mut integral = self.old.integrals[k].clone();
                integral.limits.iter_mut().flatten().chain([&mut integral.integrand]).for_each(|one| self.rewrite(one));
                Input::Integral(push(&mut self.new.integrals, integral))
            }
            plain => return plain,
        };
        self.done.insert(input, new);
        new
    }
}
