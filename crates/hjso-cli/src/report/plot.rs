//! Lines, points and bands on two axes.

use plotters::style::RGBColor;
use plotters::style::text_anchor::HPos;

use super::axis::Axis;
use super::canvas::{self, FULL, GREY, MARGIN, SMALL};
use super::dates::Clock;
use super::series::{Mark, Series, legend};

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
const FAINT: RGBColor = RGBColor(0xb4, 0xb9, 0xc2);
/// A band that the data hardly limit may widen the axis by this share at each end, and is cut off beyond.
const BAND_REACH: f64 = 0.5;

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
    clock: Option<Clock>,
    is_small: bool,
    /// Heights that the vertical axis holds, whatever is drawn.
    heights: Vec<f64>,
    series: Vec<Series>,
}

/// A colour that does not depend on a series' label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ink {
    /// The one that the label with this number would get.
    Number(usize),
    /// A pale grey, for what does not count.
    Faint,
    /// A dark grey.
    Neutral,
}

impl Plot {
    /// An empty plot with linear axes.
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            labels: Default::default(),
            log: [false; 2],
            clock: None,
            is_small: false,
            heights: Vec::new(),
            series: Vec::new(),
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

    /// Labels the horizontal axis with dates, if there is a clock.
    pub fn dated(self, clock: Option<Clock>) -> Self {
        Self { clock, ..self }
    }

    /// Makes the vertical axis hold these heights, so that several plots can share it.
    pub fn holding(self, heights: [f64; 2]) -> Self {
        Self { heights: heights.into(), ..self }
    }

    /// Sets the colour of the series that was added last.
    pub fn ink(mut self, ink: Ink) -> Self {
        if let Some(series) = self.series.last_mut() {
            series.colour = Some(match ink {
                Ink::Number(number) => PALETTE[number % PALETTE.len()],
                Ink::Faint => FAINT,
                Ink::Neutral => GREY,
            });
        }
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

    /// Shades the uncertainty of a curve, through `(x, low, high)`.
    pub fn confidence(self, label: impl Into<String>, ranges: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        self.add(label, Mark::Core, ranges)
    }

    /// Draws dashed borders around where measurements may fall, through `(x, low, high)`.
    pub fn envelope(self, label: impl Into<String>, ranges: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        self.add(label, Mark::Envelope, ranges)
    }

    /// Adds a triangle at each `(x, y)` that points to where the value lies.
    pub fn limits(
        self,
        label: impl Into<String>,
        is_below: bool,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        self.add(label, if is_below { Mark::Below } else { Mark::Above }, points.into_iter().map(|(x, y)| (x, y, y)))
    }

    /// Marks places on the horizontal axis.
    pub fn events(self, label: impl Into<String>, places: impl IntoIterator<Item = f64>) -> Self {
        self.add(label, Mark::Events, places.into_iter().map(|x| (x, f64::NAN, f64::NAN)))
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
        self.series.push(Series { label: label.into(), mark, colour: None, values: values.into_iter().collect() });
        self
    }

    /// The plot as an SVG document.
    pub fn svg(&self) -> String {
        let axes = self.axes();
        let mut layers = self.coloured();
        canvas::draw(&self.title, if self.is_small { SMALL } else { FULL }, |canvas| {
            // Under the title, where it hides no data.
            let last_row = if self.is_small { None } else { legend(canvas, &layers, 40.0) };
            let frame = canvas.frame(axes, &self.labels, last_row.map_or(38.0, |row| row + 16.0), MARGIN + 4.0, false);
            layers.sort_by_key(|(series, _)| series.mark);
            let drawn = layers.iter().filter(|(series, colour)| series.draw(canvas, &frame, axes, *colour)).count();
            if drawn == 0 {
                canvas.label("no values to show", frame.pixel((0.5, 0.5)), HPos::Center);
            }
        })
    }

    /// One legend for all of `plots`, and each of them small and without its own, as SVG documents.
    pub(super) fn multiples(plots: Vec<Self>) -> (String, Vec<String>) {
        let layers: Vec<_> = plots.iter().flat_map(Self::coloured).collect();
        let mut height = 0.0;
        // Only drawing the legend tells how many rows it takes.
        canvas::draw("", (2.0 * FULL.0, FULL.1), |canvas| {
            height = legend(canvas, &layers, 14.0).map_or(0.0, |row| row + 14.0)
        });
        let key = canvas::draw("", (2.0 * FULL.0, height), |canvas| _ = legend(canvas, &layers, 14.0));
        let key = if height > 0.0 { key } else { String::new() };
        (key, plots.into_iter().map(|plot| Self { is_small: true, ..plot }.svg()).collect())
    }

    /// Axes that hold what will be drawn, so a point that one axis cannot show does not stretch the other.
    fn axes(&self) -> [Axis; 2] {
        let fits = |value: f64, axis: usize| value.is_finite() && (!self.log[axis] || value > 0.0);
        let is_loose = |series: &Series| matches!(series.mark, Mark::Core | Mark::Envelope);
        let loose = self.series.iter().filter(|series| is_loose(series)).flat_map(|series| &series.values);
        let shown = || {
            self.series.iter().filter(|series| !is_loose(series)).flat_map(move |series| {
                let level = series.mark == Mark::Level;
                series.values.iter().filter(move |v| (level || fits(v.0, 0)) && fits(v.1, 1) && fits(v.2, 1))
            })
        };
        let dotted = self.series.iter().any(|series| matches!(series.mark, Mark::Points | Mark::Bars));
        [
            Axis::holding(shown().map(|v| v.0), self.log[0], if dotted { 0.025 } else { 0.0 }).dated(self.clock),
            Axis::holding(shown().flat_map(|v| [v.1, v.2]).chain(self.heights.iter().copied()), self.log[1], 0.05)
                .reaching(loose.flat_map(|v| [v.1, v.2]), BAND_REACH),
        ]
    }

    fn coloured(&self) -> Vec<(&Series, RGBColor)> {
        let mut labels = indexmap::IndexSet::new();
        self.series
            .iter()
            .map(|series| match (series.colour, series.mark) {
                (Some(colour), _) => (series, colour),
                (_, Mark::Level) => (series, GREY),
                _ => (series, PALETTE[labels.insert_full(&series.label).0 % PALETTE.len()]),
            })
            .collect()
    }
}
