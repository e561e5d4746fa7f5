//! NIST's Statistical Reference Datasets for nonlinear regression, with default settings.

use std::f64::consts::PI;

use hjso_engine::{Settings, Status};

use crate::models::*;

fn curve(name: &str, b: &[f64], x: &[f64]) -> f64 {
    let (x, x2) = (x[0], x.get(1));
    let bump = |k: usize| b[k] * (-((x - b[k + 1]) / b[k + 2]).powi(2)).exp();
    let wave = |k: usize, period: f64| b[k] * (2.0 * PI * x / period).cos() + b[k + 1] * (2.0 * PI * x / period).sin();
    let polynomial = |c: &[f64]| c.iter().rev().fold(0.0, |sum, c| sum * x + c);
    match name {
        "Bennett5" => b[0] * (b[1] + x).powf(-1.0 / b[2]),
        "BoxBOD" | "Misra1a" => b[0] * (1.0 - (-b[1] * x).exp()),
        "Chwirut1" | "Chwirut2" => (-b[0] * x).exp() / (b[1] + b[2] * x),
        "DanWood" => b[0] * x.powf(b[1]),
        "ENSO" => b[0] + wave(1, 12.0) + wave(4, b[3]) + wave(7, b[6]),
        "Eckerle4" => b[0] / b[1] * (-0.5 * ((x - b[2]) / b[1]).powi(2)).exp(),
        "Gauss1" | "Gauss2" | "Gauss3" => b[0] * (-b[1] * x).exp() + bump(2) + bump(5),
        "Hahn1" | "Thurber" => polynomial(&b[..4]) / (1.0 + x * polynomial(&b[4..])),
        "Kirby2" => polynomial(&b[..3]) / (1.0 + x * polynomial(&b[3..])),
        "Lanczos1" | "Lanczos2" | "Lanczos3" => b.chunks(2).map(|b| b[0] * (-b[1] * x).exp()).sum(),
        "MGH09" => b[0] * (x * x + x * b[1]) / (x * x + x * b[2] + b[3]),
        "MGH10" => b[0] * (b[1] / (x + b[2])).exp(),
        "MGH17" => b[0] + b[1] * (-x * b[3]).exp() + b[2] * (-x * b[4]).exp(),
        "Misra1b" => b[0] * (1.0 - (1.0 + b[1] * x / 2.0).powi(-2)),
        "Misra1c" => b[0] * (1.0 - (1.0 + 2.0 * b[1] * x).powf(-0.5)),
        "Misra1d" => b[0] * b[1] * x / (1.0 + b[1] * x),
        "Nelson" => b[0] - b[1] * x * (-b[2] * x2.unwrap()).exp(),
        "Rat42" => b[0] / (1.0 + (b[1] - b[2] * x).exp()),
        "Rat43" => b[0] / (1.0 + (b[1] - b[2] * x).exp()).powf(1.0 / b[3]),
        "Roszman1" => b[0] - b[1] * x - (b[2] / (x - b[3])).atan() / PI,
        _ => panic!("no model for {name}"),
    }
}

#[test]
#[ignore = "needs HJSO_SHARED"]
fn certified_values_and_errors_are_met_from_both_starts() {
    let folder = std::path::PathBuf::from(std::env::var_os("HJSO_SHARED").unwrap()).join("data/nist");
    let numbers = |text: &str| text.split_whitespace().map(|word| word.parse().unwrap()).collect::<Vec<f64>>();
    let (mut runs, mut misses) = (0, Vec::new());
    for file in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let (name, text) = (file.file_stem().unwrap().to_str().unwrap(), std::fs::read_to_string(&file).unwrap());
        // Each line: both starts, the certified value, and its standard error.
        let table: Vec<_> =
            text.lines().skip(40).map_while(|line| line.split_once('=')).map(|(_, t)| numbers(t)).collect();
        let data: Vec<_> = text.lines().skip(60).map(numbers).filter(|row| !row.is_empty()).collect();
        for start in 0..2 {
            let target = |row: &[f64]| if name == "Nelson" { row[0].ln() } else { row[0] };
            let residuals = |b: &[f64]| data.iter().map(|row| curve(name, b, &row[1..]) - target(row)).collect();
            let model = plain(&table.iter().map(|line| line[start]).collect::<Vec<_>>());
            let fit = Settings::new(p()).start_on(model, Flat(residuals)).unwrap().fit();
            let worst = |error: &dyn Fn(&hjso_engine::Estimate, &[f64]) -> f64| {
                fit.parameters.values().zip(&table).map(|(found, line)| error(found, line)).fold(0.0, f64::max)
            };
            let value = worst(&|found, line| relative(found.value, line[2]));
            let error = worst(&|found, line| relative(found.std_error.unwrap_or(0.0), line[3]));
            println!(
                "{name:9} {start} {:9} value {value:.0e}, error {error:.0e}, {} steps",
                fit.status, fit.selective.steps
            );
            runs += 1;
            // Lanczos1 fits to rounding, which is all that its standard errors measure.
            if value < 1e-6 && (error < 1e-3 || name == "Lanczos1") {
                assert_eq!(fit.status, Status::Converged, "{name}, start {start}: {fit}");
            } else {
                misses.push((format!("{name}, start {start}: {fit}"), fit.status));
            }
        }
    }
    assert_eq!(runs, 54);
    misses.iter().for_each(|miss| println!("{}", miss.0));
    assert!(misses.len() <= 1 && misses.iter().all(|miss| miss.1 != Status::Converged));
}
