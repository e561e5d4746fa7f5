//! Tensor products of splines on the cells that lie inside the domain, with their values at the quadrature nodes.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::OnceLock;

use super::nodes::{Group, Index, Node, cell, indices};
use super::slots::Orders;
use super::weak::Part;
use crate::data::Rule;
use crate::methods::basis::Line;
use crate::methods::basis::{Axis, MAX_WIDTH, Pattern, Point, SPACE};

/// Up to this many values of one derivative are kept for a region. Larger tables are worked out as they are needed.
const MOST_KEPT: usize = 3_000_000;
/// The derivatives that a table may be of: up to the fourth along each axis.
const TABLES: usize = 125;
/// A function of which a smaller share lies inside the domain has a coefficient that means little.
pub(super) const LEAST_SHARE: f64 = 1e-3;
/// On a sliver of a cell, such functions can hardly be told apart. Their diagonal is raised by this share, so that
/// rounding moves them no more than that does.
const FIRMING: f64 = 1e-8;

/// The nodes of one cell that see the same functions.
pub(super) struct Patch {
    index: Index,
    pub nodes: Range<usize>,
    /// The functions that are not zero here, and then those of the material across an interface.
    pub functions: Vec<u32>,
    /// For each of its own functions and each of `functions`, the place of the second among the neighbours of the first.
    pub places: Vec<u16>,
}

/// All the nodes of one part of the domain or its boundary.
pub(super) struct Region {
    pub part: Part,
    pub patches: Vec<Patch>,
    pub weights: Vec<f64>,
    pub coordinates: [Vec<f64>; SPACE],
    pub beyond: [Vec<f64>; SPACE],
    pub normals: [Vec<f64>; SPACE],
    /// See `Slot::Depth`.
    pub depths: [Vec<f64>; 2],
    tables: Vec<OnceLock<Vec<f64>>>,
}

pub(crate) struct Space {
    pub axes: Vec<Axis>,
    /// The unknowns are numbered by function, and then by field.
    pub fields: usize,
    pub pattern: Pattern,
    /// The number of functions that are not zero in a cell.
    pub width: usize,
    pub(super) regions: Vec<Region>,
    /// By function, the integral of its square.
    pub masses: Vec<f64>,
    /// By function, the share of that which is not cut off.
    pub shares: Vec<f64>,
    /// By function, its number on each axis, and its material.
    labels: Vec<(Index, u32)>,
    /// By cell and material, a patch of the first region, which is the volume.
    cells: BTreeMap<(Index, u32), usize>,
}

impl Space {
    /// `None` if no cell lies inside.
    pub(super) fn new(
        axes: Vec<Axis>,
        lines: &[Line],
        fields: usize,
        groups: BTreeMap<Group, Vec<Node>>,
    ) -> Option<Self> {
        let widths: Index = std::array::from_fn(|axis| axes.get(axis).map_or(1, Axis::width));
        let own = |index: Index| {
            let axes = &axes;
            indices(widths)
                .map(move |k| std::array::from_fn(|a| axes.get(a).map_or(0, |axis| axis.function(index[a], k[a]))))
        };
        let volumes = || groups.keys().filter(|group| group.part == Part::Volume);
        let mut labels: Vec<(Index, u32)> =
            volumes().flat_map(|group| own(group.index).map(|label| (label, group.material))).collect();
        labels.sort_by_cached_key(|&(label, material)| (band_order(&axes, label), material));
        labels.dedup();
        let numbers: BTreeMap<(Index, u32), u32> = labels.iter().copied().zip(0..).collect();
        let measure = |group: &Group| groups.get(group).map_or(0.0, |nodes| nodes.iter().map(|node| node.weight).sum());
        let mut surfaces: BTreeMap<(Index, u32), f64> = BTreeMap::new();
        for group in groups.keys().filter(|group| group.part != Part::Volume) {
            *surfaces.entry((group.index, group.material)).or_default() += measure(group);
        }
        let mut regions: Vec<Region> = Vec::new();
        for (group, nodes) in &groups {
            if regions.last().is_none_or(|region| region.part != group.part) {
                regions.push(Region::new(group.part));
            }
            let materials = || std::iter::once(group.material).chain(group.other);
            let number = |material: u32| own(group.index).map(|label| numbers[&(label, material)]).collect::<Vec<_>>();
            let (region, cell) = (regions.last_mut()?, cell(lines, group.index));
            region.push(group.index, materials().flat_map(number).collect(), nodes);
            // A polynomial's slope on a surface is at most about degree²/thickness times its slope in the cell.
            let margin = (2 * axes.len() * axes[0].degree.pow(2)) as f64;
            for (depths, material) in region.depths.iter_mut().zip(materials()).filter(|_| group.part != Part::Volume) {
                let thickness = measure(&Group::volume(group.index, material))
                    / surfaces.get(&(group.index, material)).unwrap_or(&0.0);
                let across = |node: &Node| {
                    (0..axes.len()).map(|a| node.normal[a].abs() / (cell.high[a] - cell.low[a])).sum::<f64>()
                };
                depths.extend(nodes.iter().map(|node| thickness.min(across(node).recip()) / margin));
            }
        }
        let cells = volumes().map(|group| (group.index, group.material)).zip(0..).collect();
        let width = widths.iter().product();
        let pattern = connect(Some(&mut regions[..]).filter(|_| !labels.is_empty())?, labels.len(), width, fields);
        let mut space =
            Self { axes, fields, pattern, width, regions, masses: Vec::new(), shares: Vec::new(), labels, cells };
        space.weigh();
        Some(space)
    }

