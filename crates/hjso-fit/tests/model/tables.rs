//! How the columns of a table become series.

use hjso_fit::checked::{Input, Noise, Statement};
use hjso_fit::{Censoring, Dataset, Distribution, Frame, System};

use crate::reading::{check, file, stated, value};

fn curve(data: &str, table: &str) -> Statement {
    let model = "fields = [\"A(t)\", \"B(t)\"]\nequations = [\"A = a*t\", \"B = b*t\"]\nparameters = { a = 1, b = 1 }";
    stated(&format!("{model}\nconstants = {{ end = 2.5 }}\ndata = {{ file = \"d.csv\", {data} }}"), &[("d.csv", table)])
}

/// Each series as its field, experiment and measurements.
fn measured(statement: &Statement) -> Vec<(usize, usize, Vec<f64>)> {
    statement.series.iter().map(|series| (series.field, series.experiment, series.measured.to_vec())).collect()
}

#[test]
fn a_long_table_is_dealt_out_by_name_and_run() {
    let table = "run,t,what,v,sd\n1,1,a,10,1\n2,1,Beta,20,2\n1,2,a,<3,3\n2,2,a,40,4\n1,1,pH,7,5\n";
    let data =
        r#"by = "run", censored = true, columns.B = "Beta", long = { name = "what", value = "v", sigma = "sd" }"#;
    let statement = curve(data, table);
    assert_eq!(measured(&statement), [(0, 0, vec![10.0, 3.0]), (0, 1, vec![40.0]), (1, 1, vec![20.0])]);
    let [first, second, _] = &statement.series[..] else { panic!() };
    assert_eq!((first.censored.clone(), second.censored.clone()), (Some(vec![None, Some(Censoring::Below)]), None));
    assert_eq!(first.sigmas, Some(vec![1.0, 3.0]));
    assert!(matches!(&statement.warnings[..], [unused] if unused.contains("`pH` were not used")));
}

#[test]
fn replicates_are_series_with_one_noise_level() {
    let statement = curve(r#"columns = { A = ["x", "y"] }, where = "A < 6""#, "t,x,y\n1,1,2\n2,,4\n3,5,6\n");
    assert_eq!(measured(&statement), [(0, 0, vec![1.0, 5.0]), (0, 0, vec![2.0, 4.0])]);
    assert!(statement.series.iter().all(|series| series.noise == Noise::Own { field: 0 }));
    assert_eq!((statement.left_out[0].replicate, &statement.left_out[0].measured[..]), (1, &[6.0][..]));
}

#[test]
fn where_may_name_constants_headers_and_other_columns() {
    let data = r#"by = "id", columns.t = "day", noise = "lognormal", where = "day < end and ok == 1 and id != 8""#;
    let statement = curve(data, "id,day,A,ok\n7,1,1,1\n7,2,0,0\n7,3,3,1\n8,1,4,1\n7,1.5,5,\n");
    assert_eq!((measured(&statement), statement.experiments.len()), (vec![(0, 0, vec![1.0])], 1));
    assert_eq!((&statement.left_out[0].rows[..], statement.variables[0].high), (&[4, 1, 2][..], 1.0));
}

#[test]
fn a_file_without_a_header_is_read_by_places() {
    let statement =
        curve("columns = { t = 2, B = 3 }, by = 1, sigma = { B = { column = 4 } }", "x 1 5 0.5\ny 2 6 0.25\n");
    assert_eq!(measured(&statement), [(1, 0, vec![5.0]), (1, 1, vec![6.0])]);
    assert_eq!(statement.series[1].sigmas, Some(vec![0.25]));
}

#[test]
fn a_noise_formula_reads_its_field_parameters_and_columns_on_any_scale() {
    let data =
        r#"columns.e = "Error (mV)", noise = { A = { sd = "b*A + e", distribution = "lognormal" }, B = "poisson" }"#;
    let statement = curve(data, "t,A,B,Error (mV)\n2,1,0,0.5\n1,1,3,0.25\n");
    let [first, second] = &statement.series[..] else { panic!() };
    assert_eq!((first.noise, first.distribution), (Noise::Formula { set: 0, field: 0 }, Distribution::LogNormal));
    let known = [(Input::Parameter(1), 2.0), (Input::value_of(0), 3.0), (Input::Column(0), first.cells[0][0])];
    assert_eq!((value(first.sd.as_ref().unwrap(), &known), second.noise), (6.25, Noise::Counts { field: 1 }));
}

#[test]
fn elapsed_times_are_counted_in_the_unit_from_their_own_zero() {
    let statement = curve("time_unit = \"minutes\"", "t,A\n0:30:00,1\n1:30:00,2\n");
    assert_eq!((&statement.series[0].points.columns[0][..], statement.calendar), (&[30.0, 90.0][..], None));
}

#[test]
fn what_was_not_used_is_said() {
    assert!(curve("sigma = 1", "t,A,A.1,A.2\n1,1,2,3\n").warnings[0].contains("A.1"));
    assert!(curve("time_unit = \"day\"", "t,A\n45348,1\n").warnings[0].contains("`time_unit` was not used"));
    assert!(curve("by = \"id\"", "id,t,A\nAnn,1,1\nBo,1,1\nANN.,2,1\n").warnings[0].contains("`Ann` and `ANN.`"));
    assert_eq!(curve("by = \"id\"", "id,t,A\n1.5,1,1\n15,1,1\n-15,2,1\n").warnings, [""; 0]);
    let data = Dataset::new().column("x", [1.0, 2.0]).column("y", [3.0, 9.0]);
    let system = System::new().field("y", ["x"]).equation("log(y) = a*x").parameter("a", 1.0);
    assert!(Statement::new(&system.clone().data(data.clone())).unwrap().warnings[0].contains("noise = \"lognormal\""));
    assert_eq!(Statement::new(&system.data(data.noise("y", Distribution::LogNormal))).unwrap().warnings, [""; 0]);
}

#[test]
fn a_frame_stands_in_for_a_file() {
    let model =
        "fields = [\"y(t)\"]\nequations = [\"y = a\"]\nparameters.a = 1\ndata = { file = \"gone.csv\", by = \"id\" }";
    let frame = Frame::new("frame")
        .numbers("t", vec![0.1, 0.2])
        .numbers("y", vec![1.0 / 3.0, 2.0])
        .numbers("id", vec![7.0, 8.0]);
    let statement = check(file(model, &[]).data(frame)).unwrap();
    assert_eq!((statement.series[0].measured[0], statement.experiments[1].label.as_deref()), (1.0 / 3.0, Some("8")));
}
