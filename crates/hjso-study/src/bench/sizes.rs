//! What large ODE fits cost: many subjects, a long input, many rows and many states. The data are made from closed forms.

use std::fmt::Write;
use std::path::Path;

use hjso_cli::report::{Table, digits};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::process::{self, Finished};
use super::results::{Results, duration, verdict};
use crate::{Result, files, terminal};

/// A model file that reads `data.csv`, that file, and a parameter with its true value.
struct Case {
    model: String,
    data: String,
    truth: (&'static str, f64),
}

pub fn measure(results: &mut Results) -> Result<Table> {
    let (hjso, _bar) = (process::hjso()?, terminal::bar(1, "Large fits"));
    let mut table = Table::new(["Fit", "Time", "Memory", "Ratio to the row above", "Target"]);
    let decay = "equations = ['y_t = -k*y']\nconditions = ['y(t=0) = A']";
    let cases = [
        ("100 subjects", "subjects_100", subjects(100), None),
        ("1,000 subjects", "subjects_1000", subjects(1000), Some(12.0)),
        ("An input of 100,000 rows", "long_input", long_input(100_000), None),
        ("A million rows of `A*exp(-k*t)`", "rows_curve", rows("equations = ['y = A*exp(-k*t)']"), None),
        ("A million rows of `y_t = -k*y`", "rows_ode", rows(decay), Some(2.0)),
        ("200 states, 100 parameters", "many_states", network(100), None),
    ];
    let mut before: Option<Finished> = None;
    for (title, name, case, most) in cases {
        let own = time(&hjso, &case)?;
        let (mut ratios, mut target) = (String::new(), String::new());
        results.check(format!("{name}_seconds"), own.seconds, None);
        results.check(format!("{name}_bytes"), own.bytes, None);
        if let Some((most, before)) = most.zip(before) {
            let (time, memory) = (own.seconds / before.seconds, own.bytes.zip(before.bytes).map(|(a, b)| a / b));
            results.check(format!("{name}_time_ratio"), time, most);
            results.check(format!("{name}_memory_ratio"), memory, most);
            ratios =
                format!("{time:.1}× the time{}", memory.map_or(String::new(), |x| format!(", {x:.1}× the memory")));
            target = verdict(format_args!("≤ {most}×"), time.max(memory.unwrap_or(0.0)) <= most);
        }
        let memory = own.bytes.map_or("unknown".into(), |bytes| format!("{} MB", digits(bytes / 1e6, 3)));
        table.push([title.into(), duration(own.seconds), memory, ratios, target]);
        before = Some(own);
    }
    Ok(table)
}

/// The median of three fits. One that misses the truth by five standard errors is an error.
fn time(hjso: &Path, case: &Case) -> Result<Finished> {
    let folder = tempfile::tempdir()?;
    let model = folder.path().join("model.toml");
    files::write(&model, &case.model)?;
    files::write(&folder.path().join("data.csv"), &case.data)?;
    let mut runs = (0..3).map(|_| process::fit(hjso, &model)).collect::<Result<Vec<_>>>()?;
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let (run, (name, truth)) = (runs.swap_remove(1), case.truth);
    let found = &run.answer["parameters"][name];
    match found["value"].as_f64().zip(found["std_error"].as_f64()) {
        Some((value, error)) if (value - truth).abs() < 5.0 * error => Ok(run),
        _ => Err(format!("a large fit gave {name} = {found}, and not {truth}").into()),
    }
}

fn normal() -> impl FnMut() -> f64 {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    move || random.sample(StandardNormal)
}

/// The content of the second of two compartments in a row, of a unit that was put into the first.
fn bateman(inflow: f64, outflow: f64, time: f64) -> f64 {
    inflow / (inflow - outflow) * ((-outflow * time).exp() - (-inflow * time).exp())
}

/// An oral dose. Each subject has a rate of absorption and a volume; all share the elimination and a baseline.
fn subjects(count: usize) -> Case {
    let (mut data, mut noise) = ("id,t,c\n".to_owned(), normal());
    for id in 0..count {
        let (ka, volume) = (1.2 * (0.3 * noise()).exp(), 30.0 * (0.2 * noise()).exp());
        for t in [0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 9.0, 12.0, 24.0] {
            let _ = writeln!(data, "{id},{t},{:.4}", 0.5 + 300.0 / volume * bateman(ka, 0.1, t) + 0.1 * noise());
        }
    }
    let model = "fields = ['gut(t)', 'body(t)', 'c(t)']
        equations = ['gut_t = -ka*gut', 'body_t = ka*gut - ke*body', 'c = base + body/V']
        conditions = ['gut(t=0) = 300', 'body(t=0) = 0']
        data = { file = 'data.csv', by = 'id' }
        [parameters]
        ke = { start = 0.2, min = 0 }
        base = 1.0
        ka = { start = 1, min = 0, each = true }
        V = { start = 20, min = 0, each = true }";
    Case { model: model.into(), data, truth: ("ke", 0.1) }
}

/// A room whose heater is logged each minute, and has another power each time.
fn long_input(count: usize) -> Case {
    let (mut data, mut noise, mut room, mut heat) = ("t,heat,T\n".to_owned(), normal(), 18.0, 1.0);
    for minute in 0..count {
        heat += 0.01 * (1.0 - heat) + 0.05 * noise();
        let _ = writeln!(data, "{minute},{heat},{:.4}", room + 0.1 * noise());
        let settled = 10.0 + 8.0 * heat;
        room = settled + (room - settled) * (-1.0 / 240.0_f64).exp();
    }
    let model = "fields = ['T(t)']
        equations = ['C*T_t = (outside - T)/R + heat']
        conditions = ['T(t=0) = T0']
        inputs = { heat = 'hold' }
        parameters = { R = { start = 5, min = 0 }, C = { start = 10, min = 0 }, outside = 5.0, T0 = 20.0 }
        data = { file = 'data.csv' }";
    Case { model: model.into(), data, truth: ("C", 30.0) }
}

fn rows(equations: &str) -> Case {
    let (mut data, mut noise) = ("t,y\n".to_owned(), normal());
    for t in (0..1_000_000).map(|row| f64::from(row) / 1e5) {
        let _ = writeln!(data, "{t},{:.5}", 3.0 * (-0.4 * t).exp() + 0.05 * noise());
    }
    let model =
        format!("fields = ['y(t)']\n{equations}\nparameters = {{ A = 1.0, k = 1.0 }}\ndata = {{ file = 'data.csv' }}");
    Case { model, data, truth: ("k", 0.4) }
}

/// A stiff ring of so many slow states, each bound to a fast one. The solution is prescribed, and a source makes it true.
fn network(count: usize) -> Case {
    let (mut fields, mut equations, mut conditions, mut parameters) = (vec![], vec![], vec![], String::new());
    let (mut data, mut noise) = ("t".to_owned(), normal());
    let decay = |k: usize| 0.2 + 0.1 * (k % 7) as f64;
    for k in 0..count {
        let (before, rate) = ((k + count - 1) % count, 0.5 + 0.1 * (k % 11) as f64);
        let [x, inflow] = [k, before].map(|k| format!("(1 + exp(-{}*t))", decay(k)));
        let slope = format!("-{}*({x} - 1)", decay(k));
        fields.extend([format!("x{k}(t)"), format!("z{k}(t)")]);
        equations.push(format!("x{k}_t = z{before} - k{k}*x{k}^2 + ({slope}) - {inflow} + {rate}*{x}^2"));
        equations.push(format!("z{k}_t = 1e4*(x{k} - z{k}) + ({slope})"));
        conditions.extend([format!("x{k}(t=0) = 2"), format!("z{k}(t=0) = 2")]);
        let _ = writeln!(parameters, "k{k} = {{ start = 0.4, scale = 'log' }}");
        let _ = write!(data, ",x{k}");
    }
    for t in (1..=20).map(|row| 0.5 * f64::from(row)) {
        let _ = write!(data, "\n{t}");
        (0..count).for_each(|k| _ = write!(data, ",{:.4}", 1.0 + (-decay(k) * t).exp() + 0.01 * noise()));
    }
    let model = format!(
        "fields = {fields:?}\nequations = {equations:?}\nconditions = {conditions:?}
        data = {{ file = 'data.csv', sigma = 0.01 }}\n[parameters]\n{parameters}"
    );
    Case { model, data, truth: ("k3", 0.8) }
}
