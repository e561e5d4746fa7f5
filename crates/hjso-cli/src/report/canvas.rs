//! The drawing surface that plots and heat maps share: shapes, text and a labelled frame.

use plotters::coord::Shift;
use plotters::element::{Drawable, PointCollection};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::{Axis, Tick};
use super::text::shortened;
use super::thin::Place;

/// The width and the height of a figure, and of one among many.
pub(super) const FULL: Pixel = (540.0, 360.0);
pub(super) const SMALL: Pixel = (356.0, 250.0);
/// A generous mean width of a character of a label. The reader's browser picks the font, so text cannot be measured.
pub(super) const CHARACTER: f64 = 7.2;
pub(super) const MARGIN: f64 = 14.0;
/// Plotters draws at whole coordinates, so we draw larger and show smaller, or curves would come out as stairs.
const UNITS: f64 = 10.0;

pub(super) const INK: RGBColor = RGBColor(0x1f, 0x29, 0x37);
pub(super) const GREY: RGBColor = RGBColor(0x6b, 0x72, 0x80);
const GRID: RGBColor = RGBColor(0xe8, 0xea, 0xee);

/// A position in pixels from the top left corner.
pub(super) type Pixel = (f64, f64);

pub(super) struct Canvas<'a> {
    area: DrawingArea<SVGBackend<'a>, Shift>,
    pub(super) size: Pixel,
}

