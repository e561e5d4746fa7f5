//! Copies formulas into the graph. What is not smooth, or not a formula of the present states, becomes a leaf.

use std::collections::HashMap;
use std::sync::Arc;

use hjso_formula::{Binary, Comparison, Function, Node as Written, Unary};

use super::graph::{Graph, Id, Leaf, Traits};
use super::recognition::{Derivative, Problem, derivative, held_at, is_same};
use crate::methods::forward::Unfit;
use crate::model::{Formula, Input};

/// A pulse `exp(g)` begins where `g` rises above the negative of this: at 1e-13 of its height.
const PULSE: f64 = 30.0;

/// A place where the equations change their form: where `root` passes through zero.
#[derive(Clone, Debug)]
pub struct Switch {
    pub root: Id,
    /// Whether the formulas may jump there, and not only kink.
    pub jumps: bool,
    /// The slope of `root` and its zero, both steady, if it is a straight line in time.
    pub timed: Option<(Id, Id)>,
}

/// A state at the time `argument`.
#[derive(Clone, Debug)]
pub struct Delay {
    pub state: usize,
    pub argument: Id,
    pub lag: Id,
}

/// A measured input, read at the steady time `shift`, or if it `moves` so long before the present.
#[derive(Clone, Debug, PartialEq)]
pub struct Feed {
    pub signal: usize,
    pub shift: Id,
    pub moves: bool,
}

/// Equations that are solved by iteration.
#[derive(Clone, Debug)]
pub struct Implicit {
    pub unknowns: Vec<Derivative>,
    pub trials: Vec<Id>,
    /// The residuals, their Jacobian row by row, and the denominators that hold an unknown.
    pub numbers: Vec<Id>,
}

/// What the fields stand for.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub present: HashMap<Derivative, Id>,
    /// Their values at the start. `None` if the present is the start.
    pub initial: Option<HashMap<Derivative, Id>>,
}

#[derive(Clone, Debug)]
pub struct Lowering {
    pub problem: Arc<Problem>,
    /// One, or minus one on the way backwards: the variable is this times the clock.
    pub direction: f64,
    pub graph: Graph,
    pub switches: Vec<Switch>,
    pub delays: Vec<Delay>,
    pub feeds: Vec<Feed>,
    pub implicits: Vec<Implicit>,
    pub trials: usize,
}

impl Lowering {
    pub fn new(problem: &Arc<Problem>, direction: f64) -> Self {
        let (switches, delays, feeds, implicits) = Default::default();
        let (problem, graph) = (Arc::clone(problem), Graph::default());
        Self { problem, direction, graph, switches, delays, feeds, implicits, trials: 0 }
    }

    /// A time or a rate, turned from the variable to the clock or back.
    pub fn directed(&mut self, id: Id) -> Id {
        let direction = self.graph.number(self.direction);
        self.graph.mul(direction, id)
    }

    pub fn lower(&mut self, formula: &Formula, scope: &Scope) -> Result<Id, Unfit> {
        let inputs = formula.inputs.iter().map(|&input| self.input(input, scope)).collect::<Result<Vec<_>, _>>()?;
        Ok(formula.expr.fold(|_, node| match node {
            Written::Constant(bits) => self.graph.number(f64::from_bits(bits)),
            Written::Input(k) => inputs[k],
            Written::Unary(operation, a) => self.unary(operation, a),
            Written::Binary(operation, a, b) => self.binary(operation, a, b),
        }))
    }

