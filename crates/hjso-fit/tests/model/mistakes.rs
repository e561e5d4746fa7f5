//! Each mistake gets a caret and a suggestion.

use crate::reading::{amiss, assert_refused, check, file, stated};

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

#[test]
fn mistakes_in_a_plain_model() {
    let cases = [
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
        ("I(t=0)", "I(t=S)", "S", "varies"),
        ("I(t=0) = 1", "N = 1", "\"N = 1\"", "false"),
        ("t = [0, \"2*week\"]", "t = [9, 0]", "t", "low to high"),
        ("t = [0, \"2*week\"]", "t = 14", "14", "two"),
        ("t = [0, ", "T = [0, ", "T", "did you mean `t`"),
        ("2*week", "2*gamma", "gamma", "not a constant"),
        ("N = 763", "N = nan", "nan", "finite"),
        ("N = 763", "N = true", "true", "must be a number"),
        ("N = 763", "N = 763\n\"a b\" = 1", "\"a b\"", "cannot be the name"),
        ("gamma = 0.5", "gamma = 0.5\nN = 1", "N", "already"),
        ("gamma = 0.5", "gamma = 0.5\n\"a[1]\" = 1", "\"a[1]\"", "cannot be the name"),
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
        (",5", ",-5", "-5", "sigma of `I`"),
    ];
    assert_refused(MODEL, &[("counts.csv", DATA)], &cases);
}

#[test]
fn a_key_that_fell_into_a_table_is_sent_back_up() {
    let load = |model: &str| check(file(model, &[("counts.csv", DATA)]));
    for key in ["equations", "conditions"] {
        let line = MODEL.lines().find(|line| line.starts_with(key)).unwrap();
        assert_eq!(amiss(load(&(MODEL.replace(line, "") + line)), key, "move it above"), None);
    }
    let start = MODEL.split_once("[data]").unwrap().0;
    for line in ["data = { file = \"counts.csv\" }", "derived = { R0 = \"beta/gamma\" }", "events = [{ t = 1 }]"] {
        let key = line.split(' ').next().unwrap();
        assert_eq!(amiss(load(&format!("{start}{line}")), key, "below `[parameters]`"), None);
    }
    stated(&format!("{start}data = {{ start = 1 }}\nsolver = 2\nevents = 3"), &[]);
}

#[test]
fn a_problem_file_is_sent_to_its_own_command() {
    assert_eq!(amiss(check(file("dimension = 1\nterminal = \"x\"", &[])), "terminal", "hjso bsde"), None);
}

const TRIAL: &str = r#"fields = ["gut(t)", "c(t)", "total(t)"]
equations = ["gut_t = -ka*gut + drip", "c_t = ka*gut/V - ke*c(t = t - tau)", "total = gut + c"]
conditions = ["gut(t=0) = 0", "c(t=0) = 0"]
constants = { weight = { column = "kg" }, V = "0.5*weight" }
inputs = { drip = "linear" }
parameters.ka = { start = 1, each = true }
parameters.ke = { start = 0.1, prior = { mean = 0.2, sd = 0.02 } }
parameters.tau = 0.5
parameters.wait = 0.25
derived = { life = "log(2)/ke", twice = "2*life", auc = "integral(c, t)" }
events = [
  { t = [0, 1.5], set = { gut = "gut + 250" } },
  { file = "doses.csv", lag = "wait", set = { gut = "gut + amount" } },
]
data = { file = "trial.csv", by = "id", noise = "lognormal", where = "t < 9" }
"#;
const TRIAL_TABLES: [(&str, &str); 2] = [
    ("trial.csv", "id,t,c,kg,drip\nA,0,,70,0\nA,1,3.5,70,1\nA,4,2.25,70,0\nB,0,,60,2\nB,2,7,60,2\nB,4,5,60,3\n"),
    ("doses.csv", "id,t,amount\nA,1,100\nB,2.5,55\n"),
];

