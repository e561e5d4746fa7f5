//! The edges of the domain, and the places in space and time at which the formulas jump or kink.

use std::cell::RefCell;

use hjso_formula::{Expr, Program, Workspace, hold_switches};

use super::slots::{Slot, Slots, TIME};
use crate::methods::basis::{Point, SPACE, roots};
use crate::methods::forward::Unfit;
use crate::model::Variable;

/// The places along a variable at which a switch is looked for.
const SAMPLES: usize = 4096;
/// A level with more `abs`, `min` and `max` in it than this is not taken apart.
const MOST_KINKS: usize = 6;
/// The most curved interfaces between materials.
const MOST_MATERIALS: usize = 32;
/// A layer thinner than this share of its variable's range is none.
const THINNEST: f64 = 1e-7;

/// Expressions for one point at a time.
#[derive(Debug)]
pub(crate) struct Scalars(Program);

impl Scalars {
    pub fn new(exprs: &[Expr]) -> Self {
        Self(Program::new(exprs, |_| true))
    }
}

/// A value for each slot, with the memory in which [`Scalars`] are evaluated.
pub(crate) struct Gauge(RefCell<(Vec<f64>, Workspace)>);

impl Gauge {
    pub fn new(values: &[f64]) -> Self {
        Self(RefCell::new((values.to_vec(), Workspace::default())))
    }

    pub fn all(&self, scalars: &Scalars, point: Point, out: &mut [f64]) {
        let (values, workspace) = &mut *self.0.borrow_mut();
        values[..SPACE].copy_from_slice(&point);
        scalars.0.eval(workspace, 1, |input| &values[input..], out);
    }

    pub fn at(&self, scalar: &Scalars, point: Point) -> f64 {
        let mut out = [0.0];
        self.all(scalar, point, &mut out);
        out[0]
    }

    pub fn set(&self, input: usize, value: f64) {
        self.0.borrow_mut().0[input] = value;
    }
}

#[derive(Debug, Default)]
pub(super) struct Geometry {
    /// By edge, a level that is negative inside.
    pub edges: Vec<Scalars>,
    /// Levels that read one coordinate, with its axis and whether they belong to an edge. The mesh has breaks at their roots.
    aligned: Vec<(usize, Scalars, bool)>,
    /// Smooth levels that read several. They cut cells.
    pub curved: Vec<Scalars>,
    /// The levels at which a flux jumps, and which are not aligned. Each pattern of their signs has a basis of its own.
    materials: Vec<Scalars>,
    timed: Vec<Scalars>,
    /// The inputs that the levels in space read, besides the coordinates.
    pub inputs: Vec<usize>,
    /// Every level that a parameter moves.
    pub moved: Vec<Expr>,
    /// Whether something jumps at a place that depends on a field, or that moves with time.
    pub is_wandering: bool,
}

/// Smooth levels whose zeros include those of `level`.
fn smooth_parts(level: &Expr, first_free: usize) -> Vec<Expr> {
    let (held, switches) = hold_switches(std::slice::from_ref(level), true, first_free);
    if switches.len() > MOST_KINKS {
        return vec![level.clone()];
    }
    let part = |choice: usize| {
        held[0].substitute(|input| match input.checked_sub(first_free) {
            Some(k) => Expr::constant((choice >> k & 1) as f64),
            None => Expr::input(input),
        })
    };
    (0..1 << switches.len()).map(part).collect()
}

