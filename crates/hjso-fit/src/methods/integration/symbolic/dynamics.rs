//! A model in the form that can be integrated.

use std::sync::Arc;

use super::graph::{Id, Leaf, Traits};
use super::lowering::{Lowering, Scope};
use super::recognition::{Problem, derivative};
use crate::methods::forward::Unfit;
use crate::model::{Formula, Input, total};

/// What an event does.
#[derive(Clone, Debug)]
pub struct Action {
    pub lag: Id,
    /// Each a state, and its new value.
    pub assignments: Vec<(usize, Id)>,
}

/// The motion along a switch towards which the states are driven from both sides (Filippov's). The two sets of equations
/// are then mixed in the proportion that keeps them there, as when a body sticks by friction.
#[derive(Clone, Debug)]
pub struct Slide {
    /// The rate of the switch's root under the equations below it, and under those above.
    pub pulls: [Id; 2],
    /// The share of the equations above.
    pub share: Id,
    pub rates: Vec<Id>,
}

#[derive(Clone, Debug)]
pub struct Dynamics {
    pub terms: Lowering,
    scope: Scope,
    /// The clock at the start, if the conditions set it.
    pub origin: Option<Id>,
    /// For each state.
    pub initial: Vec<Id>,
    pub rates: Vec<Id>,
    /// There are none on the way backwards.
    pub actions: Vec<Action>,
    /// For each block of implicit equations, its unknowns at the start, if the conditions have a say in them.
    pub seeds: Vec<Option<Vec<Id>>>,
}

impl Dynamics {
    pub fn new(problem: &Arc<Problem>, direction: f64) -> Result<Self, Unfit> {
        let (statement, mut terms, mut start) =
            (&*problem.statement, Lowering::new(problem, direction), Scope::default());
        let origin = problem.origin.as_ref().map(|origin| terms.lower(origin, &start)).transpose()?;
        let origin = origin.map(|origin| terms.directed(origin));
        for (extra, &state) in problem.missing.iter().enumerate() {
            start
                .present
                .insert(problem.states[state], terms.graph.leaf(Leaf::Input(statement.declared.len() + extra)));
        }
        terms.eliminate(&problem.conditions, &mut start)?;
        let initial = problem.states.iter().map(|state| start.present[state]).collect();
        let mut seeds = vec![None; terms.implicits.len()];

        let present = problem.states.iter().enumerate().map(|(k, &state)| (state, terms.graph.leaf(Leaf::State(k))));
        let mut scope = Scope { present: present.collect(), initial: Some(start.present.clone()) };
        terms.eliminate(&problem.equations, &mut scope)?;
        for block in &terms.implicits[seeds.len()..] {
            seeds.push(block.unknowns.iter().map(|unknown| start.present.get(unknown).copied()).collect());
        }
        // Before the start, the fields of a model with delays hold their initial values.
        let pace =
            terms.graph.number(if direction < 0.0 && !statement.terms.delays.is_empty() { 0.0 } else { direction });
        let rates =
            problem.states.iter().map(|&(field, order)| terms.graph.mul(pace, scope.present[&(field, order + 1)]));
        let rates = rates.collect();
        let mut dynamics = Self { terms, scope, origin, initial, rates, actions: Vec::new(), seeds };
        for action in statement.actions.iter().filter(|_| direction > 0.0) {
            let lag = action.lag.as_ref().map(|lag| dynamics.lower(lag)).transpose()?;
            let (lag, mut assignments) = (lag.unwrap_or_else(|| dynamics.terms.graph.number(0.0)), Vec::new());
            for assignment in &action.assignments {
                let set = (assignment.field, total(assignment.order));
                let refusal = || Unfit(format!("an event sets `{}`, which the equations give", problem.name(set)));
                assignments.push((problem.state(set).ok_or_else(refusal)?, dynamics.lower(&assignment.value)?));
            }
            dynamics.actions.push(Action { lag, assignments });
        }
        Ok(dynamics)
    }

    /// A formula of the fields and of any of their derivatives.
    pub fn lower(&mut self, formula: &Formula) -> Result<Id, Unfit> {
        let problem = Arc::clone(&self.terms.problem);
        for input in
            problem.statement.terms.reads(formula).into_iter().filter(|input| matches!(input, Input::Field { .. }))
        {
            let Some((field, wanted)) = derivative(&problem.statement, input) else { continue };
            for order in problem.orders[field]..wanted {
                let lower = self.scope.present.get(&(field, order)).copied();
                if let Some(slope) = lower.and_then(|lower| self.terms.graph.along(lower, &self.rates)) {
                    let slope = self.terms.directed(slope);
                    self.scope.present.insert((field, order + 1), slope);
                }
            }
        }
        self.terms.lower(formula, &self.scope)
    }

    /// How `states` slide along `switch`, if its jump can turn them back.
    pub fn slide(&mut self, switch: usize, states: &[usize]) -> Option<Slide> {
        let (root, graph) = (self.terms.switches[switch].root, &mut self.terms.graph);
        let [above, below] = [Leaf::Above(switch), Leaf::Below(switch)].map(|leaf| graph.leaf(leaf));
        let (zero, one, pull) = (graph.number(0.0), graph.number(1.0), graph.along(root, &self.rates)?);
        let pulls = [[zero, one], [one, zero]]
            .map(|[a, b]| graph.substitute(&[pull], Traits::HELD, &[(above, a), (below, b)])[0]);
        if pulls[0] == pulls[1] {
            return None;
        }
        let gap = graph.sub(pulls[0], pulls[1]);
        let share = graph.div(pulls[0], gap);
        let (rest, own) = (graph.not(share), states.iter().map(|&state| self.rates[state]).collect::<Vec<_>>());
        let [under, over] =
            [[zero, one], [one, zero]].map(|[a, b]| graph.substitute(&own, Traits::HELD, &[(above, a), (below, b)]));
        let mix = |(under, over): (Id, Id)| {
            if under == over {
                return under;
            }
            let terms = [graph.mul(rest, under), graph.mul(share, over)];
            graph.add(terms[0], terms[1])
        };
        Some(Slide { pulls, share, rates: under.into_iter().zip(over).map(mix).collect() })
    }
}
