//! [`Expr`]: a graph of shared nodes, and the one way to walk it.

use std::collections::{BTreeSet, HashMap};
use std::fmt;
use std::hash::{BuildHasherDefault, Hasher};
use std::sync::Arc;

use crate::function::Unary;
use crate::operation::Binary;

/// A scalar function of numbered inputs.
///
/// Build one with [`Expr::parse`], or from [`Expr::input`] with operators and methods such as [`Expr::exp`].
/// Constants are folded as it is built. A clone shares its nodes with the original, and every method visits a shared
/// node once, so repeated derivatives stay small.
#[derive(Clone)]
pub struct Expr(Arc<Shared>);

/// A node whose operands are `T`s: expressions in the graph, and their results during a walk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Node<T> {
    /// The bits of the number, so that nodes can be keys.
    Constant(u64),
    Input(usize),
    Unary(Unary, T),
    Binary(Binary, T, T),
}

impl<T> Node<T> {
    /// The same node on other operands.
    pub fn map<'a, U>(&'a self, mut convert: impl FnMut(&'a T) -> U) -> Node<U> {
        match self {
            Self::Constant(bits) => Node::Constant(*bits),
            Self::Input(input) => Node::Input(*input),
            Self::Unary(operation, a) => Node::Unary(*operation, convert(a)),
            Self::Binary(operation, a, b) => Node::Binary(*operation, convert(a), convert(b)),
        }
    }

    /// Its operands, in order.
    pub fn operands(self) -> impl DoubleEndedIterator<Item = T> {
        let operands = match self {
            Self::Constant(_) | Self::Input(_) => [None, None],
            Self::Unary(_, a) => [Some(a), None],
            Self::Binary(_, a, b) => [Some(a), Some(b)],
        };
        operands.into_iter().flatten()
    }
}

struct Shared(Node<Expr>);

// The derived drop recurses, and a sum built in a loop is as deep as it is long.
impl Drop for Shared {
    fn drop(&mut self) {
        let take = |shared: &mut Self| std::mem::replace(&mut shared.0, Node::Input(0)).operands();
        let mut pending: Vec<Self> = take(self).filter_map(|operand| Arc::into_inner(operand.0)).collect();
        while let Some(mut last) = pending.pop() {
            pending.extend(take(&mut last).filter_map(|operand| Arc::into_inner(operand.0)));
        }
    }
}

/// Computes a result for each node under `roots`, once, from those of its operands. Returns the roots' results.
pub(crate) fn walk<T: Clone>(roots: &[Expr], mut visit: impl FnMut(&Expr, Node<T>) -> T) -> Vec<T> {
    // Only a node with several owners can be met twice. All others pass their results on a stack.
    let (mut shared, mut results) = (HashMap::<_, T, BuildHasherDefault<Address>>::default(), Vec::new());
    let mut pending: Vec<(&Expr, bool)> = roots.iter().rev().map(|root| (root, false)).collect();
    while let Some((expr, ready)) = pending.pop() {
        let key = (Arc::strong_count(&expr.0) > 1).then(|| Arc::as_ptr(&expr.0).addr());
        if ready {
            let first = results.len() - expr.node().map(|_| ()).operands().count();
            let mut operands = results.drain(first..);
            let node = expr.node().map(|_| operands.next().expect("each operand left a result"));
            drop(operands);
            let result = visit(expr, node);
            shared.extend(key.map(|key| (key, result.clone())));
            results.push(result);
        } else if let Some(result) = key.and_then(|key| shared.get(&key)) {
            results.push(result.clone());
        } else {
            pending.push((expr, true));
            pending.extend(expr.node().map(|operand| (operand, false)).operands().rev());
        }
    }
    results
}

/// Hashes an address, which no input chooses, by one product.
#[derive(Default)]
struct Address(u64);

impl Hasher for Address {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_usize(byte.into()));
    }

    fn write_usize(&mut self, address: usize) {
        self.0 = (self.0 ^ address as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(26);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

impl Expr {
    /// The node as it is, with nothing simplified.
    pub fn from_node(node: Node<Self>) -> Self {
        Self(Arc::new(Shared(node)))
    }

    /// Its topmost node.
    pub fn node(&self) -> &Node<Self> {
        &self.0.0
    }

    pub(crate) fn is_same_node(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Computes a result for each node, once, from those of its operands, and returns the topmost.
    pub fn fold<T: Clone>(&self, visit: impl FnMut(&Self, Node<T>) -> T) -> T {
        walk(std::slice::from_ref(self), visit).remove(0)
    }

    /// A number.
    pub fn constant(value: f64) -> Self {
        Self::from_node(Node::Constant(value.to_bits()))
    }

    /// The input with this number.
    pub fn input(input: usize) -> Self {
        Self::from_node(Node::Input(input))
    }

    /// Its value, if it depends on no input.
    pub fn as_constant(&self) -> Option<f64> {
        if let Node::Constant(bits) = self.node() { Some(f64::from_bits(*bits)) } else { None }
    }

    /// The input's number, if it is nothing but an input.
    pub fn as_input(&self) -> Option<usize> {
        if let Node::Input(input) = self.node() { Some(*input) } else { None }
    }

    /// The inputs that it uses, ascending.
    pub fn inputs(&self) -> Vec<usize> {
        let mut inputs = BTreeSet::new();
        self.fold(|expr, _| inputs.extend(expr.as_input()));
        inputs.into_iter().collect()
    }

    /// The number of its nodes, in proportion to which every other method costs time.
    pub fn size(&self) -> usize {
        let mut size = 0;
        self.fold(|_, _| size += 1);
        size
    }

    /// The expression with each input replaced.
    #[must_use]
    pub fn substitute(&self, mut replacement: impl FnMut(usize) -> Self) -> Self {
        self.fold(|expr, node| match node {
            Node::Constant(_) => expr.clone(),
            Node::Input(input) => replacement(input),
            Node::Unary(operation, a) => Self::unary(operation, a),
            Node::Binary(operation, a, b) => Self::combine(operation, a, b),
        })
    }

    /// Its value at one point. For many points, a [`Program`](crate::Program) is far faster.
    ///
    /// # Panics
    /// If it uses an input past the end of `inputs`.
    pub fn value(&self, inputs: &[f64]) -> f64 {
        self.fold(|_, node| match node {
            Node::Constant(bits) => f64::from_bits(bits),
            Node::Input(input) => inputs[input],
            Node::Unary(operation, a) => operation.apply(a),
            Node::Binary(operation, a, b) => operation.apply(a, b),
        })
    }
}

/// Lists the nodes in order of evaluation, since a shared graph may be exponentially long as a formula.
impl fmt::Debug for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut list, mut count) = (f.debug_list(), 0_usize);
        self.fold(|expr, node| {
            match expr.as_constant() {
                Some(value) => list.entry(&format_args!("{count}: {value:?}")),
                None => list.entry(&format_args!("{count}: {node:?}")),
            };
            count += 1;
            count - 1
        });
        list.finish()
    }
}
