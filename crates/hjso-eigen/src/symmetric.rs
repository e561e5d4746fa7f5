//! The search in a symmetric matrix.
//!
//! It holds a shift σ with no eigenvalue between itself and where the search began: a bound of the spectrum, or the
//! number to be near. The wanted eigenvalue is then the top of ±(A − σI)⁻¹, and stands out more as σ closes in.

use std::cell::OnceCell;
use std::iter::successors;

use hjso_engine::Stop;

use crate::bracket::{Bracket, Finding, holds_one, look_around, look_beyond};
use crate::inertia::{Factor, Inertia};
use crate::quotient::ascend;
use crate::refine::{Lambda, refine};
use crate::search::Search;
use crate::state::{Pair, State, Verdict};
use crate::{Certificate, Matrix, Wanted, perron, vector};

const ROUNDS: usize = 60;
/// L-BFGS steps in a round on the matrix itself, and in one on its inverse.
const PLAIN_STEPS: usize = 100;
const INVERSE_STEPS: usize = 15;
/// Above this size, a factorisation may cost more than finishing without one.
const LARGE: usize = 2000;
const NO_FACTOR: &str = "a factorisation of A − σI would fill in beyond the limit";

#[derive(Default)]
pub(crate) struct Symmetric {
    /// Ordering the matrix takes time, so it waits until a factor is needed.
    inertia: OnceCell<Option<Inertia>>,
}

impl Symmetric {
    pub fn round(&mut self, search: &mut Search, state: &mut State) -> Result<(), Stop> {
        let settled = match (state.bracket, aim(search)) {
            (Some(_), _) => self.inverse_round(search, state)?,
            (None, Aim::End(side)) => self.plain_round(search, state, side)?,
            (None, Aim::Inside(x)) => self.open_inside(search, state, x)?,
        };
        if settled {
            state.pair.lambda = state.pair.exact_quotient(&search.matrix);
            search.show(&state.pair)?;
            search.stage("certifying")?;
            self.certify(search, state)?;
        }
        if state.verdict.is_none() && state.report.cycles + 1 >= ROUNDS {
            let cause = if state.bracket.is_some() { "A − σI has no stable factors near it" } else { NO_FACTOR };
            state.verdict = Some(Verdict::Unsettled(format!("the eigenvalue has not settled, and {cause}")));
        }
        Ok(())
    }

    fn inertia(&mut self, matrix: &Matrix) -> Option<&mut Inertia> {
        self.inertia.get_or_init(|| Inertia::new(matrix));
        self.inertia.get_mut()?.as_mut()
    }

    /// A round on the matrix itself, towards the end of the spectrum from which `side` points inwards.
    fn plain_round(&mut self, search: &mut Search, state: &mut State, side: f64) -> Result<bool, Stop> {
        let (matrix, before) = (search.matrix.clone(), state.pair.residual);
        let operator = |v: &[f64]| scaled(matrix.shifted_product(0.0, v), -side);
        if without_factor(search, state, &operator, search.norm)? {
            return Ok(true);
        }
        let is_quick = matrix.size() > LARGE && state.pair.residual < 0.1 * before;
        if !is_quick && let Some(inertia) = self.inertia(&matrix) {
            let mut bracket = Bracket::at_end(search, side, state.pair.lambda);
            let guess = bracket.room() - 2.0 * state.pair.residual;
            if guess > 0.0 {
                bracket.close_in(search, inertia, guess)?;
            }
            state.bracket = Some(bracket);
        }
        Ok(false)
    }

