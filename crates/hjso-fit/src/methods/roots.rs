//! The roots of a few equations in as many unknowns: finding them, and keeping to one of them.
//!
//! A root is told from the others by its **signs**: that of the Jacobian's determinant, and that of each denominator
//! which holds an unknown. Neither can change along one root, and Newton's method is never allowed to change them.

/// Writes, for the given unknowns: the residuals, their Jacobian row by row, and the denominators.
pub(crate) type Evaluate<'a> = dyn FnMut(&[f64], &mut [f64]) + 'a;

const MOST_ITERATIONS: usize = 100;
/// The relative size of the last step, after which quadratic convergence leaves only rounding.
const CONVERGED: f64 = 1e-10;
/// A step of this relative size that brings no progress has met the rounding of the residuals.
const STAGNANT: f64 = 1e-7;
const LEAST_DAMPING: f64 = 1e-14;
/// One unknown is looked for between these powers of ten, with either sign, at so many points in each decade.
const DECADES: i32 = 30;
const PER_DECADE: i32 = 3;
/// The most roots that are listed. A periodic equation has no end of them.
const MOST_ROOTS: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Root {
    pub values: Vec<f64>,
    /// A zero agrees with either sign.
    pub signs: Vec<i8>,
}

impl Root {
    /// Whether it is a multiple root, from which several branches leave.
    pub fn is_degenerate(&self) -> bool {
        self.signs[0] == 0
    }

    fn distance(&self, other: &Self) -> f64 {
        self.values.iter().zip(&other.values).map(|(a, b)| (a - b).abs() / (a.abs() + b.abs() + 1e-300)).sum()
    }
}

pub(crate) struct Newton {
    unknowns: usize,
    numbers: Vec<f64>,
    inverse: Vec<f64>,
    scratch: Vec<f64>,
    signs: Vec<i8>,
    step: Vec<f64>,
    trial: Vec<f64>,
    point: Vec<f64>,
    /// The largest size that each unknown has had at a root, which judges one that passes through zero.
    peaks: Vec<f64>,
}

impl Newton {
    pub fn new(unknowns: usize, denominators: usize) -> Self {
        let (vector, matrix) = (vec![0.0; unknowns], vec![0.0; unknowns * unknowns]);
        Self {
            unknowns,
            numbers: vec![0.0; unknowns * (unknowns + 1) + denominators],
            inverse: matrix.clone(),
            scratch: matrix,
            signs: vec![0; 1 + denominators],
            step: vector.clone(),
            trial: vector.clone(),
            point: vector.clone(),
            peaks: vector,
        }
    }

    /// The inverse of the Jacobian, row by row, at the root that was last returned.
    pub fn inverse(&self) -> &[f64] {
        &self.inverse
    }

    /// The root that Newton's method reaches from `values` without a change of its signs.
    pub fn start_from(&mut self, evaluate: &mut Evaluate<'_>, values: &[f64]) -> Option<Root> {
        let mut root = Root { values: values.to_vec(), signs: vec![0; self.signs.len()] };
        self.follow(evaluate, &mut root).then_some(root)
    }

    /// Moves `root` to the root of the present equations that has its signs. If that fails, it is left as it was.
    pub fn follow(&mut self, evaluate: &mut Evaluate<'_>, root: &mut Root) -> bool {
        self.point.copy_from_slice(&root.values);
        evaluate(&self.point, &mut self.numbers);
        self.invert();
        let is_found = agree(&self.signs, &root.signs) && self.iterate(evaluate);
        if is_found {
            root.values.copy_from_slice(&self.point);
            root.signs.copy_from_slice(&self.signs);
            self.peaks.iter_mut().zip(&self.point).for_each(|(peak, value)| *peak = peak.max(value.abs()));
        }
        is_found
    }

