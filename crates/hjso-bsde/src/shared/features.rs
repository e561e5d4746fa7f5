//! What the network sees of a state, all of it free of units.

use pulp::Simd;

use super::moments::{Moments, combine, inverse};
use super::network::{HEADS, LOCAL, WIDTH};
use super::offer::Offer;
use crate::equation::Equation;
use crate::formula::{Evaluator, Node, Op, Tape, Variable};
use crate::lanes::{Lanes, Wide, vectorised};
use crate::paths::Paths;

/// No input lies further out than this, however heavy the tails.
const LIMIT: f32 = 8.0;
/// The most `min`s, `max`s and comparisons of scalars whose state the network is told.
const KINKS: usize = 4;
/// Up to this many components, the learned value sees each.
const FEW: usize = 5;

// Places in the context.
const MEAN: usize = 3;
const SIZE: usize = 4;
const PROBES: usize = 5;
const CHANCES: usize = 4 + HEADS;

/// Paths that have drawn a step, with the guide and the exercise value evaluated there.
pub(super) struct State<'a> {
    pub paths: &'a Paths,
    pub guide: &'a mut Evaluator,
    pub offer: Option<&'a Offer>,
}

#[derive(Clone, Copy, PartialEq)]
enum Summary {
    Context(usize),
    Component(usize),
    Offer,
    Gains,
}

impl Summary {
    /// The first says most about u: the outermost sum or extreme in the terminal's formula, if there is one.
    fn choose(equation: &Equation, probes: usize, kinks: usize) -> Vec<Self> {
        let d = equation.dimension();
        let probes = (0..probes).filter(|_| equation.terminal.uses(Variable::X)).map(|k| Self::Context(PROBES + k));
        let mut chosen: Vec<Self> =
            if d == 1 { [Self::Component(0)].into_iter().chain(probes.take(1)).collect() } else { probes.collect() };
        if d > 1 && chosen.len() > 1 {
            chosen.swap(0, 1);
        }
        chosen.extend(equation.has_exercise().then_some(Self::Offer));
        if d > 1 {
            chosen.extend((kinks > 0).then_some(Self::Context(CHANCES)));
            match d <= FEW && !equation.is_symmetric() {
                true => chosen.extend((0..d).map(Self::Component)),
                false => chosen.extend([MEAN, SIZE].map(Self::Context)),
            }
            chosen.push(Self::Gains);
        }
        chosen
    }
}

/// A scalar inside the terminal's formula: a weighted sum of nodes.
#[derive(Clone)]
pub(super) struct Probe {
    seeds: Vec<(usize, f32)>,
    centre: f32,
    factor: f32,
}

/// The origin and the units of one component.
#[derive(Clone, Copy)]
pub(super) struct Units {
    pub centre: f32,
    /// One over the deviation of x.
    pub per_state: f32,
    /// One over the size of the diffusion.
    pub per_diffusion: f32,
}

pub(super) struct Features {
    pub units: Vec<Units>,
    /// The terminal value, then up to two summaries of x that it is made from. Their gradients are the directions.
    directions: Vec<Probe>,
    /// Nodes, with the gap between their operands.
    kinks: Vec<(usize, Probe)>,
    state: Option<usize>,
    /// The exercise value's mean, and one over its deviation. It takes the last direction and the last input.
    offer: Option<[f32; 2]>,
    summaries: Vec<Summary>,
    /// Factors that give each direction's gain over the whole horizon a variance of one.
    pub per_direction: [f32; HEADS],
    /// One over the deviation of the components' mean.
    pub per_mean: f32,
    /// One over the size of the diffusion, over all components.
    pub per_diffusion: f32,
    root_horizon: f32,
}

/// The inputs for one step of a tile.
#[derive(Clone)]
pub(super) struct Inputs {
    /// About the time and the whole state. The first is one, for the bias.
    pub context: [Lanes; WIDTH],
    /// About each component. The first is its standardised x.
    pub local: Vec<[Lanes; LOCAL]>,
    /// What the network's outputs multiply.
    pub directions: Vec<[Lanes; HEADS]>,
}