    /// Finds a stable shift at or beside `x`, and the side on which the nearest eigenvalue seems to lie.
    fn open_inside(&mut self, search: &mut Search, state: &mut State, x: f64) -> Result<bool, Stop> {
        let matrix = search.matrix.clone();
        search.stage("factorising")?;
        if let Some(inertia) = self.inertia(&matrix) {
            let (nudges, most) =
                (successors(Some(1e-13 * search.floor), |nudge| Some(1e3 * nudge)), 1e-3 * search.norm);
            for nudge in [0.0, 1e-10 * x].into_iter().chain(nudges.take_while(|nudge| *nudge < most)) {
                search.poll()?;
                let origin = x + nudge;
                let Some(below) = inertia.count(origin) else { continue };
                let Some(factor) = inertia.factor(origin) else { continue };
                state.pair = inverse_iteration(&matrix, factor, state.pair.vector.clone(), 8);
                let side = match below {
                    0 => 1.0,
                    _ if below == matrix.size() => -1.0,
                    _ => vector::dot(&state.pair.vector, &factor.solve(state.pair.vector.clone())).signum(),
                };
                let far = search.bounds[usize::from(side > 0.0)];
                state.bracket = Some(Bracket { origin, below, side, clear: origin, far });
                return Ok(false);
            }
        }
        // This holds λ at x and lowers ‖Av − λv‖, which squares the condition number.
        let operator = |v: &[f64]| scaled(matrix.shifted_product(x, &matrix.shifted_product(x, v)), -1.0);
        without_factor(search, state, &operator, search.norm.powi(2))
    }

    fn inverse_round(&mut self, search: &mut Search, state: &mut State) -> Result<bool, Stop> {
        let (matrix, before) = (search.matrix.clone(), state.pair.residual);
        search.stage("shifting and inverting")?;
        let (Some(bracket), Some(inertia)) = (&mut state.bracket, self.inertia(&matrix)) else { return Ok(true) };
        let Bracket { side, clear, .. } = *bracket;
        let Some(factor) = inertia.factor(clear) else {
            // Only the first shift is untested. It lies outside the spectrum, where further out is more stable.
            bracket.clear -= side * 100.0 * (clear - search.bounds[usize::from(side < 0.0)]).abs();
            return Ok(false);
        };
        let image = scaled(inverse_image(&matrix, factor, clear, &state.pair), side);
        let (size, operator) = (vector::norm(&image), |v: &[f64]| scaled(factor.solve(v.to_vec()), side));
        let start = (state.pair.vector.as_slice(), image);
        let ascent = ascend(search, &mut state.report, &operator, start, size, INVERSE_STEPS)?;
        // The inverse hardly sees the far eigenvectors, which make most of ‖Av − λv‖. One more solve removes them.
        state.pair = Pair::new(&matrix, ascent.vector);
        if let Some(vector) = vector::unit(inverse_image(&matrix, factor, clear, &state.pair)) {
            state.pair = Pair::new(&matrix, vector);
        }
        search.show(&state.pair)?;
        if search.is_settled(&state.pair, before) {
            return Ok(true);
        }
        let is_close = ascent.residual < 1e-4 * ascent.theta;
        if is_close && state.restarts == 0 {
            if let Some(pair) = refine(search, &mut state.report, &state.pair, Lambda::Free)? {
                state.pair = pair;
            }
            if search.is_settled(&state.pair, before) {
                return Ok(true);
            }
        }
        if ascent.theta * bracket.room() > 1.0 {
            bracket.far = clear + side / ascent.theta;
        }
        if !(is_close && state.pair.residual < 1e-3 * before) {
            bracket.close_in(search, inertia, (ascent.theta + 2.0 * ascent.residual).recip())?;
        }
        Ok(false)
    }

