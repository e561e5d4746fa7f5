//! Runs compiled expressions over tiles of points.

use pulp::{Arch, Simd, WithSimd};

use crate::compile::{Code, Place, Step, compile};
use crate::elementary;
use crate::function::{Function, Unary};
use crate::graph::{Expr, Node};
use crate::operation::{Binary, Operator};

/// Points in a register: a few dozen registers fit the first-level cache.
const TILE: usize = 128;
/// A tile is padded to a multiple of this, so that no loop ends on single elements.
const LANES: usize = 8;

/// Expressions compiled for evaluation at many points.
///
/// What they have in common is computed once, and what depends on uniform inputs alone once for all points. The
/// result at a point does not depend on the other points, nor on the vector width.
#[derive(Clone, Debug)]
pub struct Program {
    code: Code,
    outputs: usize,
    arch: Arch,
}

/// The memory that [`Program::eval`] works in. It grows to what the largest program needs, and is then reused.
#[derive(Clone, Debug, Default)]
pub struct Workspace {
    scalars: Vec<f64>,
    registers: Vec<Register>,
}

#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Register([f64; TILE]);

impl Program {
    /// Compiles `outputs`. `uniform` says which inputs are the same at all points.
    pub fn new(outputs: &[Expr], uniform: impl Fn(usize) -> bool) -> Self {
        Self { code: compile(outputs, &uniform), outputs: outputs.len(), arch: Arch::new() }
    }

    /// Compiles `expr`, followed by its partial derivative by each input in `by`.
    pub fn with_partials(expr: &Expr, by: &[usize], uniform: impl Fn(usize) -> bool) -> Self {
        let partials = by.iter().map(|&input| expr.derivative(input));
        Self::new(&std::iter::once(expr.clone()).chain(partials).collect::<Vec<_>>(), uniform)
    }

    /// The number of its outputs.
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// A workspace with which [`Self::eval`] never allocates.
    pub fn workspace(&self) -> Workspace {
        let mut workspace = Workspace::default();
        workspace.grow(&self.code);
        workspace
    }

    /// Writes output `k` at point `p` to `out[k * points + p]`.
    ///
    /// `inputs(i)` gives input `i` at each point, or its one value if it is uniform. Unused inputs are not asked for.
    ///
    /// # Panics
    /// If an input or `out` is too short.
    pub fn eval<'a>(
        &self,
        workspace: &mut Workspace,
        points: usize,
        inputs: impl Fn(usize) -> &'a [f64],
        out: &mut [f64],
    ) {
        self.run(workspace, points, &inputs, out);
    }

    fn run<'a>(&self, workspace: &mut Workspace, points: usize, inputs: &dyn Fn(usize) -> &'a [f64], out: &mut [f64]) {
        workspace.grow(&self.code);
        let scalars = &mut workspace.scalars;
        for (slot, node) in self.code.scalars.iter().enumerate() {
            scalars[slot] = match *node {
                Node::Constant(bits) => f64::from_bits(bits),
                Node::Input(input) => inputs(input)[0],
                Node::Unary(operation, a) => operation.apply(scalars[a]),
                Node::Binary(operation, a, b) => operation.apply(scalars[a], scalars[b]),
            };
        }
        self.arch.dispatch(Tiles { steps: &self.code.steps, workspace, points, inputs, out });
    }
}

impl Workspace {
    fn grow(&mut self, code: &Code) {
        self.scalars.resize(self.scalars.len().max(code.scalars.len()), 0.0);
        if self.registers.len() < code.registers {
            self.registers.resize(code.registers, Register([0.0; TILE]));
        }
    }
}

struct Tiles<'r, 'a> {
    steps: &'r [Step],
    workspace: &'r mut Workspace,
    points: usize,
    inputs: &'r dyn Fn(usize) -> &'a [f64],
    out: &'r mut [f64],
}

#[derive(Clone, Copy)]
enum Operand<'a> {
    Scalar(f64),
    Tile(&'a [f64]),
}

impl WithSimd for Tiles<'_, '_> {
    type Output = ();

