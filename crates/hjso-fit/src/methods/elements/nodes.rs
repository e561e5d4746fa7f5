//! The quadrature nodes of a mesh: in its cells, on the boundary, and between materials.

use std::collections::BTreeMap;

use super::geometry::{Gauge, Geometry};
use super::roles::Side;
use super::weak::Part;
use crate::methods::basis::Line;
use crate::methods::basis::{Cell, Cutter, Level, Point, SPACE};
use crate::methods::meter::{Halt, Meter};

/// A node on a surface is moved to its own side by this share of its cell, so that a formula that jumps there has one value.
const NUDGE: f64 = 1e-9;
/// A cell of which a smaller share is inside is left out.
const LEAST_SHARE: f64 = 1e-10;
/// A node of Gauss's rule lies further than this share of its weight from both ends of its stretch.
const REACH: f64 = 0.1;

/// An interval on each axis.
pub(super) type Index = [usize; SPACE];

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub place: Point,
    pub weight: f64,
    /// On a surface: the outward normal, and a place just beyond.
    pub normal: Point,
    pub beyond: Point,
}

/// Nodes that see the same basis functions.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Group {
    pub part: Part,
    pub index: Index,
    pub material: u32,
    /// The material across an interface.
    pub other: Option<u32>,
}

impl Group {
    pub fn volume(index: Index, material: u32) -> Self {
        Self { part: Part::Volume, index, material, other: None }
    }
}

pub(super) fn cell(lines: &[Line], index: Index) -> Cell {
    let corner =
        |up: usize| std::array::from_fn(|axis| lines.get(axis).map_or(0.0, |line| line.breaks[index[axis] + up]));
    Cell { low: corner(0), high: corner(1) }
}

/// Every index below these `counts`, the last varying fastest.
pub(super) fn indices(counts: Index) -> impl Iterator<Item = Index> {
    (0..counts.iter().product())
        .map(move |k: usize| [k / (counts[1] * counts[2]), k / counts[2] % counts[1], k % counts[2]])
}

fn nudge(cell: &Cell, axis: usize) -> f64 {
    (NUDGE * (cell.high[axis] - cell.low[axis])).max(1e-15 * cell.low[axis].abs().max(cell.high[axis].abs()))
}

/// `cell`, less a nudge on each side that lies on an anchor. Those sides and the curved surfaces are cut in this one box,
/// so that no stretch counts twice where a surface runs all but along a side.
fn clear_of_anchors(cell: Cell, lines: &[Line], index: Index) -> Cell {
    let mut inner = cell;
    for (axis, line) in lines.iter().enumerate() {
        inner.low[axis] += nudge(&cell, axis) * f64::from(line.anchors.contains(&index[axis]));
        inner.high[axis] -= nudge(&cell, axis) * f64::from(line.anchors.contains(&(index[axis] + 1)));
    }
    inner
}

/// Whether the domain meets the `side` of a cell at `node` but not around it, as a disc meets the square that holds it.
/// Such a node stands for no surface.
fn only_touches(geometry: &Geometry, gauge: &Gauge, side: &Cell, node: &Node) -> bool {
    let share = REACH * node.weight / side.volume();
    (0..SPACE).filter(|&axis| side.high[axis] > side.low[axis]).any(|axis| {
        [-share, share].into_iter().all(|share| {
            let mut place = node.place;
            place[axis] += share * (side.high[axis] - side.low[axis]);
            geometry.zone(gauge, place).is_err()
        })
    })
}

/// `stated` lists the sides that have a condition. It settles whose a face is, where an edge runs along it.
pub(super) fn nodes(
    geometry: &Geometry,
    gauge: &Gauge,
    lines: &[Line],
    cutter: &Cutter,
    stated: &[Side],
    meter: &Meter,
) -> Result<BTreeMap<Group, Vec<Node>>, Halt> {
    let curved: Vec<_> = geometry.curved.iter().map(|level| move |point: Point| gauge.at(level, point)).collect();
    let levels: Vec<Level> = curved.iter().map(|level| level as Level).collect();
    let mut groups: BTreeMap<Group, Vec<Node>> = BTreeMap::new();
    for index in indices(std::array::from_fn(|axis| lines.get(axis).map_or(1, Line::intervals))) {
        let (cell, mut own) = (cell(lines, index), BTreeMap::<Group, Vec<Node>>::new());
        cutter.volume(&cell, &levels, &mut |place, weight| {
            if let Ok(material) = geometry.zone(gauge, place) {
                let node = Node { place, weight, normal: [0.0; SPACE], beyond: place };
                own.entry(Group::volume(index, material)).or_default().push(node);
            }
        });
        own.retain(|_, nodes| nodes.iter().map(|node| node.weight).sum::<f64>() > LEAST_SHARE * cell.volume());
        let present: Vec<u32> = own.keys().map(|group| group.material).collect();
        let inner = clear_of_anchors(cell, lines, index);
        let node = |point: Point, weight: f64, normal: Point| {
            let moved = |sign: f64| std::array::from_fn(|axis| point[axis] + sign * normal[axis] * nudge(&cell, axis));
            let [place, beyond] = [-1.0, 1.0].map(moved);
            Node { place, weight, normal, beyond }
        };
        let mut add = |node: Node, face: Option<Side>, is_cut: bool| {
            let Some(material) = geometry.zone(gauge, node.place).ok().filter(|own| present.contains(own)) else {
                return;
            };
            let (part, other) = match (geometry.zone(gauge, node.beyond), face) {
                (Err(edge), _) if face.is_none_or(|face| !stated.contains(&face)) => {
                    (Part::Boundary(Side::Edge(edge)), None)
                }
                (_, Some(face)) => (Part::Boundary(face), None),
                (Ok(other), _) if is_cut && other != material && present.contains(&other) => {
                    (Part::Interface, Some(other))
                }
                _ => return,
            };
            own.entry(Group { part, index, material, other }).or_default().push(node);
        };
        for k in (0..levels.len()).filter(|_| !present.is_empty()) {
            cutter.surface(&inner, &levels, k, &mut |point, weight, normal| {
                let both = [normal, normal.map(|part| -part)].map(|normal| node(point, weight, normal));
                let crosses = |level: &Level| (level(both[0].place) < 0.0) != (level(both[0].beyond) < 0.0);
                // Two levels may share a stretch of surface, which then counts for the first.
                if !levels[..k].iter().any(crosses) {
                    both.into_iter().for_each(|node| add(node, None, true));
                }
            });
        }
        for (axis, line) in lines.iter().enumerate().filter(|_| !present.is_empty()) {
            for is_high in [false, true] {
                let at = index[axis] + usize::from(is_high);
                let face = [0, line.intervals()].contains(&at).then_some(Side::Face { axis, is_high });
                let normal = std::array::from_fn(|own| f64::from(own == axis) * if is_high { 1.0 } else { -1.0 });
                if line.anchors.contains(&at) {
                    let side = cell.flattened(axis, if is_high { inner.high[axis] } else { inner.low[axis] });
                    cutter.volume(&side, &levels, &mut |mut point, weight| {
                        point[axis] = line.breaks[at];
                        let node = node(point, weight, normal);
                        if levels.is_empty() || !only_touches(geometry, gauge, &side, &node) {
                            add(node, face, false);
                        }
                    });
                }
            }
        }
        let count: usize = own.values().map(Vec::len).sum();
        meter.spend((count * (20 + 300 * levels.len())) as f64)?;
        groups.extend(own);
    }
    Ok(groups)
}
