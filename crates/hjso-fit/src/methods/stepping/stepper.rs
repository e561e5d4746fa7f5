//! Chooses the length of each step, and the method that takes it.

use pulp::Arch;

use super::control::{Accuracy, Control};
use super::equations::{Attempt, Cause, Equations, Failure, Step};
use super::explicit::{self, Explicit, First};
use super::implicit::{self, Implicit};
use super::layout::Layout;
use super::piece::Piece;
use super::signs::Signs;
use super::stiffness::Stiffness;
use super::tile::vectorised;

/// The first step is at most this fraction of the whole way.
const FIRST_STEP: f64 = 1e-3;
/// Each rejection at least halves the step, and most cut it to a tenth.
const MOST_REJECTIONS: usize = 60;
/// The next step aims at this fraction of the longest that would pass, and is within these factors of the last.
const SAFETY: f64 = 0.85;
const SHRINK: f64 = 0.1;
const GROW: f64 = 6.0;
/// An iteration that contracts as slowly as this would fail on a longer step.
const SLUGGISH: f64 = 0.25;
/// A step is not lengthened by less than this factor if that takes a costly factorisation.
const WORTH_FACTORISING: f64 = 1.6;

pub(crate) struct Stepper<'a> {
    layout: &'a Layout,
    lanes: usize,
    control: Control,
    explicit: Explicit,
    implicit: Option<Box<Implicit>>,
    /// Which method takes the next step, and which took the last.
    is_stiff: bool,
    was_stiff: bool,
    stiffness: Stiffness,
    signs: Signs,
    /// The state with the largest error in the last step.
    limiting: usize,
    /// Time is counted from the last restart, so that a fast transient can be followed however late it comes.
    origin: f64,
    elapsed: f64,
    time: f64,
    end: f64,
    /// The length to try next, or zero before the first step.
    length: f64,
    block: Vec<f64>,
    /// The block from which the last step started.
    before: Vec<f64>,
    piece: Piece,
    has_piece: bool,
    work: f64,
    arch: Arch,
}

impl<'a> Stepper<'a> {
    /// A stepper that is to go as far as `end`. [`Self::restart`] gives it its start.
    pub fn new(layout: &'a Layout, lanes: usize, accuracy: Accuracy, end: f64) -> Self {
        let width = layout.states() * (1 + lanes);
        Self {
            layout,
            lanes,
            control: Control::new(accuracy, lanes),
            explicit: Explicit::new(&layout.pattern, lanes),
            implicit: None,
            is_stiff: false,
            was_stiff: false,
            stiffness: Stiffness::new(layout.states()),
            signs: Signs::new(layout.states()),
            limiting: 0,
            origin: 0.0,
            elapsed: 0.0,
            time: 0.0,
            end,
            length: 0.0,
            block: vec![0.0; width],
            before: vec![0.0; width],
            piece: Piece { width, ..Piece::default() },
            has_piece: false,
            work: 0.0,
            arch: Arch::new(),
        }
    }

    /// Says how large the parameter of a lane is, if not about one. That tells an effect from rounding.
    pub fn set_parameter_size(&mut self, lane: usize, size: f64) {
        self.control.set_parameter_size(lane, size);
    }

    /// Goes on from `block` at `time`: at the start, and whenever the states or the equations have jumped.
    pub fn restart(&mut self, time: f64, block: &[f64]) {
        (self.origin, self.elapsed, self.time) = (time, 0.0, time);
        self.block.copy_from_slice(block);
        self.explicit.first = First::Unknown;
        self.implicit.iter_mut().for_each(|implicit| implicit.last = None);
    }

    /// Makes the next step no longer than `length`.
    pub fn shorten(&mut self, length: f64) {
        self.length = self.length.min(length);
    }

    /// Makes the next step try this length.
    pub fn aim(&mut self, length: f64) {
        self.length = length;
    }

    /// Whether another solution has the present states, within the tolerance.
    pub fn agrees_with(&self, other: &Piece) -> bool {
        let gap = |(state, weight): (usize, &f64)| (other.value(self.time, state) - self.block[state]).abs() * weight;
        self.control.weights.iter().enumerate().map(gap).all(|gap| gap <= 0.3 * self.control.relative)
    }

    /// The state that has set the length of the last step.
    pub fn limiting(&self) -> usize {
        self.limiting
    }

    /// The length of step that the error would allow next.
    pub fn proposal(&self) -> f64 {
        self.length
    }

    pub fn time(&self) -> f64 {
        self.time
    }

    pub fn block(&self) -> &[f64] {
        &self.block
    }

    /// The largest size that each state has had at the start of a step.
    pub fn peaks(&self) -> &[f64] {
        &self.control.peaks
    }

    /// Whether the last step was implicit.
    pub fn was_stiff(&self) -> bool {
        self.was_stiff
    }

