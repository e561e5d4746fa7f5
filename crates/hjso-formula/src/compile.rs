//! Orders the nodes of several expressions into steps on a few registers.

use std::collections::HashMap;

use crate::graph::{Expr, Node, walk};

/// Where a node's value is kept.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Place {
    /// One number for all points.
    Scalar(usize),
    /// A tile of points.
    Register(usize),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Step {
    /// The register written is never one of the operands.
    Compute {
        register: usize,
        node: Node<Place>,
    },
    Store {
        output: usize,
        from: Place,
    },
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Code {
    /// Run once for all points. Operands are earlier entries.
    pub scalars: Vec<Node<usize>>,
    /// Run for each tile.
    pub steps: Vec<Step>,
    pub registers: usize,
}

pub(crate) fn compile(outputs: &[Expr], uniform: &dyn Fn(usize) -> bool) -> Code {
    let (nodes, roots) = distinct_nodes(outputs);
    let mut last_use: Vec<usize> = (0..nodes.len()).collect();
    for (index, node) in nodes.iter().enumerate() {
        node.operands().for_each(|operand| last_use[operand] = index);
    }
    let mut stores: Vec<(usize, usize)> = roots.into_iter().zip(0..).collect();
    stores.sort_unstable();
    let mut stores = stores.into_iter().peekable();

    let mut code = Code::default();
    let (mut places, mut free) = (Vec::<Place>::with_capacity(nodes.len()), Vec::new());
    for (index, original) in nodes.iter().enumerate() {
        let node = original.map(|&operand| places[operand]);
        let varies = match node {
            Node::Input(input) => !uniform(input),
            _ => node.operands().any(|place| matches!(place, Place::Register(_))),
        };
        let place = if varies {
            let register = free.pop().unwrap_or(code.registers);
            code.registers = code.registers.max(register + 1);
            code.steps.push(Step::Compute { register, node });
            Place::Register(register)
        } else {
            code.scalars.push(node.map(|&(Place::Scalar(slot) | Place::Register(slot))| slot));
            Place::Scalar(code.scalars.len() - 1)
        };
        places.push(place);
        while let Some((_, output)) = stores.next_if(|&(root, _)| root == index) {
            code.steps.push(Step::Store { output, from: place });
        }
        for used in original.operands().chain([index]) {
            if let Place::Register(register) = places[used]
                && last_use[used] == index
            {
                // Both operands may be the same node, whose register is to be freed once.
                last_use[used] = usize::MAX;
                free.push(register);
            }
        }
    }
    code
}

/// The nodes in order of evaluation, with equal ones merged, and which of them each output is.
pub fn distinct_nodes(outputs: &[Expr]) -> (Vec<Node<usize>>, Vec<usize>) {
    let (mut nodes, mut known) = (Vec::new(), HashMap::new());
    let roots = walk(outputs, |_, node| {
        let node = match node {
            Node::Binary(operation, a, b) if operation.commutes() && a > b => Node::Binary(operation, b, a),
            node => node,
        };
        *known.entry(node).or_insert_with(|| {
            nodes.push(node);
            nodes.len() - 1
        })
    });
    (nodes, roots)
}
