//! Integrates a system on a space: its residual, its Jacobians, and their derivatives by the parameters.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use hjso_formula::Workspace;

use super::slots::Slot;
use super::space::{Patch, Region, Space};
use super::system::{Integrand, Kernel, Kind, LEVELS, Output, System};
use crate::methods::basis::SPACE;

/// From this many functions in a cell, a library's product beats plain loops.
const WIDE: usize = 12;

/// The coefficients of the fields and of their derivatives by time. An empty one stands for zeros.
pub(crate) type State<'a> = [&'a [f64]; LEVELS];

/// Matrices on the pattern of a space. An empty one stands for zeros.
pub(crate) type Matrices = Vec<Vec<f64>>;

pub(crate) struct Assembly<'a> {
    pub space: &'a Space,
    pub system: &'a System,
    slots: &'a [Slot],
    /// The value of each slot that is the same at all nodes.
    pub values: Vec<f64>,
    /// By unknown, whether its row is that of a condition.
    pub is_held: Vec<bool>,
    /// Done since the owner last took it.
    pub work: f64,
    workspace: Workspace,
    /// By slot, a field at the nodes.
    fields: Vec<Vec<f64>>,
    /// The outputs of a kernel at the nodes, times their weights.
    outputs: Vec<f64>,
    table: Vec<f64>,
}

impl<'a> Assembly<'a> {
    pub(super) fn new(space: &'a Space, system: &'a System, slots: &'a [Slot], values: &[f64]) -> Self {
        let (mut is_held, mut table) = (vec![false; space.size()], Vec::new());
        for (integrand, region) in pairs(space, system).filter(|pair| pair.0.is_strong) {
            for (patch, &(field, test)) in
                region.patches.iter().flat_map(|patch| integrand.tests.iter().map(move |test| (patch, test)))
            {
                let mut sizes = vec![0.0; space.width];
                for values in space.table(region, patch, test, &mut table).chunks_exact(space.width) {
                    sizes.iter_mut().zip(values).for_each(|(size, value)| *size += value.abs());
                }
                // The nodes are nudged off the face, where the next function is not quite zero.
                let least = 1e-6 * sizes.iter().fold(0.0, |most: f64, &size| most.max(size));
                for (&function, _) in patch.functions.iter().zip(sizes).filter(|pair| pair.1 > least) {
                    is_held[function as usize * space.fields + field] = true;
                }
            }
        }
        let (fields, workspace) = (vec![Vec::new(); slots.len()], Workspace::default());
        Self {
            space,
            system,
            slots,
            values: values.to_vec(),
            is_held,
            work: 0.0,
            workspace,
            fields,
            outputs: Vec::new(),
            table,
        }
    }

    /// Adds the residual to `out`. With `timed`, only the integrals that do or do not read the time are taken.
    pub fn add_residual(&mut self, state: State<'_>, timed: Option<bool>, out: &mut [f64]) {
        self.vectors(Kind::Residual, state, timed, out);
    }

    /// Adds its derivatives by the parameters to `out`, one after another.
    pub fn add_forcing(&mut self, state: State<'_>, timed: Option<bool>, out: &mut [f64]) {
        self.vectors(Kind::Forcing, state, timed, out);
    }

    /// The residual's derivative by each level.
    pub fn jacobians(&mut self, state: State<'_>) -> Matrices {
        self.matrices(Kind::Jacobian, state, LEVELS)
    }

    /// For a linear system, the derivatives of those by each of the parameters.
    pub fn variations(&mut self, lanes: usize) -> Matrices {
        self.matrices(Kind::Variation, [&[]; LEVELS], LEVELS * lanes)
    }

    fn evaluate(&mut self, kernel: &Kernel, region: &Region, state: State<'_>) {
        let (space, count) = (self.space, region.weights.len());
        for &(input, jet) in &kernel.reads {
            let (at_nodes, coefficients) = (&mut self.fields[input], state[usize::from(jet.time)]);
            at_nodes.clear();
            let mut own = Vec::with_capacity(space.width);
            for patch in region.patches.iter().filter(|_| !coefficients.is_empty()) {
                let functions = &patch.functions[if jet.is_across { space.width } else { 0 }..][..space.width];
                own.clear();
                own.extend(
                    functions.iter().map(|&function| coefficients[function as usize * space.fields + jet.field]),
                );
                let table = space.table(region, patch, jet.space, &mut self.table);
                at_nodes.extend(table.chunks_exact(space.width).map(|values| dot(values, &own)));
            }
            at_nodes.resize(count, 0.0);
        }
        self.outputs.resize(kernel.outputs.len() * count, 0.0);
        let input = |input: usize| match self.slots[input] {
            Slot::Coordinate(axis) => &region.coordinates[axis][..],
            Slot::Across(axis) => &region.beyond[axis],
            Slot::Normal(axis) => &region.normals[axis],
            Slot::Depth(is_across) => &region.depths[usize::from(is_across)],
            Slot::Field(_) => &self.fields[input],
            _ => &self.values[input..],
        };
        kernel.program.eval(&mut self.workspace, count, input, &mut self.outputs);
        for output in self.outputs.chunks_exact_mut(count) {
            output.iter_mut().zip(&region.weights).for_each(|(value, weight)| *value *= weight);
        }
        self.work +=
            (200 + count * (kernel.cost / 4 + space.width * (kernel.reads.len() + kernel.outputs.len()))) as f64;
    }

