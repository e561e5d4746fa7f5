//! Formulas as one graph, in which equal operations are one node.
//!
//! A node is **steady** if it reads only parameters and constants. It is then computed once for a solve. Products are
//! regrouped as they are built, so that `k1*x*k2/(k3 + k4)` is one steady coefficient times `x`.

use std::collections::HashMap;
use std::ops::BitOr;

use hjso_formula::{Binary, Function, Operator, Unary};

/// A node's place in the graph, which is after that of its operands.
pub type Id = u32;

/// A number that comes from outside the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Leaf {
    /// A declared parameter, or after those an extra unknown.
    Input(usize),
    Constant(usize),
    /// The clock, which runs against the variable when the way leads backwards.
    Time,
    State(usize),
    /// A cell of the present event.
    Column(usize),
    /// One while a switch's root is taken to be positive, and else zero.
    Above(usize),
    Below(usize),
    /// The value, the slope and the time of a measured input at the row that it has last passed.
    Feed(usize, u8),
    Delayed(usize),
    DelayedSlope(usize),
    /// An unknown within its own equations.
    Trial(usize),
    /// An unknown of a block of implicit equations, once it is found.
    Root(usize, usize),
    /// An entry of the inverse of that block's Jacobian.
    Inverse(usize, usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Number(u64),
    Leaf(Leaf),
    Add(Id, Id),
    Mul(Id, Id),
    Div(Id, Id),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let operands = match self {
            Self::Number(_) | Self::Leaf(_) => [None, None],
            Self::Unary(_, a) => [Some(a), None],
            Self::Add(a, b) | Self::Mul(a, b) | Self::Div(a, b) | Self::Binary(_, a, b) => [Some(a), Some(b)],
        };
        operands.into_iter().flatten()
    }
}

/// What a node reads, however indirectly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traits(u8);

impl Traits {
    pub const INPUT: Self = Self(1);
    pub const TIME: Self = Self(2);
    /// A state, now or earlier, or an implicit unknown.
    pub const STATE: Self = Self(4);
    pub const TRIAL: Self = Self(8);
    /// A leaf that is held between two stops.
    pub const HELD: Self = Self(16);
    /// An operation whose slope may be infinite, or may belong to a branch that is not taken.
    pub const FRAGILE: Self = Self(32);
    pub const VARYING: Self = Self(2 | 4 | 8 | 16);

    pub fn has(self, any: Self) -> bool {
        self.0 & any.0 != 0
    }
}

impl BitOr for Traits {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: Vec<(Node, Traits)>,
    known: HashMap<Node, Id>,
    /// For a leaf that is found from other nodes: its partial derivative by each of them, and that node.
    pub links: HashMap<Id, Vec<(Id, Id)>>,
    /// Further nodes that a node rests on, although no derivative flows to them.
    pub rests_on: HashMap<Id, Vec<Id>>,
}

impl Graph {
    pub fn node(&self, id: Id) -> Node {
        self.nodes[id as usize].0
    }

    pub fn traits(&self, id: Id) -> Traits {
        self.nodes[id as usize].1
    }

    pub fn is_steady(&self, id: Id) -> bool {
        !self.traits(id).has(Traits::VARYING)
    }

    pub fn as_number(&self, id: Id) -> Option<f64> {
        if let Node::Number(bits) = self.node(id) { Some(f64::from_bits(bits)) } else { None }
    }

    fn intern(&mut self, node: Node) -> Id {
        let own = match node {
            Node::Leaf(Leaf::Input(_)) => Traits::INPUT,
            Node::Leaf(Leaf::Time) => Traits::TIME,
            Node::Leaf(Leaf::State(_) | Leaf::Root(..) | Leaf::Delayed(_)) => Traits::STATE,
            Node::Leaf(Leaf::Trial(_)) => Traits::TRIAL,
            Node::Leaf(Leaf::Above(_) | Leaf::Below(_)) => Traits::HELD | Traits::FRAGILE,
            Node::Leaf(Leaf::Column(_) | Leaf::Feed(..) | Leaf::DelayedSlope(_) | Leaf::Inverse(..)) => Traits::HELD,
            Node::Unary(Unary::Function(Function::Exp | Function::Sin | Function::Cos | Function::Tanh), _) => {
                Traits(0)
            }
            Node::Unary(..) | Node::Binary(..) => Traits::FRAGILE,
            _ => Traits(0),
        };
        *self.known.entry(node).or_insert_with(|| {
            let traits = node.operands().fold(own, |traits, operand| traits | self.nodes[operand as usize].1);
            self.nodes.push((node, traits));
            (self.nodes.len() - 1) as Id
        })
    }

    pub fn number(&mut self, value: f64) -> Id {
        self.intern(Node::Number(value.to_bits()))
    }

    pub fn leaf(&mut self, leaf: Leaf) -> Id {
        self.intern(Node::Leaf(leaf))
    }

