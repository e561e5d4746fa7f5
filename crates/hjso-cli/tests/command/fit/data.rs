use crate::support::{Finished, Scratch, hjso};

use super::{LINE, POINTS, assert_line, assert_refused, fit};

fn error_of_slope(finished: &Finished) -> f64 {
    finished.json()["parameters"]["b"]["std_error"].as_f64().unwrap()
}

#[test]
fn a_line_gets_the_textbook_values_and_error() {
    let finished = fit(&Scratch::new(), LINE, POINTS, &[]);
    assert_line(&finished);
    // The residuals' squares sum to 0.092 on 3 degrees of freedom, and those of x about its mean to 10.
    assert!((error_of_slope(&finished) / (0.092_f64 / 3.0 / 10.0).sqrt() - 1.0).abs() < 1e-6, "{finished:?}");
}

#[test]
fn a_spreadsheet_export_gives_the_result_of_the_clean_file() {
    let text = "\u{feff}Meßreihe 3\r\n\r\nNr\tY\tX\r\n1\t8,8\t4\r\n2\t1,1\t0\r\n3\t\t9\r\n4\t5,2\t2\r\n5\t2,9\t1\r\n6\t7,1\t3\r\n";
    assert_line(&fit(&Scratch::new(), LINE, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(), &[]));
}

#[test]
fn every_way_to_state_sigma_gives_the_same_error() {
    let data = POINTS.replace('\n', ",0.2\n").replacen("0.2", "sd", 1);
    for sigma in ["0.2", "{ y = 0.2 }", "{ y = \"sd\" }"] {
        let finished = fit(&Scratch::new(), &format!("{LINE}sigma = {sigma}"), &data, &[]);
        assert_line(&finished);
        assert!((error_of_slope(&finished) / (0.2 / 10_f64.sqrt()) - 1.0).abs() < 1e-6, "{finished:?}");
    }
}

#[test]
fn several_files_are_fitted_together() {
    let scratch = Scratch::new();
    scratch.write("more/rest.csv", "x;level\n3;7,1\n4;8,8\n");
    let model = LINE.replace("[data]", "[[data]]") + "[[data]]\nfile = 'more\\rest.csv'\ncolumns = { y = \"level\" }";
    let first = "x,y\n0,1.1\n1,2.9\n2,5.2\n";
    assert_line(&fit(&scratch, &model, first, &[]));
    assert_refused(&fit(&scratch, &model, first, &["--data", "one.csv"]), "once for each");
}

#[test]
fn the_data_option_starts_from_the_working_folder_and_needs_no_data_table() {
    let scratch = Scratch::new();
    scratch.write("other.csv", POINTS);
    for model in [LINE, LINE.split_once("[data]").unwrap().0] {
        scratch.write("models/line.toml", model);
        let arguments = ["fit", "models/line.toml", "--data", "other.csv", "--json"];
        assert_line(&Finished::of(hjso().current_dir(scratch.path()).args(arguments)));
    }
}

#[test]
fn a_robust_loss_resists_an_outlier() {
    let rows: String = (0..30)
        .map(|x| format!("{x},{}\n", if x == 29 { 500.0 } else { f64::from(2 * x) + f64::from(x).sin() }))
        .collect();
    let slope = |option: &str| fit(&Scratch::new(), &format!("{LINE}{option}"), format!("x,y\n{rows}"), &[]).value("b");
    // The other points fix the slope to about 0.015.
    assert!(slope("") > 4.0 && (slope("robust = \"cauchy\"") - 2.0).abs() < 0.05);
}

#[test]
fn a_column_that_was_probably_meant_is_pointed_out() {
    let model = LINE.replace("\"y(x)\"", "\"y(x)\", \"z(x)\"").replace("b*x\"", "b*x\", \"z = 2*y\"");
    let finished = fit(&Scratch::new(), &model, POINTS.replace('\n', ",1\n").replacen(",1", ",z (mV)", 1), &[]);
    assert!(finished.json()["warnings"].to_string().contains("z (mV)"), "{finished:?}");
}

#[test]
fn mistakes_that_only_the_solver_sees_are_located_in_the_files() {
    let scratch = Scratch::new();
    assert_refused(&fit(&scratch, LINE, "Title\nx,y\n0,1\n\n# a gap\n,2\n", &[]), "line.csv:6:1");
    assert_refused(&fit(&scratch, &format!("{LINE}[domain]\nx = [0, 3]"), POINTS, &[]), "line.csv:6:1");
    assert_refused(&fit(&scratch, &LINE.replace("line.csv", "lines.csv"), POINTS, &[]), "model.toml:6:8");
    let forgotten = LINE.split_once("[data]").unwrap().0.replace("y = a", "y_x = a");
    assert_refused(&fit(&scratch, &forgotten, POINTS, &[]), "under [data]");
}
