//! Places where the conditions make a field jump, as when one end of a cold rod is suddenly heated.
//!
//! There the square of an equation's error cannot be integrated. Refinement would never end, and the error would pull
//! the parameters aside. So equations and conditions count for less and less towards such a corner.

use crate::data::Statement;
use crate::diagnostics::structure::{generic_parameters, smooths, stated_value};
use crate::model::{Fixed, Relation, VARIABLES, Variable};

/// The distance from a corner, as a share of each variable's range, within which rows lose their weight.
const REACH: f64 = 0.1;
/// A smaller share of the values that the conditions span is no jump, but a tail that has all but died away.
const LEAST_JUMP: f64 = 1e-3;
/// The places at which a condition is read, and the most jumps that are looked for between them.
const SAMPLES: usize = 256;
const MOST_JUMPS: usize = 16;

/// Each corner, as the values of the two variables that it fixes. In more variables it is an edge.
pub(super) struct Corners {
    places: Vec<Fixed>,
    lengths: Vec<f64>,
}

/// A condition that gives the values of a field on one face of the domain.
struct Face<'a> {
    relation: &'a Relation,
    field: usize,
    fixed: Fixed,
    variables: &'a [Variable],
    interest: &'a [f64],
}

impl Corners {
    pub fn of(statement: &Statement) -> Self {
        let (interest, variables) = (&generic_parameters(statement), &statement.variables);
        let faces = statement.relations.iter().filter_map(|relation| {
            let (field, _, fixed) = relation.formula.fields().next()?;
            let face = Face { relation, field, fixed, variables, interest };
            (fixed.iter().flatten().count() == 1 && face.value(&fixed, 0.382).is_finite()).then_some(face)
        });
        let faces: Vec<Face> = faces.collect();
        let mut places = Vec::new();
        for (index, face) in faces.iter().enumerate() {
            let clashes = faces[..index].iter().filter_map(|other| face.clash(other));
            for place in clashes.chain(face.relation.free.iter().flat_map(|&variable| face.jumps(variable))) {
                // A jump that travels on, as in a wave, is not confined to its corner.
                if smooths(statement, face.field, &place, interest) && !places.contains(&place) {
                    places.push(place);
                }
            }
        }
        Self { places, lengths: variables.iter().map(Variable::length).collect() }
    }

    pub fn exist(&self) -> bool {
        !self.places.is_empty()
    }

    /// The weight of a squared row at `point`. A condition's row fades with the distance, and an equation's with its
    /// square, since a second derivative grows with the square of the inverse distance.
    pub fn weight(&self, point: Fixed, is_equation: bool) -> f64 {
        let one = |corner: &Fixed| {
            // A variable that the point leaves open counts as far away.
            let offset = |v: usize| corner[v].map_or(0.0, |at| point[v].map_or(1.0, |x| (x - at) / self.lengths[v]));
            let square: f64 = (0..self.lengths.len()).map(|variable| offset(variable).powi(2)).sum();
            (square / (square + REACH * REACH)).sqrt()
        };
        self.places.iter().map(one).fold(1.0, f64::min).powi(if is_equation { 4 } else { 2 })
    }
}

impl Face<'_> {
    /// At `place`, with the variables that it leaves open this `share` of the way through their ranges.
    fn value(&self, place: &Fixed, share: f64) -> f64 {
        let at = |variable: usize| place[variable].unwrap_or(self.variables[variable].at(share));
        stated_value(&self.relation.formula, self.field, self.interest, at).unwrap_or(f64::NAN)
    }

    /// Where this face meets `other`, if they disagree there.
    fn clash(&self, other: &Self) -> Option<Fixed> {
        let corner: Fixed = std::array::from_fn(|variable| self.fixed[variable].or(other.fixed[variable]));
        if self.field != other.field || corner.iter().flatten().count() != 2 {
            return None;
        }
        let (mut gap, mut span) = (0.0_f64, 0.0_f64);
        for share in (0..16).map(|k| (f64::from(k) + 0.382) / 16.0) {
            let from_corner = |face: &Self, place| (face.value(place, share) - self.value(&corner, share)).abs();
            gap = gap.max(from_corner(other, &corner));
            span = span.max(from_corner(self, &[None; VARIABLES])).max(from_corner(other, &[None; VARIABLES]));
        }
        (gap > LEAST_JUMP * span && gap > 1e-12 * self.value(&corner, 0.5).abs()).then_some(corner)
    }

    /// Where the stated value jumps along `variable`: most of a step between two samples lies within 10⁻⁴ of the range.
    fn jumps(&self, variable: usize) -> Vec<Fixed> {
        let place = |share: f64| {
            let mut place = self.fixed;
            place[variable] = Some(self.variables[variable].at(share));
            place
        };
        let read = |share: f64| (share, self.value(&place(share), 0.382));
        let samples: Vec<_> = (0..SAMPLES).map(|k| read((k as f64 + 0.382) / SAMPLES as f64)).collect();
        let span = samples.iter().map(|sample| (sample.1 - samples[0].1).abs()).fold(0.0, f64::max);
        let narrow = |pair: &[(f64, f64)]| {
            let (mut low, mut high) = (pair[0], pair[1]);
            let least = (0.4 * (high.1 - low.1).abs()).max(10.0 * LEAST_JUMP * span).max(1e-12 * low.1.abs());
            while (high.1 - low.1).abs() > least {
                let middle = read(0.5 * (low.0 + high.0));
                if high.0 - low.0 < 1e-4 {
                    return Some(place(middle.0));
                }
                *if (middle.1 - low.1).abs() > (high.1 - middle.1).abs() { &mut high } else { &mut low } = middle;
            }
            None
        };
        samples.windows(2).filter_map(narrow).take(MOST_JUMPS).collect()
    }
}
