//! Gives each node of a part a slot, and compiles lists of nodes into functions with sparse derivatives.

use std::collections::{BTreeSet, BinaryHeap, HashMap};

use super::tape::{Instruction, Operation, Tape};
use crate::methods::integration::symbolic::{Dynamics, Graph, Id, Leaf, Node, Traits};

pub type Slot = usize;

/// The clock's slot. Those of the states follow.
pub const TIME: Slot = 0;

/// How much of a function is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    Values,
    /// The partial derivatives by the states too.
    States,
    All,
}

/// What a partial derivative is taken by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Time,
    State(usize),
    /// A steady coefficient or a delayed value: one of the rows of lanes that a machine keeps.
    Row(usize),
}

/// A leaf that must be filled in before a tape runs, by its number within the part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    Switch(usize),
    Delay(usize),
    Implicit(usize),
}

/// One partial derivative of one output.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub output: usize,
    pub source: Source,
    pub slot: Slot,
}

#[derive(Clone, Debug, Default)]
pub struct Function {
    /// In the order in which they are to run.
    pub stages: Vec<Stage>,
    /// For each [`Depth`], with its work.
    pub tapes: [(Tape, f64); 3],
    pub outputs: Vec<Slot>,
    pub terms: Vec<Term>,
    /// The states that it reads.
    pub states: Vec<usize>,
}

/// The numbers that the model's own lists give to a part's states, inputs and stages.
#[derive(Default)]
pub struct Members {
    pub states: Vec<usize>,
    pub switches: Vec<usize>,
    pub delays: Vec<usize>,
    pub feeds: Vec<usize>,
    pub implicits: Vec<usize>,
}

pub struct Assembler<'a> {
    pub dynamics: &'a mut Dynamics,
    pub members: &'a Members,
    slots: HashMap<Id, Slot>,
    /// The node of each row of lanes. The delays come first.
    pub rows: Vec<Id>,
    row_of: HashMap<Id, usize>,
    /// The steady nodes that some tape reads.
    steady: BTreeSet<Id>,
}

impl<'a> Assembler<'a> {
    pub fn new(dynamics: &'a mut Dynamics, members: &'a Members) -> Self {
        let (slots, rows, row_of, steady) = Default::default();
        let mut assembler = Self { dynamics, members, slots, rows, row_of, steady };
        assembler.leaf(Leaf::Time);
        members.states.iter().for_each(|&state| _ = assembler.leaf(Leaf::State(state)));
        for &delay in &members.delays {
            let id = assembler.graph().leaf(Leaf::Delayed(delay));
            assembler.row(id);
        }
        assembler
    }

    pub fn graph(&mut self) -> &mut Graph {
        &mut self.dynamics.terms.graph
    }

    pub fn slot(&mut self, id: Id) -> Slot {
        if self.graph().is_steady(id) {
            self.steady.insert(id);
        }
        let next = self.slots.len();
        *self.slots.entry(id).or_insert(next)
    }

    pub fn leaf(&mut self, leaf: Leaf) -> Slot {
        let id = self.graph().leaf(leaf);
        self.slot(id)
    }

    /// The row that holds the derivatives of a node by the parameters.
    pub fn row(&mut self, id: Id) -> usize {
        *self.row_of.entry(id).or_insert_with(|| {
            self.rows.push(id);
            self.rows.len() - 1
        })
    }

    /// Compiles `outputs`, with their partial derivatives by whatever has one of the `wanted` traits.
    pub fn function(&mut self, outputs: &[Id], wanted: Traits) -> Function {
        let (mut function, mut roots) = (Function::default(), [outputs.to_vec(), outputs.to_vec(), outputs.to_vec()]);
        for (output, &id) in outputs.iter().enumerate().filter(|_| wanted != Traits::default()) {
            let graph = self.graph();
            let partials = match graph.is_steady(id) {
                true if graph.traits(id).has(Traits::INPUT) => vec![(id, graph.number(1.0))],
                true => Vec::new(),
                false => graph.gradient(id, wanted),
            };
            for (by, partial) in partials {
                let source = match self.graph().node(by) {
                    Node::Leaf(Leaf::Time) => Source::Time,
                    Node::Leaf(Leaf::State(state)) => Source::State(place(&self.members.states, state)),
                    _ => Source::Row(self.row(by)),
                };
                roots[Depth::States as usize].extend(matches!(source, Source::State(_)).then_some(partial));
                roots[Depth::All as usize].push(partial);
                function.terms.push(Term { output, source, slot: self.slot(partial) });
            }
        }
        function.outputs = outputs.iter().map(|&id| self.slot(id)).collect();
        function.tapes = roots.map(|roots| self.tape(&roots, false)).map(|tape| {
            let work = tape.work() + 5.0;
            (tape, work)
        });
        let (graph, members) = (&self.dynamics.terms.graph, self.members);
        for id in graph.reach(outputs, |id| !graph.is_steady(id)) {
            let stage = match graph.node(id) {
                Node::Leaf(Leaf::Above(k) | Leaf::Below(k)) => Stage::Switch(place(&members.switches, k)),
                Node::Leaf(Leaf::Delayed(k)) => Stage::Delay(place(&members.delays, k)),
                Node::Leaf(Leaf::Root(k, _)) => Stage::Implicit(place(&members.implicits, k)),
                Node::Leaf(Leaf::State(k)) => {
                    function.states.push(place(&members.states, k));
                    continue;
                }
                _ => continue,
            };
            // The leaves of one stage are made one after the other.
            function.stages.extend((function.stages.last() != Some(&stage)).then_some(stage));
        }
        function
    }

