//! Brackets an eigenvalue of a symmetric matrix, by counting those below a shift.

use hjso_engine::Stop;
use serde::{Deserialize, Serialize};

use crate::inertia::Inertia;
use crate::search::Search;

/// Where the eigenvalue sought lies: it is the first from `clear` in the direction `side`, and comes before `far`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Bracket {
    /// Where `clear` started.
    pub origin: f64,
    /// The number of eigenvalues below `origin`, and below `clear`.
    pub below: usize,
    pub side: f64,
    pub clear: f64,
    pub far: f64,
}

impl Bracket {
    pub fn at_end(search: &Search, side: f64, far: f64) -> Self {
        let origin = search.outside(side);
        Self { origin, below: if side > 0.0 { 0 } else { search.matrix.size() }, side, clear: origin, far }
    }

    pub fn room(&self) -> f64 {
        self.side * (self.far - self.clear)
    }

    /// Moves `clear` on by `guess`, or else by bisection.
    pub fn close_in(&mut self, search: &mut Search, inertia: &mut Inertia, guess: f64) -> Result<(), Stop> {
        search.stage("factorising")?;
        let room = self.room();
        // Right at the eigenvalue the factors would be singular.
        let mut step = if guess > 0.5 * room && guess <= 1.001 * room { guess.min(0.9999 * room) } else { 0.5 * room };
        for _ in 0..4 {
            let trial = self.clear + self.side * step;
            match inertia.count(trial) {
                Some(count) if count == self.below => {
                    self.clear = trial;
                    break;
                }
                Some(_) => self.far = trial,
                None => {}
            }
            step *= 0.5;
            search.poll()?;
        }
        Ok(())
    }
}

/// What counting found where a better eigenvalue would lie.
pub(crate) enum Finding {
    Nothing { tie: bool },
    Missed(Bracket),
}

/// Counts between `edge` and the end of the spectrum.
pub(crate) fn look_beyond(
    search: &Search,
    inertia: &mut Inertia,
    old: Option<Bracket>,
    side: f64,
    edge: f64,
) -> Option<Finding> {
    let bracket = Bracket { far: edge, ..old.unwrap_or_else(|| Bracket::at_end(search, side, edge)) };
    let is_clear = bracket.room() <= 0.0 || inertia.count(edge)? == bracket.below;
    Some(if is_clear { Finding::Nothing { tie: false } } else { Finding::Missed(bracket) })
}

/// Whether counting shows an eigenvalue within `margin` of `lambda`.
pub(crate) fn holds_one(inertia: &mut Inertia, lambda: f64, margin: f64) -> bool {
    inertia.count(lambda - margin).zip(inertia.count(lambda + margin)).is_some_and(|(below, above)| below != above)
}

/// Counts the eigenvalues that are nearer to `x` than `lambda` is, by more than `margin`.
pub(crate) fn look_around(
    inertia: &mut Inertia,
    old: Option<Bracket>,
    x: f64,
    lambda: f64,
    margin: f64,
) -> Option<Finding> {
    // Both `lambda` and the nearest eigenvalue are then within half the margin of x, give or take the residual.
    if (lambda - x).abs() <= 0.25 * margin {
        return Some(Finding::Nothing { tie: false });
    }
    let side = (lambda - x).signum();
    let inset = side * margin.min(0.75 * (lambda - x).abs());
    let (near, mirror) = (lambda - inset, 2.0 * x - lambda + inset);
    let counts = [inertia.count(near)?, inertia.count(mirror)?];
    if counts[0] == counts[1] {
        let tie = inertia.count(mirror - 2.0 * inset).is_some_and(|count| count != counts[1]);
        return Some(Finding::Nothing { tie: tie && (lambda - x).abs() > 2.0 * margin });
    }
    let between = |old: &Bracket| (old.origin - near) * (old.origin - mirror) < 0.0;
    let Some(old) = old.filter(between) else {
        return Some(Finding::Missed(Bracket { origin: mirror, below: counts[1], side, clear: mirror, far: near }));
    };
    let (side, far) = if counts[0] != old.below { (side, near) } else { (-side, mirror) };
    Some(Finding::Missed(Bracket { side, far, clear: if side == old.side { old.clear } else { old.origin }, ..old }))
}
