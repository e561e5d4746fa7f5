//! Bounds, units, weights and several starts.

use burn::module::Param;
use burn::optim::AdamConfig;
use burn::tensor::DType;
use hjso::{Adam, Data, Flag, Hjso, Joint, Poi, Robust, Status};

use crate::models::*;

#[test]
fn a_bound_that_f32_cannot_hold_is_not_crossed() {
    let model = Plain { p: Param::from_tensor(shaped(&[0.1], [1], DType::F32)) };
    let residuals = |m: &Plain| {
        assert!(f64::from(m.p.val().into_scalar::<f32>()) <= 0.1);
        m.p.val() - 1.0
    };
    let fit = Hjso::new(p()).poi("p", Poi::new().max(0.1)).fit(model, residuals).unwrap();
    assert_eq!(fit.parameters[0].flags, [Flag::AtBound]);
}

#[test]
fn differences_are_sound_in_f32_for_a_narrow_peak_far_from_zero() {
    let x = grid(41, 1899.0, 1901.0);
    let y: Vec<f64> = x.iter().map(|x| (-(x - 1900.25_f64).powi(2) * 4.0).exp()).collect();
    let (x, y) = (shaped(&x, [41], DType::F32), shaped(&y, [41], DType::F32));
    let model = Plain { p: Param::from_tensor(shaped(&[1900.0], [1], DType::F32)) };
    let fit =
        Hjso::new(p()).fit(model, |m: &Plain| ((x.clone() - m.p.val()).square() * -4.0).exp() - y.clone()).unwrap();
    // A step in proportion to the value would be 9, and miss the peak. f32 resolves 1e-4 here.
    assert!((values(&fit)[0] - 1900.25).abs() < 3e-4 && fit.joint.steps == 0, "{fit}");
}

#[test]
fn weights_give_the_weighted_mean_and_zero_drops_a_missing_value() {
    let y = tensor(&[1.0, 2.0, f64::NAN, 4.0]);
    for selective in [true, false] {
        let hjso = Hjso::new(p()).selective(selective).data(Data::rows(0..4).weights([1.0, 2.0, 0.0, 0.5]).sigma(2.0));
        let fit = hjso.fit(plain(&[0.0]), |m: &Plain| m.p.val() - y.clone()).unwrap();
        assert!(relative(values(&fit)[0], 10.0 / 5.25) < 1e-7, "{fit}");
        assert!(relative(fit.parameters[0].std_error.unwrap(), 2.0 / 5.25_f64.sqrt()) < 1e-8, "{fit}");
    }
}

#[test]
fn robust_losses_solve_their_estimating_equations_in_both_phases() {
    let y = [0.1, -0.4, 0.3, 0.0, -0.2, 0.5, 30.0, 50.0];
    let pulls: [fn(f64) -> f64; 2] = [|r| r.clamp(-1.0, 1.0), |r| r / (1.0 + r * r)];
    for (robust, pull) in [Robust::Huber(1.0), Robust::Cauchy(1.0)].into_iter().zip(pulls) {
        for selective in [true, false] {
            let hjso = Hjso::new(p()).selective(selective).data(Data::rows(0..8).robust(robust));
            let fit = hjso.fit(plain(&[2.0]), |m: &Plain| m.p.val() - tensor(&y)).unwrap();
            let centre = values(&fit)[0];
            // The loss is flat to rounding within √ε of its minimum.
            assert!(y.iter().map(|y| pull(centre - y)).sum::<f64>().abs() < 1e-5 && centre.abs() < 0.5, "{fit}");
            assert!(fit.status == Status::Converged && fit.parameters[0].std_error.unwrap() < 0.5, "{fit}");
        }
    }
}

fn decaying(seed: u64) -> (Vec<f64>, Vec<f64>) {
    let x = grid(20, 0.0, 4.0);
    let y = x.iter().zip(normals(seed, 20)).map(|(x, n)| 3.0 * (-0.6 * x).exp() + 0.02 * n).collect();
    (x, y)
}

fn exponential(p: &[f64], x: f64) -> f64 {
    p[0] * (-p[1] * x).exp()
}

#[test]
fn bounds_hold_at_every_evaluation_and_an_optimum_on_one_is_flagged() {
    let (x, y) = decaying(0);
    let held = fit_curve(&Hjso::new(p()), &[1.0], &x, &y, |p, x| p[0] * (-0.55 * x).exp());
    let joints =
        [Joint::lbfgs(), Joint::steepest(), Joint::adam(Adam::new(0.3)), Joint::burn(AdamConfig::new().init(), 0.3)];
    let base = Hjso::new(p()).poi("p[1]", Poi::new().min(0.0).max(0.55));
    for hjso in
        joints.map(|joint| base.clone().joint(joint)).into_iter().chain([base.clone(), base.clone().selective(false)])
    {
        let checked = |p: &[f64], x| {
            assert!((0.0..=0.55).contains(&p[1]), "evaluated at {p:?}");
            exponential(p, x)
        };
        let fit = fit_curve(&hjso, &[1.0, 0.0], &x, &y, checked);
        assert_eq!((fit.status, fit.parameters[1].value), (Status::Converged, 0.55), "{fit}");
        assert_eq!((&fit.parameters[1].flags[..], fit.parameters[1].std_error), (&[Flag::AtBound][..], None));
        assert!(relative(values(&fit)[0], values(&held)[0]) < 1e-6, "{fit}");
    }
}