    /// The work since this was last asked, without that of the equations.
    pub fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work) + self.implicit.as_mut().map_or(0.0, |own| std::mem::take(&mut own.work))
    }

    /// The solution within the last step. It must be asked for before a restart.
    pub fn piece(&mut self) -> &Piece {
        if !std::mem::replace(&mut self.has_piece, true) {
            vectorised(
                self.arch,
                #[inline(always)]
                || match &self.implicit {
                    Some(implicit) if self.was_stiff => implicit.powers(&self.before, &mut self.piece.powers),
                    _ => self.explicit.powers(&self.before, &self.block, self.piece.length, &mut self.piece.powers),
                },
            );
        }
        &self.piece
    }

    /// Takes one step, which ends at `until` or before. `until` must lie ahead.
    pub fn step(&mut self, equations: &mut dyn Equations, until: f64) -> Result<(), Failure> {
        self.control.arrive(&self.block);
        if self.length == 0.0 {
            self.length = FIRST_STEP * (self.end.max(until) - self.time);
        }
        let left = ((until - self.origin) - self.elapsed).max(f64::EPSILON * (until - self.time));
        let mut attempt = Attempt::Diverged(0);
        for rejections in 0..MOST_REJECTIONS {
            // Two equal steps are better than a long one and a sliver.
            let is_last = 1.05 * self.length >= left;
            let length = if is_last { left } else { self.length.min(0.5 * left) };
            if !is_last && length <= 4.0 * f64::EPSILON * self.elapsed {
                break;
            }
            attempt = self.attempt(equations, length);
            let order = if self.is_stiff { implicit::ORDER } else { explicit::ORDER };
            let factor = |error: f64| SAFETY * f64::from((error as f32).powf(-1.0 / order as f32));
            match attempt {
                Attempt::Error(error, state) if error <= 1.0 => {
                    let Some(is_mended) = self.signs.check(
                        equations,
                        &self.control,
                        (self.origin + self.elapsed, length),
                        &self.block,
                        &mut self.before,
                    ) else {
                        self.length = 0.5 * length;
                        self.implicit.iter_mut().for_each(|implicit| implicit.last = None);
                        continue;
                    };
                    self.limiting = state;
                    self.accept(equations, length, factor(error).min(if rejections == 0 { GROW } else { 1.0 }), left);
                    if is_mended {
                        self.explicit.first = First::Unknown;
                    }
                    self.time = if is_last { until } else { (self.origin + self.elapsed).min(until) };
                    return Ok(());
                }
                // A second rejection shows that the error does not fall as it should, as at the start of a transient.
                Attempt::Error(error, _) if rejections == 0 => self.length = length * factor(error).max(SHRINK),
                Attempt::Error(error, _) => self.length = length * factor(error * error).clamp(SHRINK, 0.5),
                Attempt::Diverged(_) if rejections == 0 => self.length = 0.5 * length,
                _ => self.length = 0.2 * length,
            }
        }
        Err(self.failure(equations, attempt))
    }

    /// Leaves the block at the step's end in `before`.
    fn attempt(&mut self, equations: &mut dyn Equations, length: f64) -> Attempt {
        let step = Step { time: self.origin + self.elapsed, length, block: &self.block };
        let (layout, control, end) = (self.layout, &mut self.control, &mut self.before);
        if self.is_stiff {
            let implicit = self.implicit.get_or_insert_with(|| Box::new(Implicit::new(layout, self.lanes)));
            return vectorised(
                self.arch,
                #[inline(always)]
                || implicit.attempt(equations, layout, step, control, end),
            );
        }
        self.work += (60 + 20 * layout.states() + (3 * layout.states() + layout.pattern.entries()) * self.lanes) as f64;
        vectorised(
            self.arch,
            #[inline(always)]
            || self.explicit.attempt(equations, &layout.pattern, step, control, end),
        )
    }

    fn accept(&mut self, equations: &mut dyn Equations, length: f64, mut factor: f64, left: f64) {
        std::mem::swap(&mut self.block, &mut self.before);
        (self.piece.origin, self.piece.offset, self.piece.length) = (self.origin, self.elapsed, length);
        (self.has_piece, self.was_stiff) = (false, self.is_stiff);
        self.elapsed += length;
        let end = self.origin + self.elapsed;
        let is_for_change = match self.implicit.as_mut().filter(|_| self.is_stiff) {
            Some(implicit) => {
                factor = factor.min((SLUGGISH / implicit.contraction).max(1.0));
                if (SAFETY..WORTH_FACTORISING).contains(&factor) && implicit.is_costly(self.layout) {
                    factor = 1.0;
                }
                self.stiffness.has_ended(&self.layout.pattern, &implicit.jacobian, &self.control.weights, length)
            }
            None => {
                self.explicit.first = First::AtTheEnd;
                self.stiffness.is_due(left / length) && {
                    let jacobian = self.explicit.jacobian(equations, end, &self.block[..self.layout.states()]);
                    self.stiffness.has_begun(&self.layout.pattern, jacobian, &self.control.weights, length)
                }
            }
        };
        // A step that was cut short to meet a stop says nothing against a longer one.
        self.length = if factor >= 1.0 { self.length.max(length * factor) } else { length * factor };
        if is_for_change {
            (self.is_stiff, self.explicit.first) = (!self.is_stiff, First::Unknown);
            self.implicit.iter_mut().for_each(|implicit| implicit.last = None);
        }
    }

    fn failure(&mut self, equations: &mut dyn Equations, attempt: Attempt) -> Failure {
        let n = self.layout.states();
        let (states, rates) = (&self.block[..n], &mut self.before[..n]);
        equations.rates(self.time, states, rates);
        // A state that is at its peak, and would double within the last digits of the time.
        let growth = |k: usize| if states[k].abs() >= self.control.peaks[k] { rates[k] / states[k] } else { 0.0 };
        let runaway = (0..n).filter(|&k| states[k] != 0.0 && growth(k) * self.elapsed > 1e8 || states[k].abs() > 1e150);
        let (state, cause) = match (runaway.max_by(|&a, &b| growth(a).total_cmp(&growth(b))), attempt) {
            (Some(state), _) if self.elapsed > 0.0 => (state, Cause::Unbounded),
            (_, Attempt::Undefined(state)) => (state, Cause::Undefined),
            (_, Attempt::Error(_, state) | Attempt::Diverged(state)) => (state, Cause::Abrupt),
        };
        Failure { state, time: self.time, cause }
    }
}
