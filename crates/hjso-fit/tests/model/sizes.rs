//! Large models are accepted, and those past a limit are refused.

use hjso_fit::checked::Statement;
use hjso_fit::{Dataset, Error, Events, MAX_FIELDS, Parameter, System};

fn with_fields(count: usize) -> System {
    (0..count).fold(System::new(), |system, k| system.field(format!("y_{k}"), ["t"])).domain("t", 0.0, 1.0)
}

#[test]
fn a_thousand_states_with_as_many_observables_are_accepted() {
    let states = MAX_FIELDS / 2;
    let equations =
        |k| [format!("y_{k}_t = -y_{}", k + states), format!("y_{} = y_{k}*y_{}", k + states, (k + 1) % states)];
    let statement =
        Statement::new(&(0..states).flat_map(equations).fold(with_fields(MAX_FIELDS), System::equation)).unwrap();
    assert_eq!((statement.unknown.len(), statement.relations.len()), (states, states));
    assert!(matches!(with_fields(MAX_FIELDS + 1).equation("y_0 = 1").check(), Err(Error::Limit { .. })));
}

#[test]
fn the_longest_chain_of_definitions_needs_no_deep_stack() {
    let chain =
        (1..MAX_FIELDS).map(|k| format!("y_{} = y_{k}", k - 1)).chain([format!("y_{}_t = y_0", MAX_FIELDS - 1)]);
    let statement = Statement::new(&chain.fold(with_fields(MAX_FIELDS), System::equation)).unwrap();
    assert_eq!(statement.unknown, [MAX_FIELDS - 1]);
}

#[test]
fn thousands_of_subjects_are_accepted_but_not_a_million_events() {
    const SUBJECTS: usize = 5000;
    let rows = 0..4 * SUBJECTS;
    let numbers: Vec<f64> = rows.clone().map(|row| (row / SUBJECTS) as f64).collect();
    let data = Dataset::new().by(rows.map(|row| row % SUBJECTS)).column("t", numbers.clone()).column("y", numbers);
    let system =
        System::new().field("y", ["t"]).equation("y_t = k").parameter("k", Parameter::new(1.0).each()).data(data);
    let statement = Statement::new(&system).unwrap();
    assert_eq!((statement.parameters.len(), statement.single(SUBJECTS - 1).measurements()), (SUBJECTS, 4));
    let dosed = system.events(Events::at("t", [1.0; 201]).set("y", "0"));
    assert!(matches!(Statement::new(&dosed), Err(Error::Limit { .. })));
}
