//! Says in plain words what the data determine of parameters that can stand in for each other.

use nalgebra::DMatrix;

use crate::summary::digits;
use crate::vector;

/// The directions in which some parameters change no residual. Lists have an entry for each parameter.
pub struct NullSpace<'a> {
    /// What to call them.
    pub names: Vec<&'a str>,
    /// Their values.
    pub values: Vec<f64>,
    /// The norms of their columns of the Jacobian.
    pub norms: &'a [f64],
    /// The projector on those directions, with each parameter in units of 1 / its norm.
    pub projector: &'a DMatrix<f64>,
}

/// The loss with two parameters, given by their places, at other values.
type Misfit<'m> = &'m mut dyn FnMut([(usize, f64); 2]) -> f64;

impl NullSpace<'_> {
    /// A warning for each group of the `entangled` parameters that has nothing to do with the others.
    pub fn explain(&self, entangled: &[usize], misfit: Misfit<'_>) -> Vec<String> {
        let (null, mut groups) = (self.projector, Vec::<Vec<usize>>::new());
        for &k in entangled {
            let linked = |&l: &usize| null[(k, l)].abs() > 1e-3 * (null[(k, k)] * null[(l, l)]).sqrt();
            let mut merged: Vec<usize> =
                groups.extract_if(.., |group| group.iter().any(linked)).flatten().chain([k]).collect();
            merged.sort_unstable();
            groups.push(merged);
        }
        groups.iter().map(|members| self.combination(members, misfit)).collect()
    }

    /// Names what the data do determine of `members`, where that is one thing, and else what they leave free.
    fn combination(&self, members: &[usize], misfit: Misfit<'_>) -> String {
        let names: Vec<&str> = members.iter().map(|&k| self.names[k]).collect();
        let (first, null) = (members[0], self.projector);
        if members.len() == 1 {
            return format!(
                "the data do not determine {}: other parameters can make up for any change in it",
                names[0]
            );
        }
        let opening = format!("the data cannot tell {} apart", list(&names));
        let rank = members.len() as f64 - members.iter().map(|&k| null[(k, k)]).sum::<f64>();
        if rank.round() != 1.0 {
            let side = |up: bool| {
                let chosen =
                    members.iter().zip(&names).filter(|(k, _)| null[(first, **k)] * if up { 1.0 } else { -1.0 } > 1e-6);
                list(&chosen.map(|(_, name)| *name).collect::<Vec<_>>())
            };
            let lowering =
                Some(side(false)).filter(|names| !names.is_empty()).map(|names| format!(" while lowering {names}"));
            return format!(
                "{opening}: raising {}{} leaves the fit as it is",
                side(true),
                lowering.unwrap_or_default()
            );
        }
        // The gradient of the one combination that is determined, and the same by the logarithms.
        let slope = |&k: &usize| (f64::from(k == first) - null[(first, k)]) * self.norms[k];
        let slopes: Vec<f64> = members.iter().map(|k| slope(k) / slope(&first)).collect();
        let at: Vec<f64> = members.iter().map(|&k| self.values[k]).collect();
        let powers: Vec<f64> = slopes.iter().zip(&at).map(|(slope, value)| slope * value / at[0]).collect();

        // Where a = b, a·b and a + b have the same gradient. So follow the curve of each for a while, and see which is flat.
        let mut misfit = |second: f64| {
            let loss = misfit([(first, 0.8 * at[0]), (members[1], second)]);
            if loss.is_finite() { loss } else { f64::INFINITY }
        };
        // A ratio is flat along a straight line too, but one through the origin.
        let is_ratio = members.len() == 2 && (powers[1] + 1.0).abs() < 1e-7;
        let is_product = vector::all_finite(&powers)
            && (is_ratio || misfit(at[1] * 0.8_f64.powf(-1.0 / powers[1])) < misfit(at[1] + 0.2 * at[0] / slopes[1]));
        let mut formula = names[0].to_owned();
        for (name, &factor) in names.iter().zip(if is_product { &powers } else { &slopes }).skip(1) {
            let size = digits(factor.abs(), 3);
            formula += &match (is_product, factor > 0.0, size == "1") {
                (true, up, true) => format!("{}{name}", if up { "*" } else { "/" }),
                (true, up, false) => format!("{}{name}^{size}", if up { "*" } else { "/" }),
                (false, up, true) => format!(" {} {name}", if up { "+" } else { "-" }),
                (false, up, false) => format!(" {} {size}*{name}", if up { "+" } else { "-" }),
            };
        }
        format!("{opening}: only {formula} is determined")
    }
}

/// "a, b and c", cut short where there are too many to read.
pub fn list(names: &[&str]) -> String {
    const MOST_LISTED: usize = 12;
    match names {
        _ if names.len() > MOST_LISTED + 1 => {
            format!("{} and {} more", names[..MOST_LISTED].join(", "), names.len() - MOST_LISTED)
        }
        [before @ .., last] if !before.is_empty() => format!("{} and {last}", before.join(", ")),
        _ => names.concat(),
    }
}
