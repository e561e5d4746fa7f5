use burn::tensor::FloatDType::{self, F32, F64};
use hjso::{Backend, Hjso, Layout, Objective};
use hjso_jet::Activation;
use hjso_problems::pinn::bratu::Bratu;
use hjso_problems::pinn::{Dataset, Pinn, Space, System};

use crate::{assert_close, device, disturbed, gradient, residuals};

/// The two paths round differently, and sum some thousand terms in different orders.
const AGREEMENT: f64 = 1e-12;

#[track_caller]
fn assert_paths_agree(mut pinn: Pinn, dtype: FloatDType, tolerance: f64) {
    let device = Backend::default().device(dtype).unwrap();
    let model = pinn.model(0, dtype, &device);
    let mut plain = hjso::autodiff(&model, pinn.tensors(dtype, &device));
    let values = disturbed(Layout::values(&model));
    assert_close(&residuals(&mut plain, &values), &residuals(&mut pinn, &values), tolerance);
    let (found, expected) = (gradient(&mut plain, &values), gradient(&mut pinn, &values));
    assert_close(&[found.0], &[expected.0], tolerance);
    assert_close(&found.1, &expected.1, tolerance);
    assert_eq!(format!("{:?}", plain.data()), format!("{:?}", pinn.data()));
}

/// Mixed and high derivatives, a field of fewer variables, periodic and flux conditions, and data with gaps and sigmas.
fn wide_system() -> System {
    let data = Dataset::new()
        .column("x", [0.1, 0.9, 1.7, 0.4])
        .column("t", [0.2, 0.5, 2.9, 1.0])
        .column("u", [0.3, f64::NAN, -0.2, 0.8])
        .sigmas("u", vec![0.1, 0.2, 0.3, 0.4]);
    System::new()
        .field("k", ["x"])
        .field("u", ["x", "t"])
        .equation("u_t + a*u*u_xt = k*u_xxxx + k_x*sin(b*x*t)")
        .condition("u(x=0) = u(x=2)")
        .condition("u_x(x=2) = -b*k(x=1)")
        .condition("k(x=0) = a^2")
        .domain("x", 0.0, 2.0)
        .domain("t", 0.0, 3.0)
        .parameter("a", 0.5)
        .parameter("b", 1.5)
        .data(data)
}

#[test]
fn bratu_on_tensors_matches_the_fused_path() {
    assert_paths_agree(Bratu::paper().objective().unwrap(), F64, AGREEMENT);
    assert_paths_agree(Bratu::paper().data_points(7).collocation_points(301).objective().unwrap(), F64, AGREEMENT);
    // Some tens of roundings in f32.
    assert_paths_agree(Bratu::paper().objective().unwrap(), F32, 2e-5);
}

#[test]
fn every_mix_of_networks_and_splines_matches_the_fused_path() {
    let spaces = [Space::network(&[7, 3]), Space::network(&[6]).activation(Activation::Sin), Space::splines(&[3])];
    let system = wide_system();
    for (u, k) in spaces.iter().flat_map(|u| spaces.iter().map(move |k| (u, k))) {
        let builder = Pinn::builder(&system).space_of("u", u.clone()).space_of("k", k.clone());
        assert_paths_agree(builder.equation_weight(0.3).condition_weight(2.0).build().unwrap(), F64, AGREEMENT);
    }
}

#[test]
fn a_curve_fit_with_no_unknown_field_matches_the_fused_path() {
    let data = Dataset::new().column("x", [1.0, 2.0, 4.0]).column("y", [0.4, 0.6, 0.9]);
    let system = System::new().field("y", ["x"]).equation("y = a*(1 - exp(-b*x))");
    let system = system.parameter("a", 1.0).parameter("b", 0.3).data(data);
    assert_paths_agree(Pinn::builder(&system).build().unwrap(), F64, AGREEMENT);
}

#[test]
fn the_papers_cycles_go_the_same_way_on_both_paths() {
    let (bratu, hjso) = (Bratu::paper(), Hjso::paper(Bratu::interest()).cycles(2).joint_steps(5));
    let model = || bratu.model(0, F64, &device()).unwrap();
    let plain = hjso.fit(model(), bratu.problem(F64, &device()).unwrap()).unwrap();
    let fused = hjso.start_objective(model(), bratu.objective().unwrap()).unwrap().fit();
    assert_ne!(Layout::values(&fused.model)[..2], [0.0; 2]);
    // Line searches and LM magnify the rounding.
    assert_close(&Layout::values(&plain.model), &Layout::values(&fused.model), 1e-7);
}
