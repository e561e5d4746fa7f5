//! A line search for the strong Wolfe conditions (Nocedal and Wright, *Numerical Optimization*, section 3.5).

use crate::Stop;

const DECREASE: f64 = 1e-4;
const CURVATURE: f64 = 0.9;
const MOST_TRIALS: usize = 40;

/// The loss and its slope along the line, at one step length.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub step: f64,
    pub loss: f64,
    pub slope: f64,
}

pub(super) trait Line {
    fn at(&mut self, step: f64) -> Result<Point, Stop>;

    /// The point just evaluated is the best so far.
    fn keep(&mut self);
}

/// Returns the kept point, which lowers the loss enough and as a rule flattens the slope too; or `None` if no step does.
///
/// Steps that differ by less than `resolution` are not told apart. A point that is not finite counts as too far.
pub(super) fn search(line: &mut impl Line, start: Point, first: f64, resolution: f64) -> Result<Option<Point>, Stop> {
    // `low` is the best point. Once `high` is known, a minimum lies between the two.
    let (mut low, mut high, mut step) = (start, None::<Point>, first);
    for _ in 0..MOST_TRIALS {
        let (point, previous) = (line.at(step)?, low);
        let finite = point.loss.is_finite() && point.slope.is_finite();
        if finite && point.loss <= start.loss + DECREASE * step * start.slope && point.loss < low.loss {
            line.keep();
            low = point;
            if point.slope.abs() <= -CURVATURE * start.slope {
                break;
            }
            if point.slope * (point.step - previous.step) > 0.0 {
                high = Some(previous);
            }
        } else {
            high = Some(point);
        }
        step = match high {
            None => cubic_minimum(previous, low)
                .filter(|s| *s > step)
                .map_or(10.0 * step, |s| s.clamp(2.0 * step, 10.0 * step)),
            Some(high) => {
                let width = high.step - low.step;
                if width.abs() <= resolution {
                    break;
                }
                let share = cubic_minimum(low, high).map_or(0.1, |s| (s - low.step) / width);
                // A cubic is a poor model of a loss that has exploded, and would only shorten the step by a third.
                let parabola = -0.5 * low.slope * width / (high.loss - low.loss - low.slope * width);
                let share = if parabola > 0.0 && parabola < 0.1 * share { parabola } else { share };
                low.step + width * share.clamp(if low.step == 0.0 { 1e-3 } else { 0.1 }, 0.9)
            }
        };
    }
    Ok((low.step > 0.0).then_some(low))
}

/// The minimum of the cubic with the losses and slopes of `a` and `b`.
fn cubic_minimum(a: Point, b: Point) -> Option<f64> {
    let d1 = a.slope + b.slope - 3.0 * (a.loss - b.loss) / (a.step - b.step);
    let d2 = (d1 * d1 - a.slope * b.slope).sqrt().copysign(b.step - a.step);
    Some(b.step - (b.step - a.step) * (b.slope + d2 - d1) / (b.slope - a.slope + 2.0 * d2)).filter(|s| s.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Curve(fn(f64) -> (f64, f64));

    impl Line for Curve {
        fn at(&mut self, step: f64) -> Result<Point, Stop> {
            let (loss, slope) = self.0(step);
            Ok(Point { step, loss, slope })
        }

        fn keep(&mut self) {}
    }

    #[test]
    fn result_meets_the_strong_wolfe_conditions_from_any_first_step() {
        let curves: [fn(f64) -> (f64, f64); 3] = [
            |s| (-s / (s * s + 2.0), (s * s - 2.0) / (s * s + 2.0).powi(2)),
            |s| (s.exp() - 5.0 * s, s.exp() - 5.0),
            |s| (-(1.0 - s).ln() - 3.0 * s, 1.0 / (1.0 - s) - 3.0),
        ];
        for curve in curves {
            for first in [1e-9, 1e-3, 1.0, 1e3, 1e9] {
                let start = Curve(curve).at(0.0).unwrap();
                let end = search(&mut Curve(curve), start, first, 1e-300).unwrap().unwrap();
                assert!(end.loss <= start.loss + DECREASE * end.step * start.slope, "{end:?} from {first}");
                assert!(end.slope.abs() <= CURVATURE * start.slope.abs(), "{end:?} from {first}");
            }
        }
    }
}
