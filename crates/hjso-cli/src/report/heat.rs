//! A value over two variables, as colour.

use std::ops::Range;

use plotters::style::colors::colormaps::{ColorMap, DerivedColorMap, ViridisRGB};
use plotters::style::text_anchor::HPos;
use plotters::style::{RGBColor, WHITE};

use super::axis::Axis;
use super::canvas::{self, CHARACTER, Canvas, FULL, Frame, GREY, INK, MARGIN};
use super::dates::Clock;
use super::outline::Outline;
use super::thin;

/// Each cell is an SVG element, so finer grids are averaged down to this many a side.
const MOST_CELLS: usize = 101;
/// Neighbouring cells of the same shade are drawn as one.
const SHADES: u8 = 100;
/// Cells overlap by this many pixels, or the background would show between them.
const OVERLAP: f64 = 0.8;

/// A heat map with a colour bar. A value that is not finite leaves its cell blank.
#[derive(Clone, Debug)]
#[must_use]
pub struct HeatMap {
    title: String,
    labels: [String; 2],
    /// The edges of the cells along each axis.
    edges: [Vec<f64>; 2],
    cells: Vec<Vec<f64>>,
    samples: Vec<(f64, f64, f64)>,
    range: Option<[f64; 2]>,
    diverging: bool,
    clocks: [Option<Clock>; 2],
    outline: Option<Outline>,
    sensors: Vec<(f64, f64)>,
}

impl HeatMap {
    /// A map in which `values[j * xs.len() + i]` lies at `(xs[i], ys[j])`. Both `xs` and `ys` ascend; they may be empty.
    pub fn new(title: impl Into<String>, xs: &[f64], ys: &[f64], values: &[f64]) -> Self {
        let mean = |columns: Range<usize>, rows: Range<usize>| {
            let inside = rows.flat_map(|j| columns.clone().filter_map(move |i| values.get(j * xs.len() + i)));
            let finite: Vec<f64> = inside.copied().filter(|value| value.is_finite()).collect();
            finite.iter().map(|value| value / finite.len() as f64).reduce(|a, b| a + b).unwrap_or(f64::NAN)
        };
        let cells = groups(ys).map(|rows| groups(xs).map(|columns| mean(columns, rows.clone())).collect()).collect();
        Self {
            title: title.into(),
            labels: Default::default(),
            edges: [edges(xs), edges(ys)],
            cells,
            samples: Vec::new(),
            range: None,
            diverging: false,
            clocks: [None; 2],
            outline: None,
            sensors: Vec::new(),
        }
    }

    /// Names the horizontal axis.
    pub fn x_label(mut self, label: impl Into<String>) -> Self {
        self.labels[0] = label.into();
        self
    }

    /// Names the vertical axis.
    pub fn y_label(mut self, label: impl Into<String>) -> Self {
        self.labels[1] = label.into();
        self
    }

    /// Centres the colours on zero: blue below, red above.
    pub fn diverging(mut self) -> Self {
        self.diverging = true;
        self
    }

    /// Fixes the ends of the colour bar, so that several maps can share them.
    pub fn range(mut self, low: f64, high: f64) -> Self {
        self.range = Some([low, high]);
        self
    }

    /// Adds scattered `(x, y, value)` as dots in the map's colours.
    pub fn samples(mut self, samples: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        self.samples.extend(samples);
        self
    }

    /// Labels with dates each axis that has a clock.
    pub fn dated(self, clocks: [Option<Clock>; 2]) -> Self {
        Self { clocks, ..self }
    }

    /// Shows only where `levels`, on an even grid of `side` by `side` points over the map, is not positive, and draws the
    /// border of that shape, true to scale.
    pub fn within(mut self, side: usize, levels: Vec<f64>) -> Self {
        // A cell whose centre is outside may still reach in. It takes a neighbour's colour, and is covered beyond the border.
        let known = self.cells.clone();
        for (j, row) in self.cells.iter_mut().enumerate() {
            for (i, cell) in row.iter_mut().enumerate().filter(|(_, cell)| cell.is_nan()) {
                let near = known[j.saturating_sub(1)..].iter().take(2 + j.min(1));
                let mut near = near.flat_map(|row| row[i.saturating_sub(1)..].iter().take(2 + i.min(1)));
                *cell = near.find(|value| value.is_finite()).copied().unwrap_or(f64::NAN);
            }
        }
        Self { outline: Some(Outline { side, levels }), ..self }
    }

    /// Marks each `(x, y)` with a ring.
    pub fn sensors(mut self, places: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.sensors.extend(places);
        self
    }