    fn weigh(&mut self) {
        let (volume, mut masses, mut scratch) = (&self.regions[0], vec![0.0; self.labels.len()], Vec::new());
        for patch in &volume.patches {
            let table = self.table(volume, patch, [0; SPACE], &mut scratch);
            for (values, weight) in table.chunks_exact(self.width).zip(&volume.weights[patch.nodes.clone()]) {
                patch.functions.iter().zip(values).for_each(|(&k, value)| masses[k as usize] += weight * value * value);
            }
        }
        let whole = |axis: &Axis| {
            let (rule, mut whole) = (Rule::gauss(&axis.breaks, axis.width()), vec![0.0; axis.len()]);
            for (&x, weight) in rule.nodes.iter().zip(&rule.weights) {
                let (interval, length) = (axis.interval(x), axis.breaks[axis.intervals()] - axis.breaks[0]);
                let values = axis.values(interval, x, 0);
                (0..axis.width())
                    .for_each(|k| whole[axis.function(interval, k)] += length * weight * values[k].powi(2));
            }
            whole
        };
        let wholes: Vec<Vec<f64>> = self.axes.iter().map(whole).collect();
        let share = |(mass, (label, _)): (&f64, &(Index, u32))| {
            mass / wholes.iter().zip(label).map(|(whole, &k)| whole[k]).product::<f64>()
        };
        self.shares = masses.iter().zip(&self.labels).map(share).collect();
        self.masses = masses;
        let firming = |&share: &f64| if share < LEAST_SHARE { FIRMING } else { 0.0 };
        self.pattern.firming = self.shares.iter().flat_map(|share| vec![firming(share); self.fields]).collect();
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.pattern.size()
    }

    pub fn nodes(&self) -> usize {
        self.regions.iter().map(|region| region.weights.len()).sum()
    }

    /// Appends a derivative of each function of a cell, at each of the `points` in turn.
    fn extend(&self, index: Index, points: impl Iterator<Item = Point>, orders: Orders, out: &mut Vec<f64>) {
        let [first, second, third]: Index = std::array::from_fn(|a| self.axes.get(a).map_or(1, Axis::width));
        // Nodes come in lines, along which only one coordinate changes.
        let (mut last, mut along) = ([f64::NAN; SPACE], [[1.0; MAX_WIDTH]; SPACE]);
        for point in points {
            for (a, axis) in self.axes.iter().enumerate().filter(|&(a, _)| point[a] != last[a]) {
                along[a] = axis.values(index[a], point[a], orders[a].into());
            }
            let ([x, y, z], start) = (&along, out.len());
            last = point;
            out.resize(start + self.width, 0.0);
            let (plane, rest) = out[start..].split_at_mut(second * third);
            for (line, y) in plane.chunks_exact_mut(third).zip(y) {
                line.iter_mut().zip(z).for_each(|(value, z)| *value = y * z);
            }
            for (other, x) in rest.chunks_exact_mut(plane.len()).zip(&x[1..first]) {
                other.iter_mut().zip(&*plane).for_each(|(value, product)| *value = x * product);
            }
            plane.iter_mut().for_each(|value| *value *= x[0]);
        }
    }

