//! Measures the rounding noise of a residual, which its dtype does not tell.
//!
//! An f64 model may compute in f32 on the way, as Burn's `sigmoid` does on ndarray. Differences that trust the dtype then
//! measure only that rounding. Noise shows in the fourth difference along a line, and is told from curvature and from
//! kinks by not growing with the step (after Moré and Wild, *Estimating computational noise*, 2011).

use crate::space::Axis;
use crate::{Stop, vector};

/// The weights of a fourth difference, after the centre's 1. On noise of size 1 it has the size √70.
const FOURTH: [f64; 4] = [-4.0, 6.0, -4.0, 1.0];
/// The factor between one step and the next. It raises the difference of a kink 1,000 times, and that of noise at most 10.
const GROWTH: f64 = 100.0;
const MOST_NOISE_GROWTH: f64 = 30.0;
/// The last step is several times the value, for one that lies near zero.
const ROUNDS: usize = 4;
/// Rounding is less than this share of the residual, or else than this share of its terms.
const MOST_OF_RESIDUAL: f64 = 0.03;
const MOST_OF_TERMS: f64 = 1e-5;

/// Evaluates the residual at a point.
pub(crate) type Along<'a> = dyn FnMut(&[f64], &mut Vec<f64>) -> Result<(), Stop> + 'a;

/// The noise that a residual has beyond what its dtype explains.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rounding {
    pub norm: f64,
    /// The same as a share of the residual's terms.
    share: f64,
}

impl Rounding {
    /// The relative rounding of the arithmetic, where values are `stored` to this one. The terms inside a residual may be
    /// far larger than any that show, so a share beyond f32's is not believed.
    pub fn epsilon(self, stored: f64) -> f64 {
        self.share.min(f32::EPSILON.into()).max(stored)
    }
}

/// `centre` is the residual at the values of `variables`, which are stored to `epsilon`.
pub(crate) fn measure(
    along: &mut Along<'_>,
    centre: &[f64],
    variables: &[(f64, Axis)],
    epsilon: f64,
) -> Result<Rounding, Stop> {
    let (mut relative, mut previous, mut reached) = (epsilon.cbrt(), None, Vec::new());
    for _ in 0..ROUNDS {
        let step = |(value, axis): &(f64, Axis)| {
            let (below, above) = (value - axis.min, axis.max - value);
            let size = if *value == 0.0 { 1.0 } else { value.abs() };
            (relative * size).min(0.25 * below.max(above)).copysign(if above >= below { 1.0 } else { -1.0 })
        };
        let mut fourth = centre.to_vec();
        for (k, weight) in FOURTH.into_iter().enumerate() {
            let point: Vec<f64> = variables.iter().map(|v| v.1.admit(v.0 + (k + 1) as f64 * step(v))).collect();
            along(&point, &mut reached)?;
            vector::add_scaled(&mut fourth, weight, &reached);
        }
        vector::add_scaled(&mut reached, -1.0, centre);
        let (norm, slope) = (vector::norm(&fourth) / 70_f64.sqrt(), vector::norm(&reached) / (4.0 * relative));
        let signal = vector::norm(centre).max(slope);
        match previous {
            _ if !norm.is_finite() => break,
            // The step was too short to change anything.
            _ if slope == 0.0 => {}
            _ if norm <= 4.0 * epsilon * signal => break,
            _ if previous.is_some_and(|previous| norm > MOST_NOISE_GROWTH * previous) => break,
            // A step that leaves a narrow peak behind does not grow either, but changes the residual by much.
            _ if norm > (MOST_OF_RESIDUAL * vector::norm(centre)).max(MOST_OF_TERMS * slope) => break,
            Some(_) if norm < 0.1 * slope * relative => return Ok(Rounding { norm, share: norm / signal }),
            _ => previous = Some(norm),
        }
        relative *= GROWTH;
    }
    Ok(Rounding::default())
}
