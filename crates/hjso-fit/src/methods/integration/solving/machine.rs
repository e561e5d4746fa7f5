//! Evaluates a part's functions at one time and state after the other.

use pulp::Arch;

use super::history::History;
use super::implicit::Follower;
use super::task::Task;
use crate::methods::integration::compiled::{Depth, Flow, Function, Implicit, Part, Source, Stage, TIME};
use crate::methods::stepping::{Equations, WIDTH, add_scaled, lanes_for, vectorised};

/// A state that is negative by less than this fraction of its peak is zero, where a formula has no value otherwise.
const UNDERSHOOT: f64 = 1e-4;
/// The most attempts to bring implicit unknowns along from the last point at which they were found.
const MOST_STRIDES: usize = 200;

/// Where the switches' sides come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sides {
    /// They stay as they were set, so that the equations are smooth within a step.
    Held,
    /// They follow from the point, as the formulas say.
    Live,
}

pub struct Machine<'a> {
    pub part: &'a Part,
    pub slots: Vec<f64>,
    pub lanes: usize,
    /// The derivatives of the delayed values and the steady coefficients.
    rows: Vec<f64>,
    /// The sign that each switch's root is taken to have. `None` for a kink that is no longer held.
    pub sides: Vec<Option<f64>>,
    pub sliding: Option<usize>,
    pub history: History,
    pub followers: Vec<Follower<'a>>,
    /// The time and the states at which the implicit unknowns were last found, and the block that last failed.
    anchor: Vec<f64>,
    pub lost: Option<usize>,
    pub peaks: Vec<f64>,
    work: f64,
    arch: Arch,
}

impl<'a> Machine<'a> {
    pub fn new(task: &Task<'a>) -> Self {
        let (part, prelude) = (task.part, &task.part.prelude);
        let lanes = if task.request.derivatives { lanes_for(prelude.lanes.len()) } else { 0 };
        let (mut slots, tape) = (prelude.slots.clone(), &prelude.tapes[usize::from(lanes > 0)]);
        prelude.inputs.iter().for_each(|&(input, slot)| slots[slot] = task.inputs[input]);
        prelude.constants.iter().for_each(|&(constant, slot)| slots[slot] = task.experiment.constants[constant]);
        tape.run(&mut slots);
        let mut rows = vec![0.0; prelude.rows * lanes];
        for &(row, lane, slot) in prelude.seeds.iter().filter(|_| lanes > 0) {
            rows[row * lanes + lane] = finite(slots[slot]);
        }
        let follower = |block: &'a Implicit| Follower::new(block, task.guides.get(block.block).cloned().flatten());
        Self {
            part,
            work: 500.0 + (2 * tape.0.len() + slots.len() / 8 + rows.len() / 8) as f64,
            slots,
            lanes,
            rows,
            sides: vec![Some(0.0); part.switches.len()],
            sliding: None,
            history: History::new(part, lanes),
            followers: part.implicits.iter().map(follower).collect(),
            anchor: Vec::new(),
            lost: None,
            peaks: vec![0.0; part.states()],
            arch: Arch::new(),
        }
    }

