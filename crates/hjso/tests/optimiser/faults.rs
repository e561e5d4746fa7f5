//! Bad settings, and problems that break down.

use burn::module::{Module, ParamGroup};
use hjso::{Adam, Backend, Block, Data, Error, Hjso, Joint, Poi, Robust, Status};

use crate::models::*;

#[test]
fn a_group_that_matches_nothing_lists_what_there_is() {
    let residuals = |m: &Split| m.p.val();
    let typo = ParamGroup::from_path("q");
    for hjso in [Hjso::new(typo.clone()), Hjso::new(p()).block(Block::With(typo))] {
        let error = hjso.fit(split(&[1.0], &[1.0]), residuals).unwrap_err();
        assert!(matches!(error, Error::EmptyGroup { .. }) && error.to_string().ends_with("p, rest"), "{error}");
    }
    let frozen = Hjso::new(p()).fit(split(&[1.0], &[1.0]).no_grad(), residuals);
    assert!(matches!(frozen, Err(Error::EmptyGroup { .. })));
}

#[test]
fn nonsense_settings_are_refused_by_name() {
    let new = || Hjso::new(p());
    for (hjso, words) in [
        (new().cycles(0), "cycles"),
        (new().patience(0), "patience"),
        (new().selective_steps(0), "selective_steps"),
        (new().joint_steps(0).selective(false), "nothing would move"),
        (new().tolerance(f64::NAN), "tolerance"),
        (new().step_tolerance(-1.0), "step_tolerance"),
        (new().selective_tolerance(-1.0), "selective_tolerance"),
        (new().damping(0.0), "damping"),
        (new().joint(Joint::adam(Adam::new(-1.0))), "learning rate"),
        (new().joint(Joint::adam(Adam::new(1.0).betas(0.9, 1.0))), "betas"),
        (new().joint(Joint::burn(burn::optim::SgdConfig::new().init(), f64::NAN)), "learning rate"),
        (new().poi("q", Poi::new()), "`q` is not a parameter of interest"),
        (new().poi("p", Poi::new().min(2.0).max(1.0)), "no greater than max"),
        (new().poi("p", Poi::new().min(f64::NAN)), "must be a number"),
        (new().poi("p", Poi::new().min(0.0)), "p[1]: starts at -1, outside"),
        (new().poi("p", Poi::new().log()), "above 0"),
        (new().poi("p", Poi::new().scale(0.0)), "scale"),
        (new().names(["a"]), "1 names for 2"),
        (new().names(["a", "a"]), "twice"),
        (new().data(Data::rows(0..3)), "2 residuals"),
        (new().data(Data::rows(0..2)).data(Data::rows(1..2)), "overlap"),
        (new().data(Data::rows(0..2).weights([1.0])), "1 weights"),
        (new().data(Data::rows(0..2).weights([1.0, -1.0])), "row 1"),
        (new().data(Data::rows(0..2).sigma(0.0)), "sigma"),
        (new().data(Data::rows(0..2).robust(Robust::Huber(0.0))), "robust"),
    ] {
        let error = hjso.fit(plain(&[1.0, -1.0]), |m: &Plain| m.p.val()).unwrap_err().to_string();
        assert!(error.contains(words), "no `{words}` in `{error}`");
    }
    assert!(matches!(new().start_objective(plain(&[1.0]), Flat(|_: &[f64]| vec![])), Err(Error::NoResiduals)));
    assert!("cuda".parse::<Backend>().unwrap_err().to_string().contains("cuda"));
}

#[test]
fn a_step_into_nan_is_only_a_step_too_long() {
    for hjso in [Hjso::new(p()), Hjso::new(p()).selective(false), Hjso::new(p()).joint(Joint::adam(Adam::new(50.0)))] {
        let fit = hjso.fit(plain(&[50.0]), |m: &Plain| m.p.val().log() + 2.0).unwrap();
        assert!(fit.status == Status::Converged && relative(values(&fit)[0], (-2.0_f64).exp()) < 1e-6, "{fit}");
    }
}
