//! Readies an equation: where x is counted from, on which steps the network is trained, and where the paths are sent.

use std::sync::Arc;

use super::switches::resolving_steps;
use crate::driver::Driver;
use crate::equation::Equation;
use crate::error::{BsdeError, MAX_PATH_SIZE};
use crate::formula::{Evaluator, Point, Tape, Term};
use crate::lanes::{LANES, Lanes};
use crate::motion::Motion;
use crate::random::{Purpose, Stream};
use crate::shared::{Moments, Pilot, towards_payoff};

/// A component that stays within this share of its start is counted from there. Single precision would leave its moves
/// five digits or fewer.
const NEARLY_FIXED: f32 = 0.01;
/// A formula with a larger relative error in single precision makes the result doubtful.
const IMPRECISE: f64 = 1e-4;
/// The steps of the first look, and of a second if those are too long for the drift.
const LOOKS: [usize; 2] = [256, 4096];
/// On fewer steps, the error is not yet near a power of their length.
const COARSEST: usize = 4;
/// A rate of decay in the driver is stable on any step, and beyond this many it acts as a barrier does.
const MOST_FOR_DECAY: usize = 128;
/// The most steps of the coarsest grid, which must leave room for three finer ones.
const MOST_COARSEST: usize = 1024;
/// The fewest substeps that z is trained on, if it matters to u0 or the solver is free to choose.
const TRAINED: usize = 32;
/// In continuous time they are as many as make up this many components in all, and at most [`FINEST_TRAINED`]. The
/// hedge's noise falls with the step, so fewer paths of more steps teach as much, and their z is nearer the limit's.
const TRAINED_SIZE: usize = 2000;
const FINEST_TRAINED: usize = 128;
/// Stated steps are split for a curved driver only below this many, where the hedge is too coarse to learn a value by.
const TOO_FEW: usize = 16;

pub(super) struct Survey {
    /// The equation on the grid that the network is trained on.
    pub equation: Equation,
    pub pilot: Pilot,
    /// The fewest steps on which the scheme is stable and misses nothing.
    pub coarsest: usize,
    /// Whether it is other than the stated equation, in its origin, its substeps or its paths.
    pub is_altered: bool,
    pub doubts: Vec<String>,
}

/// A few paths without a hedge.
struct Look {
    /// For each component, whether it is [nearly fixed](NEARLY_FIXED).
    is_fixed: Vec<bool>,
    /// The fastest rate at which the drift, the diffusion or the driver changes what it depends on.
    rate: f64,
    /// The same for a driver that falls with u.
    decay: f64,
    end: Vec<Lanes>,
}

impl Survey {
    pub fn new(stated: &Equation, seed: u64) -> Result<Self, BsdeError> {
        let (mut equation, mut look, mut doubts) = (stated.clone(), Look::new(stated, seed), Vec::new());
        let is_centred = look.is_fixed.contains(&true);
        if is_centred {
            let origin;
            (equation, origin) = stated.centred(&look.is_fixed)?;
            look = Look::new(&equation, seed);
            doubts.extend(imprecise(&equation, &origin, &look.end).map(|part| {
                format!("`{part}` loses its digits in single precision, since x moves little against its size; state it in x less its start")
            }));
        }
        let most = MOST_COARSEST.min(MAX_PATH_SIZE / (8 * equation.dimension()));
        let for_decay = ((0.5 * look.decay * equation.horizon) as usize).min(MOST_FOR_DECAY);
        let stable = ((2.0 * look.rate * equation.horizon) as usize).max(for_decay).clamp(COARSEST, most);
        let mut coarsest = stable;
        if equation.is_continuous {
            coarsest = resolving_steps(&equation, stable, most).unwrap_or_else(|| {
                doubts
                    .push(format!("a formula switches in time more briefly than {most} steps resolve; state `steps`"));
                stable
            });
            let trained = (TRAINED_SIZE / (equation.dimension() + 4)).clamp(TRAINED, FINEST_TRAINED);
            // With exercise, each step also adds the learned value's error to the mismatch.
            let trained = if equation.has_exercise() { TRAINED } else { trained };
            equation = equation.on_steps(coarsest << (trained / coarsest).max(1).ilog2());
        } else if equation.has_exercise() || equation.is_biased() && equation.steps() < TOO_FEW {
            equation = equation.split_into(TRAINED.div_ceil(equation.steps()).next_power_of_two());
        }
        let mut pilot = Pilot::new(&equation, seed)?;
        if let Some(shifts) = towards_payoff(&equation, &pilot, seed) {
            // Far out in the tail, Euler's error grows with the distance.
            let energy = shifts.iter().map(|shift| shift.energy() * equation.horizon).fold(0.0, f64::max);
            while 2 * coarsest <= most.min(energy as usize) {
                coarsest *= 2;
            }
            equation.shifts = shifts.into();
            pilot = Pilot::new(&equation, seed)?;
        }
        let is_altered = is_centred || equation.split > 1 || !equation.shifts.is_empty();
        Ok(Self { equation, pilot, coarsest, is_altered, doubts })
    }
}