impl Geometry {
    /// `fluxes` are the factors of the test functions' derivatives, and `formulas` all that the model evaluates.
    pub fn of(slots: &Slots<'_>, fluxes: &[Expr], formulas: &[Expr]) -> Result<Self, Unfit> {
        let (mut this, mut levels, mut seen) = (Self::default(), Vec::new(), Vec::new());
        for edge in &slots.statement.edges {
            let level = slots.lower(&edge.level)?;
            this.edges.push(Scalars::new(std::slice::from_ref(&level)));
            levels.push((level, Vec::new(), true));
            for piece in &edge.pieces {
                levels.extend(
                    smooth_parts(&slots.lower(piece)?, slots.table().len())
                        .into_iter()
                        .map(|part| (part.clone(), vec![part], true)),
                );
            }
        }
        let is_fixed = |level: &Expr| !slots.reads(level, |slot| slot.is_field() || slot.is_timed());
        let axes = |level: &Expr| level.inputs().into_iter().filter(|&input| input < SPACE).collect::<Vec<_>>();
        for formula in formulas {
            let wanders =
                |level: &Expr| slots.reads(level, Slot::is_field) || (!is_fixed(level) && !axes(level).is_empty());
            this.is_wandering |= formula.switches(false).iter().any(|switch| wanders(&switch.root));
            let followed = formula.switches(true).into_iter().map(|switch| switch.root).filter(|level| !wanders(level));
            levels.extend(followed.map(|level| (level.clone(), smooth_parts(&level, slots.table().len()), false)));
        }
        // Levels that agree at two generic places, but for a factor, are the same.
        let mark = |level: &Expr| {
            let range = |axis: usize| slots.frame.axes.get(axis).map(|&variable| &slots.statement.variables[variable]);
            let ratio = slots.generic(level, |axis| Some(range(axis)?.at(0.1371 * (axis + 1) as f64)))
                / slots.generic(level, |_| None);
            (ratio as f32, level.inputs())
        };
        for (level, parts, is_edge) in levels {
            if slots.reads(&level, |slot| matches!(slot, Slot::Parameter(_)))
                && slots.reads(&level, |slot| !slot.is_uniform() || slot.is_timed())
            {
                this.moved.push(level.clone());
            }
            if !is_fixed(&level) {
                this.timed.extend(level.inputs().contains(&TIME).then(|| Scalars::new(&[level])));
                continue;
            }
            this.inputs.extend(level.inputs().into_iter().filter(|&input| input >= SPACE && !axes(&level).is_empty()));
            for part in parts {
                match axes(&part)[..] {
                    [] => {}
                    [axis] => this.aligned.push((axis, Scalars::new(&[part]), is_edge)),
                    _ if seen.contains(&mark(&part)) => {}
                    _ => {
                        seen.push(mark(&part));
                        this.curved.push(Scalars::new(&[part]));
                    }
                }
            }
        }
        seen.clear();
        for level in fluxes.iter().flat_map(|flux| flux.switches(false)).map(|switch| switch.root) {
            let is_curved = smooth_parts(&level, slots.table().len()).iter().any(|part| axes(part).len() > 1);
            if is_fixed(&level) && is_curved && !seen.contains(&mark(&level)) {
                seen.push(mark(&level));
                this.materials.push(Scalars::new(&[level]));
            }
        }
        if this.materials.len() > MOST_MATERIALS {
            return Err(Unfit(format!("it has more than {MOST_MATERIALS} curved interfaces")));
        }
        Ok(this)
    }

    pub fn has_materials(&self) -> bool {
        !self.materials.is_empty()
    }

    /// The two ends of an axis and the roots between them, ascending, each with whether an edge runs there.
    pub fn anchors(&self, gauge: &Gauge, axis: usize, range: &Variable) -> Vec<(f64, bool)> {
        let mut found = Vec::new();
        for (_, level, is_edge) in self.aligned.iter().filter(|aligned| aligned.0 == axis) {
            let places = roots(&|x| gauge.at(level, [x; SPACE]), range.low, range.high, SAMPLES);
            found.extend(places.into_iter().map(|place| (place, *is_edge)));
        }
        found.retain(|&(place, _)| range.at(THINNEST) < place && place < range.at(1.0 - THINNEST));
        found.extend([(range.low, false), (range.high, false)]);
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        found.dedup_by(|later, kept| {
            let is_same = later.0 - kept.0 < THINNEST * range.length();
            kept.1 |= is_same && later.1;
            is_same
        });
        found
    }

    /// The times between `start` and `end` at which a formula jumps or kinks. `prepare` sets the signals for a time.
    pub fn switch_times(&self, gauge: &Gauge, [start, end]: [f64; 2], prepare: &dyn Fn(f64)) -> Vec<f64> {
        let times = |level: &Scalars| {
            let value = |time: f64| {
                prepare(time);
                gauge.at(level, [0.0; SPACE])
            };
            roots(&value, start, end, SAMPLES)
        };
        self.timed.iter().flat_map(times).collect()
    }

    /// The material at `point`, whether or not that is inside.
    pub fn material(&self, gauge: &Gauge, point: Point) -> u32 {
        self.materials.iter().fold(0, |signs, level| signs << 1 | u32::from(gauge.at(level, point) < 0.0))
    }

    /// The material at `point`, or else an edge that it lies beyond.
    pub fn zone(&self, gauge: &Gauge, point: Point) -> Result<u32, usize> {
        let is_beyond = |level: &Scalars| !(f64::NEG_INFINITY..0.0).contains(&gauge.at(level, point));
        self.edges.iter().position(is_beyond).map_or_else(|| Ok(self.material(gauge, point)), Err)
    }
}
