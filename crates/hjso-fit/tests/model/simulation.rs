//! A simulation reads data only for what it needs of them.

use hjso_fit::checked::Statement;
use hjso_fit::{Diagnostic, ModelFile, Parameter};

use crate::reading::{amiss, file, text};

const DECAY: &str = r#"fields = ["y(t)"]
equations = ["y_t = -k*y"]
conditions = ["y(t=0) = 1"]
parameters = { k = 1 }
data = { file = "decay.csv", noise = "lognormal", columns = { t = "day" } }
"#;

fn simulated(file: ModelFile) -> Result<Statement, Diagnostic> {
    let model = file.read_to_simulate()?;
    Statement::to_simulate(model.system()).map_err(|error| model.locate(&error))
}

fn range(file: ModelFile) -> [f64; 2] {
    let statement = simulated(file).unwrap_or_else(|error| panic!("{error}"));
    [statement.variables[0].low, statement.variables[0].high]
}

#[test]
fn the_range_comes_from_the_domain_the_data_or_the_points() {
    let (data, points) = ([("decay.csv", "day,y\n1,0\n4,1\n")], text("at.csv", "day\n7\n2\n"));
    assert_eq!(range(file(&format!("{DECAY}domain.t = [0, 3]"), &[])), [0.0, 3.0]);
    assert_eq!(range(file(DECAY, &data)), [0.0, 4.0]);
    assert_eq!(range(file(DECAY, &[]).at(points.clone())), [0.0, 7.0]);
    assert_eq!(range(file(DECAY, &data).at(points.clone())), [0.0, 7.0]);
    assert_eq!(amiss(simulated(file(DECAY, &[])), "\"decay.csv\"", "state it under [domain]"), None);
    assert_eq!(amiss(simulated(file(&format!("{DECAY}domain.t = [0, 3]"), &[]).at(points)), "day", "outside"), None);
}

#[test]
fn a_plain_curve_needs_nothing_to_fit() {
    let curve = "fields = [\"y(x)\"]\nequations = [\"y = a*x\"]\nparameters.a = 2\ndomain.x = [0, 1]";
    let statement = simulated(file(curve, &[]).set("a", 3.0)).unwrap();
    assert_eq!((statement.parameters[0].1, statement.series.len()), (Parameter::new(3.0).fixed(), 0));
    assert_eq!(range(file(curve, &[]).at(text("at.csv", "x\n-2\n"))), [-2.0, 1.0]);
}

#[test]
fn inputs_give_the_range_and_events_the_experiments() {
    let model = r#"fields = ["y(t)"]
        equations = ["y_t = u"]
        conditions = ["y(t=0) = 0"]
        inputs.u = "linear"
        events = [{ file = "doses.csv", by = "id", set = { y = 0 } }]
        data.file = "u.csv""#;
    let tables = [("doses.csv", "id,t\nA,1\nB,2\n"), ("u.csv", "t,u\n-1,0\n6,1\n")];
    assert_eq!(range(file(model, &tables)), [0.0, 6.0]);
    assert_eq!(simulated(file(model, &tables)).unwrap().experiments.len(), 2);
    assert!(simulated(file(model, &tables[..1])).unwrap_err().message().contains("u.csv"));
}