    /// Gives a verdict on a settled pair, or restarts the search towards an eigenvalue that it has missed.
    fn certify(&mut self, search: &mut Search, state: &mut State) -> Result<(), Stop> {
        let (matrix, aim, Pair { lambda, residual, .. }) = (search.matrix.clone(), aim(search), &state.pair);
        let (lambda, residual, tolerance) = (*lambda, *residual, search.tolerance(&state.pair));
        // Eigenvalues closer than this are not told apart. It widens after a miss, so that a tight cluster ends too.
        let margin = (1e-12 * lambda.abs()).max(16.0 * search.noise(&state.pair).1) * 4f64.powf(state.restarts.into());
        let mut margin = margin.min(tolerance);
        match aim {
            Aim::End(side) if matrix.size() > LARGE && state.bracket.is_none() => {
                if let Some(error) = perron::outer_margin(search, &state.pair, -side)? {
                    state.verdict = Some(Verdict::Certified { by: Certificate::Bound, error, tie: false });
                    return Ok(());
                }
            }
            // At an end the Rayleigh quotient bounds the eigenvalue on the inner side. Inside, the residual does;
            // but that of a graded matrix is mostly the rounding of its large rows, and then a count must.
            Aim::Inside(_) if 2.0 * residual <= tolerance => margin = margin.max(2.0 * residual),
            Aim::End(_) | Aim::Inside(_) => {}
        }
        let Some(inertia) = self.inertia(&matrix) else {
            state.verdict = Some(Verdict::Uncertain(format!("this may not be the wanted eigenvalue: {NO_FACTOR}")));
            return Ok(());
        };
        for margin in successors(Some(margin), |m| (*m < tolerance).then(|| tolerance.min(32.0 * m))) {
            search.poll()?;
            let finding = match aim {
                Aim::End(side) => look_beyond(search, inertia, state.bracket, side, lambda - side * margin),
                Aim::Inside(_) if margin < 2.0 * residual && !holds_one(inertia, lambda, margin) => None,
                Aim::Inside(x) => look_around(inertia, state.bracket, x, lambda, margin),
            };
            match finding {
                None => continue,
                Some(Finding::Nothing { tie }) => {
                    state.verdict = Some(Verdict::Certified { by: Certificate::Inertia, error: margin, tie });
                }
                Some(Finding::Missed(mut bracket)) => {
                    bracket.close_in(search, inertia, 0.0)?;
                    (state.bracket, state.restarts) = (Some(bracket), state.restarts + 1);
                    if let Some(factor) = inertia.factor(bracket.clear) {
                        state.pair = inverse_iteration(&matrix, factor, search.random(state.restarts.into()), 2);
                    }
                }
            }
            return Ok(());
        }
        let why = "this may not be the wanted eigenvalue: the sparse factors of A − σI are too unstable to count by";
        state.verdict = Some(Verdict::Uncertain(why.into()));
        Ok(())
    }
}

#[derive(Clone, Copy)]
enum Aim {
    /// The smallest eigenvalue with +1, and the largest with −1.
    End(f64),
    Inside(f64),
}

fn aim(search: &Search) -> Aim {
    match search.wanted {
        Wanted::Near(x) if search.bounds[0] < x && x < search.bounds[1] => Aim::Inside(x),
        Wanted::Near(x) if x <= search.bounds[0] => Aim::End(1.0),
        Wanted::Smallest => Aim::End(1.0),
        Wanted::Near(_) | Wanted::Largest => Aim::End(-1.0),
    }
}

/// A round that needs only products with the matrix. Returns whether the pair has settled.
fn without_factor(
    search: &mut Search,
    state: &mut State,
    operator: &dyn Fn(&[f64]) -> Vec<f64>,
    size: f64,
) -> Result<bool, Stop> {
    search.stage("iterating")?;
    let (before, start) = (state.pair.residual, (state.pair.vector.as_slice(), operator(&state.pair.vector)));
    // The first round shows whether this converges quickly, so it is kept short.
    let steps = if state.report.cycles == 0 { PLAIN_STEPS / 4 } else { PLAIN_STEPS };
    let ascent = ascend(search, &mut state.report, operator, start, size, steps)?;
    state.pair = Pair::new(&search.matrix, ascent.vector);
    search.show(&state.pair)?;
    Ok(search.is_settled(&state.pair, before))
}

/// (A − σI)⁻¹v. Near an eigenpair it comes from the residual, so that errors in the factors do not move the fixed point.
fn inverse_image(matrix: &Matrix, factor: &Factor, shift: f64, pair: &Pair) -> Vec<f64> {
    let correction = factor.solve(matrix.shifted_product(pair.lambda, &pair.vector));
    if vector::norm(&correction) < 0.5 {
        pair.vector.iter().zip(correction).map(|(v, correction)| (v - correction) / (pair.lambda - shift)).collect()
    } else {
        factor.solve(pair.vector.clone())
    }
}

fn inverse_iteration(matrix: &Matrix, factor: &Factor, start: Vec<f64>, steps: usize) -> Pair {
    Pair::new(matrix, (0..steps).fold(start, |v, _| vector::unit(factor.solve(v.clone())).unwrap_or(v)))
}

fn scaled(mut v: Vec<f64>, factor: f64) -> Vec<f64> {
    vector::scale(&mut v, factor);
    v
}