    fn input(&mut self, input: Input, scope: &Scope) -> Result<Id, Unfit> {
        let problem = Arc::clone(&self.problem);
        let (statement, clock) = (&*problem.statement, self.graph.leaf(Leaf::Time));
        let refuse = |why: String| Err(Unfit(why));
        let Some(read) = derivative(statement, input) else {
            return match input {
                Input::Parameter(k) => Ok(self.graph.leaf(Leaf::Input(k))),
                Input::Constant(k) => Ok(self.graph.leaf(Leaf::Constant(k))),
                Input::Column(k) => Ok(self.graph.leaf(Leaf::Column(k))),
                Input::Variable(_) => Ok(self.directed(clock)),
                Input::Signal(signal) => self.feed(signal, clock),
                Input::Reading(k) => {
                    let time = self.lower(&statement.terms.readings[k].time, scope)?;
                    let time = self.directed(time);
                    self.feed(statement.terms.readings[k].signal, time)
                }
                Input::Function(_) => refuse("it has an unknown function".to_owned()),
                _ => refuse("it has a term that needs more than one point in time".to_owned()),
            };
        };
        let found = match (input, &scope.initial, held_at(statement, input)) {
            (Input::Delayed(k), Some(_), _) if self.direction > 0.0 => {
                return self.delay(read, &statement.terms.delays[k].lag, scope);
            }
            (_, Some(initial), Some(time)) => {
                let is_origin = problem.origin.as_ref().is_some_and(|origin| is_same(origin, &time));
                match initial.get(&read).filter(|&&id| is_origin && self.graph.is_steady(id)) {
                    Some(&id) => Some(id),
                    None => return refuse(format!("a formula reads `{}` at a fixed time", problem.name(read))),
                }
            }
            _ => scope.present.get(&read).copied(),
        };
        found.ok_or_else(|| Unfit(format!("it needs `{}`, which its equations do not give", problem.name(read))))
    }

    fn feed(&mut self, signal: usize, time: Id) -> Result<Id, Unfit> {
        let (clock, moves) = (self.graph.leaf(Leaf::Time), !self.graph.is_steady(time));
        let shift = match self.line(time) {
            _ if !moves => time,
            Some((slope, zero)) if self.graph.as_number(slope) == Some(1.0) => zero,
            _ => {
                return Err(Unfit("it reads an input at a time that is not a fixed lag behind the present".to_owned()));
            }
        };
        let feed = Feed { signal, shift, moves };
        let index = self.feeds.iter().position(|known| *known == feed).unwrap_or_else(|| {
            self.feeds.push(feed);
            self.feeds.len() - 1
        });
        let [value, slope, knot] = [0, 1, 2].map(|part| self.graph.leaf(Leaf::Feed(index, part)));
        self.graph.rests_on.insert(value, vec![shift]);
        let time = if moves { self.graph.sub(clock, shift) } else { shift };
        let since = self.graph.sub(time, knot);
        let rise = self.graph.mul(slope, since);
        Ok(self.graph.add(value, rise))
    }

    fn delay(&mut self, read: Derivative, lag: &Formula, scope: &Scope) -> Result<Id, Unfit> {
        let (lag, clock) = (self.lower(lag, scope)?, self.graph.leaf(Leaf::Time));
        let name = self.problem.name(read);
        let state = self.problem.state(read);
        let state = state.ok_or_else(|| Unfit(format!("it delays `{name}`, which is not integrated itself")))?;
        if self.graph.traits(lag).has(Traits::TRIAL) {
            return Err(Unfit(format!("the delay of `{name}` depends on an implicit unknown")));
        } else if !self.graph.is_steady(lag) && !self.problem.statement.actions.is_empty() {
            return Err(Unfit(format!("it has events, and the delay of `{name}` varies")));
        }
        let argument = self.graph.sub(clock, lag);
        let known = self.delays.iter().position(|known| (known.state, known.lag) == (state, lag));
        let index = known.unwrap_or_else(|| {
            self.delays.push(Delay { state, argument, lag });
            self.delays.len() - 1
        });
        let [slope, value] = [Leaf::DelayedSlope(index), Leaf::Delayed(index)].map(|leaf| self.graph.leaf(leaf));
        self.graph.links.insert(value, vec![(slope, argument)]);
        Ok(value)
    }

    /// The slope and the zero of `root`, if it is a straight line in time with steady coefficients.
    fn line(&mut self, root: Id) -> Option<(Id, Id)> {
        let clock = self.graph.leaf(Leaf::Time);
        let is_timed = !self.graph.traits(root).has(Traits::STATE | Traits::HELD | Traits::TRIAL);
        is_timed.then(|| self.graph.solve_linear(root, clock, Traits::TIME)).flatten()
    }