impl Inputs {
    pub fn new(d: usize) -> Self {
        let (local, directions) = (vec![[Lanes::ZERO; LOCAL]; d], vec![[Lanes::ZERO; HEADS]; d]);
        Self { context: [Lanes::ZERO; WIDTH], local, directions }
    }
}

impl Probe {
    fn new(seeds: Vec<(usize, f32)>, ends: &[Evaluator]) -> Self {
        let mut probe = Self { seeds, centre: 0.0, factor: 1.0 };
        let moments = Moments::of(ends.iter().map(|end| probe.read(end)));
        (probe.centre, probe.factor) = (moments.mean() as f32, inverse(moments.deviation()));
        probe
    }

    fn read(&self, evaluator: &Evaluator) -> Lanes {
        let add = |sum, &(node, weight)| combine(1.0, sum, weight * self.factor, evaluator.value(node)[0]);
        self.seeds.iter().fold(Lanes::splat(-self.centre * self.factor), add)
    }
}

impl Features {
    /// Features whose probes are standardised on the pilot's `ends`, as an exercise value is by its `offers`. The pilot
    /// sets the other factors.
    pub fn new(equation: &Equation, units: Vec<Units>, ends: &[Evaluator], offers: Option<Moments>) -> Self {
        let tape: &Tape = &ends[0].tape;
        // From the result inwards: the outermost operations say most about it.
        let scalars = || tape.nodes.iter().enumerate().rev().filter(|(_, n)| n.uses(Variable::X) && n.rows.len() == 1);
        let kink = |(k, node): (usize, &Node)| match node.op {
            Op::Kink(side, a, b) if a != b => Some((k, Probe::new(vec![(b, side.sign()), (a, -side.sign())], ends))),
            Op::Jump(_, a, b) if a != b => Some((k, Probe::new(vec![(b, 1.0), (a, -1.0)], ends))),
            _ => None,
        };
        let reserved = usize::from(offers.is_some());
        let kinks: Vec<(usize, Probe)> = scalars().filter_map(kink).take(KINKS - reserved).collect();
        let reductions = scalars().filter(|(_, node)| matches!(node.op, Op::Sum(_) | Op::Extreme(..))).map(|(k, _)| k);
        let probes = std::iter::once(tape.nodes.len() - 1).chain(reductions).map(|k| Probe::new(vec![(k, 1.0)], ends));
        let probes = probes.chain(kinks.iter().map(|(_, gap)| gap.clone()));
        let directions: Vec<Probe> = probes.take(HEADS - 1 - reserved).collect();
        Self {
            units,
            summaries: Summary::choose(equation, directions.len(), kinks.len()),
            offer: offers.map(|offers| [offers.mean() as f32, inverse(offers.deviation())]),
            directions,
            kinks,
            state: tape.find(Variable::X),
            per_direction: [1.0; HEADS],
            per_mean: 1.0,
            per_diffusion: 1.0,
            root_horizon: equation.horizon.sqrt() as f32,
        }
    }

    /// Fills `inputs` for a `state` with this share of the time `left`.
    pub fn compute(&self, left: f32, mut state: State, inputs: &mut Inputs) {
        self.directions(&mut state, inputs);
        let evaluator = &*state.guide;
        // Near a kink, z changes with the root of the time that is left.
        inputs.context[..3].copy_from_slice(&[1.0, 2.0 * left - 1.0, 3.0 * left.sqrt() - 2.0].map(Lanes::splat));
        for (input, probe) in inputs.context[PROBES..].iter_mut().zip(&self.directions) {
            *input = probe.read(evaluator);
        }
        for (pair, (node, gap)) in inputs.context[CHANCES..].chunks_mut(2).zip(&self.kinks) {
            let chance = match &evaluator.tape.nodes[*node] {
                Node { op: Op::Jump(..), .. } => evaluator.value(*node)[0],
                kink => evaluator.slopes[kink.slopes.start],
            };
            pair.copy_from_slice(&[combine(2.0, chance, -1.0, Lanes::splat(1.0)), gap.read(evaluator)]);
        }
        if let Some((offer, [centre, factor])) = state.offer.zip(self.offer) {
            inputs.context[WIDTH - 1] = combine(factor, offer.value(), -centre * factor, Lanes::splat(1.0));
        }
        vectorised!(|simd| self.describe(simd, state.paths, inputs));
    }

