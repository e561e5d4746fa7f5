//! `hjso_problems::eigen`.

use burn::module::Module;
use burn::module::ModuleDisplay;
use burn::module::ModuleDisplayDefault;
use burn::module::Param;
use burn::module::ParamGroup;
use burn::tensor::Device;
use burn::tensor::FloatDType;
use burn::tensor::Tensor;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::Debug;
use std::fmt::Display;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;

use ::hjso_problems::eigen as api;

const _: f64 = api::lehmer::REFERENCE;

fn lehmer_matrix() -> api::Matrix {
    api::lehmer::matrix()
}

fn lehmer_problem() -> api::Residual {
    api::lehmer::problem()
}

fn lehmer_start(device: &Device, dtype: FloatDType) -> api::Eigenpair {
    api::lehmer::start(device, dtype)
}

fn lehmer_paper() -> hjso::Hjso {
    api::lehmer::paper()
}

fn lehmer_plus() -> hjso::Hjso {
    api::lehmer::plus()
}

fn lehmer_reference_vector() -> Vec<f64> {
    api::lehmer::reference_vector()
}

mod matrix {
    use super::*;

    fn dense(size: usize, entries: Vec<f64>) -> Result<api::Matrix, api::MatrixError> {
        api::Matrix::dense(size, entries)
    }
    fn from_fn(size: usize, entry: impl FnMut(usize, usize) -> f64) -> Result<api::Matrix, api::MatrixError> {
        api::Matrix::from_fn(size, entry)
    }
    fn sparse(
        size: usize,
        triplets: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<api::Matrix, api::MatrixError> {
        api::Matrix::sparse(size, triplets)
    }
    fn size(this: &api::Matrix) -> usize {
        api::Matrix::size(this)
    }
    fn get(this: &api::Matrix, row: usize, column: usize) -> f64 {
        api::Matrix::get(this, row, column)
    }
    fn triplets(this: &api::Matrix) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        api::Matrix::triplets(this)
    }
    fn traits(this: api::Matrix) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug {
        this
    }
}

mod matrix_error {
    use super::*;

    fn variants(this: api::MatrixError) -> api::MatrixError {
        match this {
            api::MatrixError::Empty => api::MatrixError::Empty,
            api::MatrixError::Length(f0) => {
                let _: usize = f0;
                api::MatrixError::Length(f0)
            }
            api::MatrixError::Outside(f0, f1) => {
                let _: usize = f0;
                let _: usize = f1;
                api::MatrixError::Outside(f0, f1)
            }
            api::MatrixError::NotFinite(f0, f1) => {
                let _: usize = f0;
                let _: usize = f1;
                api::MatrixError::NotFinite(f0, f1)
            }
            other => other,
        }
    }
    fn traits(
        this: api::MatrixError,
    ) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + std::error::Error + Display
    {
        this
    }
}

mod eigenpair {
    use super::*;

    fn public_fields(this: api::Eigenpair) {
        let _: Param<Tensor<1>> = this.vector;
        let _: Param<Tensor<1>> = this.lambda;
    }
    fn literal(this: api::Eigenpair) -> api::Eigenpair {
        api::Eigenpair { vector: this.vector, lambda: this.lambda }
    }
    fn new(vector: &[f64], lambda: f64, device: &Device, dtype: FloatDType) -> api::Eigenpair {
        api::Eigenpair::new(vector, lambda, device, dtype)
    }
    fn interest() -> ParamGroup {
        api::Eigenpair::interest()
    }
    fn traits(
        this: api::Eigenpair,
    ) -> impl Send + Sync + Unpin + Module + Display + ModuleDisplayDefault + Clone + ModuleDisplay + Debug {
        this
    }
    fn traits_2(this: api::Residual) -> impl hjso::Problem<api::Eigenpair> {
        this
    }
}

mod residual {
    use super::*;

    fn new(matrix: api::Matrix) -> api::Residual {
        api::Residual::new(matrix)
    }
    fn traits(
        this: api::Residual,
    ) -> impl Send
    + Sync
    + Unpin
    + UnwindSafe
    + RefUnwindSafe
    + Clone
    + Debug
    + hjso::Objective
    + hjso::Problem<api::Eigenpair> {
        this
    }
}

mod certificate {
    use super::*;

    fn variants(this: api::Certificate) -> api::Certificate {
        match this {
            api::Certificate::Inertia => api::Certificate::Inertia,
            api::Certificate::Bound => api::Certificate::Bound,
            api::Certificate::Discs => api::Certificate::Discs,
            other => other,
        }
    }
    fn traits(
        this: api::Certificate,
    ) -> impl Send
    + Sync
    + Unpin
    + UnwindSafe
    + RefUnwindSafe
    + Clone
    + Copy
    + Debug
    + PartialEq
    + Eq
    + Serialize
    + DeserializeOwned
    + Display {
        this
    }
}

mod solution {
    use super::*;

    fn public_fields(this: api::Solution) {
        let _: hjso::Report = this.report;
        let _: f64 = this.value;
        let _: Option<f64> = this.imaginary;
        let _: Vec<f64> = this.vector;
        let _: f64 = this.residual;
        let _: Option<(api::Certificate, f64)> = this.certificate;
    }
    fn traits(this: api::Solution) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug {
        this
    }
}

mod solver {
    use super::*;

    fn new(wanted: api::Wanted) -> api::Solver {
        api::Solver::new(wanted)
    }
    fn seed(this: api::Solver, seed: u64) -> api::Solver {
        api::Solver::seed(this, seed)
    }
    fn solve(
        this: &api::Solver,
        matrix: &api::Matrix,
        control: &mut hjso::Control<'_>,
    ) -> Result<api::Solution, hjso::Error> {
        api::Solver::solve(this, matrix, control)
    }
    fn traits(
        this: api::Solver,
    ) -> impl Send
    + Sync
    + Unpin
    + UnwindSafe
    + RefUnwindSafe
    + Clone
    + Copy
    + Debug
    + PartialEq
    + Serialize
    + DeserializeOwned {
        this
    }
}

mod wanted {
    use super::*;

    fn variants(this: api::Wanted) -> api::Wanted {
        match this {
            api::Wanted::Largest => api::Wanted::Largest,
            api::Wanted::Smallest => api::Wanted::Smallest,
            api::Wanted::Near(f0) => {
                let _: f64 = f0;
                api::Wanted::Near(f0)
            }
            other => other,
        }
    }
    fn traits(
        this: api::Wanted,
    ) -> impl Send
    + Sync
    + Unpin
    + UnwindSafe
    + RefUnwindSafe
    + Clone
    + Copy
    + Debug
    + PartialEq
    + Serialize
    + DeserializeOwned {
        this
    }
}
