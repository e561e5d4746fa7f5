//! What a plot draws, and the legend that names it.

use indexmap::IndexMap;
use plotters::style::text_anchor::HPos;
use plotters::style::{Color, RGBColor};

use super::axis::Axis;
use super::canvas::{CHARACTER, Canvas, Frame, MARGIN, Pixel};
use super::text::shortened;
use super::thin::{self, Place};

const BAND_OPACITY: f64 = 0.16;
const CORE_OPACITY: f64 = 0.3;
const ENVELOPE_OPACITY: f64 = 0.07;
const LEGEND_ROWS: usize = 4;
/// More events than this get no line across the plot, which they would fill.
const MOST_RULED: usize = 40;

#[derive(Clone, Debug)]
pub(super) struct Series {
    pub label: String,
    pub mark: Mark,
    /// In place of the label's own.
    pub colour: Option<RGBColor>,
    /// `(x, low, high)`; the last two are equal for marks that have one height.
    pub values: Vec<(f64, f64, f64)>,
}

/// In the order of drawing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mark {
    /// A pale area between dashed borders.
    Envelope,
    Band,
    /// A strong area.
    Core,
    Level,
    Events,
    Bars,
    Points,
    /// A value that lies somewhere below this one.
    Below,
    Above,
    Line,
    Dashed,
}

impl Series {
    /// Returns whether there was anything to draw.
    pub fn draw(&self, canvas: &Canvas, frame: &Frame, [x, y]: [Axis; 2], colour: RGBColor) -> bool {
        let ends = |&(at, low, high): &(f64, f64, f64)| match self.mark {
            Mark::Level => Some([(0.0, y.fraction(low)?); 2]),
            Mark::Events => Some([(x.fraction(at)?, 0.0), (x.fraction(at)?, 1.0)]),
            // On a logarithmic axis, a range that reaches zero runs to the bottom.
            Mark::Envelope | Mark::Core if low <= 0.0 => {
                Some([(x.fraction(at)?, y.fraction(low).unwrap_or(0.0)), (x.fraction(at)?, y.fraction(high)?)])
            }
            _ => Some([(x.fraction(at)?, y.fraction(low)?), (x.fraction(at)?, y.fraction(high)?)]),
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
            Mark::Envelope | Mark::Band | Mark::Core => {
                pieces(0)
                    .into_iter()
                    .zip(pieces(1))
                    .for_each(|(lower, upper)| self.mark.area(canvas, lower, upper, colour));
            }
            Mark::Level => {
                for [(_, height), _] in ends.iter().flatten() {
                    canvas.dashes(&[frame.pixel((0.0, *height)), frame.pixel((1.0, *height))], colour, 1.2);
                }
            }
            Mark::Points | Mark::Bars | Mark::Below | Mark::Above | Mark::Events => {
                let dots = thin::dots(ends.iter().flatten().collect(), |ends| ends[0]);
                let (radius, is_ruled) = (if dots.len() > 300 { 1.5 } else { 2.8 }, dots.len() <= MOST_RULED);
                for ends in dots {
                    let [low, high] = ends.map(|end| frame.pixel(end));
                    match self.mark {
                        Mark::Bars => canvas.line(&[low, high], colour, 1.2),
                        Mark::Points => canvas.dot(low, radius, colour.mix(0.85)),
                        Mark::Events if is_ruled => canvas.line(&[low, high], colour, 0.6),
                        _ => {}
                    }
                    self.mark.pointer(canvas, low, colour);
                }
            }
        }
        ends.iter().any(Option::is_some)
    }
}

impl Mark {
    fn area(self, canvas: &Canvas, lower: Vec<Pixel>, upper: Vec<Pixel>, colour: RGBColor) {
        let opacity = match self {
            Self::Envelope => ENVELOPE_OPACITY,
            Self::Core => CORE_OPACITY,
            _ => BAND_OPACITY,
        };
        canvas.polygon(&lower.iter().chain(upper.iter().rev()).copied().collect::<Vec<_>>(), colour.mix(opacity));
        if self == Self::Envelope {
            [lower, upper].iter().for_each(|border| canvas.dashes(border, colour, 0.9));
        }
    }

    /// The triangle of a mark that has one.
    fn pointer(self, canvas: &Canvas, (x, y): Pixel, colour: RGBColor) {
        let (tip, base) = match self {
            Self::Below => (y + 6.0, y),
            Self::Above => (y - 6.0, y),
            Self::Events => (y - 8.0, y),
            _ => return,
        };
        canvas.polygon(&[(x - 4.0, base), (x + 4.0, base), (x, tip)], colour);
    }
}

/// Draws a legend whose first row is at the height `top`, and returns the height of its last row, if it has any.
pub(super) fn legend(canvas: &Canvas, layers: &[(&Series, RGBColor)], top: f64) -> Option<f64> {
    let mut entries = IndexMap::<&str, Vec<(Mark, RGBColor)>>::new();
    for (series, colour) in layers.iter().filter(|(series, _)| !series.label.is_empty()) {
        let marks = entries.entry(&series.label).or_default();
        if !marks.contains(&(series.mark, *colour)) {
            marks.push((series.mark, *colour));
        }
    }
    let (mut x, mut y, mut rows) = (MARGIN, top, 1);
    for (label, marks) in &entries {
        let label = shortened(label, 40);
        let width = 38.0 + 0.95 * CHARACTER * label.chars().count() as f64;
        if x + width > canvas.size.0 - MARGIN {
            if rows == LEGEND_ROWS {
                canvas.label("…", (x, y), HPos::Left);
                break;
            }
            (x, y, rows) = (MARGIN, y + 16.0, rows + 1);
        }
        let across = |y: f64| vec![(x, y), (x + 18.0, y)];
        for &(mark, colour) in marks {
            match mark {
                Mark::Envelope | Mark::Band | Mark::Core => mark.area(canvas, across(y + 5.0), across(y - 5.0), colour),
                Mark::Bars => canvas.line(&[(x + 9.0, y - 6.0), (x + 9.0, y + 6.0)], colour, 1.2),
                Mark::Points => canvas.dot((x + 9.0, y), 2.8, colour),
                Mark::Below => mark.pointer(canvas, (x + 9.0, y - 3.0), colour),
                Mark::Above | Mark::Events => mark.pointer(canvas, (x + 9.0, y + 4.0), colour),
                Mark::Line => canvas.line(&across(y), colour, 1.8),
                Mark::Dashed | Mark::Level => canvas.dashes(&across(y), colour, 1.6),
            }
        }
        canvas.label(&label, (x + 23.0, y), HPos::Left);
        x += width;
    }
    (!entries.is_empty()).then_some(y)
}