    fn iterate(&mut self, evaluate: &mut Evaluate<'_>) -> bool {
        let (m, mut damping) = (self.unknowns, 1.0_f64);
        for _ in 0..MOST_ITERATIONS {
            if self.numbers[..m].iter().all(|&residual| residual == 0.0) {
                return true;
            }
            for row in 0..m {
                self.step[row] = self.correction(row);
            }
            if !self.step.iter().all(|step| step.is_finite()) {
                return false;
            } else if self.is_within(CONVERGED, 1e-15) {
                self.point.iter_mut().zip(&self.step).for_each(|(value, step)| *value += step);
                return true;
            }
            damping = (4.0 * damping).min(1.0);
            while !self.try_step(evaluate, damping) {
                damping *= 0.5;
                if self.is_within(STAGNANT, 0.0) || damping < LEAST_DAMPING {
                    return self.is_within(STAGNANT, CONVERGED);
                }
            }
        }
        self.is_within(STAGNANT, CONVERGED)
    }

    fn is_within(&self, of_value: f64, of_peak: f64) -> bool {
        (0..self.unknowns).all(|k| self.step[k].abs() <= of_value * self.point[k].abs() + of_peak * self.peaks[k])
    }

    fn correction(&self, row: usize) -> f64 {
        let m = self.unknowns;
        -self.inverse[row * m..][..m].iter().zip(&self.numbers).map(|(a, b)| a * b).sum::<f64>()
    }

    /// Takes this fraction of the step if the next correction is then smaller, and the signs stay.
    fn try_step(&mut self, evaluate: &mut Evaluate<'_>, damping: f64) -> bool {
        let m = self.unknowns;
        (0..m).for_each(|k| self.trial[k] = self.point[k] + damping * self.step[k]);
        evaluate(&self.trial, &mut self.numbers);
        let sizes = (0..m).map(|k| (k, self.point[k].abs() + self.step[k].abs())).filter(|(_, size)| *size > 0.0);
        let (before, after) = sizes.fold((0.0, 0.0), |(before, after), (k, size)| {
            (before + (self.step[k] / size).abs(), after + (self.correction(k) / size).abs())
        });
        let mut denominators = self.numbers[m * (m + 1)..].iter().zip(&self.signs[1..]);
        if !(after <= (1.0 - 0.25 * damping) * before && denominators.all(|(&value, &old)| sign(value) * old >= 0)) {
            return false;
        }
        let (determinant, kept) = (self.signs[0], self.inverse[0]);
        let all = (m > 1).then(|| self.inverse.clone());
        self.invert();
        if self.signs[0] * determinant < 0 {
            (self.signs[0], self.inverse[0]) = (determinant, kept);
            all.inspect(|all| self.inverse.copy_from_slice(all));
            return false;
        }
        std::mem::swap(&mut self.point, &mut self.trial);
        true
    }

    /// Inverts the Jacobian by Gauss and Jordan's elimination, and notes the signs.
    fn invert(&mut self) {
        let m = self.unknowns;
        let (matrix, inverse) = (&mut self.scratch, &mut self.inverse);
        self.signs[1..].iter_mut().zip(&self.numbers[m * (m + 1)..]).for_each(|(own, &value)| *own = sign(value));
        matrix.copy_from_slice(&self.numbers[m..m * (m + 1)]);
        inverse.iter_mut().enumerate().for_each(|(k, entry)| *entry = f64::from(u8::from(k % (m + 1) == 0)));
        self.signs[0] = 1;
        for k in 0..m {
            // Rows are compared after scaling, since each equation has a unit of its own.
            let merit = |row: usize| {
                matrix[row * m + k].abs()
                    / (1e-300 + matrix[row * m + k..(row + 1) * m].iter().map(|x| x.abs()).sum::<f64>())
            };
            let best = (k..m).max_by(|&a, &b| merit(a).total_cmp(&merit(b))).unwrap_or(k);
            let pivot = matrix[best * m + k];
            self.signs[0] *= if best == k { sign(pivot) } else { -sign(pivot) };
            for column in 0..m {
                for entries in [&mut *matrix, &mut *inverse] {
                    entries.swap(k * m + column, best * m + column);
                    entries[k * m + column] /= pivot;
                }
            }
            for row in (0..m).filter(|&row| row != k) {
                let factor = matrix[row * m + k];
                for column in (0..m).take_while(|_| factor != 0.0) {
                    matrix[row * m + column] -= factor * matrix[k * m + column];
                    inverse[row * m + column] -= factor * inverse[k * m + column];
                }
            }
        }
    }

