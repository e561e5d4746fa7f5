//! The forward and the backward pass over one tile, layer by layer.

use pulp::Arch;

use crate::architecture::Layer;
use crate::chain::{Activate, Chain, PullBack};
use crate::jacobian::JacobianRows;
use crate::lanes::Float;
use crate::products::{Gradient, Multiply};
use crate::unmixed::{self, Direction, Unmixed};
use crate::workspace::{Tile, Workspace};
use crate::{Architecture, Derivatives};

/// What a backward pass adds to.
pub enum Sink<'a, T> {
    Gradient(&'a mut [T]),
    /// A row per point, with the columns from flat weight `first` on. The pass ends at the layer that starts there.
    Rows {
        rows: &'a mut [T],
        stride: usize,
        first: usize,
    },
}

/// A network's plan, and what the last forward pass left for the backward ones.
#[derive(Clone)]
pub struct Passes<T> {
    pub arch: Arch,
    pub workspace: Workspace,
    pub tile: Tile,
    layers: Vec<Layer>,
    chain: Chain<T>,
    /// Where this faster rule applies, it stands in for `chain`.
    unmixed: Option<Vec<Direction>>,
    /// Rows hold Taylor coefficients, whose products need no binomial weights. These turn them into derivatives.
    factorials: Vec<T>,
    first_derivatives: Vec<(usize, usize)>,
    /// The number of rows that feed a layer: the inputs and all hidden units.
    units: usize,
    widest: usize,
}

/// The workspace, divided. `jets` and `slopes` have a row for each unit that feeds a layer.
struct Rows<'a, T> {
    jets: &'a mut [T],
    slopes: &'a mut [T],
    scratch: [&'a mut [T]; 2],
}

impl<'a, T: Float> Rows<'a, T> {
    fn new(workspace: &'a mut Workspace, tile: Tile, units: usize, widest: usize) -> Self {
        let all = workspace.floats(2 * (units + widest) * tile.stride);
        let (jets, rest) = all.split_at_mut(units * tile.stride);
        let (slopes, rest) = rest.split_at_mut(units * tile.stride);
        Self { jets, slopes, scratch: rest.split_at_mut(widest * tile.stride).into() }
    }
}

impl<T: Float> Passes<T> {
    pub fn new(architecture: &Architecture, derivatives: &Derivatives) -> Self {
        let layers: Vec<Layer> = architecture.layers().collect();
        Self {
            arch: Arch::new(),
            workspace: Workspace::default(),
            tile: Tile::default(),
            chain: Chain::new(architecture.activation(), derivatives),
            unmixed: unmixed::directions(architecture.activation(), derivatives),
            factorials: (0..derivatives.channels()).map(|channel| T::narrow(derivatives.factorial(channel))).collect(),
            first_derivatives: derivatives.first_derivatives().collect(),
            units: layers.iter().map(|layer| layer.inputs).sum(),
            widest: layers.iter().map(|layer| layer.outputs).fold(0, usize::max),
            layers,
        }
    }

    pub fn bytes_per_point(&self) -> usize {
        2 * (self.units + self.widest) * self.factorials.len() * size_of::<T>()
    }