    /// How many numbers [`summarise`](Self::summarise) gives.
    pub fn summaries(&self) -> usize {
        self.summaries.len()
    }

    /// What the learned value is a function of. The hedge's `gains` so far know what z knows of the whole state.
    pub fn summarise(&self, inputs: &Inputs, offer: Option<&Offer>, gains: Lanes, out: &mut Vec<Lanes>) {
        out.clear();
        out.extend(self.summaries.iter().map(|summary| match *summary {
            Summary::Context(k) => inputs.context[k],
            Summary::Component(i) => inputs.local[i][0],
            Summary::Offer => offer.map_or(Lanes::ZERO, Offer::value),
            Summary::Gains => gains,
        }));
    }

    /// The part of [`compute`](Self::compute) that fills the directions.
    pub fn directions(&self, State { paths, guide: evaluator, offer }: &mut State, inputs: &mut Inputs) {
        let diffusion = paths.diffusion.result();
        vectorised!(|simd| {
            for (i, (out, units)) in inputs.directions.iter_mut().zip(&self.units).enumerate() {
                out[0] = (diffusion.at(i).on(simd) * (units.per_diffusion * self.per_direction[0])).lanes;
            }
        });
        let mut follow = |k: usize, gradient: &[Lanes]| {
            vectorised!(|simd| {
                for (i, (out, slope)) in inputs.directions.iter_mut().zip(gradient).enumerate() {
                    out[k] = (slope.on(simd) * diffusion.at(i) * self.per_direction[k]).finite_or_zero().lanes;
                }
            });
        };
        offer.iter().for_each(|offer| follow(HEADS - 1, offer.gradient()));
        let Some(state) = self.state else { return };
        for (k, probe) in self.directions.iter().enumerate() {
            evaluator.backward(&probe.seeds, Variable::X as u8);
            follow(k + 1, evaluator.adjoint(state));
        }
    }

    #[inline(always)]
    fn describe<S: Simd>(&self, simd: S, paths: &Paths, inputs: &mut Inputs) {
        let (zero, d, diffusion) = (Lanes::ZERO.on(simd), self.units.len() as f32, paths.diffusion.result());
        let (mut sum, mut squares) = (zero, zero);
        let typical = self.root_horizon * d.sqrt();
        for (i, (local, directions)) in inputs.local.iter_mut().zip(&inputs.directions).enumerate() {
            let x = ((paths.x[i].on(simd) - self.units[i].centre) * self.units[i].per_state).within(LIMIT);
            (sum, squares) = (sum + x, x.mul_add(x, squares));
            local[0] = x.lanes;
            local[1] = (diffusion.at(i).on(simd) * self.per_diffusion - 1.0).within(LIMIT).lanes;
            // Where one component leads, its share is of order one, and the others' are told apart on a log scale.
            local[2] = (directions[2].on(simd) * self.root_horizon).within(LIMIT).lanes;
            for k in 1..HEADS {
                if k <= self.directions.len() || k == HEADS - 1 && self.offer.is_some() {
                    local[2 + k] = compress(directions[k].on(simd) * typical).lanes;
                }
            }
        }
        inputs.context[MEAN] = (sum * (self.per_mean / d)).lanes;
        inputs.context[SIZE] = ((squares / d).sqrt() - 1.0).lanes;
        for input in &mut inputs.context {
            *input = input.on(simd).within(LIMIT).lanes;
        }
    }
}

/// Odd, linear near zero and logarithmic beyond. The logarithm is read off the bits, exact at powers of two.
#[inline(always)]
fn compress<S: Simd>(x: Wide<S>) -> Wide<S> {
    let grown = x.abs().mul_add(x.splat(4.0), x.splat(1.0));
    // This puts the exponent and the leading bits into the mantissa of 256, where they read as 127 + log₂.
    let log = grown.shift_right(8).xor(x.splat(256.0)) - (256.0 + 127.0);
    (log * 0.35).min(x.splat(LIMIT)).xor(x.and(x.splat(-0.0)))
}
