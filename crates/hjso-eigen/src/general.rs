//! The search in a matrix that is not symmetric.
//!
//! No count tells where its eigenvalues lie, so all of them are enclosed in discs, where the blocks are small enough
//! for that. Otherwise Arnoldi's method steers, and only the signs of the entries can certify the result.

use std::cell::OnceCell;

use hjso_engine::Stop;

use crate::arnoldi::arnoldi;
use crate::discs::{self, Enclosure};
use crate::lu::Lu;
use crate::refine::{Lambda, refine};
use crate::search::Search;
use crate::state::{Pair, State, Verdict};
use crate::structure::Blocks;
use crate::{Certificate, Wanted, perron};

/// Up to this size the discs come first. Up to the second they are the last resort, at some seconds and 200 MB.
const SMALL: f64 = 400.0;
const DENSE: f64 = 2001.0;
const ROUNDS: usize = 40;
/// The rounds on the matrix itself, before a factorisation is tried.
const PLAIN_ROUNDS: usize = 6;

#[derive(Default)]
pub(crate) struct General {
    blocks: OnceCell<Blocks>,
    lu: Lu,
}

impl General {
    pub fn round(&mut self, search: &mut Search, state: &mut State) -> Result<(), Stop> {
        let size = self.blocks.get_or_init(|| Blocks::of(&search.matrix)).effective_size();
        if size > SMALL {
            state.verdict = self.steer(search, state)?;
            if matches!(state.verdict, None | Some(Verdict::Certified { .. })) || size > DENSE {
                return Ok(());
            }
        }
        state.verdict = Some(match discs::locate(search, self.blocks.get_or_init(|| Blocks::of(&search.matrix)))? {
            None => Verdict::Failed("the dense eigenvalue iteration did not converge".into()),
            Some(enclosure) if enclosure.imaginary > 0.0 => {
                state.pair = Pair::held(&search.matrix, state.pair.vector.clone(), enclosure.real);
                Verdict::Complex { imaginary: enclosure.imaginary, certain: true }
            }
            Some(enclosure) => self.complete(search, state, enclosure)?,
        });
        Ok(())
    }

    /// Holds λ where the discs put it until the vector has settled, and then lets it go.
    fn complete(&mut self, search: &mut Search, state: &mut State, enclosure: Enclosure) -> Result<Verdict, Stop> {
        let Enclosure { real, mut error, tie, row, .. } = enclosure;
        let (matrix, State { pair, report, .. }) = (search.matrix.clone(), state);
        *pair = Pair::held(&matrix, (0..matrix.size()).map(|i| f64::from(i == row)).collect(), real);
        search.show(pair)?;
        if pair.residual > 0.0 {
            search.stage("finding the vector")?;
            self.lu.polish(search, pair);
        }
        if !search.is_eigenpair(pair) {
            *pair = refine(search, report, pair, Lambda::Held)?.unwrap_or(pair.clone());
        }
        let mut start = search.random(1);
        for _ in 0..ROUNDS {
            if search.is_eigenpair(pair) {
                break;
            }
            let rank = |re: f64, im: f64| (re - real).hypot(im);
            let Some(ritz) = arnoldi(search, &|v| matrix.shifted_product(0.0, v), &start, &rank)? else { break };
            start = ritz.vector.clone();
            pair.improve(&matrix, ritz.vector);
        }
        if error > 0.0 {
            let free =
                refine(search, report, pair, Lambda::Free)?.unwrap_or_else(|| Pair::new(&matrix, pair.vector.clone()));
            if (free.lambda - real).abs() <= error {
                error += (free.lambda - real).abs();
                *pair = free;
            }
        }
        if error > search.tolerance(pair)
            && let Some(verdict) = by_signs(search, pair)?
        {
            return Ok(verdict);
        }
        Ok(Verdict::Certified { by: Certificate::Discs, error, tie })
    }

    /// One round of Arnoldi's method. Returns the verdict once it has settled or run out of rounds.
    fn steer(&mut self, search: &mut Search, state: &mut State) -> Result<Option<Verdict>, Stop> {
        search.stage("iterating")?;
        let (matrix, wanted, round, before) =
            (search.matrix.clone(), search.wanted, state.report.cycles, state.pair.residual);
        // Just off the number or the bound, which may well be an eigenvalue.
        let nudge = 1e-11 * search.norm;
        let shift = match wanted {
            Wanted::Near(x) => (x.abs() < 1e3 * search.norm).then_some(x + nudge),
            Wanted::Smallest => (round >= PLAIN_ROUNDS).then_some(search.bounds[0] - nudge),
            Wanted::Largest => (round >= PLAIN_ROUNDS).then_some(search.bounds[1] + nudge),
        };
        let (start, mut found) = (&state.pair.vector, None);
        if let Some(shift) = shift
            && let Some(factors) = self.lu.factors(&matrix, shift)
            && let Some(ritz) = arnoldi(search, &|v| factors.solve(v.to_vec()), start, &|re, im| -re.hypot(im))?
        {
            let size = ritz.real.hypot(ritz.imaginary);
            let (real, imaginary) = (shift + ritz.real / size / size, ritz.imaginary / size / size);
            found = Some((real, imaginary, ritz.residual / size, ritz.vector));
        } else if let Some(ritz) =
            arnoldi(search, &|v| matrix.shifted_product(0.0, v), start, &|re, im| wanted.rank(re, im))?
        {
            found = Some((ritz.real, ritz.imaginary, ritz.residual / search.norm, ritz.vector));
        }
        let Some((real, imaginary, residual, vector)) = found else {
            return Ok(Some(Verdict::Failed("Arnoldi's method broke down".into())));
        };
        let is_complex = imaginary > 1e-7 * search.norm;
        state.pair = if is_complex { Pair::held(&matrix, vector, real) } else { Pair::new(&matrix, vector) };
        search.show(&state.pair)?;
        Ok(if is_complex && residual < 1e-10 {
            Some(Verdict::Complex { imaginary, certain: false })
        } else if search.is_settled(&state.pair, before) {
            let why = "this may not be the wanted eigenvalue: the matrix is not symmetric, and too large to enclose its spectrum";
            Some(by_signs(search, &state.pair)?.unwrap_or(Verdict::Uncertain(why.into())))
        } else {
            let why = "the eigenvalue has not settled: the matrix is not symmetric, and too large to decompose";
            (round + 1 >= ROUNDS).then(|| Verdict::Unsettled(why.into()))
        })
    }
}

/// Certifies an end of the spectrum, if the entries beside the diagonal all have the sign that points to it.
fn by_signs(search: &mut Search, pair: &Pair) -> Result<Option<Verdict>, Stop> {
    let direction = match search.wanted {
        Wanted::Largest => 1.0,
        Wanted::Smallest => -1.0,
        // Beyond an end that is real, no other eigenvalue is nearer.
        Wanted::Near(x) => (x - pair.lambda).signum(),
    };
    search.stage("certifying")?;
    let Some(inner) = perron::inner_margin(search, pair, direction)? else { return Ok(None) };
    let outer = perron::outer_margin(search, pair, direction)?;
    Ok(outer.map(|outer| Verdict::Certified { by: Certificate::Bound, error: inner.max(outer), tie: false }))
}