    fn vectors(&mut self, kind: Kind, state: State<'_>, timed: Option<bool>, out: &mut [f64]) {
        let (space, mut sums) = (self.space, vec![0.0; self.space.width]);
        for (integrand, region) in pairs(space, self.system) {
            let kernel = &integrand.kernels[kind as usize];
            if kernel.outputs.is_empty() || timed.is_some_and(|timed| timed != integrand.is_timed) {
                continue;
            }
            self.evaluate(kernel, region, state);
            for (output, factors) in kernel.outputs.iter().zip(self.outputs.chunks_exact(region.weights.len())) {
                let out = &mut out[output.target * space.size()..];
                for patch in region
                    .patches
                    .iter()
                    .filter(|patch| factors[patch.nodes.clone()].iter().any(|&factor| factor != 0.0))
                {
                    sums.fill(0.0);
                    let table = space.table(region, patch, output.test, &mut self.table);
                    for (values, factor) in table.chunks_exact(space.width).zip(&factors[patch.nodes.clone()]) {
                        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
                    }
                    for (&function, sum) in patch.functions.iter().zip(&sums) {
                        let row = function as usize * space.fields + output.field;
                        if self.is_held[row] == integrand.is_strong {
                            out[row] += sum;
                        }
                    }
                }
            }
        }
    }

    fn matrices(&mut self, kind: Kind, state: State<'_>, count: usize) -> Matrices {
        let (space, width) = (self.space, self.space.width);
        let (mut matrices, mut local, mut trials) = (vec![Vec::new(); count], vec![0.0; width * width], Vec::new());
        for (integrand, region) in pairs(space, self.system) {
            let kernel = &integrand.kernels[kind as usize];
            if kernel.outputs.is_empty() {
                continue;
            }
            self.evaluate(kernel, region, state);
            let outputs: Vec<(&Output, &[f64])> =
                kernel.outputs.iter().zip(self.outputs.chunks_exact(region.weights.len())).collect();
            for block in outputs.chunk_by(|a, b| a.0.block() == b.0.block()) {
                let entries = &mut matrices[block[0].0.target];
                entries.resize(space.pattern.columns.len(), 0.0);
                for patch in &region.patches {
                    local.fill(0.0);
                    for same_test in block.chunk_by(|a, b| a.0.test == b.0.test) {
                        trials.clear();
                        trials.resize(patch.nodes.len() * width, 0.0);
                        for (output, factors) in same_test {
                            let table = space.table(
                                region,
                                patch,
                                output.trial.map_or([0; SPACE], |jet| jet.space),
                                &mut self.table,
                            );
                            let rows = trials.chunks_exact_mut(width).zip(table.chunks_exact(width));
                            for ((sums, values), factor) in rows.zip(&factors[patch.nodes.clone()]) {
                                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
                            }
                        }
                        add_products(
                            space.table(region, patch, same_test[0].0.test, &mut self.table),
                            &trials,
                            width,
                            &mut local,
                        );
                        self.work += (trials.len() * (3 + width.min(WIDE) / 2)) as f64;
                    }
                    scatter(space, patch, block[0].0, &local, |row| self.is_held[row] == integrand.is_strong, entries);
                }
            }
        }
        matrices
    }
}

/// Each integrand with its region, if the domain has that.
fn pairs<'a>(space: &'a Space, system: &'a System) -> impl Iterator<Item = (&'a Integrand, &'a Region)> {
    let region = |integrand: &'a Integrand| {
        Some((integrand, space.regions.iter().find(|region| region.part == integrand.part)?))
    };
    system.integrands.iter().filter_map(region)
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_left), (b, b_left)) = (a.as_chunks::<2>(), b.as_chunks::<2>());
    let sums = a.iter().zip(b).fold([0.0; 2], |sums, (a, b)| [sums[0] + a[0] * b[0], sums[1] + a[1] * b[1]]);
    sums[0] + sums[1] + a_left.iter().zip(b_left).map(|(a, b)| a * b).sum::<f64>()
}

/// Adds `testsᵀ·trials` to `local`. All have rows of this `width`.
fn add_products(tests: &[f64], trials: &[f64], width: usize, local: &mut [f64]) {
    if width >= WIDE {
        let [tests, trials] =
            [tests, trials].map(|rows| MatRef::from_column_major_slice(rows, width, rows.len() / width));
        let local = MatMut::from_column_major_slice_mut(local, width, width);
        return matmul(local, Accum::Add, trials, tests.transpose(), 1.0, Par::Seq);
    }
    for (tests, trials) in tests.chunks_exact(width).zip(trials.chunks_exact(width)) {
        for (row, test) in local.chunks_exact_mut(width).zip(tests) {
            row.iter_mut().zip(trials).for_each(|(sum, trial)| *sum += test * trial);
        }
    }
}

fn scatter(
    space: &Space,
    patch: &Patch,
    output: &Output,
    local: &[f64],
    takes: impl Fn(usize) -> bool,
    entries: &mut [f64],
) {
    let Some(trial) = output.trial else { return };
    let rows = local.chunks_exact(space.width).zip(patch.places.chunks_exact(patch.functions.len()));
    for (&function, (values, places)) in patch.functions.iter().zip(rows) {
        let row = function as usize * space.fields + output.field;
        if takes(row) {
            let entries = &mut entries[space.pattern.starts[row] + trial.field..];
            for (&place, value) in places[if trial.is_across { space.width } else { 0 }..].iter().zip(values) {
                entries[usize::from(place) * space.fields] += value;
            }
        }
    }
}
