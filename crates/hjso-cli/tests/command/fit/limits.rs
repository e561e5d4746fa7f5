//! Input past a limit is refused in little memory. The cap on memory is Linux's.
#![cfg(target_os = "linux")]

use std::fs::File;
use std::process::Command;

use crate::support::{Finished, Scratch, hjso};
use hjso_fit::MAX_MODEL_BYTES;
use hjso_formula::MAX_LENGTH;
use hjso_input::data::{MAX_BYTES, MAX_COLUMNS, MAX_LINE_BYTES, MAX_LINES};

use super::{LINE, POINTS, assert_refused};

fn run_in_200_mb(arguments: [&str; 2]) -> Finished {
    let mut command = Command::new("sh");
    command.args(["-c", "ulimit -d 195000 && exec \"$@\"", "sh"]).arg(hjso().get_program());
    // Each thread's stack counts against the cap, so the result would depend on the number of cores.
    Finished::of(command.args(arguments).env("RAYON_NUM_THREADS", "2"))
}

fn fit_in_200_mb(scratch: &Scratch, model: &str) -> Finished {
    run_in_200_mb(["fit", &scratch.write("model.toml", model)])
}

#[test]
fn a_million_rows_are_read_to_the_last_in_little_memory() {
    let scratch = Scratch::new();
    scratch.write("line.csv", "x,y\n".to_owned() + &"0.123456,7.89012\n".repeat(1_000_000) + "1,oops\n");
    assert_refused(&fit_in_200_mb(&scratch, LINE), "line.csv:1000002:3");
}

#[test]
fn a_problem_file_with_too_many_values_is_refused_unparsed() {
    let scratch = Scratch::new();
    let matrix = format!("[{}],\n", "0.3, ".repeat(2000)).repeat(2000);
    let problem = scratch.write("problem.toml", format!("dimension = 2000\ncorrelation = [{matrix}]"));
    assert_refused(&run_in_200_mb(["bsde", &problem]), "more values than the limit");
}

#[test]
fn a_data_file_past_a_limit_is_refused() {
    let scratch = Scratch::new();
    let lengthen = |path: String, bytes| File::options().write(true).open(path).unwrap().set_len(bytes).unwrap();
    let rows = POINTS.to_owned() + &"1,2\n".repeat(300);

    lengthen(scratch.write("line.csv", &rows), MAX_BYTES + 1);
    assert_refused(&fit_in_200_mb(&scratch, LINE), "limit of 512 MiB");
    // Within the limit on size, but far more than the cap allows to be loaded.
    lengthen(scratch.write("line.csv", rows.clone() + &"\n".repeat(MAX_LINES as usize)), MAX_BYTES);
    assert_refused(&fit_in_200_mb(&scratch, LINE), "more lines than the limit");
    lengthen(scratch.write("line.csv", rows + &"1".repeat(2 * MAX_LINE_BYTES as usize)), MAX_BYTES);
    assert_refused(&fit_in_200_mb(&scratch, LINE), "longer than the limit");
    lengthen(scratch.write("line.csv", "x,y".to_owned() + &",z".repeat(MAX_COLUMNS) + "\n"), MAX_BYTES);
    assert_refused(&fit_in_200_mb(&scratch, LINE), "more columns than the limit");
}

#[test]
fn a_model_past_a_limit_is_refused() {
    let scratch = Scratch::new();
    scratch.write("line.csv", POINTS);
    let many = |item: fn(usize) -> String| (0..20_000).map(item).collect::<String>();
    let differential = LINE.replace("y = a", "y_x = a");
    for (model, words) in [
        (format!("{LINE}#{}", " ".repeat(MAX_MODEL_BYTES as usize)), "limit of 8 MiB"),
        (LINE.replace("b*x", &("x + ".repeat(MAX_LENGTH) + "b")), "limit is 65536"),
        (LINE.replace("b*x", &"(".repeat(50_000)), "nested"),
        (format!("{LINE}sigma = {}", "[".repeat(100_000)), "TOML"),
        (LINE.replace("\"y(x)\"", &many(|k| format!("\"f{k}(x)\","))), "limit of 2048"),
        (LINE.replace("a = 0,", &many(|k| format!("p{k} = 0,"))), "limit of 1024"),
        (LINE.replace("[data]", &many(|_| "[[data]]\n".into())), "limit of 1024"),
        (format!("{differential}[solver]\nbasis = \"network\"\nhidden = [8000, 8000]"), "limit"),
        (format!("{differential}[solver]\npoints = 1e15"), "limit"),
        (format!("{differential}[solver]\nintervals = 200000"), "limit"),
    ] {
        assert_refused(&fit_in_200_mb(&scratch, &model), words);
    }
}
