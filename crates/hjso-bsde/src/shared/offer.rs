//! What the holder may take in place of going on.

use std::sync::Arc;

use crate::driver::Driver;
use crate::formula::{Evaluator, Point, Tape, Variable};
use crate::lanes::Lanes;

/// The exercise value on a tile of paths.
#[derive(Clone)]
pub(super) struct Offer {
    evaluator: Evaluator,
    state: Option<usize>,
    zeros: Vec<Lanes>,
}

impl Offer {
    pub fn new(tape: &Arc<Tape>, dimension: usize) -> Self {
        Self { evaluator: Evaluator::new(tape), state: tape.find(Variable::X), zeros: Lanes::zeros(dimension) }
    }

    /// Computes its value and its gradient.
    pub fn evaluate(&mut self, t: f32, x: &[Lanes]) {
        self.evaluator.evaluate(&Point { t, x, ..Point::default() });
        if self.state.is_some() {
            self.evaluator.backward(&[(self.evaluator.tape.nodes.len() - 1, 1.0)], Variable::X as u8);
        }
    }

    pub fn value(&self) -> Lanes {
        self.evaluator.result().at(0)
    }

    pub fn gradient(&self) -> &[Lanes] {
        self.state.map_or(&self.zeros, |state| self.evaluator.adjoint(state))
    }

    /// Its value, or −∞ where waiting cannot lose: nothing ever pays less than `floor`, and the driver takes nothing.
    ///
    /// Out of the money, the least error in the learned value would otherwise give the option away.
    pub fn worth_weighing(&self, floor: f32, t: f32, x: &[Lanes], driver: &mut Driver) -> Lanes {
        let value = self.value();
        if !value.0.contains(&floor) {
            return value;
        }
        let income = driver.value(&Point { t, x, u: Lanes::splat(floor), z: &self.zeros });
        Lanes(std::array::from_fn(|lane| {
            if value.0[lane] == floor && income.0[lane] >= 0.0 { f32::NEG_INFINITY } else { value.0[lane] }
        }))
    }
}