    /// For each node of `patch`, a derivative of each of its own functions.
    pub(super) fn table<'a>(
        &self,
        region: &'a Region,
        patch: &Patch,
        orders: Orders,
        scratch: &'a mut Vec<f64>,
    ) -> &'a [f64] {
        let fill = |patch: &Patch, out: &mut Vec<f64>| {
            let points = patch.nodes.clone().map(|node| region.coordinates.each_ref().map(|column| column[node]));
            self.extend(patch.index, points, orders, out);
        };
        if region.weights.len() * self.width > MOST_KEPT {
            scratch.clear();
            fill(patch, scratch);
            return scratch;
        }
        let kept =
            region.tables[orders.iter().fold(0, |index, &order| 5 * index + usize::from(order))].get_or_init(|| {
                let mut all = Vec::with_capacity(region.weights.len() * self.width);
                region.patches.iter().for_each(|patch| fill(patch, &mut all));
                all
            });
        &kept[patch.nodes.start * self.width..patch.nodes.end * self.width]
    }

    /// The functions that are not zero at `point`, with a derivative of each in `out`. A cell next to it will do, if the
    /// point lies on the boundary.
    pub(super) fn stencil(&self, point: Point, material: u32, orders: Orders, out: &mut Vec<f64>) -> Option<&[u32]> {
        let near = |shift: Index| {
            let interval = |a: usize| {
                let Some(axis) = self.axes.get(a) else { return 0 };
                let own = axis.interval(point[a]);
                axis.interval(point[a] + [0.0, -0.01, 0.01][shift[a]] * (axis.breaks[own + 1] - axis.breaks[own]))
            };
            self.cells.get(&(std::array::from_fn(interval), material))
        };
        let patch = &self.regions[0].patches[*indices([3; SPACE]).find_map(near)?];
        out.clear();
        self.extend(patch.index, std::iter::once(point), orders, out);
        Some(&patch.functions)
    }

    /// By axis and interval, the largest error of a field whose coefficient for each function is given.
    pub(super) fn errors(&self, coefficient: &dyn Fn(usize) -> f64) -> Vec<Vec<f64>> {
        let along = |(a, axis): (usize, &Axis)| {
            let mut lines: BTreeMap<(Index, u32), Vec<f64>> = BTreeMap::new();
            for (function, &(mut label, material)) in self.labels.iter().enumerate() {
                let k = std::mem::take(&mut label[a]);
                if self.shares[function] > LEAST_SHARE {
                    lines.entry((label, material)).or_insert_with(|| vec![f64::NAN; axis.len()])[k] =
                        coefficient(function);
                }
            }
            // An interval that sees a function outside the domain has no error to tell, and `max` passes over it.
            let larger = |most: Vec<f64>, line: &Vec<f64>| {
                most.iter().zip(axis.errors(|k| line[k])).map(|(a, b)| a.max(b)).collect()
            };
            lines.values().fold(vec![0.0; axis.intervals()], larger)
        };
        self.axes.iter().enumerate().map(along).collect()
    }
}

impl Region {
    fn new(part: Part) -> Self {
        let (coordinates, beyond, normals, depths) = Default::default();
        let tables = std::iter::repeat_with(OnceLock::new).take(TABLES).collect();
        Self { part, patches: Vec::new(), weights: Vec::new(), coordinates, beyond, normals, depths, tables }
    }

    fn push(&mut self, index: Index, functions: Vec<u32>, nodes: &[Node]) {
        let first = self.weights.len();
        self.patches.push(Patch { index, nodes: first..first + nodes.len(), functions, places: Vec::new() });
        self.weights.extend(nodes.iter().map(|node| node.weight));
        for axis in 0..SPACE {
            self.coordinates[axis].extend(nodes.iter().map(|node| node.place[axis]));
            if self.part != Part::Volume {
                self.beyond[axis].extend(nodes.iter().map(|node| node.beyond[axis]));
                self.normals[axis].extend(nodes.iter().map(|node| node.normal[axis]));
            }
        }
    }
}

/// A key by which neighbours come close together: the longest axis varies slowest, and a periodic one is folded in two.
fn band_order(axes: &[Axis], label: Index) -> Index {
    let mut order = [0, 1, 2];
    order.sort_by_key(|&a| {
        std::cmp::Reverse(axes.get(a).map_or(0, |axis| axis.len() / (1 + usize::from(axis.is_periodic))))
    });
    order.map(|a| match axes.get(a) {
        Some(axis) if axis.is_periodic => (2 * label[a]).min(2 * (axis.len() - label[a]) - 1),
        _ => label[a],
    })
}

/// The pattern in which every field at a function meets every field at its neighbours. Tells the patches their places.
fn connect(regions: &mut [Region], functions: usize, width: usize, fields: usize) -> Pattern {
    let mut homes: Vec<Vec<&Patch>> = vec![Vec::new(); functions];
    for patch in
        regions.iter().filter(|region| !matches!(region.part, Part::Boundary(_))).flat_map(|region| &region.patches)
    {
        patch.functions.iter().for_each(|&function| homes[function as usize].push(patch));
    }
    let mut marks = vec![usize::MAX; functions];
    let neighbours = |(function, patches): (usize, Vec<&Patch>)| {
        let all = patches.iter().flat_map(|patch| &patch.functions).copied();
        let mut own: Vec<u32> =
            all.filter(|&other| std::mem::replace(&mut marks[other as usize], function) != function).collect();
        own.sort_unstable();
        own
    };
    let neighbours: Vec<Vec<u32>> = homes.into_iter().enumerate().map(neighbours).collect();
    for patch in regions.iter_mut().flat_map(|region| &mut region.patches) {
        for &function in &patch.functions[..width] {
            neighbours[function as usize].iter().enumerate().for_each(|(place, &other)| marks[other as usize] = place);
            patch.places.extend(patch.functions.iter().map(|&other| marks[other as usize] as u16));
        }
    }
    let (mut starts, mut columns, count) = (vec![0], Vec::new(), fields as u32);
    for own in neighbours.iter().flat_map(|own| std::iter::repeat_n(own, fields)) {
        columns.extend(own.iter().flat_map(|other| other * count..(other + 1) * count));
        starts.push(columns.len());
    }
    Pattern::new(starts, columns)
}