    pub fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work) + self.followers.iter_mut().map(|own| std::mem::take(&mut own.work)).sum::<f64>()
    }

    /// All that a function with derivatives needs.
    pub fn depth(&self) -> Depth {
        if self.lanes > 0 { Depth::All } else { Depth::Values }
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.rows[row * self.lanes..][..self.lanes]
    }

    #[inline(always)]
    pub fn place(&mut self, time: f64, states: &[f64]) {
        self.slots[TIME] = time;
        // Too few for a call of `memcpy` to pay, as a rule.
        match states {
            [only] => self.slots[TIME + 1] = *only,
            _ => self.slots[TIME + 1..][..states.len()].copy_from_slice(states),
        }
    }

    pub fn set_side(&mut self, switch: usize, side: f64) {
        self.sides[switch] = self.sides[switch].map(|_| side);
        self.show_side(switch, side);
    }

    fn show_side(&mut self, switch: usize, side: f64) {
        let switch = &self.part.switches[switch];
        let flag = |holds: bool| if side.is_nan() { side } else { f64::from(u8::from(holds)) };
        (self.slots[switch.above], self.slots[switch.below]) = (flag(side > 0.0), flag(side < 0.0));
    }

    /// Evaluates `function` at the point that was placed. Its outputs are NaN if an implicit unknown has no root.
    #[inline(always)]
    pub fn run(&mut self, function: &Function, depth: Depth, sides: Sides) {
        if !function.stages.is_empty() {
            self.stage(function, depth, sides);
        }
        self.run_tape(function, depth);
    }

    #[inline(always)]
    fn run_tape(&mut self, function: &Function, depth: Depth) {
        let (tape, work) = &function.tapes[depth as usize];
        tape.run(&mut self.slots);
        self.work += work;
    }

    /// The first output of `function`, as it was last run.
    pub fn value(&self, function: &Function) -> f64 {
        self.output(function, 0)
    }

    #[inline(always)]
    pub fn output(&self, function: &Function, output: usize) -> f64 {
        if self.lost.is_some() && !function.stages.is_empty() { f64::NAN } else { self.slots[function.outputs[output]] }
    }

    fn stage(&mut self, function: &Function, depth: Depth, sides: Sides) {
        if (self.fill(function, depth, sides) || self.approach(function, depth, sides)) && !self.followers.is_empty() {
            self.lost = None;
            self.slots[TIME..=self.part.states()].clone_into(&mut self.anchor);
        }
    }

    fn fill(&mut self, function: &Function, depth: Depth, sides: Sides) -> bool {
        let part = self.part;
        for &stage in &function.stages {
            match stage {
                Stage::Switch(k) => self.fill_switch(k, sides),
                Stage::Delay(k) => {
                    let (delay, lanes) = (&part.delays[k], if depth == Depth::All { self.lanes } else { 0 });
                    self.run_tape(&delay.argument, Depth::Values);
                    let (time, row) =
                        (self.slots[delay.argument.outputs[0]], &mut self.rows[k * self.lanes..][..lanes]);
                    (self.slots[delay.value], self.slots[delay.slope]) = self.history.read(k, time, row);
                    self.work += (20 + 2 * lanes) as f64;
                }
                Stage::Implicit(k) if self.followers[k].solve(&mut self.slots) => {}
                Stage::Implicit(k) => {
                    self.lost = Some(k);
                    return false;
                }
            }
        }
        true
    }

    fn fill_switch(&mut self, k: usize, sides: Sides) {
        let switch = &self.part.switches[k];
        match (self.sides[k], &switch.slide) {
            (_, Some((pulls, _))) if self.sliding == Some(k) => {
                self.run_tape(pulls, Depth::Values);
                let share = self.slots[pulls.outputs[2]];
                (self.slots[switch.above], self.slots[switch.below]) = (share, 1.0 - share);
            }
            (Some(side), _) if sides == Sides::Held => self.show_side(k, side),
            _ => {
                self.run_tape(&switch.root, Depth::Values);
                self.show_side(k, self.slots[switch.root.outputs[0]]);
            }
        }
    }

    /// Brings the implicit unknowns along a straight way from the anchor, in strides that they can follow.
    #[cold]
    fn approach(&mut self, function: &Function, depth: Depth, sides: Sides) -> bool {
        let goal = self.slots[TIME..=self.part.states()].to_vec();
        let (mut done, mut stride) = (0.0, 0.5_f64);
        for _ in 0..MOST_STRIDES {
            if self.anchor.is_empty() || done == 1.0 || stride < 1e-12 {
                break;
            }
            let next = (done + stride).min(1.0);
            for ((slot, from), to) in self.slots[TIME..].iter_mut().zip(&self.anchor).zip(&goal) {
                *slot = to - (1.0 - next) * (to - from);
            }
            (done, stride) =
                if self.fill(function, depth, sides) { (next, 2.0 * stride) } else { (done, 0.25 * stride) };
        }
        self.anchor.iter_mut().zip(&goal).for_each(|(from, to)| *from += done * (to - *from));
        self.slots[TIME..][..goal.len()].copy_from_slice(&goal);
        done == 1.0
    }

    /// Overwrites `out` with a row for each output: its derivatives, given those of the states and of the time.
    #[inline(always)]
    pub fn tangent(&mut self, function: &Function, states: &[f64], time: Option<&[f64]>, out: &mut [f64]) {
        let lanes = self.lanes;
        out.fill(0.0);
        for term in &function.terms {
            let row = match term.source {
                Source::State(state) => &states[state * lanes..][..lanes],
                Source::Row(row) => self.row(row),
                Source::Time => time.unwrap_or_default(),
            };
            add_scaled(&mut out[term.output * lanes..][..lanes], finite(self.slots[term.slot]), row);
        }
        self.work += (function.terms.len() * (2 + lanes / 4)) as f64;
    }

    /// The derivative of the first output by time, when the states change at these rates.
    pub fn slope(&self, function: &Function, rates: &[f64]) -> f64 {
        let term = |source, slot: usize| match source {
            Source::State(state) => self.slots[slot] * rates[state],
            Source::Time => self.slots[slot],
            Source::Row(_) => 0.0,
        };
        function.terms.iter().map(|own| term(own.source, own.slot)).sum()
    }

    /// Evaluates the rates, and returns the code that has given them.
    #[inline(always)]
    fn flow(&mut self, time: f64, states: &[f64], depth: Depth, rates: &mut [f64]) -> &'a Flow {
        let part = self.part;
        let flow = self.sliding.and_then(|k| part.switches[k].slide.as_ref()).map_or(&part.flow, |slide| &slide.1);
        self.place(time, states);
        self.run(&flow.function, depth, Sides::Held);
        if !self.gather(&flow.function, rates) {
            self.rescue(&flow.function, depth, rates);
        }
        flow
    }

    /// Copies the outputs, and says whether all are finite.
    #[inline(always)]
    fn gather(&self, function: &Function, out: &mut [f64]) -> bool {
        let mut is_finite = self.lost.is_none() || function.stages.is_empty();
        for (out, &slot) in out.iter_mut().zip(&function.outputs) {
            *out = self.slots[slot];
            is_finite &= out.is_finite();
        }
        is_finite
    }

    /// A held branch may have no value beyond its switch, and a root none for a state that has only just overshot zero.
    #[cold]
    fn rescue(&mut self, function: &Function, depth: Depth, rates: &mut [f64]) {
        for (state, peak) in self.slots[TIME + 1..].iter_mut().zip(&self.peaks) {
            *state = if *state < 0.0 && *state > -UNDERSHOOT * peak { 0.0 } else { *state };
        }
        self.run(function, depth, Sides::Live);
        rates.iter_mut().enumerate().for_each(|(state, rate)| *rate = self.output(function, state));
    }
}