    /// Code for the varying nodes under `roots`, or for the steady ones.
    fn tape(&mut self, roots: &[Id], is_steady: bool) -> Tape {
        let one = self.graph().number(1.0);
        let (mut code, mut pending, mut last) = (Vec::new(), BinaryHeap::from(roots.to_vec()), None);
        while let Some(id) = pending.pop() {
            let graph = &self.dynamics.terms.graph;
            if last.replace(id) == Some(id) || graph.is_steady(id) != is_steady {
                continue;
            }
            let factors = |id| match graph.node(id) {
                Node::Mul(a, b) if graph.is_steady(id) == is_steady => Some((a, b)),
                _ => None,
            };
            let (operation, operands) = match graph.node(id) {
                Node::Number(_) | Node::Leaf(_) => continue,
                Node::Add(x, y) => match (factors(x), factors(y)) {
                    (_, Some((a, b))) => (Operation::MulAdd, [a, b, x]),
                    (Some((a, b)), _) => (Operation::MulAdd, [a, b, y]),
                    _ => (Operation::MulAdd, [x, one, y]),
                },
                Node::Mul(a, b) => (Operation::Mul, [a, b, b]),
                Node::Div(a, b) => (Operation::Div, [a, b, b]),
                Node::Unary(operation, a) => (Operation::Unary(operation), [a; 3]),
                Node::Binary(operation, a, b) => (Operation::Binary(operation), [a, b, b]),
            };
            pending.extend(operands);
            let (target, operands) = (self.slot(id) as u32, operands.map(|operand| self.slot(operand) as u32));
            code.push(Instruction { operation, target, operands });
        }
        code.reverse();
        Tape(code)
    }

    /// Compiles all that is steady. Nothing may be added afterwards.
    pub fn finish(mut self, free: &[bool]) -> Prelude {
        let mut prelude = Prelude { rows: self.rows.len(), ..Prelude::default() };
        let mut seeds = Vec::new();
        let values: Vec<Id> = self.steady.iter().copied().collect();
        for (row, id) in self.rows.clone().into_iter().enumerate().skip(self.members.delays.len()) {
            for (by, partial) in self.graph().gradient(id, Traits::INPUT) {
                if let Node::Leaf(Leaf::Input(input)) = self.graph().node(by)
                    && free[input]
                {
                    seeds.push((row, input, self.slot(partial)));
                }
            }
        }
        let all: Vec<Id> = self.steady.iter().copied().collect();
        prelude.tapes = [values, all].map(|roots| self.tape(&roots, true));
        prelude.lanes = seeds.iter().map(|seed| seed.1).collect::<BTreeSet<_>>().into_iter().collect();
        prelude.seeds = seeds.iter().map(|&(row, input, slot)| (row, place(&prelude.lanes, input), slot)).collect();
        prelude.slots = vec![0.0; self.slots.len().next_power_of_two()];
        for id in &self.steady {
            match self.dynamics.terms.graph.node(*id) {
                Node::Number(bits) => prelude.slots[self.slots[id]] = f64::from_bits(bits),
                Node::Leaf(Leaf::Input(k)) => prelude.inputs.push((k, self.slots[id])),
                Node::Leaf(Leaf::Constant(k)) => prelude.constants.push((k, self.slots[id])),
                _ => {}
            }
        }
        prelude
    }
}

/// What is computed once for a solve.
#[derive(Clone, Debug, Default)]
pub struct Prelude {
    /// The slots, with the numbers in place.
    pub slots: Vec<f64>,
    /// Each with its slot.
    pub inputs: Vec<(usize, Slot)>,
    pub constants: Vec<(usize, Slot)>,
    /// Without and with the derivatives.
    pub tapes: [Tape; 2],
    /// The input of each lane: those that are free, and have an effect on this part.
    pub lanes: Vec<usize>,
    pub rows: usize,
    /// The entries of the steady rows: row, lane and slot.
    pub seeds: Vec<(usize, usize, Slot)>,
}

/// Where `member` stands among the ascending `members`.
pub fn place(members: &[usize], member: usize) -> usize {
    members.partition_point(|&other| other < member)
}
