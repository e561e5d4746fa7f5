//! The conditions that a problem lacks.

use super::model::Model;
use super::roles::{Side, unfit};
use super::slots::Jet;
use super::space::Space;
use super::weak::Part;
use crate::methods::basis::SPACE;
use crate::methods::forward::Unfit;

/// A side with a smaller share of the boundary only touches the domain, as a face of the box touches a disc.
const LEAST_SHARE: f64 = 1e-3;

/// Each missing condition, with its field and in words. An error if there are too many.
pub(super) fn gaps(model: &Model, space: &Space) -> Result<Vec<(usize, String)>, Unfit> {
    let (statement, roles, mut gaps) = (&model.statement, &model.roles, Vec::new());
    let fields = 0..roles.equations.len();
    if let Some(time) = model.frame.time.map(|time| &statement.variables[time]) {
        let start = if model.frame.direction > 0.0 { time.low } else { time.high };
        for (field, order) in
            fields.clone().flat_map(|field| (0..roles.time_orders[field]).map(move |order| (field, order)))
        {
            if !roles.initial.iter().any(|(jet, _)| *jet == Jet::of(field, order, [0; SPACE])) {
                let rate = if order > 0 { format!("_{}", time.name) } else { String::new() };
                gaps.push((
                    field,
                    format!("the initial condition `{}{rate}({}={start})`", model.field_name(field), time.name),
                ));
            }
        }
    }
    let stated =
        |field: usize, side: Side| roles.conditions.iter().filter(|one| (one.field, one.side) == (field, side)).count();
    let sides = space.regions.iter().filter_map(|region| match region.part {
        Part::Boundary(side) => Some((side, region.weights.iter().sum::<f64>())),
        _ => None,
    });
    // In units of the box, since its sides may differ by orders of magnitude.
    let volume: f64 = (0..model.dimension()).map(|axis| model.range(axis).length()).product();
    let is_there = |&(side, measure): &(Side, f64)| match side {
        Side::Face { axis, .. } => measure > LEAST_SHARE * volume / model.range(axis).length(),
        Side::Edge(_) => true,
    };
    for (side, _) in sides.filter(is_there) {
        for field in fields.clone().filter(|&field| !model.degenerate.contains(&(field, side))) {
            let (order, place) = match side {
                Side::Face { axis, is_high } => {
                    let range = model.range(axis);
                    (
                        roles.order_along(field, axis),
                        format!("at {} = {}", range.name, if is_high { range.high } else { range.low }),
                    )
                }
                Side::Edge(edge) => (roles.order(field), format!("on the edge `{}`", statement.edges[edge].name)),
            };
            if stated(field, side) < usize::from(order / 2) {
                let another = if stated(field, side) > 0 { "a second" } else { "a" };
                gaps.push((field, format!("{another} boundary condition for `{}` {place}", model.field_name(field))));
            }
        }
    }
    for axis in (0..model.dimension()).filter(|_| statement.edges.is_empty() || !roles.periodic.is_empty()) {
        let faces = [false, true].map(|is_high| Side::Face { axis, is_high });
        let at_ends = roles.conditions.iter().filter(|condition| faces.contains(&condition.side)).count();
        let periodic = roles.periodic.iter().filter(|periodic| periodic.0 == axis).count();
        let free = model.degenerate.iter().filter(|&&(field, side)| faces.contains(&side) && stated(field, side) == 0);
        let free: usize = free.map(|&(field, _)| usize::from(roles.order_along(field, axis).div_ceil(2))).sum();
        let (needed, name) = (roles.needed(axis), &model.range(axis).name);
        if at_ends > needed || (at_ends > 0 && periodic > 0) {
            return unfit(format!("it has more conditions at the ends of `{name}` than its equations take"));
        }
        if at_ends + periodic + free < needed
            && (periodic > 0 || gaps.is_empty())
            && (periodic > 0 || statement.edges.is_empty())
        {
            let field = fields.clone().max_by_key(|&field| roles.order_along(field, axis)).unwrap_or(0);
            gaps.push((
                field,
                format!("a condition at an end of `{name}`, where it has {} of {needed}", at_ends + periodic),
            ));
        }
    }
    Ok(gaps)
}
