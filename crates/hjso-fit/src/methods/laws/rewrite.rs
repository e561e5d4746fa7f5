//! Writes splines into a statement in place of its unknown functions.

use hjso_formula::Expr;

use super::spline::Spline;
use crate::data::Statement;
use crate::model::{Application, Formula, Input, Parameter};

/// A spline for each function of a statement. Their coefficients follow its declared parameters.
#[derive(Clone, Debug)]
pub(super) struct Rewriter {
    pub splines: Vec<Spline>,
    applications: Vec<Application>,
    declared: usize,
}

/// `statement` with the constant one for each unknown function. It shows which methods can take the model.
pub(crate) fn with_constant_laws(statement: &Statement) -> Statement {
    Rewriter::constant(statement).statement(statement)
}

impl Rewriter {
    pub fn constant(statement: &Statement) -> Self {
        let splines =
            statement.functions.iter().map(|function| Spline::constant(function.arguments.len(), 1.0)).collect();
        Self { splines, applications: statement.terms.applications.clone(), declared: statement.declared.len() }
    }

    /// The declared parameter that is a function's first coefficient.
    pub fn first(&self, function: usize) -> usize {
        self.declared + self.splines[..function].iter().map(|spline| spline.coefficients.len()).sum::<usize>()
    }

    pub fn len(&self) -> usize {
        self.first(self.splines.len()) - self.declared
    }

    /// The same with other coefficients, those of all functions in turn.
    pub fn with(&self, coefficients: &[f64]) -> Self {
        let mut new = self.clone();
        new.splines
            .iter_mut()
            .flat_map(|spline| &mut spline.coefficients)
            .zip(coefficients)
            .for_each(|(own, new)| *own = *new);
        new
    }

    /// Each coefficient with a name for messages, and the size of its function.
    pub fn coefficients<'a>(&'a self, statement: &'a Statement) -> impl Iterator<Item = (String, f64, f64)> + 'a {
        self.splines.iter().zip(&statement.functions).flat_map(|(spline, function)| {
            let size = spline.coefficients.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
            (1..)
                .zip(&spline.coefficients)
                .map(move |(k, &value)| (format!("coefficient {k} of `{}`", function.name), value, size))
        })
    }

    /// The formulas that each argument of a function is given.
    pub fn arguments(&self, function: usize, argument: usize) -> impl Iterator<Item = &Formula> {
        self.applications.iter().filter(move |one| one.function == function).map(move |one| &one.arguments[argument])
    }

    pub fn formula(&self, formula: &Formula) -> Formula {
        if !formula.inputs.iter().any(|input| matches!(input, Input::Function(_))) {
            return formula.clone();
        }
        let mut table = Vec::new();
        let expr = self.expr(formula, &mut table);
        Formula::new(&expr, &table)
    }

    /// `formula` in terms of `table`, which gains what it lacks.
    fn expr(&self, formula: &Formula, table: &mut Vec<Input>) -> Expr {
        fn read(input: Input, table: &mut Vec<Input>) -> Expr {
            Expr::input(table.iter().position(|&known| known == input).unwrap_or_else(|| {
                table.push(input);
                table.len() - 1
            }))
        }
        let input = |&input: &Input| {
            let Input::Function(k) = input else { return read(input, table) };
            let Application { function, order, arguments } = &self.applications[k];
            let term = |(k, basis): (usize, Expr)| basis * Expr::input(arguments.len() + k);
            let law: Expr = self.splines[*function].functions().into_iter().enumerate().map(term).sum();
            let law = (0..arguments.len())
                .flat_map(|k| std::iter::repeat_n(k, order[k].into()))
                .fold(law, |law, k| law.derivative(k));
            let mut inputs: Vec<Expr> = arguments.iter().map(|argument| self.expr(argument, table)).collect();
            inputs.extend((self.first(*function)..self.first(function + 1)).map(|k| read(Input::Parameter(k), table)));
            law.substitute(|k| inputs[k].clone())
        };
        let inputs: Vec<Expr> = formula.inputs.iter().map(input).collect();
        formula.expr.substitute(|k| inputs[k].clone())
    }

    /// The statement without unknown functions.
    pub fn statement(&self, original: &Statement) -> Statement {
        let mut new = original.clone();
        for (name, value, _) in self.coefficients(original) {
            new.experiments.iter_mut().for_each(|experiment| experiment.parameters.push(new.parameters.len()));
            new.declared.push(name.clone());
            new.parameters.push((name, Parameter::new(value)));
        }
        new.functions.clear();
        new.terms.applications.clear();
        new.derived.clear();
        let relations =
            new.relations.iter_mut().flat_map(|one| [&mut one.formula].into_iter().chain(&mut one.divergence));
        let actions = new
            .actions
            .iter_mut()
            .flat_map(|one| one.assignments.iter_mut().map(|set| &mut set.value).chain(&mut one.lag));
        let edges = new.edges.iter_mut().flat_map(|edge| edge.pieces.iter_mut().chain([&mut edge.level]));
        let terms = (new.terms.delays.iter_mut().map(|delay| &mut delay.lag))
            .chain(new.terms.readings.iter_mut().map(|reading| &mut reading.time))
            .chain(new.terms.probes.iter_mut().flat_map(|probe| &mut probe.moved).map(|(_, place)| place))
            .chain(new.terms.brackets.iter_mut().flat_map(|bracket| [&mut bracket.inner, &mut bracket.expanded]))
            .chain(
                new.terms
                    .integrals
                    .iter_mut()
                    .flat_map(|one| one.limits.iter_mut().flatten().chain([&mut one.integrand])),
            );
        for formula in new.values.iter_mut().chain(relations).chain(actions).chain(edges).chain(terms) {
            *formula = self.formula(formula);
        }
        new
    }
}
