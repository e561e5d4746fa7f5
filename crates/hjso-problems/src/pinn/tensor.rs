//! A [`Pinn`] on plain tensor operations: for backends without the fused kernels, and as their oracle.

use std::sync::Arc;

use burn::tensor::{DType, Device, FloatDType, Int, Tensor, TensorData};
use hjso::{Data, Frozen, Layout, Objective, Problem};
use hjso_fit::pinn::{Probe, Reduced, Rows, Slot, Source, Tile};
use hjso_jet::{Derivatives, Jet};

use super::model::Model;
use super::objective::Pinn;
use crate::expr::OnTensors;

impl Pinn {
    /// The same rows from plain tensor operations, for a [`model`](Self::model) of this `dtype` on this `device`.
    ///
    /// It runs on any backend. On the CPU it is several times slower than the `Pinn` itself. The POIs must be
    /// [`Model::interest_group`].
    pub fn tensors(&self, dtype: FloatDType, device: &Device) -> impl Problem<Model> + use<> {
        let upload = Upload { device: device.clone().without_autodiff(), dtype: dtype.into() };
        let rows = self.0.rows();
        let sites = rows.sites.iter().map(|site| SiteTensors {
            readers: site.probes.iter().map(|probe| Reader::new(rows, probe, site.points.len, &upload)).collect(),
            variables: site.points.columns.iter().map(|column| upload.vector(column)).collect(),
        });
        let blocks = rows.blocks.iter().map(|block| {
            let term = &block.term;
            let weights: Vec<f64> = (0..term.points.len).map(|point| term.weight * term.factor(point)).collect();
            Some((upload.vector(&weights)?, term.target.as_ref().and_then(|target| upload.vector(target))))
        });
        Tensors { sites: sites.collect(), blocks: blocks.collect(), rows: Arc::new(rows.clone()), data: self.data() }
    }
}

struct Upload {
    device: Device,
    dtype: DType,
}

impl Upload {
    /// `None` for no values, since not every backend has empty tensors.
    fn vector(&self, values: &[f64]) -> Option<Tensor<1>> {
        (!values.is_empty()).then(|| Tensor::from_data(values, (&self.device, self.dtype)))
    }

    fn matrix(&self, values: Vec<f64>, rows: usize) -> Tensor<2> {
        let columns = values.len() / rows.max(1);
        Tensor::from_data(TensorData::new(values, [rows, columns]), (&self.device, self.dtype))
    }
}

/// All that does not change is moved to the device once.
struct Tensors {
    rows: Arc<Rows>,
    sites: Vec<SiteTensors>,
    /// The rows' weights and targets, for each block that has rows.
    blocks: Vec<Option<(Tensor<1>, Option<Tensor<1>>)>>,
    data: Option<Vec<Data>>,
}

struct SiteTensors {
    readers: Vec<Reader>,
    variables: Vec<Option<Tensor<1>>>,
}

/// A [`Probe`] on the device. `index` is its field's place among the model's networks, or among its splines.
enum Reader {
    Network {
        index: usize,
        inputs: Tensor<2>,
        derivatives: Derivatives,
    },
    Splines {
        index: usize,
        /// The coefficients that count, point by point.
        stencils: Tensor<1, Int>,
        /// For each derivative, the B-splines that multiply them: `[points, stencil]`.
        bases: Vec<Tensor<2>>,
    },
}

impl Reader {
    fn new(rows: &Rows, probe: &Probe, points: usize, upload: &Upload) -> Self {
        let is_network = rows.unknowns[probe.unknown].form.is_network();
        let index = rows.unknowns[..probe.unknown].iter().filter(|other| other.form.is_network() == is_network).count();
        match &probe.source {
            Source::Network { derivatives, inputs } => {
                Self::Network { index, inputs: upload.matrix(inputs.clone(), points), derivatives: derivatives.clone() }
            }
            Source::Splines(stencils) => {
                let width = stencils.offsets.len();
                let stencil = |first| stencils.offsets.iter().map(move |offset| (first + offset) as i32);
                let indices: Vec<i32> = stencils.firsts.iter().flat_map(stencil).collect();
                let basis = |&order| {
                    let mut basis = vec![0.0; points * width];
                    for (point, row) in basis.chunks_exact_mut(width).enumerate() {
                        stencils.add_slopes(point, order, 1.0, row);
                    }
                    upload.matrix(basis, points)
                };
                let bases = probe.orders.iter().map(basis).collect();
                Self::Splines { index, stencils: Tensor::from_data(&indices[..], &upload.device), bases }
            }
        }
    }

    /// The probe's channels, each `[points, 1]`.
    fn read(&self, model: &Model) -> Vec<Tensor<2>> {
        match self {
            Self::Network { index, inputs, derivatives } => {
                let jet = model.networks[*index].push(Jet::variables(inputs.clone(), derivatives));
                derivatives.orders().iter().filter_map(|&order| jet.get(order)).collect()
            }
            Self::Splines { index, stencils, bases } => {
                let coefficients = model.splines[*index].val().select(0, stencils.clone());
                let channel =
                    |basis: &Tensor<2>| (coefficients.clone().reshape(basis.dims()) * basis.clone()).sum_dim(1);
                bases.iter().map(channel).collect()
            }
        }
    }
}

impl Problem<Model> for Tensors {
    fn residuals(&self, model: &Model) -> Tensor<1> {
        let mut channels: Vec<Option<Vec<Tensor<2>>>> = vec![None; self.sites.len()];
        let blocks = self.rows.blocks.iter().zip(&self.blocks).filter_map(|(block, tensors)| {
            let ((weights, target), site) = (tensors.clone()?, &self.sites[block.site]);
            let channels = channels[block.site]
                .get_or_insert_with(|| site.readers.iter().flat_map(|reader| reader.read(model)).collect());
            let input = |input: usize| match block.slots[input] {
                Slot::Parameter(index) => model.interest.val().narrow(0, index, 1),
                Slot::Variable(index) => site.variables[index].clone().expect("a site holds what its blocks read"),
                Slot::Channel(index) => channels[index].clone().flatten(0, 1),
            };
            let values = block.expr.tensor(input, &weights);
            Some(target.into_iter().fold(values, |values, target| values - target) * weights)
        });
        Tensor::cat(blocks.collect(), 0)
    }

    fn freeze(&self, model: &Model) -> Option<Box<dyn Frozen>> {
        // The selective phase is in f64 on the host, whatever the device.
        Some(Box::new(Reduced::new(self.rows.clone(), Tile::new(&self.rows), &Layout::values(model))?))
    }

    fn data(&self) -> Option<Vec<Data>> {
        self.data.clone()
    }
}
