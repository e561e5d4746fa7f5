//! Lines, points and bands on two axes.

use plotters::style::text_anchor::HPos;
use plotters::style::{Color, RGBColor};

use super::axis::Axis;
use super::canvas::{self, CHARACTER, Canvas, Frame, GREY, MARGIN, Pixel, WIDTH};
use super::text::shortened;
use super::thin::{self, Place};

/// Okabe and Ito's colours, which readers with any common colour blindness can tell apart, and three more.
const PALETTE: [RGBColor; 10] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x22, 0x22, 0x22),
    RGBColor(0x6f, 0x42, 0xc1),
    RGBColor(0x8c, 0x56, 0x2b),
    RGBColor(0x99, 0x99, 0x33),
];
const BAND_OPACITY: f64 = 0.16;
const LEGEND_ROWS: usize = 4;

/// A plot of series against one variable.
///
/// Series with the same label share a colour and a legend entry; an empty label has no entry. A value that is not
/// finite, or not positive on a logarithmic axis, leaves a gap. Long series are thinned, keeping their extremes.
#[derive(Clone, Debug)]
#[must_use]
pub struct Plot {
    title: String,
    labels: [String; 2],
    log: [bool; 2],
    series: Vec<Series>,
}

#[derive(Clone, Debug)]
struct Series {
    label: String,
    mark: Mark,
    /// `(x, low, high)`; the last two are equal for marks that have one height.
    values: Vec<(f64, f64, f64)>,
}

/// In the order of drawing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Mark {
    Band,
    Level,
    Bars,
    Points,
    Line,
    Dashed,
}

impl Plot {
    /// An empty plot with linear axes.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), labels: Default::default(), log: [false; 2], series: Vec::new() }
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

    /// Makes the horizontal axis logarithmic.
    pub fn log_x(mut self) -> Self {
        self.log[0] = true;
        self
    }

    /// Makes the vertical axis logarithmic.
    pub fn log_y(mut self) -> Self {
        self.log[1] = true;
        self
    }

    /// Adds a line through `(x, y)`.
    pub fn line(self, label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.add(label, Mark::Line, points.into_iter().map(|(x, y)| (x, y, y)))
    }

    /// Adds a dashed line through `(x, y)`.
    pub fn dashed(self, label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.add(label, Mark::Dashed, points.into_iter().map(|(x, y)| (x, y, y)))
    }

    /// Adds a dot at each `(x, y)`.
    pub fn points(self, label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.add(label, Mark::Points, points.into_iter().map(|(x, y)| (x, y, y)))
    }

    /// Shades the area through `(x, low, high)`.
    pub fn band(self, label: impl Into<String>, ranges: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        self.add(label, Mark::Band, ranges)
    }

    /// Adds a whisker at each `(x, low, high)`.
    pub fn error_bars(self, label: impl Into<String>, ranges: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        self.add(label, Mark::Bars, ranges)
    }

    /// Adds a grey dashed line across the plot at height `y`.
    pub fn level(self, label: impl Into<String>, y: f64) -> Self {
        self.add(label, Mark::Level, [(f64::NAN, y, y)])
    }

    fn add(mut self, label: impl Into<String>, mark: Mark, values: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        self.series.push(Series { label: label.into(), mark, values: values.into_iter().collect() });
        self
    }

    /// The plot as an SVG document.
    pub fn svg(&self) -> String {
        let axes = self.axes();
        let mut layers = self.coloured();
        canvas::draw(&self.title, |canvas| {
            let top = legend(canvas, &layers);
            let frame = canvas.frame(axes, &self.labels, top, MARGIN + 4.0);
            layers.sort_by_key(|(series, _)| series.mark);
            let drawn = layers.iter().filter(|(series, colour)| series.draw(canvas, &frame, axes, *colour)).count();
            if drawn == 0 {
                canvas.label("no values to show", frame.pixel((0.5, 0.5)), HPos::Center);
            }
        })
    }

    /// Axes that hold what will be drawn, so a point that one axis cannot show does not stretch the other.
    fn axes(&self) -> [Axis; 2] {
        let fits = |value: f64, axis: usize| value.is_finite() && (!self.log[axis] || value > 0.0);
        let shown = || {
            self.series.iter().flat_map(move |series| {
                let level = series.mark == Mark::Level;
                series.values.iter().filter(move |v| (level || fits(v.0, 0)) && fits(v.1, 1) && fits(v.2, 1))
            })
        };
        let dotted = self.series.iter().any(|series| matches!(series.mark, Mark::Points | Mark::Bars));
        [
            Axis::holding(shown().map(|v| v.0), self.log[0], if dotted { 0.025 } else { 0.0 }),
            Axis::holding(shown().flat_map(|v| [v.1, v.2]), self.log[1], 0.05),
        ]
    }