    /// A steady coefficient and the varying rest, either of which may be missing.
    fn split(&self, id: Id) -> (Option<Id>, Option<Id>) {
        match self.node(id) {
            _ if self.is_steady(id) => (Some(id), None),
            Node::Mul(coefficient, rest) if self.is_steady(coefficient) => (Some(coefficient), Some(rest)),
            _ => (None, Some(id)),
        }
    }

    /// The product as it stands, with a steady factor first.
    fn product(&mut self, a: Option<Id>, b: Option<Id>) -> Option<Id> {
        let (Some(a), Some(b)) = (a, b) else { return a.or(b) };
        Some(match (self.as_number(a), self.as_number(b)) {
            (Some(a), Some(b)) => self.number(a * b),
            (Some(0.0), _) | (_, Some(1.0)) => a,
            (Some(1.0), _) | (_, Some(0.0)) => b,
            _ if (!self.is_steady(a), a) <= (!self.is_steady(b), b) => self.intern(Node::Mul(a, b)),
            _ => self.intern(Node::Mul(b, a)),
        })
    }

    fn quotient(&mut self, a: Option<Id>, b: Option<Id>) -> Option<Id> {
        let Some(b) = b else { return a };
        let a = a.unwrap_or_else(|| self.number(1.0));
        Some(match (self.as_number(a), self.as_number(b)) {
            (Some(a), Some(b)) => self.number(a / b),
            (Some(0.0), _) | (_, Some(1.0)) => a,
            _ => self.intern(Node::Div(a, b)),
        })
    }

    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        let ((first, a_rest), (second, b_rest)) = (self.split(a), self.split(b));
        let (coefficient, rest) = (self.product(first, second), self.product(a_rest, b_rest));
        self.product(coefficient, rest).unwrap_or(a)
    }

    pub fn div(&mut self, a: Id, b: Id) -> Id {
        let ((first, a_rest), (second, b_rest)) = (self.split(a), self.split(b));
        let (coefficient, rest) = (self.quotient(first, second), self.quotient(a_rest, b_rest));
        self.product(coefficient, rest).unwrap_or(a)
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        match (self.as_number(a), self.as_number(b), self.split(a), self.split(b)) {
            (Some(a), Some(b), ..) => self.number(a + b),
            (Some(0.0), ..) => b,
            (_, Some(0.0), ..) => a,
            (.., (first, Some(rest)), (second, Some(other))) if rest == other => {
                let one = self.number(1.0);
                let sum = self.add(first.unwrap_or(one), second.unwrap_or(one));
                self.mul(sum, rest)
            }
            _ => self.intern(Node::Add(a.min(b), a.max(b))),
        }
    }

    pub fn neg(&mut self, a: Id) -> Id {
        let factor = self.number(-1.0);
        self.mul(factor, a)
    }

    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        let negative = self.neg(b);
        self.add(a, negative)
    }

    /// One less `a`.
    pub fn not(&mut self, a: Id) -> Id {
        let one = self.number(1.0);
        self.sub(one, a)
    }

    pub fn unary(&mut self, operation: Unary, a: Id) -> Id {
        match (operation, self.as_number(a)) {
            (_, Some(a)) => self.number(operation.apply(a)),
            (Unary::Neg, _) => self.neg(a),
            _ => self.intern(Node::Unary(operation, a)),
        }
    }

    pub fn binary(&mut self, operation: Binary, a: Id, b: Id) -> Id {
        match (operation, self.as_number(a), self.as_number(b)) {
            (_, Some(a), Some(b)) => self.number(operation.apply(a, b)),
            (Binary::Operator(Operator::Add), ..) => self.add(a, b),
            (Binary::Operator(Operator::Sub), ..) => self.sub(a, b),
            (Binary::Operator(Operator::Mul), ..) => self.mul(a, b),
            (Binary::Operator(Operator::Div), ..) => self.div(a, b),
            (Binary::Chain, Some(factor), _) | (Binary::Chain, _, Some(factor)) if factor.is_finite() => self.mul(a, b),
            _ => self.intern(Node::Binary(operation, a, b)),
        }
    }

    /// The nodes that `roots` read or rest on, themselves included, ascending. Only those that `enters` are opened.
    pub fn reach(&self, roots: &[Id], enters: impl Fn(Id) -> bool) -> Vec<Id> {
        let (mut found, mut pending) = (Vec::new(), std::collections::BinaryHeap::from(roots.to_vec()));
        while let Some(id) = pending.pop() {
            if found.last() != Some(&id) {
                found.push(id);
                if enters(id) {
                    pending.extend(self.node(id).operands());
                    pending.extend(self.links.get(&id).into_iter().flatten().map(|link| link.1));
                    pending.extend(self.rests_on.get(&id).into_iter().flatten());
                }
            }
        }
        found.reverse();
        found
    }

    /// The leaves among [`Self::reach`].
    pub fn leaves(&self, roots: &[Id]) -> impl Iterator<Item = Leaf> + use<'_> {
        let leaf = |id| if let Node::Leaf(leaf) = self.node(id) { Some(leaf) } else { None };
        self.reach(roots, |_| true).into_iter().filter_map(leaf)
    }
}
