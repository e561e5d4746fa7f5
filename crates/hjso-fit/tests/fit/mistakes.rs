//! Bad descriptions are refused with their place.

use hjso_engine::Control;
use hjso_fit::pinn::{PinnBuilder, Space};
use hjso_fit::{Dataset, Error, Parameter, Place, Solver, System};

use crate::cases::{decay, decay_data};

fn refusal(solver: Solver, system: &System) -> Error {
    solver.solve(system, &mut Control::new()).unwrap_err()
}

#[test]
fn a_mistake_in_a_text_has_its_place_and_span() {
    let cases = [
        ("y_t = -rat*y", "rat", "unknown name"),
        ("y_x = -rate*y", "y_x", "unknown name"),
        ("y_ttttt = rate", "y_ttttt", "order above 4"),
        ("y_t = y(x=1)", "x", "no variable"),
        ("y_t = rate(y)", "rate", "not a function"),
    ];
    for (text, culprit, words) in cases {
        let error = decay(text).parameter("rate", 1.0).check().unwrap_err();
        assert_eq!((error.place(), &text[error.span().unwrap()]), (Some(&Place::Equation(0)), culprit), "{error}");
        assert!(error.message().contains(words) && error.help().is_some(), "{error}");
    }
}

#[test]
fn a_declared_name_wins_over_a_derivative_and_two_splits_are_refused() {
    let system = System::new().field("u", ["x", "xx"]).equation("u_xx = 0");
    assert!(system.check().unwrap_err().message().contains("two different derivatives"));
    system.parameter("u_xx", 1.0).check().unwrap();
}

#[test]
fn bad_declarations_are_refused() {
    let sound = || decay("y_t = -k*y").parameter("k", 1.0);
    let cases = [
        (sound().constant("k", 2.0), Place::Parameter("k".into())),
        (sound().parameter("p", Parameter::new(1.0).min(2.0).max(0.0)), Place::Parameter("p".into())),
        (sound().parameter("p", Parameter::new(0.0).log()), Place::Parameter("p".into())),
        (sound().domain("t", 1.0, 1.0), Place::Domain("t".into())),
        (sound().field("z", ["t", "t"]), Place::Field(1)),
        (sound().condition("1 = 2"), Place::Condition(1)),
    ];
    for (system, place) in cases {
        assert_eq!(system.check().unwrap_err().place(), Some(&place));
    }
}

#[test]
fn bad_data_are_refused_with_their_column_and_row() {
    let place = |column: &str, row| Place::Data { set: 0, column: Some(column.into()), row };
    let (sound, table) = (|| decay("y_t = -k*y").parameter("k", 1.0), || Dataset::new().column("y", [1.0, 0.5]));
    let cases = [
        (sound().data(table()), place("t", None)),
        (sound().data(table().column("t", [1.0])), place("t", None)),
        (sound().data(table().column("t", [1.0, f64::NAN])), place("t", Some(1))),
        (sound().data(table().column("t", [1.0, 2.0]).sigmas("y", [0.1, 0.0])), place("y", Some(1))),
        (sound().data(table().column("t", [1.0, 9.0])).domain("t", 0.0, 2.0), place("t", Some(1))),
        (sound(), Place::Domain("t".into())),
        (sound().field("z", ["t"]).data(decay_data(0.0)), Place::Field(1)),
    ];
    for (system, place) in cases {
        assert_eq!(refusal(Solver::new(), &system).place(), Some(&place));
    }
}

#[test]
fn sizes_past_a_limit_are_refused_before_anything_is_allocated() {
    let system = decay("y_t = -k*y").parameter("k", 1.0).data(decay_data(0.0));
    for solver in
        [Solver::new().hidden(&[usize::MAX, 9]), Solver::new().intervals(usize::MAX), Solver::new().points(usize::MAX)]
    {
        assert!(matches!(refusal(solver, &system), Error::Limit { .. }));
    }
    assert!(matches!(PinnBuilder::new(&system).space(Space::network(&[100, 100])).build(), Err(Error::Limit { .. })));
}

#[test]
fn definitions_that_grow_exponentially_are_refused() {
    let link = |system: System, k: usize| {
        system.field(format!("u{k}"), ["t"]).equation(format!("u{k} = sin(u{0}_tttt)*u{0}", k - 1))
    };
    let system = (1..10).fold(System::new().field("u0", ["t"]).equation("u0 = sin(a*t)"), link);
    assert!(matches!(system.parameter("a", 1.0).check(), Err(Error::Limit { .. })));
}