    /// The map as an SVG document.
    pub fn svg(&self) -> String {
        let margin = if self.cells.is_empty() { 0.02 } else { 0.0 };
        let x = Axis::holding(self.edges[0].iter().copied().chain(self.samples.iter().map(|s| s.0)), false, margin);
        let y = Axis::holding(self.edges[1].iter().copied().chain(self.samples.iter().map(|s| s.1)), false, margin);
        let (x, y, scale) = (x.dated(self.clocks[0]), y.dated(self.clocks[1]), self.scale());
        let ticks = scale.ticks(7);
        let widest = ticks.iter().map(|tick| tick.label.len()).max().unwrap_or(0);
        canvas::draw(&self.title, FULL, |canvas| {
            let frame = canvas.frame(
                [x, y],
                &self.labels,
                38.0,
                MARGIN + 34.0 + CHARACTER * widest as f64,
                self.outline.is_some(),
            );
            self.draw_cells(canvas, &frame, [x, y], scale);
            self.outline.iter().for_each(|outline| outline.draw(canvas, &frame));
            self.draw_samples(canvas, &frame, [x, y], scale);
            let bar = Frame { left: frame.right + 14.0, right: frame.right + 28.0, ..frame };
            for shade in 0..=SHADES {
                let bottom = bar.pixel((0.0, f64::from(shade) / (f64::from(SHADES) + 1.0)));
                let top = bar.pixel((1.0, f64::from(shade + 1) / (f64::from(SHADES) + 1.0)));
                canvas.rectangle(bottom, (top.0, top.1 - OVERLAP), self.colour(shade));
            }
            for tick in ticks {
                let (right, height) = bar.pixel((1.0, tick.fraction));
                canvas.line(&[(right, height), (right + 3.0, height)], GREY, 1.0);
                canvas.label(&tick.label, (right + 6.0, height), HPos::Left);
            }
        })
    }

    fn scale(&self) -> Axis {
        let values: Vec<f64> = match self.range {
            Some(range) => range.into(),
            None => self.cells.iter().flatten().copied().chain(self.samples.iter().map(|sample| sample.2)).collect(),
        };
        let mirror = if self.diverging { -1.0 } else { 1.0 };
        Axis::holding(values.into_iter().flat_map(|value| [value, mirror * value]), false, 0.0)
    }

    fn colour(&self, shade: u8) -> RGBColor {
        let fraction = f64::from(shade) / f64::from(SHADES);
        if !self.diverging {
            return ViridisRGB::get_color(fraction);
        }
        let stops =
            [(0x1d, 0x5c, 0xa8), (0x8c, 0xbf, 0xdd), (0xf4, 0xf4, 0xf2), (0xf0, 0xa2, 0x80), (0xb0, 0x1c, 0x2e)];
        DerivedColorMap::new(&stops.map(|(r, g, b)| RGBColor(r, g, b))).get_color(fraction)
    }

    fn draw_cells(&self, canvas: &Canvas, frame: &Frame, [x, y]: [Axis; 2], scale: Axis) {
        let corner = |i: usize, j: usize| {
            let (across, up) = (&self.edges[0], &self.edges[1]);
            Some(frame.pixel((edge(across, i, x)?, edge(up, j, y)?)))
        };
        for (j, row) in self.cells.iter().enumerate() {
            let shades: Vec<_> = row.iter().map(|&value| shade(scale, value)).collect();
            let mut i = 0;
            for run in shades.chunk_by(|a, b| a == b) {
                if let (Some(shade), Some(from), Some(to)) = (run[0], corner(i, j), corner(i + run.len(), j + 1)) {
                    canvas.rectangle(from, (to.0 + OVERLAP, to.1 - OVERLAP), self.colour(shade));
                }
                i += run.len();
            }
        }
    }

    fn draw_samples(&self, canvas: &Canvas, frame: &Frame, [x, y]: [Axis; 2], scale: Axis) {
        let dot = |s: &(f64, f64, f64)| Some(((x.fraction(s.0)?, y.fraction(s.1)?), shade(scale, s.2)?));
        let dots = thin::dots(self.samples.iter().filter_map(dot).collect(), |dot| dot.0);
        let radius = if dots.len() > 500 { 2.2 } else { 3.6 };
        for (place, shade) in dots {
            // The rim shows a dot whose colour is that of the map or the page beneath it.
            canvas.dot(frame.pixel(place), radius + 0.4, GREY);
            canvas.dot(frame.pixel(place), radius, self.colour(shade));
        }
        let rings = self.sensors.iter().filter_map(|sensor| x.fraction(sensor.0).zip(y.fraction(sensor.1)));
        for place in thin::dots(rings.collect(), |&place| place) {
            canvas.dot(frame.pixel(place), 3.4, INK);
            canvas.dot(frame.pixel(place), 2.2, WHITE);
        }
    }
}

fn shade(scale: Axis, value: f64) -> Option<u8> {
    scale.fraction(value).map(|fraction| (fraction * f64::from(SHADES)).round() as u8)
}

/// Where an edge lies on its axis. A single cell has no width of its own, and fills the axis.
fn edge(edges: &[f64], index: usize, axis: Axis) -> Option<f64> {
    if edges.len() == 2 { Some(index as f64) } else { axis.fraction(edges[index]) }
}

/// The grid lines that are averaged into each cell.
fn groups(centres: &[f64]) -> impl Iterator<Item = Range<usize>> {
    let (length, count) = (centres.len(), centres.len().min(MOST_CELLS));
    (0..count).map(move |cell| cell * length / count..(cell + 1) * length / count)
}

fn edges(centres: &[f64]) -> Vec<f64> {
    let start = |group: Range<usize>| centres[group.start.saturating_sub(1)].midpoint(centres[group.start]);
    groups(centres).map(start).chain(centres.last().copied()).collect()
}