    /// The root that is most like `guide`: with its signs if there is such a one, and then the nearest.
    pub fn find_like(&mut self, evaluate: &mut Evaluate<'_>, guide: Option<&Root>) -> Option<Root> {
        if let Some(mut root) = guide.cloned()
            && self.follow(evaluate, &mut root)
        {
            return Some(root);
        }
        let unlike =
            |root: &Root| guide.map_or((false, 0.0), |guide| (!agree(&root.signs, &guide.signs), root.distance(guide)));
        let all = self.roots(evaluate).into_iter();
        let mut root = all.min_by(|a, b| unlike(a).partial_cmp(&unlike(b)).unwrap_or(std::cmp::Ordering::Equal))?;
        self.follow(evaluate, &mut root).then_some(root)
    }

    /// The roots that can be found: those without a negative unknown first, and among equals the smallest.
    pub fn roots(&mut self, evaluate: &mut Evaluate<'_>) -> Vec<Root> {
        let m = self.unknowns;
        let starts: Vec<Vec<f64>> = if m == 1 {
            self.scan(evaluate).into_iter().map(|start| vec![start]).collect()
        } else {
            let sizes = [0.0, 1.0, 1e-2, 1e2, 1e-4, 1e4, 1e-7, 1e7, 1e-10, -1.0, -1e-3, -1e3];
            // Equal unknowns often lie on a symmetry, where the Jacobian is singular.
            let uneven = |size: f64, ratio: f64| (0..m).map(|k| size * ratio.powi((k % 3) as i32)).collect();
            sizes.into_iter().flat_map(|size| [uneven(size, 0.7), uneven(size, 30.0)]).collect()
        };
        let mut roots: Vec<Root> = Vec::new();
        for start in starts {
            self.peaks.fill(0.0);
            let new = self.start_from(evaluate, &start);
            roots.extend(new.filter(|new| roots.iter().all(|known| known.distance(new) > 1e-6)));
        }
        self.peaks.fill(0.0);
        let rank = |root: &Root| {
            (root.values.iter().filter(|&&value| value < 0.0).count(), root.values.iter().map(|x| x.abs()).sum::<f64>())
        };
        roots.sort_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
        roots.truncate(MOST_ROOTS);
        roots
    }

    /// Starts for one unknown: the ends of each interval in which the residual, its slope or a denominator changes sign.
    fn scan(&mut self, evaluate: &mut Evaluate<'_>) -> Vec<f64> {
        let sizes =
            (-DECADES * PER_DECADE..=DECADES * PER_DECADE).map(|k| 10_f64.powf(f64::from(k) / f64::from(PER_DECADE)));
        let grid = sizes.clone().rev().map(|size| -size).chain([0.0]).chain(sizes);
        let (mut starts, mut before) = (Vec::new(), (0.0, Vec::new()));
        for point in grid {
            evaluate(&[point], &mut self.numbers);
            let signs: Vec<i8> = self.numbers.iter().map(|&x| if x.is_nan() { 2 } else { sign(x) }).collect();
            if !before.1.is_empty() && signs != before.1 {
                starts.extend([before.0, point]);
            }
            before = (point, signs);
        }
        starts.dedup();
        starts.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        starts.truncate(8 * MOST_ROOTS);
        starts
    }
}

fn sign(value: f64) -> i8 {
    i8::from(value > 0.0) - i8::from(value < 0.0)
}

fn agree(a: &[i8], b: &[i8]) -> bool {
    a.iter().zip(b).all(|(a, b)| a * b >= 0)
}