#[test]
fn mistakes_in_real_experiments() {
    let cases = [
        ("A,0,,70,0\n", "A,0.5,,70,0\n", "drip", "from t = 0.5 to 4 in the experiment `A`, which does not cover"),
        ("A,4,2.25,70,0", "A,4,2.25,70,", "drip", "does not cover"),
        ("A,1,3.5,70,1", "A,1,3.5,70,1\nA,1,3.6,70,9", "9", "both 1 and 9"),
        ("t,c,kg", "t,c (mg/L),kg", "id,t,c (mg/L),kg,drip", "c = \"c (mg/L)\""),
        ("kg,drip", "kg,drop", "drip", "no value"),
        ("\"linear\"", "\"smooth\"", "\"smooth\"", "\"hold\""),
        ("A,4,2.25,70", "A,4,2.25,71", "71", "both 70 and 71 in the experiment `A`"),
        ("\"kg\"", "\"kgs\"", "\"kgs\"", "did you mean \"kg\""),
        ("0.5*weight", "0.5*height", "height", "not a constant"),
        ("0.5*weight", "1/(weight - 60)", "V", "inf in the experiment `B`"),
        ("start = 1,", "start = \"weight\",", "\"weight\"", "differs between experiments"),
        ("2.25", "0", "0", "above 0"),
        ("\"lognormal\"", "\"poisson\"", "3.5", "whole number"),
        ("\"lognormal\"", "\"gauss\"", "\"gauss\"", "\"normal\""),
        ("\"lognormal\"", "{ gut = \"poisson\" }", "gut", "no column"),
        ("\"lognormal\"", "{ c = { sd = \"ke*gut\" } }", "gut", "its own field"),
        ("\"lognormal\"", "{ c = { sd = \"ke*cc + err\" } }", "cc", "trial.csv"),
        ("\"lognormal\"", "{ c = { sd = \"ke\" } }, sigma = 1", "sd", "both a sigma"),
        ("B,2,7", ",2,7", ",", "names no experiment"),
        ("by = \"id\"", "by = \"ID2\"", "\"ID2\"", "did you mean \"id\""),
        ("t < 9", "t > 9", "\"t > 9\"", "no row"),
        ("t < 9", "z < 9", "z", "its columns are"),
        ("t < 9", "ke < 9", "ke", "a parameter"),
        ("t - tau", "t + 1", "t + 1", "negative"),
        ("tau = 0.5", "tau = -0.5", "\"c_t = ka*gut/V - ke*c(t = t - tau)\"", "negative"),
        ("log(2)/ke", "twice/2", "life", "by each other"),
        ("log(2)/ke", "life", "life", "by itself"),
        ("log(2)/ke", "c/ke", "life", "varies with `t`"),
        ("log(2)/ke", "c(t=-1)", "life", "outside the domain"),
        ("integral(c, t)", "integral(c)", "integral", "names no variable"),
        ("integral(c, t)", "integral(c, ke)", "ke", "variable"),
        ("-ka*gut", "-life*gut", "life", "derived quantity"),
        ("-ka*gut", "-integral(gut, t)", "integral", "only in a derived"),
        ("total = gut + c", "total = (gut + drip)_t", "equations", "derivative of a measured input"),
        ("sd = 0.02", "sd = 0", "{ mean = 0.2, sd = 0 }", "above 0"),
        ("[0, 1.5]", "[0, -1.5]", "-1.5", "precedes the start"),
        ("[0, 1.5]", "[0, \"tua\"]", "tua", "did you mean `tau`"),
        ("t = [0, 1.5], ", "", "{ set = { gut = \"gut + 250\" } }", "no times"),
        ("{ gut = \"gut + 250\" }", "{ gutt = 1 }", "gutt", "did you mean `gut`"),
        ("{ gut = \"gut + 250\" }", "{ ke = 1 }", "ke", "use `if("),
        ("{ gut = \"gut + 250\" }", "{ total = 1 }", "total", "given outright"),
        ("gut + amount", "gut + amont", "amont", "the column `amount`"),
        ("lag = \"wait\"", "lag = \"c\"", "c", "the time of an event"),
        ("2.5,55", "2.5,NA", "NA", "finite"),
        ("id,t,amount", "id,when,amount", "id,when,amount", "no column for `t`"),
        ("A,1,100\nB,", "1,1,100\n2,", "id", "such as `A`"),
    ];
    assert_refused(TRIAL, &TRIAL_TABLES, &cases);
}

