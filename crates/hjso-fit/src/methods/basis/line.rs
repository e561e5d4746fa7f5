//! Places on a line: where a function changes sign, and breaks that share something out evenly.

/// Where `function` changes sign between `low` and `high`, ascending, as far as `samples` equal steps show.
pub(crate) fn roots(function: &dyn Fn(f64) -> f64, low: f64, high: f64, samples: usize) -> Vec<f64> {
    let place = |k: usize| if k == samples { high } else { low + (high - low) * k as f64 / samples as f64 };
    let mut seen: Vec<(f64, f64)> = (0..=samples).map(|k| (place(k), function(place(k)))).collect();
    // A curve that only grazes the line crosses it twice within a step.
    let dips: Vec<(f64, f64)> =
        seen.windows(3).filter_map(|three| dip(function, [three[0], three[1], three[2]])).collect();
    if !dips.is_empty() {
        seen.extend(dips);
        seen.sort_by(|a, b| a.0.total_cmp(&b.0));
    }
    // A zero that is met exactly is passed over, so that touching it does not count as crossing it.
    seen.retain(|sample| sample.1 != 0.0);
    let crossings = seen.windows(2).filter(|pair| pair[0].1 * pair[1].1.signum() < 0.0);
    crossings.map(|pair| root(function, pair[0], pair[1])).collect()
}

/// A place with its value, where the function has the other sign than at three evenly spaced ones around it.
fn dip(function: &dyn Fn(f64) -> f64, mut three: [(f64, f64); 3]) -> Option<(f64, f64)> {
    let (sign, within) = (three[1].1.signum(), three[0].0..three[2].0);
    for _ in 0..3 {
        let ([before, middle, after], step) = (three.map(|sample| sign * sample.1), three[1].0 - three[0].0);
        let (slope, bend) = (0.5 * (after - before), after - 2.0 * middle + before);
        let vertex = three[1].0 - step * slope / bend;
        let is_low = bend > 0.0 && middle - 0.5 * slope * slope / bend < bend && within.contains(&vertex);
        let value = is_low.then(|| function(vertex))?;
        if sign * value < 0.0 {
            return Some((vertex, value));
        }
        three = [-0.1, 0.0, 0.1].map(|offset| (vertex + offset * step, function(vertex + offset * step)));
    }
    None
}

/// The root between two places with their values, which differ in sign: the Illinois method, with a bisection in every
/// fourth step so that a jump is found too.
pub(super) fn root(function: &dyn Fn(f64) -> f64, mut far: (f64, f64), mut near: (f64, f64)) -> f64 {
    let resolution = f64::EPSILON * far.0.abs().max(near.0.abs());
    for step in 1..250 {
        let secant = near.0 - near.1 * (near.0 - far.0) / (near.1 - far.1);
        let is_between = (secant - far.0) * (secant - near.0) <= 0.0;
        let x = if is_between && (step < 12 || step % 4 != 0) { secant } else { 0.5 * (far.0 + near.0) };
        let value = function(x);
        if value == 0.0 || (x - near.0).abs() <= resolution {
            return x;
        }
        far = if (value < 0.0) == (near.1 < 0.0) { (far.0, 0.5 * far.1) } else { near };
        near = (x, value);
    }
    near.0
}

/// Breaks that give each of `intervals` the same part of the `shares`, which lie evenly between the old `breaks`.
pub(crate) fn equidistribute(breaks: &[f64], shares: &[f64], intervals: usize) -> Vec<f64> {
    let part = shares.iter().sum::<f64>() / intervals as f64;
    let (mut new, mut passed) = (vec![breaks[0]], 0.0);
    for (pair, share) in breaks.windows(2).zip(shares) {
        while new.len() < intervals && new.len() as f64 * part <= passed + share {
            new.push(pair[0] + (pair[1] - pair[0]) * (new.len() as f64 * part - passed) / share);
        }
        passed += share;
    }
    new.push(breaks[breaks.len() - 1]);
    new.dedup_by(|later, kept| *later <= *kept);
    new
}
