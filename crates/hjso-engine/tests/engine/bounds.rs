//! Bounds, units, weights and several starts.

use hjso_engine::{Block, Joint, Objective, Poi, Settings, Status};
use proptest::prelude::*;

use crate::models::*;

fn decaying(seed: u64) -> (Vec<f64>, Vec<f64>) {
    let x = grid(20, 0.0, 4.0);
    let y = x.iter().zip(normals(seed, 20)).map(|(x, n)| 3.0 * (-0.6 * x).exp() + 0.02 * n).collect();
    (x, y)
}

fn exponential(p: &[f64], x: f64) -> f64 {
    p[0] * (-p[1] * x).exp()
}

#[test]
fn wide_blocks_leave_and_find_bounds() {
    for traits in all_traits() {
        for (poi, on_bound) in
            [(Poi::new().min(0.3), false), (Poi::new().min(0.3).max(0.5), true), (Poi::new().max(0.5).log(), true)]
        {
            let chain = Chain::new(15, 6, 0.0, 0, traits);
            let settings = Settings::new(p()).joint_steps(0).block(Block::All).poi("p", poi);
            let fit = settings.start_on(chain.model(), chain).unwrap().fit();
            assert_eq!((fit.status, fit.parameters[0].flags.len()), (Status::Converged, on_bound.into()), "{fit}");
            // The trapezoidal rule is off by (h·rate)²/12.
            assert!(relative(values(&fit)[0], if on_bound { 0.5 } else { RATE }) < 1e-4, "{fit}");
        }
    }
}

#[test]
fn a_start_at_the_edge_of_the_domain_can_leave_it() {
    let x = grid(5, 1.0, 2.0);
    let fit = fit_curve(&Settings::new(p()), &[0.0], &x, &x.iter().map(|x| 3.0 * x).collect::<Vec<_>>(), |p, x| {
        p[0].sqrt() * x
    });
    assert!(relative(values(&fit)[0], 9.0) < 1e-9, "{fit}");
}

proptest! {
    #![proptest_config(crate::seeded(48))]

    #[test]
    fn a_change_of_units_changes_no_estimate(
        seed in 0..100_u64,
        exponents in prop::array::uniform2(prop::sample::select(vec![-16, -11, -9, 0, 9])),
        start in prop::sample::select(vec![[1.0, 1.0], [0.0, 0.0], [1.0, 0.0], [10.0, 0.1]]),
        bounded: bool,
        joint: bool,
    ) {
        let (x, y) = decaying(seed);
        let estimates = |units: [f64; 2]| {
            let bounds = if bounded { Poi::new().min(0.0).max(5.0 * units[1]) } else { Poi::new() };
            let settings = Settings::new(p()).poi("p[1]", bounds);
            let settings = if joint { settings.joint(Joint::lbfgs()) } else { settings };
            let curve = |p: &[f64], x| exponential(&[p[0] / units[0], p[1] / units[1]], x);
            let fit = fit_curve(&settings, &[start[0] * units[0], start[1] * units[1]], &x, &y, curve);
            assert_eq!(fit.status, Status::Converged, "{fit}");
            let both = |k: usize| [fit.parameters[k].value, fit.parameters[k].std_error.unwrap()].map(|v| v / units[k]);
            [both(0), both(1)].concat()
        };
        let (plain, scaled) = (estimates([1.0; 2]), estimates(exponents.map(|e| 10_f64.powi(e))));
        prop_assert!(plain.iter().zip(&scaled).all(|(a, b)| relative(*a, *b) < 1e-6), "{plain:?} {scaled:?}");
    }
}

#[test]
fn a_change_of_units_changes_no_estimate_beside_other_parameters() {
    for start in [0.0, 0.3] {
        let [small, plain, large] = [1e-9, 1.0, 1e9].map(|unit| {
            let mut chain = Chain::new(15, 6, 0.05, 2, hjso_engine::Traits::new());
            let model = split(&[start * unit], &vec![1.0; chain.links() + 1]);
            let residuals = |values: &[f64]| {
                let mut out = Vec::new();
                chain.residuals(&[&[values[0] / unit], &values[1..]].concat(), &mut out);
                out
            };
            values(&Settings::new(p()).joint_steps(5).start_on(model, Flat(residuals)).unwrap().fit())[0] / unit
        });
        assert!(relative(small, plain) < 1e-6 && relative(large, plain) < 1e-6, "{small} {plain} {large}");
    }
}

#[test]
fn a_log_scale_crosses_many_decades_and_a_fixed_poi_stays() {
    let (x, y) = decaying(0);
    let free = fit_curve(&Settings::new(p()), &[1.0], &x, &y, |p, x| exponential(&[3.0, p[0]], x));
    let settings = Settings::new(p()).poi("p[0]", Poi::new().fixed()).poi("p[1]", Poi::new().log());
    let fit = fit_curve(&settings, &[3.0, 1e-7], &x, &y, exponential);
    assert_eq!((values(&fit)[0], fit.parameters[0].std_error), (3.0, None));
    assert!(relative(values(&fit)[1], values(&free)[0]) < 1e-7, "{fit}");
    assert!(relative(fit.parameters[1].std_error.unwrap(), free.parameters[0].std_error.unwrap()) < 1e-6);
}

#[test]
fn several_starts_report_each_optimum_once() {
    let residuals = |p: &[f64]| vec![p[0] * p[0] - 4.0, 0.1 * (p[0] + 2.0), 0.0];
    let search = |poi| {
        let settings = Settings::new(p()).poi("p", poi);
        hjso_engine::multistart(9, |_| settings.start_on(plain(&[1.0]), Flat(residuals))).unwrap()
    };
    for optima in [search(Poi::new().min(-5.0).max(5.0)), search(Poi::new())] {
        assert_eq!(optima.len(), 2);
        assert!(relative(values(&optima[0].fit)[0], -2.0) < 1e-9 && relative(values(&optima[1].fit)[0], 2.0) < 0.01);
        assert_eq!(optima[0].starts.len() + optima[1].starts.len(), 9);
        assert_eq!(optima[1].starts[0], 0);
    }
}
