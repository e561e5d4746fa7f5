//! Random shapes, on which a source is made up so that a chosen function is the solution.

use hjso_fit::{Parameter, System};

use super::sampling::{Sampler, coordinates, must_find};
use crate::cases::solve;

/// So little that an error of the geometry stands out.
const SIGMA: f64 = 1e-5;

/// An edge: a level that is negative inside, and its derivatives by x and by y.
type Edge = [String; 3];

/// Shapes that hold the disc of radius 0.25 around (−0.2, −0.2), in the square from −1 to 1.
fn edges(sampler: &mut Sampler, kind: u64) -> Vec<Edge> {
    let power = |n: i32| [format!("x^{n} + y^{n} - 1"), format!("x^{}", n - 1), format!("y^{}", n - 1)];
    let plane = |a: f64, b: f64, c: f64| [format!("{a}*x + {b}*y - {c}"), a.to_string(), b.to_string()];
    let (x, y, radius) = (sampler.between(0.3, 0.5), sampler.between(0.1, 0.4), sampler.between(0.04, 0.3));
    let hole = [format!("{radius}^2 - (x - {x})^2 - (y - {y})^2"), format!("({x} - x)"), format!("({y} - y)")];
    match kind {
        // It runs all but along the faces of its box.
        0 => vec![power(4), hole],
        // The cut leaves slivers of cells.
        1 => vec![power(2), plane(sampler.between(0.2, 1.0), 1.0, sampler.between(0.0, 0.4))],
        _ => {
            let turn = sampler.between(0.0, 1.0);
            let side = |k: i32| (turn + 1.25 * f64::from(k)).sin_cos();
            (0..5).map(side).map(|(b, a)| plane(a, b, sampler.between(0.55, 0.75))).collect()
        }
    }
}

#[test]
fn a_made_up_solution_gives_its_coefficient_on_any_shape() {
    for seed in 0..18 {
        let sampler = &mut Sampler::new(seed);
        let (k, p, q) = (sampler.between(0.3, 2.0), sampler.between(1.0, 3.0), sampler.between(1.0, 3.0));
        let is_timed = seed % 2 == 1;
        let decay = if is_timed { "exp(-t)" } else { "1" };
        let u = format!("{decay}*sin({p}*x + 1)*cos({q}*y)");
        let slopes = [format!("{p}*cos({p}*x + 1)*cos({q}*y)"), format!("-{q}*sin({p}*x + 1)*sin({q}*y)")];
        let (own, rate) = if is_timed { ("u_t", -1.0) } else { ("u", 1.0) };
        let mut system =
            System::new().equation(format!("{own} = k*(u_xx + u_yy) + {}*{u}", rate + k * (p * p + q * q)));
        for (index, [level, a, b]) in edges(sampler, seed % 3).into_iter().enumerate() {
            let normal = format!("{decay}*({a}*{} + {b}*{})/sqrt(({a})^2 + ({b})^2)", slopes[0], slopes[1]);
            let condition =
                if index % 2 == 0 { format!("u_n(e{index}) = {normal}") } else { format!("u(e{index}) = {u}") };
            system = system.edge(format!("e{index}"), format!("{level} < 0")).condition(condition);
        }
        let points = sampler.scattered(25, [(-0.37, -0.03), (-0.37, -0.03), (0.0, 1.0)]);
        let value = |[x, y, t]: [f64; 3]| (p * x + 1.0).sin() * (q * y).cos() * if is_timed { (-t).exp() } else { 1.0 };
        let (measured, places): (_, Vec<_>) =
            (sampler.measure(&points, SIGMA, value), points.iter().map(|&[x, y, _]| [x, y]).collect());
        let (system, data) = if is_timed {
            let start = format!("u(t=0) = sin({p}*x + 1)*cos({q}*y)");
            let system = system.field("u", ["x", "y", "t"]).domain("t", 0.0, 1.0).condition(start);
            (system, coordinates(["x", "y", "t"], &points))
        } else {
            (system.field("u", ["x", "y"]), coordinates(["x", "y"], &places))
        };
        let system = system.domain("x", -1.0, 1.0).domain("y", -1.0, 1.0).data(data.column("u", measured));
        must_find(&solve(&system.parameter("k", Parameter::new(3.0 * k).min(0.0))), "k", k);
    }
}
