//! Keeps the unknowns of one block of implicit equations on their root.

use crate::methods::integration::compiled::{Depth, Implicit};
use crate::methods::roots::{Evaluate, Newton, Root};

pub struct Follower<'a> {
    pub block: &'a Implicit,
    newton: Newton,
    /// The last root, or before the first the guide.
    root: Option<Root>,
    /// Whether the root may have moved too far to be followed: at the start, and after a jump.
    pub is_adrift: bool,
    pub work: f64,
}

impl<'a> Follower<'a> {
    pub fn new(block: &'a Implicit, guide: Option<Root>) -> Self {
        let m = block.trials.len();
        let newton = Newton::new(m, block.numbers.outputs.len() - m * (m + 1));
        Self { block, newton, root: guide, is_adrift: true, work: 0.0 }
    }

    fn with<T>(&mut self, slots: &mut [f64], task: impl FnOnce(&mut Newton, &mut Evaluate<'_>) -> T) -> T {
        let (block, work) = (self.block, &mut self.work);
        let (tape, cost) = &block.numbers.tapes[Depth::Values as usize];
        let mut evaluate = |unknowns: &[f64], numbers: &mut [f64]| {
            block.trials.iter().zip(unknowns).for_each(|(&slot, &value)| slots[slot] = value);
            tape.run(slots);
            *work += cost + (30 + 2 * unknowns.len().pow(3)) as f64;
            numbers.iter_mut().zip(&block.numbers.outputs).for_each(|(number, &slot)| *number = slots[slot]);
        };
        task(&mut self.newton, &mut evaluate)
    }

    /// All roots for what the slots hold.
    pub fn roots(&mut self, slots: &mut [f64]) -> Vec<Root> {
        self.with(slots, |newton, evaluate| newton.roots(evaluate))
    }

    /// Takes the root at `values` as the one to follow.
    pub fn seed(&mut self, slots: &mut [f64], values: &[f64]) {
        self.root = self.with(slots, |newton, evaluate| newton.start_from(evaluate, values));
    }

    /// Fills in the unknowns and the inverse of their Jacobian, if the root can be followed to what the slots hold.
    pub fn solve(&mut self, slots: &mut [f64]) -> bool {
        let (mut root, is_adrift) = (self.root.take(), self.is_adrift);
        let is_found = self.with(slots, |newton, evaluate| match &mut root {
            Some(root) if !is_adrift && !root.is_degenerate() => newton.follow(evaluate, root),
            _ => newton.find_like(evaluate, root.as_ref()).map(|found| root = Some(found)).is_some(),
        });
        self.root = root;
        if let Some(root) = self.root.as_ref().filter(|_| is_found) {
            self.is_adrift = false;
            for ((&trial, &found), &value) in self.block.trials.iter().zip(&self.block.roots).zip(&root.values) {
                (slots[trial], slots[found]) = (value, value);
            }
            self.block.inverse.iter().zip(self.newton.inverse()).for_each(|(&slot, &entry)| slots[slot] = entry);
        }
        is_found
    }
}