impl Look {
    fn new(equation: &Equation, seed: u64) -> Self {
        let on = |steps: usize| Self::on(&equation.on_steps(steps), seed);
        match on(if equation.is_continuous { LOOKS[0] } else { equation.steps().min(LOOKS[0]) }) {
            look if look.end.iter().all(Lanes::is_finite) => look,
            _ => on(if equation.is_continuous { LOOKS[1] } else { equation.steps() }),
        }
    }

    fn on(equation: &Equation, seed: u64) -> Self {
        let d = equation.dimension();
        let (mut motion, mut driver, zeros) = (Motion::new(equation), Driver::new(equation), Lanes::zeros(d));
        let (mut moved, mut slopes) = (vec![0.0_f32; d], [0.0_f32; 2]);
        // For each component: its moves squared, and those times the changes of its drift and of its diffusion.
        let (mut sums, mut before) = (vec![[0.0; 3]; d], vec![[Lanes::ZERO; 3]; d]);
        for tile in 0..(16 / d).clamp(1, 4) {
            motion.restart(Stream::new(seed, Purpose::Survey).child(tile as u64));
            for step in 0..equation.substeps {
                let paths = &mut motion.paths;
                paths.draw(step);
                for (i, (sums, before)) in sums.iter_mut().zip(&mut before).enumerate() {
                    let now = [paths.x[i], paths.drift.result().at(i), paths.diffusion.result().at(i)];
                    let change =
                        |k: usize| now[k].0.into_iter().zip(before[k].0).map(|(now, before)| f64::from(now - before));
                    for (k, sum) in sums.iter_mut().enumerate().filter(|_| step > 0) {
                        *sum += change(0).zip(change(k)).map(|(a, b)| a * b).sum::<f64>();
                    }
                    *before = now;
                }
                // u is not known yet, so the driver is tried at the terminal value and below it.
                for share in [1.0, 0.5] {
                    let u = Lanes(paths.terminal().0.map(|value| share * value));
                    let [_, slope] = driver.drive(&Point { t: equation.time(step), x: &paths.x, u, z: &zeros });
                    slopes = slope.0.into_iter().fold(slopes, |[low, high], slope| [low.min(slope), high.max(slope)]);
                }
                motion.advance();
                for ((moved, x), start) in moved.iter_mut().zip(&motion.paths.x).zip(equation.start.iter()) {
                    *moved = x.0.iter().fold(*moved, |moved, x| moved.max((x - start).abs()));
                }
            }
        }
        let rates =
            sums.iter().flat_map(|[moves, drift, diffusion]| [(drift / moves).abs(), (diffusion / moves).powi(2)]);
        Self {
            is_fixed: moved
                .iter()
                .zip(equation.start.iter())
                .map(|(moved, x)| *moved < NEARLY_FIXED * x.abs())
                .collect(),
            rate: rates.fold(slopes[1].into(), f64::max),
            decay: -f64::from(slopes[0]),
            end: motion.paths.x,
        }
    }
}

/// The first formula of a `centred` equation whose value at `x` is off against that of the stated formula in f64.
fn imprecise(centred: &Equation, origin: &[f64], x: &[Lanes]) -> Option<&'static str> {
    let (time, zeros) = (centred.horizon as f32, Lanes::zeros(x.len()));
    let is_off = |((_, term), tape): &((_, &Term), &Arc<Tape>)| {
        let mut evaluator = Evaluator::new(tape);
        let single = evaluator.evaluate(&Point { t: time, x, u: Lanes::splat(time), z: &zeros });
        let whole =
            |lane: usize| origin.iter().zip(x).map(|(origin, x)| origin + f64::from(x.0[lane])).collect::<Vec<_>>();
        let exact: [Vec<f64>; LANES] = std::array::from_fn(|lane| term.exactly(&whole(lane), time.into()));
        let rows = |i: usize| Lanes(std::array::from_fn(|lane| exact[lane][i] as f32));
        let errors = |i: usize| Lanes(std::array::from_fn(|lane| single.at(i).0[lane] - rows(i).0[lane]));
        (0..exact[0].len()).any(|i| Moments::of([errors(i)]).size() > IMPRECISE * Moments::of([rows(i)]).size())
    };
    centred.terms().zip(centred.tapes()).find(is_off).map(|((part, _), _)| part)
}
