//! Straight-line code on an array of numbers, for one point at a time.

use hjso_formula::{Binary, Unary};

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    /// The product of the first two operands, plus the third.
    MulAdd,
    Mul,
    Div,
    Unary(Unary),
    Binary(Binary),
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub operation: Operation,
    pub target: u32,
    pub operands: [u32; 3],
}

#[derive(Clone, Debug, Default)]
pub struct Tape(pub Vec<Instruction>);

impl Tape {
    /// Runs on `slots`, whose number is a power of two: a mask then takes the place of the check of each index.
    #[inline]
    pub fn run(&self, slots: &mut [f64]) {
        let Some(mask) = slots.len().checked_sub(1) else { return };
        let slots = &mut slots[..=mask];
        for &Instruction { operation, target, operands: [a, b, c] } in &self.0 {
            let (a, b) = (slots[a as usize & mask], slots[b as usize & mask]);
            slots[target as usize & mask] = match operation {
                Operation::MulAdd => a * b + slots[c as usize & mask],
                Operation::Mul => a * b,
                _ => rare(operation, a, b),
            };
        }
    }

    /// In the units of a meter.
    pub fn work(&self) -> f64 {
        let cost = |instruction: &Instruction| match instruction.operation {
            Operation::MulAdd | Operation::Mul => 1.0,
            Operation::Div | Operation::Binary(Binary::Chain) => 3.0,
            _ => 12.0,
        };
        self.0.iter().map(cost).sum()
    }
}

/// Kept out of the loop, which then holds its state in registers.
#[inline(never)]
fn rare(operation: Operation, a: f64, b: f64) -> f64 {
    match operation {
        Operation::Unary(operation) => operation.apply(a),
        Operation::Binary(operation) => operation.apply(a, b),
        _ => a / b,
    }
}
