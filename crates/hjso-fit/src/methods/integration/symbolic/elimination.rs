//! Solves blocks of equations for their unknowns: by algebra where one is linear, and else by iteration during a solve.

use std::sync::Arc;

use hjso_formula::{Binary, Function, Operator, Unary};

use super::graph::{Id, Leaf, Node, Traits};
use super::lowering::{Implicit, Lowering, Scope};
use super::recognition::Block;
use crate::methods::forward::Unfit;

impl Lowering {
    /// Adds the unknowns of `blocks` to `scope`.
    pub fn eliminate(&mut self, blocks: &[Block], scope: &mut Scope) -> Result<(), Unfit> {
        let problem = Arc::clone(&self.problem);
        for block in blocks {
            let (unknowns, first) = (block.iter().map(|entry| entry.1).collect::<Vec<_>>(), self.trials);
            self.trials += block.len();
            let trials: Vec<Id> = (first..self.trials).map(|k| self.graph.leaf(Leaf::Trial(k))).collect();
            scope.present.extend(unknowns.iter().copied().zip(trials.iter().copied()));
            let formulas = block.iter().map(|&(relation, _)| &problem.statement.relations[relation].formula);
            let residuals = formulas.map(|formula| self.lower(formula, scope)).collect::<Result<Vec<_>, _>>()?;
            if let ([residual], [trial]) = (&residuals[..], &trials[..])
                && let Some((_, value)) = self.graph.solve_linear(*residual, *trial, Traits::TRIAL)
            {
                scope.present.insert(unknowns[0], value);
                continue;
            }
            let numbers = self.numbers(&residuals, &trials);
            let roots = self.roots(&residuals);
            scope.present.extend(unknowns.iter().copied().zip(roots));
            self.implicits.push(Implicit { unknowns, trials, numbers });
        }
        Ok(())
    }

    /// See [`Implicit::numbers`].
    fn numbers(&mut self, residuals: &[Id], trials: &[Id]) -> Vec<Id> {
        let (mut numbers, zero) = (residuals.to_vec(), self.graph.number(0.0));
        for &residual in residuals {
            let partials = self.graph.gradient(residual, Traits::TRIAL);
            let by = |trial: &Id| partials.iter().find(|partial| partial.0 == *trial).map_or(zero, |partial| partial.1);
            numbers.extend(trials.iter().map(by));
        }
        let is_open = |graph: &super::graph::Graph, id| graph.traits(id).has(Traits::TRIAL);
        for id in self.graph.reach(residuals, |id| is_open(&self.graph, id)) {
            match self.graph.node(id) {
                Node::Div(_, b) | Node::Binary(Binary::Operator(Operator::Pow), b, _) if is_open(&self.graph, b) => {
                    numbers.push(b);
                }
                Node::Unary(Unary::Function(Function::Tan), a) if is_open(&self.graph, a) => {
                    numbers.push(self.graph.unary(Unary::Function(Function::Cos), a));
                }
                _ => {}
            }
        }
        numbers
    }

    /// The leaves for the next block's unknowns. A change of the residuals moves them by minus the Jacobian's inverse.
    fn roots(&mut self, residuals: &[Id]) -> Vec<Id> {
        let (block, m, graph) = (self.implicits.len(), residuals.len(), &mut self.graph);
        let root = |row: usize| {
            let link = |(column, &residual): (usize, &Id)| {
                let inverse = graph.leaf(Leaf::Inverse(block, row * m + column));
                (graph.neg(inverse), residual)
            };
            let links = residuals.iter().enumerate().map(link).collect();
            let root = graph.leaf(Leaf::Root(block, row));
            graph.links.insert(root, links);
            root
        };
        (0..m).map(root).collect()
    }
}
