//! Experiments, with their own constants, inputs, events and parameters.

use hjso_fit::checked::{Input, Statement};
use hjso_fit::{Dataset, Events, Interpolation, Parameter, System};

use crate::reading::{at, check, file, stated, value};

const TRIAL: &str = r#"
fields = ["gut(t)", "c(t)"]
equations = ["gut_t = -ka*gut", "c_t = ka*gut/V - ke*c + drip"]
conditions = ["gut(t=0) = 0", "c(t=0) = weight"]
constants = { share = 0.5, weight = { column = "kg" }, V = "share*weight" }
inputs = { drip = "hold" }
parameters = { ka = { start = 1, each = true }, ke = "share/5", wait = 0.25 }
derived = { life = "log(2)/ke", ratio = "ka/ke", late = "c(t=3)" }
events = [{ file = "doses.csv", lag = "wait", set = { gut = "gut + amount" } }, { t = "2024-03-01 06:00", set = { c = 0 } }]

[[data]]
file = "trial.csv"
by = "Subject"
time_unit = "hour"
columns = { t = "When" }

[[data]]
file = "drip.csv"
"#;
const TABLES: [(&str, &str); 3] = [
    ("trial.csv", "Subject,When,c,kg\nBo,2024-03-01 04:00,2,\nAnn,2024-03-01 02:00,5,70\nBo,2024-03-01 01:30,3,60\n"),
    ("drip.csv", "t,drip\n2024-02-29 23:00,1\n2024-03-01 03:00,2\n"),
    ("doses.csv", "Subject,When,amount\nAnn,2024-03-01 01:00,50\nCy,2024-03-01 00:00,1\nAnn,2024-02-29 23:00,100\n"),
];

fn names(statement: &Statement) -> Vec<&str> {
    statement.parameters.iter().map(|(name, _)| name.as_str()).collect()
}

#[test]
fn dated_doses_of_several_subjects_share_one_clock() {
    let statement = stated(TRIAL, &TABLES);
    assert!(statement.calendar.unwrap().origin.to_string().starts_with("2024-02-29"));
    let [bo, ann] = &statement.experiments[..] else { panic!() };
    assert_eq!(
        (bo.label.as_deref(), &bo.constants[..], &ann.constants[..]),
        (Some("Bo"), &[60.0, 30.0][..], &[70.0, 35.0][..])
    );
    let series = &statement.series[bo.series[0]];
    assert_eq!((&series.points.columns[0][..], &series.rows[..]), (&[2.5, 5.0][..], &[2, 0][..]));
    let events: Vec<_> = ann.events.iter().map(|event| (event.time, event.action, event.cells.clone())).collect();
    assert_eq!(events, [(0.0, 0, vec![100.0]), (2.0, 0, vec![50.0]), (7.0, 1, vec![])]);
    assert_eq!(
        value(&statement.actions[0].assignments[0].value, &[(Input::value_of(0), 1.0), (Input::Column(0), 2.0)]),
        3.0
    );
    assert_eq!([3.9, 4.0].map(|time| bo.signals[0].at(time)), [1.0, 2.0]);
    assert_eq!((names(&statement), &ann.parameters[..]), (vec!["ka[Bo]", "ka[Ann]", "ke", "wait"], &[1, 2, 3][..]));
    let derived: Vec<String> = statement.reported_derived().into_iter().map(|(name, ..)| name).collect();
    assert_eq!(derived, ["life", "ratio[Bo]", "ratio[Ann]", "late[Bo]", "late[Ann]"]);
    let [stranger, late] = &statement.warnings[..] else { panic!("{:?}", statement.warnings) };
    assert!(stranger.contains("events for `Cy` were not used") && late.contains("past the end"));
}

#[test]
fn one_experiment_alone_has_its_constants_written_in() {
    let single = stated(TRIAL, &TABLES).single(1);
    assert_eq!((names(&single), single.series.len(), single.constants.len()), (vec!["ka[Ann]", "ke", "wait"], 1, 0));
    assert_eq!(value(&single.relations[3].formula, &[(at(1, 0.0), 0.0)]), -70.0);
}