/// Draws a titled figure, and returns its SVG.
pub(super) fn draw(title: &str, size: Pixel, paint: impl FnOnce(&Canvas)) -> String {
    let (width, height) = ((size.0 * UNITS) as u32, (size.1 * UNITS) as u32);
    let title = shortened(title, (size.0 / 8.1) as usize);
    let mut svg = String::new();
    {
        let canvas = Canvas { area: SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area(), size };
        canvas.rectangle((0.0, 0.0), size, WHITE);
        canvas.write(&title, (MARGIN, 18.0), font(14.0).style(FontStyle::Bold), HPos::Left);
        paint(&canvas);
    }
    let name = maud::html! { (title) }.into_string();
    let size = format!(r#"width="{}" height="{}" role="img" aria-label="{name}""#, size.0, size.1);
    svg.replacen(&format!(r#"width="{width}" height="{height}""#), &size, 1)
}

fn font(pixels: f64) -> FontDesc<'static> {
    // The SVG backend divides sizes by 1.24.
    ("sans-serif", pixels * UNITS * 1.24).into_font()
}

fn units((x, y): Pixel) -> (i32, i32) {
    ((x * UNITS).round() as i32, (y * UNITS).round() as i32)
}

impl<'a> Canvas<'a> {
    fn add<E>(&self, element: E)
    where
        for<'e> &'e E: PointCollection<'e, (i32, i32)>,
        E: Drawable<SVGBackend<'a>>,
    {
        // The backend appends to a string, which cannot fail.
        let _ = self.area.draw(&element);
    }

    fn write(&self, text: &str, at: Pixel, font: FontDesc<'static>, anchor: HPos) {
        if !text.is_empty() {
            self.add(Text::new(text.to_owned(), units(at), font.color(&INK).pos(Pos::new(anchor, VPos::Center))));
        }
    }

    pub(super) fn label(&self, text: &str, at: Pixel, anchor: HPos) {
        self.write(text, at, font(12.0), anchor);
    }

    pub(super) fn line(&self, pixels: &[Pixel], colour: RGBColor, width: f64) {
        let vertices: Vec<_> = pixels.iter().copied().map(units).collect();
        self.add(PathElement::new(vertices, colour.stroke_width((width * UNITS) as u32)));
    }

    pub(super) fn dashes(&self, pixels: &[Pixel], colour: RGBColor, width: f64) {
        let length: f64 = pixels.windows(2).map(|ends| (ends[1].0 - ends[0].0).hypot(ends[1].1 - ends[0].1)).sum();
        // A line that fills the figure would take countless dashes, none of which could be seen.
        if length > 20.0 * self.size.0 {
            return self.line(pixels, colour, width);
        }
        let vertices: Vec<_> = pixels.iter().copied().map(units).collect();
        let style = colour.stroke_width((width * UNITS) as u32);
        self.add(plotters::element::DashedPathElement::new(vertices, 6 * UNITS as u32, 4 * UNITS as u32, style));
    }

    pub(super) fn dot(&self, at: Pixel, radius: f64, colour: impl Color) {
        self.add(Circle::new(units(at), (radius * UNITS) as u32, colour.filled()));
    }

    pub(super) fn polygon(&self, pixels: &[Pixel], colour: impl Color) {
        self.add(Polygon::new(pixels.iter().copied().map(units).collect::<Vec<_>>(), colour.filled()));
    }

    pub(super) fn rectangle(&self, corner: Pixel, opposite: Pixel, colour: impl Color) {
        self.add(Rectangle::new([units(corner), units(opposite)], colour.filled()));
    }

    /// Draws the grid, ticks and labels of two axes, leaving `top` and `right` pixels free. If `is_true_to_scale`, a unit
    /// is equally long on both.
    pub(super) fn frame(
        &self,
        [x, y]: [Axis; 2],
        [x_label, y_label]: &[String; 2],
        top: f64,
        right: f64,
        is_true_to_scale: bool,
    ) -> Frame {
        let (width, height) = self.size;
        let y_ticks = y.ticks((height / 50.0) as usize);
        let widest = |ticks: &[Tick]| ticks.iter().map(|tick| tick.label.len()).max().unwrap_or(0) as f64;
        let left = MARGIN + if y_label.is_empty() { 6.0 } else { 24.0 } + CHARACTER * widest(&y_ticks);
        let mut frame = Frame { left, top, right: width - right, bottom: height - 46.0 };
        if is_true_to_scale {
            // A long, thin shape would leave no room for its labels.
            let aspect = (x.length() / y.length()).clamp(0.5, 3.0);
            let across = (frame.right - left).min(aspect * (frame.bottom - top));
            (frame.right, frame.top) = (left + across, frame.bottom - across / aspect);
        }
        let top = frame.top;
        let fitting = ((frame.right - left) / (CHARACTER * (widest(&x.ticks(8)) + 3.0))) as usize;
        for tick in x.ticks(fitting.clamp(2, 8)) {
            let (at, _) = frame.pixel((tick.fraction, 0.0));
            self.line(&[(at, top), (at, frame.bottom + 4.0)], GRID, 1.0);
            let half = CHARACTER * tick.label.len() as f64 / 2.0;
            self.label(&tick.label, (at.min(width - half), frame.bottom + 13.0), HPos::Center);
        }
        for tick in y_ticks {
            let (_, at) = frame.pixel((0.0, tick.fraction));
            self.line(&[(left - 4.0, at), (frame.right, at)], GRID, 1.0);
            self.label(&tick.label, (left - 7.0, at), HPos::Right);
        }
        self.line(&[(left, top), (left, frame.bottom), (frame.right, frame.bottom)], GREY, 1.0);
        let (middle_x, middle_y) = frame.pixel((0.5, 0.5));
        self.label(&shortened(x_label, (width / CHARACTER) as usize - 8), (middle_x, height - MARGIN), HPos::Center);
        let upright = font(12.0).transform(FontTransform::Rotate270);
        self.write(&shortened(y_label, 40), (MARGIN + 2.0, middle_y), upright, HPos::Center);
        frame
    }
}

/// The plotting area, in pixels.
pub(super) struct Frame {
    pub(super) left: f64,
    pub(super) top: f64,
    pub(super) right: f64,
    pub(super) bottom: f64,
}

impl Frame {
    pub(super) fn pixel(&self, (x, y): Place) -> Pixel {
        (self.left + x * (self.right - self.left), self.bottom + y * (self.top - self.bottom))
    }
}