    pub fn forward(&mut self, weights: &[T], points: &[T], out: &mut [T]) {
        let inputs = self.layers[0].inputs;
        let tile = Tile::new::<T>(points.len() / inputs, self.factorials.len());
        self.tile = tile;
        if tile.points == 0 {
            return;
        }
        let Rows { jets, slopes, scratch: [sums, _] } = Rows::new(&mut self.workspace, tile, self.units, self.widest);

        jets[..inputs * tile.stride].fill(T::zeroed());
        for (input, row) in jets.chunks_exact_mut(tile.stride).take(inputs).enumerate() {
            row.iter_mut().zip(points.chunks_exact(inputs)).for_each(|(value, point)| *value = point[input]);
        }
        for &(input, channel) in &self.first_derivatives {
            jets[input * tile.stride + channel * tile.channel..][..tile.points].fill(T::narrow(1.0));
        }

        let mut start = 0;
        for layer in &self.layers {
            let (end, len) = (start + layer.inputs * tile.stride, layer.outputs * tile.stride);
            let (matrix, biases) = (&weights[layer.matrix.clone()], &weights[layer.bias.clone()]);
            let (source, sums) = (&jets[start..end], &mut sums[..len]);
            T::dispatch(self.arch, Multiply { matrix, steps: (1, layer.outputs), source, target: sums, tile });
            if end < jets.len() {
                let (outputs, slopes) = (&mut jets[end..][..len], &mut slopes[end..][..len]);
                let activate = Activate { chain: &self.chain, biases, inputs: sums, outputs, slopes, tile };
                match &self.unmixed {
                    Some(directions) => T::dispatch(self.arch, Unmixed(directions, activate)),
                    None => T::dispatch(self.arch, activate),
                }
            } else {
                let outputs = out.chunks_exact_mut(self.factorials.len() * tile.points);
                for ((row, out), &bias) in sums.chunks_exact(tile.stride).zip(outputs).zip(biases) {
                    rescale(&self.factorials, row.chunks(tile.channel), out.chunks_mut(tile.points));
                    out[..tile.points].iter_mut().for_each(|value| *value += bias);
                }
            }
            start = end;
        }
    }

    pub fn backward(&mut self, weights: &[T], given: &[T], mut sink: Sink<'_, T>) {
        let tile = self.tile;
        if tile.points == 0 {
            return;
        }
        let Rows { jets, slopes, scratch: [mut current, mut next] } =
            Rows::new(&mut self.workspace, tile, self.units, self.widest);

        let given = given.chunks_exact(self.factorials.len() * tile.points);
        for (given, row) in given.zip(current.chunks_exact_mut(tile.stride)) {
            // The padding must add nothing to the sums over points.
            row.fill(T::zeroed());
            rescale(&self.factorials, given.chunks(tile.points), row.chunks_mut(tile.channel));
        }

        let mut end = jets.len();
        for layer in self.layers.iter().rev() {
            let start = end - layer.inputs * tile.stride;
            let (inputs, cotangents) = (&jets[start..end], &current[..layer.outputs * tile.stride]);
            let first = match sink {
                Sink::Gradient(ref mut gradient) => {
                    let gradient = &mut gradient[layer.matrix.start..layer.bias.end];
                    T::dispatch(self.arch, Gradient { inputs, cotangents, gradient, tile });
                    0
                }
                Sink::Rows { ref mut rows, stride, first } => {
                    let rows = &mut rows[layer.matrix.start - first..];
                    T::dispatch(self.arch, JacobianRows { inputs, cotangents, rows, stride, tile });
                    first
                }
            };
            if layer.matrix.start == first {
                return;
            }
            let (matrix, target) = (&weights[layer.matrix.clone()], &mut next[..end - start]);
            T::dispatch(self.arch, Multiply { matrix, steps: (layer.outputs, 1), source: cotangents, target, tile });
            let slopes = &slopes[start..end];
            let pull_back = PullBack { chain: &self.chain, outputs: inputs, slopes, cotangents: target, tile };
            match &self.unmixed {
                Some(directions) => T::dispatch(self.arch, Unmixed(directions, pull_back)),
                None => T::dispatch(self.arch, pull_back),
            }
            std::mem::swap(&mut current, &mut next);
            end = start;
        }
    }
}

/// Copies channels, each times its factor.
fn rescale<'a, T: Float>(factors: &[T], from: impl Iterator<Item = &'a [T]>, to: impl Iterator<Item = &'a mut [T]>) {
    for ((from, to), &factor) in from.zip(to).zip(factors) {
        from.iter().zip(to).for_each(|(&from, to)| *to = factor * from);
    }
}
