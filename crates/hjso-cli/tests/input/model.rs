use hjso_cli::fit::Model;
use hjso_input::data::{Origin, Sheet};
use hjso_input::{Diagnostic, Document, Source};

use super::assert_points_at;

const MODEL: &str = r#"format = 1
fields = ["S(t)", "I(t)"]
equations = ["S_t = -beta*S*I/N", "I_t = beta*S*I/N - gamma*I"]
conditions = ["S(t=0) = N - 1", "I(t=0) = 1"]

[domain]
t = [0, "2*week"]

[constants]
N = 763
week = 7

[parameters]
beta = { start = 1.0, min = 0, max = inf }
gamma = 0.5

[data]
file = "counts.csv"
columns = { t = "day", I = "in_bed" }
sigma = { I = "sd" }

[solver]
stages = 50
"#;
const DATA: &str = "day,in_bed,sd\n1,3,1\n2,,\n3,26,5\n";

fn load(model: &str, data: &str) -> Result<(), Diagnostic> {
    let source = Source::new("model.toml", model);
    let document = Document::parse(&source)?;
    Model::read(&document)?.load(&[], |path, wanted| Sheet::open(&Origin::Text(Source::new(path, data)), wanted))
}

#[test]
fn a_model_of_format_one_is_read() {
    load(MODEL, DATA).unwrap();
}

#[test]
fn each_mistake_in_a_model_gets_a_caret_and_a_suggestion() {
    for (right, wrong, part, words) in [
        ("equations", "equatoins", "equatoins", "did you mean `equations`"),
        ("fields = [\"S(t)\", \"I(t)\"]", "fields = []", "[]", "empty"),
        ("\"S(t)\"", "\"S\"", "S", "S(t)"),
        ("\"S(t)\", \"I(t)\"", "\"S(t), I(t)\"", ",", "own quotes"),
        ("\"S(t)\"", "\"S(0)\"", "0", "variable"),
        ("\"S(t)\"", "\"I(t)\"", "\"I(t)\"", "already"),
        ("\"S(t)\"", "\"S(t,t)\"", "\"S(t,t)\"", "twice"),
        ("\"S(t)\"", "\"S(t,a,b,c,d)\"", "\"S(t,a,b,c,d)\"", "limit of 4"),
        ("\"S(t)\"", "7", "7", "must be text"),
        ("gamma*I", "gama*I", "gama", "did you mean `gamma`"),
        ("gamma*I", "2I", "2I", "`2*I`"),
        ("gamma*I", "gamma(I + 1)", "gamma", "gamma*("),
        ("gamma*I", "exp", "exp", "function"),
        ("S_t =", "S_x =", "S_x", "`S_t`"),
        ("S_t =", "S_ttttt =", "S_ttttt", "order"),
        ("S_t =", "S' =", "'", "suffix"),
        ("S_t =", "dS/dt =", "dS", "S_t"),
        ("S_t = ", "", "-beta*S*I/N", "`= 0`"),
        ("I(t=0)", "I(x=0)", "x", "no variable"),
        ("I(t=0)", "I(t=beta)", "beta", "known number"),
        ("I(t=0) = 1", "N = 1", "\"N = 1\"", "false"),
        ("t = [0, \"2*week\"]", "t = [9, 0]", "t", "low to high"),
        ("t = [0, \"2*week\"]", "t = 14", "14", "two"),
        ("t = [0, ", "T = [0, ", "T", "did you mean `t`"),
        ("2*week", "2*gamma", "gamma", "not a constant"),
        ("N = 763", "N = nan", "nan", "finite"),
        ("N = 763", "N = true", "true", "must be a number"),
        ("N = 763", "N = 763\n\"a b\" = 1", "\"a b\"", "cannot be the name"),
        ("gamma = 0.5", "gamma = 0.5\nN = 1", "N", "already"),
        ("gamma = 0.5", "gamma = [0, 1]", "[0, 1]", "start = "),
        ("min = 0, max = inf", "min = 3, max = 2", "3", "above max"),
        ("min = 0", "min = 2", "1.0", "below min"),
        ("start = 1.0", "start = 0, scale = \"log\"", "0", "log scale"),
        ("start = 1.0", "start = 1, scale = \"ln\"", "\"ln\"", "\"log\""),
        ("start = 1.0", "strat = 1.0", "strat", "did you mean `start`"),
        ("start = 1.0, ", "", "beta", "`start` is missing"),
        ("file = \"counts.csv\"", "", "data", "`file` is missing"),
        ("\"in_bed\"", "\"in_bad\"", "\"in_bad\"", "did you mean \"in_bed\""),
        ("\"in_bed\"", "\"cases\"", "\"cases\"", "\"day\", \"in_bed\", \"sd\""),
        ("\"in_bed\"", "\"day\"", "\"day\"", "already read as `t`"),
        ("t = \"day\"", "day = \"t\"", "day", "`t = \"day\"`"),
        ("t = \"day\", ", "", "day,in_bed,sd", "no column for `t`"),
        (", I = \"in_bed\"", "", "day,in_bed,sd", "no column for a field"),
        ("{ I = \"sd\" }", "\"sd\"", "\"sd\"", "\"pooled\""),
        ("{ I = \"sd\" }", "{ I = 0 }", "0", "above 0"),
        ("{ I = \"sd\" }", "{ S = 1 }", "S", "no column"),
        ("{ I = \"sd\" }", "{ t = 1 }", "t", "unknown field"),
        ("stages = 50", "stage = 50", "stage", "did you mean `stages`"),
        ("stages = 50", "stages = 2.5", "2.5", "whole"),
        ("stages = 50", "points = 1e12", "1e12", "limit"),
    ] {
        assert!(MODEL.contains(right), "{right}");
        assert_points_at(&load(&MODEL.replacen(right, wrong, 1), DATA).expect_err(wrong), part, words);
    }
}

#[test]
fn a_key_that_fell_into_a_table_is_sent_back_up() {
    for key in ["equations", "conditions"] {
        let line = MODEL.lines().find(|line| line.starts_with(key)).unwrap();
        assert_points_at(&load(&(MODEL.replace(line, "") + line), DATA).unwrap_err(), key, "move it above");
    }
    let (start, data) = (MODEL.split_once("[data]").unwrap().0, "data = { file = \"counts.csv\" }");
    assert_points_at(&load(&format!("{start}{data}"), DATA).unwrap_err(), "data", "below `[parameters]`");
    load(&format!("{start}data = {{ start = 1 }}\nsolver = 2"), DATA).unwrap();
}

#[test]
fn a_problem_file_is_sent_to_its_own_command() {
    assert_points_at(&load("dimension = 1\nterminal = \"x\"", DATA).unwrap_err(), "terminal", "hjso bsde");
}

#[test]
fn a_measurement_without_a_usable_sigma_is_located() {
    assert_points_at(&load(MODEL, &DATA.replace(",5", ",-5")).unwrap_err(), "-5", "sigma of `I`");
}
