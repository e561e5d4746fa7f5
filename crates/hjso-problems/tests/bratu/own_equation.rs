//! Another equation against the public API: u″ + ω²·u = 0, from values of sin(2x). docs/pinn.md has one on tensors.

use burn::tensor::FloatDType::F64;
use hjso::Hjso;
use hjso_problems::pinn::{Dataset, Model, Pinn, Space, System};

use crate::{assert_close, device};

#[test]
fn an_equation_as_text_finds_its_parameter() {
    let (x, u): (Vec<f64>, Vec<f64>) = (-10..=10).map(|k| f64::from(k) / 10.0).map(|x| (x, (2.0 * x).sin())).unzip();
    let system = System::new().field("u", ["x"]).equation("u_xx + omega^2*u = 0").parameter("omega", 1.0);
    let system = system.data(Dataset::new().column("x", x.clone()).column("u", u));
    let pinn = Pinn::builder(&system).space(Space::network(&[8])).points(vec![x]).data_weight(10.0).build().unwrap();
    let (hjso, model) = (pinn.hjso(Hjso::new(Model::interest_group())), pinn.model(0, F64, &device()));
    let fit = hjso.start_objective(model, pinn).unwrap().fit();
    // Eight tanh units hold a sine to about six digits, and its second derivative to fewer.
    assert_close(&[fit.parameters["omega"].value], &[2.0], 1e-3);
}