#[test]
fn set_reaches_later_constants_and_starts_and_fix_reaches_one_subject() {
    let statement = check(file(TRIAL, &TABLES).set("share", 2.0).set("ka", 3.0).fix("ka[Ann]", Some(4.0))).unwrap();
    assert_eq!((statement.starts(), statement.experiments[0].constants[1]), (vec![3.0, 4.0, 0.4, 0.25], 120.0));
    assert_eq!(statement.parameters[1].1, Parameter::new(4.0).each().fixed());
    let refusal = |changed| check(changed).unwrap_err().to_string();
    assert!(refusal(file(TRIAL, &TABLES).set("shar", 1.0)).contains("did you mean `share`"));
    assert!(refusal(file(TRIAL, &TABLES).fix("share", None)).contains("fixed already"));
}

#[test]
fn a_parameter_on_a_log_scale_can_be_fixed_at_zero() {
    let system = System::new().field("y", ["t"]).equation("y_t = k").domain("t", 0.0, 1.0);
    let system = system.parameter("k", Parameter::new(1.0).log().max(2.0));
    assert_eq!(Statement::new(&system.clone().fix("k", Some(0.0))).unwrap().starts(), [0.0]);
    assert!(Statement::new(&system.fix("k", Some(3.0))).unwrap_err().message().contains("above max"));
}

#[test]
fn runs_of_different_lengths_each_end_with_their_inputs() {
    let run = |label: &str, end: f64| {
        Dataset::new().experiment(label).column("t", [0.0, end]).column("y", [1.0, 2.0]).column("u", [0.0, 1.0])
    };
    let system = System::new().field("y", ["t"]).equation("y_t = u").input("u", Interpolation::Linear);
    let statement = Statement::new(&system.data(run("short", 2.0)).data(run("long", 9.0))).unwrap();
    let ends: Vec<f64> = statement.experiments.iter().map(|experiment| experiment.variables[0].high).collect();
    assert_eq!((ends, statement.variables[0].high), (vec![2.0, 9.0], 9.0));
}

#[test]
fn each_run_may_start_at_a_time_of_its_own() {
    let data = Dataset::new().by([1, 2]).column("t", [3.0, 8.0]).column("y", [1.0, 2.0]).column("begin", [1.0, 5.0]);
    let system =
        System::new().field("y", ["t"]).equation("y_t = -y").condition("y(t=begin) = t").constant_column("begin");
    let second = Statement::new(&system.data(data)).unwrap().single(1);
    assert_eq!((second.variables[0].low, value(&second.relations[1].formula, &[(at(0, 5.0), 0.0)])), (5.0, -5.0));
    assert_eq!(second.features(), []);
}

#[test]
fn doses_may_stand_among_the_measurements() {
    let model = r#"fields = ["c(t)"]
        equations = ["c_t = -c"]
        events = [{ file = "all.csv", set = { c = "c + AMT" } }]
        data = { file = "all.csv", by = "ID", columns = { t = "TIME", c = "DV" } }"#;
    let statement = stated(model, &[("all.csv", "ID,TIME,AMT,DV\n1,0,100,\n1,1,,5\n2,0.5,50,\n2,2,,3\n")]);
    let doses =
        |k: usize| statement.experiments[k].events.iter().map(|event| (event.time, event.cells[0])).collect::<Vec<_>>();
    assert_eq!([doses(0), doses(1)], [[(0.0, 100.0)], [(0.5, 50.0)]]);
    assert_eq!((statement.variables[0].low, &statement.warnings[..]), (0.0, &[][..]));
}

#[test]
fn an_event_may_happen_at_a_parameter_and_set_a_derivative() {
    let ball = System::new().field("x", ["t"]).equation("x_tt = -1").domain("t", 0.0, 9.0).parameter("hit", 2.0);
    let statement = Statement::new(&ball.events(Events::when("t", "2*hit").lag("1").set("x_t", "-x_t"))).unwrap();
    let action = &statement.actions[0];
    assert_eq!((action.lag.as_ref().unwrap().value(|_| 2.0), action.assignments[0].order), (5.0, [1, 0, 0, 0]));
}

#[test]
fn a_column_of_events_that_a_declared_name_hides_is_told_of() {
    let model = r#"fields = ["c(t)"]
        equations = ["c_t = -c"]
        domain.t = [0, 9]
        constants.dose = 5
        events = [{ file = "doses.csv", set = { c = "c + dose" } }]"#;
    let statement = stated(model, &[("doses.csv", "t,dose\n1,100\n")]);
    assert_eq!(statement.actions[0].assignments[0].value.value(|_| 0.0), 5.0);
    assert!(statement.warnings[0].contains("the column `dose` of doses.csv was not used"));
}