    /// The leaves that say whether `a` is above and whether it is below `b`. `None` if that is not to be held.
    fn sides(&mut self, a: Id, b: Id, jumps: bool) -> Option<[Id; 2]> {
        let (root, opposite) = (self.graph.sub(a, b), self.graph.sub(b, a));
        if self.graph.is_steady(root) || self.graph.traits(root).has(Traits::TRIAL) {
            return None;
        }
        let known = self.switches.iter().position(|switch| switch.root == root || switch.root == opposite);
        let index = known.unwrap_or_else(|| {
            let timed = self.line(root);
            self.switches.push(Switch { root, jumps, timed });
            self.switches.len() - 1
        });
        self.switches[index].jumps |= jumps;
        let [above, below] = [Leaf::Above(index), Leaf::Below(index)].map(|leaf| self.graph.leaf(leaf));
        self.graph.rests_on.extend([above, below].map(|leaf| (leaf, vec![self.switches[index].root])));
        Some(if self.switches[index].root == root { [above, below] } else { [below, above] })
    }

    fn unary(&mut self, operation: Unary, a: Id) -> Id {
        let zero = self.graph.number(0.0);
        let function = if let Unary::Function(function) = operation { Some(function) } else { None };
        let is_sign = function == Some(Function::Sign);
        if (is_sign || function == Some(Function::Abs) || operation == Unary::Step)
            && let Some([above, below]) = self.sides(a, zero, function != Some(Function::Abs))
        {
            let (rest, graph) = (self.graph.not(below), &mut self.graph);
            let sign = graph.sub(if is_sign { above } else { rest }, below);
            return if is_sign {
                sign
            } else if function.is_some() {
                graph.mul(sign, a)
            } else {
                rest
            };
        }
        // A smooth pulse or ramp in time could be stepped over while the states rest. So a step ends where it begins.
        let traits = self.graph.traits(a);
        let is_timed = traits.has(Traits::TIME) && !traits.has(Traits::STATE | Traits::TRIAL | Traits::HELD);
        let mut mark = None;
        if is_timed && matches!(function, Some(Function::Exp | Function::Tanh | Function::Erf | Function::Erfc)) {
            let middle = self.line(a).map(|(_, zero)| self.graph.as_number(zero));
            let is_pulse = function == Some(Function::Exp) && middle.is_none();
            let is_at_edge = middle == Some(Some(self.direction * self.problem.statement.variables[0].low));
            let level = self.graph.number(if is_pulse { -PULSE } else { 0.0 });
            mark = if is_at_edge { None } else { self.sides(a, level, false) };
        }
        let id = self.graph.unary(operation, a);
        // What a node rests on must come before it.
        self.graph.rests_on.extend(mark.filter(|&[leaf, _]| leaf < id).map(|[leaf, _]| (id, vec![leaf])));
        id
    }

    fn binary(&mut self, operation: Binary, a: Id, b: Id) -> Id {
        let sides = match operation {
            Binary::Compare(_) => self.sides(a, b, true),
            Binary::Min | Binary::Max => self.sides(a, b, false),
            _ => None,
        };
        let graph = &mut self.graph;
        let Some([above, below]) = sides else { return graph.binary(operation, a, b) };
        let unequal = graph.add(above, below);
        match operation {
            Binary::Compare(Comparison::Less) => below,
            Binary::Compare(Comparison::Greater) => above,
            Binary::Compare(Comparison::LessOrEqual) => graph.not(above),
            Binary::Compare(Comparison::GreaterOrEqual) => graph.not(below),
            Binary::Compare(Comparison::Unequal) => unequal,
            Binary::Compare(Comparison::Equal) => graph.not(unequal),
            _ => {
                // At a tie the derivative follows the operand that is not a number, so that it can leave.
                let (first, second, beaten) = match (graph.as_number(a).is_some(), operation == Binary::Min) {
                    (false, is_min) => (a, b, if is_min { above } else { below }),
                    (true, is_min) => (b, a, if is_min { below } else { above }),
                };
                let wins = graph.not(beaten);
                let terms = [graph.binary(Binary::Chain, wins, first), graph.binary(Binary::Chain, beaten, second)];
                graph.add(terms[0], terms[1])
            }
        }
    }
}