    fn coloured(&self) -> Vec<(&Series, RGBColor)> {
        let mut labels = indexmap::IndexSet::new();
        self.series
            .iter()
            .map(|series| match series.mark {
                Mark::Level => (series, GREY),
                _ => (series, PALETTE[labels.insert_full(&series.label).0 % PALETTE.len()]),
            })
            .collect()
    }
}

impl Series {
    /// Returns whether there was anything to draw.
    fn draw(&self, canvas: &Canvas, frame: &Frame, [x, y]: [Axis; 2], colour: RGBColor) -> bool {
        let ends = |&(at, low, high): &(f64, f64, f64)| {
            let at = if self.mark == Mark::Level { 0.0 } else { x.fraction(at)? };
            Some([(at, y.fraction(low)?), (at, y.fraction(high)?)])
        };
        let ends: Vec<Option<[Place; 2]>> = self.values.iter().map(ends).collect();
        let pieces = |end: usize| -> Vec<Vec<Pixel>> {
            let places: Vec<_> = ends.iter().map(|ends| ends.map(|ends| ends[end])).collect();
            let pixels = |piece: Vec<Place>| piece.into_iter().map(|place| frame.pixel(place)).collect();
            thin::pieces(&places).into_iter().map(pixels).collect()
        };
        match self.mark {
            Mark::Line | Mark::Dashed => {
                for piece in pieces(0) {
                    match piece[..] {
                        [alone] => canvas.dot(alone, 2.0, colour),
                        _ if self.mark == Mark::Dashed => canvas.dashes(&piece, colour, 1.8),
                        _ => canvas.line(&piece, colour, 1.8),
                    }
                }
            }
            Mark::Band => {
                for (mut outline, upper) in pieces(0).into_iter().zip(pieces(1)) {
                    outline.extend(upper.into_iter().rev());
                    canvas.polygon(&outline, colour.mix(BAND_OPACITY));
                }
            }
            Mark::Level => {
                for [(_, height), _] in ends.iter().flatten() {
                    canvas.dashes(&[frame.pixel((0.0, *height)), frame.pixel((1.0, *height))], colour, 1.2);
                }
            }
            Mark::Points | Mark::Bars => {
                let dots = thin::dots(ends.iter().flatten().collect(), |ends| ends[0]);
                let radius = if dots.len() > 300 { 1.5 } else { 2.8 };
                for ends in dots {
                    let [low, high] = ends.map(|end| frame.pixel(end));
                    match self.mark {
                        Mark::Bars => canvas.line(&[low, high], colour, 1.2),
                        _ => canvas.dot(low, radius, colour.mix(0.85)),
                    }
                }
            }
        }
        ends.iter().any(Option::is_some)
    }
}

/// Draws the legend under the title, where it hides no data, and returns the height at which the plot may start.
fn legend(canvas: &Canvas, layers: &[(&Series, RGBColor)]) -> f64 {
    let mut entries = indexmap::IndexMap::<&str, Vec<(Mark, RGBColor)>>::new();
    for (series, colour) in layers.iter().filter(|(series, _)| !series.label.is_empty()) {
        let marks = entries.entry(&series.label).or_default();
        if !marks.contains(&(series.mark, *colour)) {
            marks.push((series.mark, *colour));
        }
    }
    let (mut x, mut y, mut rows) = (MARGIN, 40.0, 1);
    for (label, marks) in &entries {
        let label = shortened(label, 40);
        let width = 36.0 + 0.9 * CHARACTER * label.chars().count() as f64;
        if x + width > WIDTH - MARGIN {
            if rows == LEGEND_ROWS {
                canvas.label("…", (x, y), HPos::Left);
                break;
            }
            (x, y, rows) = (MARGIN, y + 16.0, rows + 1);
        }
        for &(mark, colour) in marks {
            match mark {
                Mark::Band => canvas.rectangle((x, y - 5.0), (x + 18.0, y + 5.0), colour.mix(BAND_OPACITY)),
                Mark::Bars => canvas.line(&[(x + 9.0, y - 6.0), (x + 9.0, y + 6.0)], colour, 1.2),
                Mark::Points => canvas.dot((x + 9.0, y), 2.8, colour),
                Mark::Line => canvas.line(&[(x, y), (x + 18.0, y)], colour, 1.8),
                Mark::Dashed | Mark::Level => canvas.dashes(&[(x, y), (x + 18.0, y)], colour, 1.6),
            }
        }
        canvas.label(&label, (x + 23.0, y), HPos::Left);
        x += width;
    }
    if entries.is_empty() { 38.0 } else { y + 16.0 }
}