const PIPE: &str = r#"fields = ["T(x,y)"]
functions = ["k(s)"]
equations = ["(k(T)*T_x)_x + T_yy = 0"]
conditions = ["T_n(bore) = 60", "T_n(rim) = -h*T(rim)", "T_n(x=0) = 0"]
domain = { x = [0, 1], y = [-1, 1] }
edges = { rim = "x^2 + y^2 < 1", bore = "x^2 + y^2 > 0.09" }
parameters = { h = 1 }
data = { file = "pipe.csv" }
"#;

#[test]
fn mistakes_in_shapes_and_laws() {
    let cases = [
        ("> 0.09", "> 1.5", "bore", "empty: `bore` holds nowhere in the box where the edges before it do"),
        ("< 1\"", "< -1\"", "rim", "empty"),
        ("< 1\"", "< 3\"", "rim", "does not touch"),
        ("x^2 + y^2 > 0.09", "x + y < 1.8", "bore", "does not touch"),
        ("< 1\"", "== 1\"", "x^2 + y^2 == 1", "inequality"),
        ("x^2 + y^2 < 1", "T < 1", "T", "an edge may use"),
        ("0.5,0.5", "0.1,0.1", "0.1", "outside the edge `bore`"),
        ("0.7072,0.7072", "0.71,0.71", "0.71", "outside the edge `rim`"),
        (", y = [-1, 1]", "", "\"T(x,y)\"", "needs a box"),
        ("T(rim)", "T(rimm)", "rimm", "did you mean `rim`"),
        ("T(rim)", "T(bore)", "bore", "two edges"),
        ("T_n(bore)", "T_n", "\"T_n = 60\"", "names no edge"),
        ("T_n(x=0)", "T_n(x=0.5)", "\"T_n(x=0.5) = 0\"", "no face"),
        ("T_yy", "T(rim)", "rim", "only in a condition"),
        ("T_yy", "T_n", "T_n", "normal derivative"),
        (")_x", ")_z", "_z", "`(…)_x`"),
        ("k(T)", "k(T, x)", "k", "declared as k(s)"),
        ("k(T)", "k", "k", "`k(…)`"),
        ("k(T)", "h", "\"k(s)\"", "no equation or condition uses"),
    ];
    assert_refused(PIPE, &[("pipe.csv", "x,y,T\n0.5,0.5,3\n0.7072,0.7072,2\n0.6,-0.2,4\n")], &cases);
}

#[test]
fn mistakes_with_dates() {
    let model = r#"fields = ["y(t)"]
equations = ["y = a*if(t < 3, 1, 2)"]
parameters = { a = 1 }
data = [{ file = "a.csv", time_unit = "day" }, { file = "b.csv" }]
"#;
    let cases = [
        (", time_unit = \"day\"", "", "2024-02-26", "add `time_unit"),
        ("\"day\"", "\"month\"", "\"month\"", "\"week\""),
        ("\"b.csv\"", "\"b.csv\", time_unit = \"hour\"", "\"hour\"", "in days"),
        ("2024-03-01", "2024-03-01T00:00Z", "2024-03-01T00:00Z", "offset"),
        ("t < 3", "t < 2024-02-29", "2024-02-29", "begins at 3"),
    ];
    assert_refused(model, &[("a.csv", "t,y\n2024-02-26,1\n"), ("b.csv", "t,y\n2024-03-01,2\n")], &cases);
}
