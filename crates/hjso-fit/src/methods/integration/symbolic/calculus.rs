//! Derivatives and substitutions within a graph.

use std::collections::{BTreeMap, HashMap};

use hjso_formula::{Binary, Expr, Function, Node as Written, Number, Operator, Unary};

use super::graph::{Graph, Id, Leaf, Node, Traits};

impl Graph {
    /// `expr`, with these nodes for its inputs.
    fn import(&mut self, expr: &Expr, inputs: &[Id]) -> Id {
        expr.fold(|_, node| match node {
            Written::Constant(bits) => self.number(f64::from_bits(bits)),
            Written::Input(k) => inputs[k],
            Written::Unary(operation, a) => self.unary(operation, a),
            Written::Binary(operation, a, b) => self.binary(operation, a, b),
        })
    }

    /// The partial derivatives of `root` that are not zero, each after the node by which it is taken, ascending.
    ///
    /// They are taken by the leaves that have one of the `wanted` traits. Where `root` varies, a steady node counts as a
    /// leaf, so that a coefficient's own derivatives are worked out once for a solve.
    pub fn gradient(&mut self, root: Id, wanted: Traits) -> Vec<(Id, Id)> {
        let (varies, mut partials) = (!self.is_steady(root), Vec::new());
        let mut adjoints = BTreeMap::from([(root, self.number(1.0))]);
        // An implicit or delayed value may hide any trait behind its links, but for the unknowns of a later block.
        let hidden = if wanted.has(Traits::TRIAL) { wanted } else { Traits::STATE };
        let matters = |graph: &Self, id| graph.traits(id).has(wanted | hidden);
        while let Some((id, adjoint)) = adjoints.pop_last() {
            if !matters(self, id) || self.as_number(adjoint) == Some(0.0) {
                continue;
            }
            let is_source = matches!(self.node(id), Node::Leaf(_)) || (varies && self.is_steady(id));
            if is_source && self.traits(id).has(wanted) && !matches!(self.node(id), Node::Leaf(Leaf::Root(..))) {
                partials.push((id, adjoint));
            }
            let operands = match self.links.get(&id) {
                Some(links) => links.clone(),
                _ if is_source => Vec::new(),
                _ => self.slopes(id, matters),
            };
            for (slope, operand) in operands {
                let is_fragile = (self.traits(adjoint) | self.traits(slope)).has(Traits::FRAGILE);
                let term =
                    if is_fragile { self.binary(Binary::Chain, adjoint, slope) } else { self.mul(adjoint, slope) };
                let sum = adjoints.get(&operand).map_or(term, |&earlier| self.add(earlier, term));
                adjoints.insert(operand, sum);
            }
        }
        partials.reverse();
        partials
    }

    /// The partial derivative of a node by each of its operands that `matters`, and that operand.
    fn slopes(&mut self, id: Id, matters: impl Fn(&Self, Id) -> bool) -> Vec<(Id, Id)> {
        let (node, one) = (self.node(id), self.number(1.0));
        let operands: Vec<Id> = node.operands().collect();
        let mut slopes = Vec::new();
        for (k, &operand) in operands.iter().enumerate() {
            if !matters(self, operand) {
                continue;
            }
            let slope = match node {
                Node::Add(..) => one,
                Node::Mul(..) | Node::Binary(Binary::Chain, ..) => operands[1 - k],
                Node::Div(_, b) if k == 0 => self.div(one, b),
                Node::Div(_, b) => {
                    let ratio = self.div(id, b);
                    self.neg(ratio)
                }
                _ => {
                    let (a, b) = (Expr::input(0), Expr::input(1));
                    let alone = match node {
                        Node::Unary(operation, _) => a.of(operation),
                        Node::Binary(Binary::Operator(Operator::Pow), ..) => a.pow(b),
                        Node::Binary(Binary::Min, ..) => a.min(b),
                        Node::Binary(Binary::Max, ..) => a.max(b),
                        Node::Binary(Binary::Atan2, ..) => a.atan2(b),
                        _ => continue,
                    };
                    self.import(&alone.derivative(k), &operands)
                }
            };
            slopes.push((slope, operand));
        }
        slopes
    }

    /// `roots` with some leaves replaced. All of those have the trait `marked`.
    pub fn substitute(&mut self, roots: &[Id], marked: Traits, replacements: &[(Id, Id)]) -> Vec<Id> {
        let mut new: HashMap<Id, Id> = replacements.iter().copied().collect();
        let opens = |id| self.traits(id).has(marked) && !matches!(self.node(id), Node::Leaf(_));
        for id in self.reach(roots, opens) {
            let of = |operand: Id| new.get(&operand).copied().unwrap_or(operand);
            let rebuilt = match self.node(id) {
                node if node.operands().all(|operand| of(operand) == operand) => continue,
                Node::Add(a, b) => self.add(of(a), of(b)),
                Node::Mul(a, b) => self.mul(of(a), of(b)),
                Node::Div(a, b) => self.div(of(a), of(b)),
                Node::Unary(operation, a) => self.unary(operation, of(a)),
                Node::Binary(operation, a, b) => self.binary(operation, of(a), of(b)),
                Node::Number(_) | Node::Leaf(_) => continue,
            };
            new.insert(id, rebuilt);
        }
        roots.iter().map(|root| new.get(root).copied().unwrap_or(*root)).collect()
    }

    /// If `root` is a straight line in `leaf`, which alone has the trait `marked`: its slope, and where it is zero.
    pub fn solve_linear(&mut self, root: Id, leaf: Id, marked: Traits) -> Option<(Id, Id)> {
        let is_marked = |graph: &Self, id| graph.traits(id).has(marked);
        let jumps = |id| {
            let node = self.node(id);
            matches!(node, Node::Binary(Binary::Compare(_), ..) | Node::Unary(Unary::Function(Function::Sign), _))
        };
        let opens = |id| is_marked(self, id) && !matches!(self.node(id), Node::Leaf(_));
        if self.reach(&[root], opens).into_iter().any(|id| is_marked(self, id) && jumps(id)) {
            return None;
        }
        let (_, slope) = self.gradient(root, marked).into_iter().find(|partial| partial.0 == leaf)?;
        if is_marked(self, slope) {
            return None;
        }
        let zero = self.number(0.0);
        let offset = self.substitute(&[root], marked, &[(leaf, zero)])[0];
        let negative = self.neg(offset);
        Some((slope, self.div(negative, slope)))
    }

    /// The derivative of `root` by the clock, given that of each state. `None` if it reads a delayed or implicit value.
    pub fn along(&mut self, root: Id, rates: &[Id]) -> Option<Id> {
        let varying = self.reach(&[root], |id| !matches!(self.node(id), Node::Leaf(_)));
        if varying.iter().any(|id| self.links.contains_key(id)) {
            return None;
        }
        let mut sum = self.number(0.0);
        for (source, partial) in self.gradient(root, Traits::STATE | Traits::TIME) {
            let term = match self.node(source) {
                Node::Leaf(Leaf::State(state)) => self.mul(partial, rates[state]),
                _ => partial,
            };
            sum = self.add(sum, term);
        }
        Some(sum)
    }
}