impl Equations for Machine<'_> {
    fn rates(&mut self, time: f64, states: &[f64], out: &mut [f64]) {
        self.flow(time, states, Depth::Values, out);
    }

    fn linearise(&mut self, time: f64, states: &[f64], rates: &mut [f64], jacobian: &mut [f64], forcing: &mut [f64]) {
        let flow = self.flow(time, states, if forcing.is_empty() { Depth::States } else { Depth::All }, rates);
        jacobian.iter_mut().zip(&flow.jacobian).for_each(|(entry, &slot)| *entry = finite(self.slots[slot]));
        if forcing.is_empty() {
            return;
        }
        self.work += (jacobian.len() + 3 * flow.forcing.len() + forcing.len() / WIDTH) as f64;
        vectorised(
            self.arch,
            #[inline(always)]
            || {
                forcing.fill(0.0);
                let (sums, rows) = (forcing.as_chunks_mut::<WIDTH>().0, self.rows.as_chunks::<WIDTH>().0);
                for &(sum, row, slot) in &flow.forcing {
                    add_scaled(&mut sums[sum], finite(self.slots[slot]), &rows[row]);
                }
            },
        );
    }
}

/// A slope that is infinite at one point, as that of `sqrt(x)` at a start from zero, is left out there.
#[inline(always)]
fn finite(slope: f64) -> f64 {
    if slope.is_finite() { slope } else { 0.0 }
}
