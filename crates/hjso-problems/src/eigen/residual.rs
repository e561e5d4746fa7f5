//! Av = λv as a least-squares problem.

use std::sync::{Arc, Mutex, PoisonError};

use burn::module::{Module, Param, ParamGroup};
use burn::tensor::{DType, Device, FloatDType, IndexingUpdateOp, Int, Tensor, TensorData};
use hjso::{Batch, Data, Frozen, Jacobian, Layout, Objective, Problem, Traits};
use hjso_eigen::Matrix;

/// The unknowns of Av = λv. In the flat values the vector comes first, and λ last.
#[derive(Module, Debug)]
pub struct Eigenpair {
    /// v, which a run keeps at unit length.
    pub vector: Param<Tensor<1>>,
    /// λ, the parameter of interest.
    pub lambda: Param<Tensor<1>>,
}

impl Eigenpair {
    /// A pair to start from.
    pub fn new(vector: &[f64], lambda: f64, device: &Device, dtype: FloatDType) -> Self {
        let param = |values: &[f64]| Param::from_tensor(tensor(values, device, dtype.into()));
        Self { vector: param(vector), lambda: param(&[lambda]) }
    }

    /// The group that holds λ, named `lambda` in results.
    pub fn interest() -> ParamGroup {
        ParamGroup::from_paths(vec!["lambda"])
    }
}

/// The residual (Av − λv)/‖v‖ of an [`Eigenpair`], and the loss ½‖residual‖².
///
/// It is an [`Objective`], which is fast on the CPU, and a [`Problem`] of plain tensor operations for any backend.
///
/// Scaling v changes nothing, so a Jacobian by v would be singular. One last residual is therefore always 0, and its
/// row of the objective's Jacobian keeps a step from moving the largest entry of v.
///
/// ```
/// use hjso::{Backend, Hjso, burn::tensor::FloatDType::F64};
/// use hjso_problems::eigen::{Eigenpair, Matrix, Residual};
///
/// let matrix = Matrix::dense(2, vec![2.0, 1.0, 1.0, 2.0])?;
/// let start = Eigenpair::new(&[1.0, 0.8], 3.5, &Backend::default().device(F64)?, F64);
/// let fit = Hjso::new(Eigenpair::interest()).start_objective(start, Residual::new(matrix))?.fit();
/// assert!((fit.parameters["lambda"].value - 3.0).abs() < 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Panics
/// If it is evaluated on a pair of another size than the matrix.
#[derive(Clone, Debug)]
pub struct Residual {
    objective: hjso_eigen::Residual,
    /// The matrix on the device last used.
    uploaded: Arc<Mutex<Option<(Device, DType, Tensors)>>>,
}

#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant)] // There is one for each problem.
enum Tensors {
    Dense(Tensor<2>),
    Sparse { rows: Tensor<1, Int>, columns: Tensor<1, Int>, entries: Tensor<1> },
}

impl Residual {
    /// The problem of `matrix`.
    pub fn new(matrix: Matrix) -> Self {
        Self { objective: hjso_eigen::Residual::new(matrix), uploaded: Arc::default() }
    }

    fn tensors(&self, like: &Tensor<1>) -> Tensors {
        let (device, dtype) = (like.device().without_autodiff(), like.dtype());
        let mut uploaded = self.uploaded.lock().unwrap_or_else(PoisonError::into_inner);
        uploaded.take_if(|(old_device, old_dtype, _)| (&*old_device, *old_dtype) != (&device, dtype));
        uploaded
            .get_or_insert_with(|| (device.clone(), dtype, Tensors::new(self.objective.matrix(), &device, dtype)))
            .2
            .clone()
    }
}

impl Objective for Residual {
    fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>) {
        self.objective.residuals(values, out);
    }

    fn loss(&mut self, values: &[f64]) -> f64 {
        self.objective.loss(values)
    }

    fn gradient(&mut self, values: &[f64], batch: Batch, out: &mut [f64]) -> f64 {
        self.objective.gradient(values, batch, out)
    }

    fn jacobian(&mut self, values: &[f64], rows: &mut Jacobian<'_>) {
        self.objective.jacobian(values, rows);
    }

    fn freeze(&mut self, values: &[f64], interest: &[usize]) -> Option<Box<dyn Frozen + '_>> {
        self.objective.freeze(values, interest)
    }

    fn project(&mut self, values: &mut [f64]) {
        self.objective.project(values);
    }

    fn traits(&self) -> Traits {
        self.objective.traits()
    }

    fn data(&self) -> Option<Vec<Data>> {
        self.objective.data()
    }

    fn output_layer(&self) -> Option<Vec<usize>> {
        self.objective.output_layer()
    }
}

impl Problem<Eigenpair> for Residual {
    fn residuals(&self, pair: &Eigenpair) -> Tensor<1> {
        let (v, lambda) = (normalised(pair.vector.val()), pair.lambda.val());
        let zero = lambda.zeros_like();
        Tensor::cat(vec![self.tensors(&v).multiply(v.clone()) - lambda * v, zero], 0)
    }

    fn freeze(&self, pair: &Eigenpair) -> Option<Box<dyn Frozen>> {
        Some(self.objective.frozen(&Layout::values(pair)))
    }

    fn project(&self, pair: Eigenpair) -> Eigenpair {
        Eigenpair { vector: pair.vector.map(normalised), ..pair }
    }

    fn traits(&self) -> Traits {
        Traits::new().projected()
    }

    fn data(&self) -> Option<Vec<Data>> {
        Some(Vec::new())
    }
}

impl Tensors {
    fn new(matrix: &Matrix, device: &Device, dtype: DType) -> Self {
        let size = matrix.size();
        let entries: Vec<f64> = (0..size).flat_map(|row| matrix.row(row).1).copied().collect();
        let entries = tensor(&entries, device, dtype);
        if matrix.is_dense() {
            return Self::Dense(entries.reshape([size, size]));
        }
        let places = (0..size).flat_map(|row| matrix.row(row).0.iter().map(move |&column| (row as i64, column as i64)));
        let (rows, columns): (Vec<_>, Vec<_>) = places.unzip();
        let [rows, columns] =
            [rows, columns].map(|index| Tensor::from_data(TensorData::new(index, entries.dims()), device));
        Self::Sparse { rows, columns, entries }
    }

    fn multiply(self, v: Tensor<1>) -> Tensor<1> {
        match self {
            Self::Dense(matrix) => matrix.matmul(v.unsqueeze_dim(1)).squeeze_dim(1),
            Self::Sparse { rows, columns, entries } => {
                v.zeros_like().select_assign(0, rows, entries * v.select(0, columns), IndexingUpdateOp::Add)
            }
        }
    }
}

fn tensor(values: &[f64], device: &Device, dtype: DType) -> Tensor<1> {
    Tensor::from_data(TensorData::new(values.to_vec(), [values.len()]), (device, dtype))
}

fn normalised(v: Tensor<1>) -> Tensor<1> {
    v.clone() / (v.clone() * v).sum().sqrt()
}
