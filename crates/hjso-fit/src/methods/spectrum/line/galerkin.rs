//! Each equation times a weight, tested with the functions that meet all conditions.
//!
//! Nothing is integrated by parts. If the operator is symmetric on those functions, whatever its order and its
//! conditions, the matrices come out symmetric by themselves; and if they do not, it is not.

use std::collections::BTreeMap;

use super::operator::Operator;
use super::space::Space;
use super::weight;
use crate::data::Rule;
use crate::methods::meter::Halt;
use crate::methods::spectrum::matrices::{Entry, Expansion, Matrices};

/// Gauss points in a cell: enough for the product of two polynomials with a coefficient that the mesh resolves.
pub(super) const NODES: usize = 16;
/// The matrices of a symmetric operator differ from their transposes by less than this.
const ROUNDING: f64 = 1e-11;

/// The matrices and the first equation's weight at the Gauss points, unless the operator is not symmetric.
pub(super) fn matrices(operator: &Operator, space: &Space) -> Result<Option<(Matrices, Vec<f64>)>, Halt> {
    let (Some(partners), Some((expansion, size))) = (partners(operator), constrained(operator, space)) else {
        return Ok(None);
    };
    let (rule, mut entries, mut first) = (Rule::gauss(&space.breaks, NODES), Vec::new(), None);
    for (form, &field) in operator.equations.iter().zip(&partners) {
        let top = (field, operator.orders[field]);
        let Some(weights) = weight::at(form, top, &operator.variable, &rule.nodes, &space.breaks) else {
            return Ok(None);
        };
        let coefficients = form.coefficients(&rule.nodes);
        for cell in 0..space.cells() {
            let mut local: Vec<Entry> = Vec::new();
            for (point, weight) in (cell * NODES..).zip(&weights[cell * NODES..][..NODES]) {
                // Every point of a cell gives the same columns in the same order.
                let (x, mut place) = (rule.nodes[point], 0);
                let row = space.row(form, &coefficients, (point, x), 0);
                for (test, value) in space.functions(field, 0, x) {
                    let factor = value * weight * rule.weights[point];
                    for &(_, column, [k, m]) in &row {
                        local.extend((place == local.len()).then_some((test, column, [0.0; 2])));
                        local[place].2 = [local[place].2[0] + factor * k, local[place].2[1] + factor * m];
                        place += 1;
                    }
                }
            }
            entries.extend(local);
        }
        first.get_or_insert(weights);
    }
    let mut reduced = Vec::with_capacity(entries.len());
    for (row, column, both) in entries {
        for &(i, left) in &expansion[row] {
            reduced.extend(expansion[column].iter().map(|&(j, right)| (i, j, both.map(|entry| left * entry * right))));
        }
    }
    balance(space, &expansion, size, &mut reduced);
    Ok(Matrices::symmetric(size, &reduced, expansion, ROUNDING)?.zip(first))
}

/// For each equation a field of its own, whose highest derivative it holds. That must be of even order.
fn partners(operator: &Operator) -> Option<Vec<usize>> {
    let mut partners = Vec::new();
    for form in &operator.equations {
        let suits = |&(field, &order): &(usize, &usize)| {
            order > 0 && order % 2 == 0 && form.term(field, order).is_some() && !partners.contains(&field)
        };
        partners.push(operator.orders.iter().enumerate().find(suits)?.0);
    }
    Some(partners)
}

/// The functions that meet the conditions, and their number. Each condition gives one coefficient in terms of others.
fn constrained(operator: &Operator, space: &Space) -> Option<(Expansion, usize)> {
    let mut solved: BTreeMap<usize, BTreeMap<usize, f64>> = BTreeMap::new();
    for form in &operator.conditions {
        let (entries, mut row) = (space.condition(form, 0), BTreeMap::new());
        let largest = entries.iter().fold(0.0, |most: f64, entry| most.max(entry.2[0].abs()));
        for (_, column, [k, m]) in entries {
            (m == 0.0).then_some(())?;
            add(&mut row, k, solved.get(&column).unwrap_or(&BTreeMap::from([(column, 1.0)])));
        }
        // What cancellation leaves is no coefficient.
        row.retain(|_, entry| entry.abs() > 1e-13 * largest);
        let (&pivot, &entry) = row.iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
        row.remove(&pivot);
        row.values_mut().for_each(|other| *other /= -entry);
        for earlier in solved.values_mut() {
            if let Some(factor) = earlier.remove(&pivot) {
                add(earlier, factor, &row);
            }
        }
        solved.insert(pivot, row);
    }
    let place = |column: usize| column - solved.range(..column).count();
    let terms = |k| {
        solved.get(&k).map_or(vec![(place(k), 1.0)], |row| row.iter().map(|(&j, &factor)| (place(j), factor)).collect())
    };
    Some(((0..space.size()).map(terms).collect(), space.size() - solved.len()))
}

fn add(to: &mut BTreeMap<usize, f64>, factor: f64, from: &BTreeMap<usize, f64>) {
    from.iter().for_each(|(&column, entry)| *to.entry(column).or_default() += factor * entry);
}

/// Multiplies each equation of a system by the number that makes its coupling to an earlier one symmetric.
fn balance(space: &Space, expansion: &Expansion, size: usize, entries: &mut [Entry]) {
    let (count, mut fields) = (space.axes.len(), vec![0; size]);
    for (field, range) in space.offsets.windows(2).enumerate() {
        expansion[range[0]..range[1]].iter().flatten().for_each(|&(place, _)| fields[place] = field);
    }
    let (mut couplings, mut masses) = (BTreeMap::<_, [f64; 2]>::new(), vec![0.0; count]);
    for &(i, j, [k, m]) in entries.iter() {
        masses[fields[i]] += if i == j { m } else { 0.0 };
        if fields[i] != fields[j] {
            couplings.entry((i, j)).and_modify(|sum| *sum = [sum[0] + k, sum[1] + m]).or_insert([k, m]);
        }
    }
    // By least squares, for each pair of fields: the product of the two blocks, and the square of the second.
    let mut sums = vec![[0.0; 2]; count * count];
    for (&(i, j), own) in &couplings {
        let (image, sum) = (couplings.get(&(j, i)).unwrap_or(&[0.0; 2]), &mut sums[fields[i] * count + fields[j]]);
        *sum = [sum[0] + own[0] * image[0] + own[1] * image[1], sum[1] + image[0] * image[0] + image[1] * image[1]];
    }
    let mut factors: Vec<Option<f64>> = vec![None; count];
    while let Some(first) = factors.iter().position(Option::is_none) {
        let follows = |(known, other): (usize, usize)| {
            let [product, square] = sums[known * count + other];
            Some((other, factors[known]? * product / square))
                .filter(|(_, factor)| factors[other].is_none() && factor.is_normal())
        };
        let next = (0..count * count).find_map(|k| follows((k / count, k % count)));
        let (field, factor) = next.unwrap_or((first, masses[first].signum()));
        factors[field] = Some(factor);
    }
    entries.iter_mut().for_each(|(i, _, both)| *both = both.map(|entry| entry * factors[fields[*i]].unwrap_or(1.0)));
}