    // All below is inlined into this, and so vectorised for the instruction set that was found.
    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Workspace { scalars, registers } = self.workspace;
        for start in (0..self.points).step_by(TILE) {
            let count = TILE.min(self.points - start);
            for step in self.steps {
                let (register, node) = match *step {
                    Step::Compute { register, node } => (register, node),
                    Step::Store { output, from } => {
                        let out = &mut self.out[output * self.points + start..][..count];
                        match from {
                            Place::Scalar(slot) => out.fill(scalars[slot]),
                            Place::Register(register) => out.copy_from_slice(&registers[register].0[..count]),
                        }
                        continue;
                    }
                };
                let (below, rest) = registers.split_at_mut(register);
                let (target, above) = rest.split_at_mut(1);
                let target = &mut target[0].0[..count.next_multiple_of(LANES)];
                let operand = |place| match place {
                    Place::Scalar(slot) => Operand::Scalar(scalars[slot]),
                    Place::Register(other) if other < register => Operand::Tile(&below[other].0),
                    Place::Register(other) => Operand::Tile(&above[other - register - 1].0),
                };
                match node {
                    Node::Constant(bits) => target.fill(f64::from_bits(bits)),
                    Node::Input(input) => {
                        let values = &(self.inputs)(input)[start..start + count];
                        target[..count].copy_from_slice(values);
                        // Padding with a real point keeps the spare lanes off the slow paths.
                        target[count..].fill(values[0]);
                    }
                    Node::Unary(operation, a) => match operand(a) {
                        Operand::Scalar(a) => target.fill(operation.apply(a)),
                        Operand::Tile(a) => unary(operation, &a[..target.len()], target),
                    },
                    Node::Binary(operation, a, b) => binary(operation, operand(a), operand(b), target),
                }
            }
        }
    }
}

#[inline(always)]
fn unary(operation: Unary, a: &[f64], out: &mut [f64]) {
    #[inline(always)]
    fn each(operation: Unary, a: &[f64], out: &mut [f64]) {
        for (out, &a) in out.iter_mut().zip(a) {
            *out = operation.apply(a);
        }
    }
    // Arms that look alike each get a loop of their own, with the operation known.
    match operation {
        Unary::Function(Function::Exp) => elementary::exp(a, out),
        Unary::Function(Function::Log) => elementary::log(a, out),
        Unary::Function(Function::Sin) => elementary::sin(a, out),
        Unary::Function(Function::Cos) => elementary::cos(a, out),
        Unary::Function(Function::Tanh) => elementary::tanh(a, out),
        Unary::Function(Function::Sqrt) => each(Unary::Function(Function::Sqrt), a, out),
        Unary::Function(Function::Abs) => each(Unary::Function(Function::Abs), a, out),
        Unary::Neg => each(Unary::Neg, a, out),
        Unary::Step => each(Unary::Step, a, out),
        Unary::Function(_) | Unary::Member(..) => one_by_one(operation, a, out),
    }
}

/// Not inlined, so that the table's code is not copied for each instruction set.
#[inline(never)]
fn one_by_one(operation: Unary, a: &[f64], out: &mut [f64]) {
    out.iter_mut().zip(a).for_each(|(out, &a)| *out = operation.apply(a));
}

#[inline(always)]
fn binary(operation: Binary, a: Operand<'_>, b: Operand<'_>, out: &mut [f64]) {
    #[inline(always)]
    fn each(operation: Binary, a: Operand<'_>, b: Operand<'_>, out: &mut [f64]) {
        match (a, b) {
            (Operand::Tile(a), Operand::Tile(b)) => {
                for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
                    *out = operation.apply(a, b);
                }
            }
            (Operand::Tile(a), Operand::Scalar(b)) => {
                for (out, &a) in out.iter_mut().zip(a) {
                    *out = operation.apply(a, b);
                }
            }
            (Operand::Scalar(a), Operand::Tile(b)) => {
                for (out, &b) in out.iter_mut().zip(b) {
                    *out = operation.apply(a, b);
                }
            }
            (Operand::Scalar(a), Operand::Scalar(b)) => out.fill(operation.apply(a, b)),
        }
    }
    match operation {
        Binary::Operator(Operator::Add) => each(Binary::Operator(Operator::Add), a, b, out),
        Binary::Operator(Operator::Sub) => each(Binary::Operator(Operator::Sub), a, b, out),
        Binary::Operator(Operator::Mul) => each(Binary::Operator(Operator::Mul), a, b, out),
        Binary::Operator(Operator::Div) => each(Binary::Operator(Operator::Div), a, b, out),
        Binary::Operator(Operator::Pow) => each(Binary::Operator(Operator::Pow), a, b, out),
        Binary::Min => each(Binary::Min, a, b, out),
        Binary::Max => each(Binary::Max, a, b, out),
        Binary::Chain => each(Binary::Chain, a, b, out),
        Binary::Atan2 | Binary::Compare(_) | Binary::Logic(_) => each(operation, a, b, out),
    }
}
