//! NIST's Statistical Reference Datasets for nonlinear regression, as curve fits with default settings.

use hjso_fit::{Dataset, System};

use super::reference::fit;

fn formula(name: &str) -> &'static str {
    match name {
        "Bennett5" => "b1*(b2 + x)^(-1/b3)",
        "BoxBOD" | "Misra1a" => "b1*(1 - exp(-b2*x))",
        "Chwirut1" | "Chwirut2" => "exp(-b1*x)/(b2 + b3*x)",
        "DanWood" => "b1*x^b2",
        "ENSO" => {
            "b1 + b2*cos(2*pi*x/12) + b3*sin(2*pi*x/12) + b5*cos(2*pi*x/b4) + b6*sin(2*pi*x/b4) + b8*cos(2*pi*x/b7) + \
             b9*sin(2*pi*x/b7)"
        }
        "Eckerle4" => "b1/b2*exp(-0.5*((x - b3)/b2)^2)",
        "Gauss1" | "Gauss2" | "Gauss3" => "b1*exp(-b2*x) + b3*exp(-(x - b4)^2/b5^2) + b6*exp(-(x - b7)^2/b8^2)",
        "Hahn1" | "Thurber" => "(b1 + b2*x + b3*x^2 + b4*x^3)/(1 + b5*x + b6*x^2 + b7*x^3)",
        "Kirby2" => "(b1 + b2*x + b3*x^2)/(1 + b4*x + b5*x^2)",
        "Lanczos1" | "Lanczos2" | "Lanczos3" => "b1*exp(-b2*x) + b3*exp(-b4*x) + b5*exp(-b6*x)",
        "MGH09" => "b1*(x^2 + x*b2)/(x^2 + x*b3 + b4)",
        "MGH10" => "b1*exp(b2/(x + b3))",
        "MGH17" => "b1 + b2*exp(-x*b4) + b3*exp(-x*b5)",
        "Misra1b" => "b1*(1 - (1 + b2*x/2)^(-2))",
        "Misra1c" => "b1*(1 - (1 + 2*b2*x)^(-0.5))",
        "Misra1d" => "b1*b2*x/(1 + b2*x)",
        "Nelson" => "b1 - b2*x*exp(-b3*w)",
        "Rat42" => "b1/(1 + exp(b2 - b3*x))",
        "Rat43" => "b1/(1 + exp(b2 - b3*x))^(1/b4)",
        "Roszman1" => "b1 - b2*x - atan(b3/(x - b4))/pi",
        _ => panic!("no model for {name}"),
    }
}

#[test]
#[ignore = "needs HJSO_SHARED"]
fn certified_values_errors_and_sums_of_squares_are_met_from_both_starts() {
    let folder = std::path::Path::new(&std::env::var("HJSO_SHARED").unwrap()).join("data/nist");
    let (mut fits, mut misses) = (0, Vec::new());
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let (name, text) = (path.file_stem().unwrap().to_string_lossy(), std::fs::read_to_string(&path).unwrap());
        let lines: Vec<Vec<f64>> =
            text.lines().map(|line| line.split_whitespace().flat_map(str::parse).collect()).collect();
        // The lines of the parameters hold both starts, the certified value and its error. The sums and the data follow.
        let certified: Vec<&Vec<f64>> = lines[40..].iter().take_while(|line| line.len() == 4).collect();
        let [rss, sigma] = [41, 42].map(|line| lines[line + certified.len()][0]);
        let column = |k: usize| lines[60..].iter().filter_map(|row| row.get(k).copied()).collect::<Vec<f64>>();
        let (variables, y) = match &*name {
            "Nelson" => (&["x", "w"][..], column(0).into_iter().map(f64::ln).collect()),
            _ => (&["x"][..], column(0)),
        };
        let data =
            (1..).zip(variables).fold(Dataset::new().column("y", y), |data, (k, &name)| data.column(name, column(k)));
        let system =
            System::new().field("y", variables.iter().copied()).equation(format!("y = {}", formula(&name))).data(data);
        for start in 0..2 {
            let add = |system: System, (k, line): (usize, &&Vec<f64>)| system.parameter(format!("b{k}"), line[start]);
            let solution = fit(&(1..).zip(&certified).fold(system.clone(), add));
            let off = |found: Option<f64>, expected: f64| found.map_or(1.0, |found| (found / expected - 1.0).abs());
            let pairs = || solution.report.parameters.values().zip(&certified);
            let value = pairs().map(|(found, line)| off(Some(found.value), line[2])).fold(0.0, f64::max);
            let error = pairs().map(|(found, line)| off(found.std_error, line[3])).fold(0.0, f64::max);
            let sums = solution.statistics().map_or(1.0, |all| off(all.rss, rss).max(off(all.noise["y"], sigma)));
            println!(
                "{name:9} {start} {:9} value {value:.0e}, error {error:.0e}, sums {sums:.0e}, {} steps",
                solution.report.status, solution.report.selective.steps
            );
            fits += 1;
            // Lanczos1 fits to rounding, which is all that its errors and sums measure.
            if !(value < 1e-6 && ((error < 1e-5 && sums < 1e-9) || name == "Lanczos1")) {
                misses.push(format!("{name}, start {start}: {}", solution.report));
            }
        }
    }
    assert!(fits == 54 && misses.is_empty(), "{}", misses.join("\n\n"));
}
