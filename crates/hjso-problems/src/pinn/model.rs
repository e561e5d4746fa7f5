//! The Burn module that a PINN trains.

use burn::module::{Module, Param, ParamGroup};
use burn::prelude::*;
use burn::tensor::{DType, FloatDType};
use hjso_fit::pinn::{Form, Rows};
use hjso_jet::{Architecture, Mlp};

/// The parameters of interest and the unknown fields of a [`Pinn`](crate::pinn::Pinn).
#[derive(Module, Debug)]
pub struct Model {
    /// The POIs, in the order of their declaration.
    pub interest: Param<Tensor<1>>,
    /// One for each field that is a network, in the order of the fields.
    pub networks: Vec<Mlp>,
    /// The coefficients of each field that is a spline. The last variable's index runs fastest.
    pub splines: Vec<Param<Tensor<1>>>,
}

impl Model {
    /// The group of the POIs, for [`hjso::Hjso::new`].
    pub fn interest_group() -> ParamGroup {
        ParamGroup::from_path("interest")
    }

    pub(super) fn load(rows: &Rows, values: &[f64], dtype: FloatDType, device: &Device) -> Self {
        let param = |values: &[f64]| Param::from_tensor(Tensor::<1>::from_data(values, (device, DType::from(dtype))));
        let mut model = Self { interest: param(&values[..rows.interest]), networks: Vec::new(), splines: Vec::new() };
        for unknown in &rows.unknowns {
            let values = &values[unknown.range.clone()];
            match &unknown.form {
                Form::Network { architecture, .. } => {
                    model.networks.push(Architecture::from(architecture.clone()).load(values, dtype, device))
                }
                Form::Splines(_) => model.splines.push(param(values)),
            }
        }
        model
    }
}
