//! What the network sees of a state, all of it free of units.

use pulp::Simd;

use super::guide::Guide;
use super::moments::{Moments, combine, inverse};
use super::network::{HEADS, LOCAL, WIDTH};
use crate::formula::{Evaluator, Node, Op, Tape, Variable};
use crate::lanes::{Lanes, Wide, vectorised};
use crate::paths::Paths;

/// No input lies further out than this, however heavy the tails.
const LIMIT: f32 = 8.0;
/// The most `min`s and `max`s of scalars whose state the network is told.
const KINKS: usize = 4;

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
    pub guide: Guide,
    pub units: Vec<Units>,
    /// The terminal value, then up to two summaries of x that it is made from. Their gradients are the directions.
    directions: Vec<Probe>,
    /// Nodes, with the gap between their operands.
    kinks: Vec<(usize, Probe)>,
    state: Option<usize>,
    pub steps: usize,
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
    /// Features whose probes are standardised on the pilot's `ends`. The pilot sets the other factors.
    pub fn new(guide: Guide, units: Vec<Units>, ends: &[Evaluator], steps: usize, horizon: f64) -> Self {
        let tape: &Tape = &ends[0].tape;
        // From the result inwards: the outermost operations say most about it.
        let scalars = || tape.nodes.iter().enumerate().rev().filter(|(_, n)| n.uses(Variable::X) && n.rows.len() == 1);
        let kink = |(k, node): (usize, &Node)| match node.op {
            Op::Kink(side, a, b) if a != b => Some((k, Probe::new(vec![(b, side.sign()), (a, -side.sign())], ends))),
            _ => None,
        };
        let kinks: Vec<(usize, Probe)> = scalars().filter_map(kink).take(KINKS).collect();
        let reductions = scalars().filter(|(_, node)| matches!(node.op, Op::Sum(_) | Op::Extreme(..))).map(|(k, _)| k);
        let probes = std::iter::once(tape.nodes.len() - 1).chain(reductions).map(|k| Probe::new(vec![(k, 1.0)], ends));
        Self {
            guide,
            units,
            directions: probes.chain(kinks.iter().map(|(_, gap)| gap.clone())).take(HEADS - 1).collect(),
            kinks,
            state: tape.find(Variable::X),
            steps,
            per_direction: [1.0; HEADS],
            per_mean: 1.0,
            per_diffusion: 1.0,
            root_horizon: horizon.sqrt() as f32,
        }
    }

    /// Fills `inputs` for `paths` that have drawn `step`. The `evaluator` is one of the terminal value.
    pub fn compute(&self, step: usize, paths: &Paths, evaluator: &mut Evaluator, inputs: &mut Inputs) {
        self.directions(step, paths, evaluator, inputs);
        let left = 1.0 - step as f32 / self.steps as f32;
        // Near a kink, z changes with the root of the time that is left.
        inputs.context[..3].copy_from_slice(&[1.0, 2.0 * left - 1.0, 3.0 * left.sqrt() - 2.0].map(Lanes::splat));
        for (input, probe) in inputs.context[5..].iter_mut().zip(&self.directions) {
            *input = probe.read(evaluator);
        }
        for (pair, (node, gap)) in inputs.context[4 + HEADS..].chunks_mut(2).zip(&self.kinks) {
            let slope = evaluator.slopes[evaluator.tape.nodes[*node].slopes.start];
            pair.copy_from_slice(&[combine(2.0, slope, -1.0, Lanes::splat(1.0)), gap.read(evaluator)]);
        }
        vectorised!(|simd| self.describe(simd, paths, inputs));
    }

    /// The part of [`compute`](Self::compute) that fills the directions.
    pub fn directions(&self, step: usize, paths: &Paths, evaluator: &mut Evaluator, inputs: &mut Inputs) {
        self.guide.evaluate(evaluator, step, &paths.x);
        let diffusion = paths.diffusion.result();
        vectorised!(|simd| {
            for (i, (out, units)) in inputs.directions.iter_mut().zip(&self.units).enumerate() {
                out[0] = (diffusion.at(i).on(simd) * (units.per_diffusion * self.per_direction[0])).lanes;
            }
        });
        let Some(state) = self.state else { return };
        for (k, probe) in self.directions.iter().enumerate() {
            evaluator.backward(&probe.seeds, Variable::X as u8);
            let (gradient, factor) = (evaluator.adjoint(state), self.per_direction[k + 1]);
            vectorised!(|simd| {
                for (i, (out, slope)) in inputs.directions.iter_mut().zip(gradient).enumerate() {
                    out[k + 1] = (slope.on(simd) * diffusion.at(i) * factor).finite_or_zero().lanes;
                }
            });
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
                if k <= self.directions.len() {
                    local[2 + k] = compress(directions[k].on(simd) * typical).lanes;
                }
            }
        }
        inputs.context[3] = (sum * (self.per_mean / d)).lanes;
        inputs.context[4] = ((squares / d).sqrt() - 1.0).lanes;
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
