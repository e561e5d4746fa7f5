//! Random starts, and how many a fit deserves.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::data::Statement;
use crate::diagnostics::Severity;
use crate::methods::meter::SECOND;
use crate::methods::method::Standing;
use crate::model::Parameter;

/// The standard deviations, taken in turn, of the logarithm of the factor by which a draw multiplies a start.
const REACHES: [f64; 5] = [1.0, 0.3, 2.0, 1.0, 4.0];
/// Those reaches suit this many parameters. With more, each moves less, so that a start stays as near as a whole.
const FEW: f64 = 6.0;
/// The further work that each stranded parameter earns a fit of few parameters.
const STRANDED_SECONDS: f64 = 0.025;
/// Bounds whose ratio is above this are searched by factors.
const WIDE_BOUNDS: f64 = 100.0;

/// The further starts that a fit deserves. The worse its residuals look, the likelier it is that a better optimum exists.
#[derive(Clone, Copy, Debug)]
pub(super) struct Desert {
    /// So many are made whatever they cost.
    pub owed: usize,
    /// More follow, up to this number, while all together have cost less than `work`.
    pub most: usize,
    pub work: f64,
}

impl Desert {
    /// For a fit with this many `parameters`, of which so many are [`stranded`]. Each of those is a further sign of a local
    /// optimum, and the more parameters there are, the more optima.
    pub fn of(severity: Severity, stranded: usize, parameters: usize) -> Self {
        let (owed, most, seconds) = match severity {
            Severity::Exact => (0, 0, 0.0),
            // Too little time for anyone to notice, and enough to find the twin of a small model's optimum.
            Severity::Noise => (0, 24, 0.02),
            Severity::Pattern => (0, 100, 0.15),
            Severity::Gross => (4, 400, 3.0),
        };
        let earned = STRANDED_SECONDS * stranded as f64 * (parameters as f64 / FEW).max(1.0);
        let seconds = if most > 0 { seconds + earned } else { seconds };
        Self { owed, most: most * (1 + stranded), work: seconds * SECOND }
    }
}

/// The parameters that have left their starts for a bound, or for a plateau on which they no longer matter. No step
/// brings one back from there.
pub(super) fn stranded<'a>(statement: &'a Statement, best: &'a Standing) -> impl Iterator<Item = usize> + 'a {
    /// Doubling a parameter on a plateau changes the fit by less than the inverse of this.
    const FLAT: f64 = 1e3;
    (0..best.parameters.len()).filter(|&k| {
        let (parameter, value) = (&statement.parameters[k].1, best.parameters[k]);
        let is_positive = parameter.is_log() || parameter.lower() >= 0.0;
        let is_flat = is_positive && (best.sizes[k] == 0.0 || best.sizes[k] > FLAT * value);
        let has_left = !(0.5..=2.0).contains(&(value / parameter.start)) && value != parameter.start;
        has_left && !parameter.is_each && (is_flat || value <= parameter.lower() || value >= parameter.upper())
    })
}

pub(crate) fn generator(seed: u64, draw: usize) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed.wrapping_add((draw as u64 + 1) << 32))
}

/// The start of `parameter`, or its natural `size` if that is zero, times a random factor.
fn scaled(parameter: &Parameter, size: Option<f64>, reach: f64, random: &mut Xoshiro256PlusPlus) -> f64 {
    let natural =
        size.filter(|size| size.is_normal()).unwrap_or(1.0).copysign(parameter.upper().min(1.0) - f64::MIN_POSITIVE);
    let centre = if parameter.start == 0.0 { natural } else { parameter.start };
    centre * (reach * random.sample::<f64, _>(StandardNormal)).exp()
}

/// A value anywhere within the bounds, if there are two.
fn within(parameter: &Parameter, random: &mut Xoshiro256PlusPlus) -> Option<f64> {
    let (lower, upper, share) = (parameter.lower(), parameter.upper(), random.random_range(0.02..0.98));
    let is_by_factors = lower > 0.0 && (parameter.is_log() || upper > WIDE_BOUNDS * lower);
    let value = if is_by_factors { lower * (upper / lower).powf(share) } else { lower + share * (upper - lower) };
    parameter.admits(value).then_some(value)
}

/// Start number `draw` around the user's, with the same signs.
pub(super) fn near(statement: &Statement, best: Option<&Standing>, seed: u64, draw: usize) -> Vec<f64> {
    let mut random = generator(seed, draw);
    let reach = REACHES[draw % REACHES.len()] * (FEW / statement.declared.len() as f64).sqrt().min(1.0);
    let stranded: Vec<usize> = best.into_iter().flat_map(|best| stranded(statement, best)).collect();
    let one = |(k, (_, parameter)): (usize, &(String, Parameter))| {
        // A wrong optimum often has some parameters right, so every other start keeps those of the best that are
        // not stranded, or about half of them.
        let keeps_all = draw % 4 == 1 && !stranded.is_empty();
        if let Some(best) = best.filter(|_| draw % 2 == 1 && !stranded.contains(&k) && (keeps_all || random.random())) {
            return best.parameters[k];
        }
        let trial = scaled(parameter, best.map(|best| best.sizes[k]), reach, &mut random);
        let trial = Some(trial).filter(|&trial| parameter.admits(trial)).or_else(|| within(parameter, &mut random));
        trial.filter(|_| parameter.is_free()).unwrap_or(parameter.start)
    };
    statement.parameters.iter().enumerate().map(one).collect()
}

/// Start number `draw` of a wider search: anywhere within the bounds, and without them of either sign and many sizes.
pub(crate) fn wide(statement: &Statement, best: Option<&Standing>, seed: u64, draw: usize) -> Vec<f64> {
    /// How often a parameter that may have either sign gets the other.
    const FLIP: f64 = 0.25;
    let mut random = generator(!seed, draw);
    let one = |(k, (_, parameter)): (usize, &(String, Parameter))| {
        let size = scaled(parameter, best.map(|best| best.sizes[k]), 1.0 + REACHES[draw % REACHES.len()], &mut random);
        let signed = if random.random_bool(FLIP) { -size } else { size };
        let trials = within(parameter, &mut random).into_iter().chain([signed, size]);
        trials.filter(|_| parameter.is_free()).find(|&trial| parameter.admits(trial)).unwrap_or(parameter.start)
    };
    statement.parameters.iter().enumerate().map(one).collect()
}
