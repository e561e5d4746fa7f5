//! The border of a shape in a heat map.

use plotters::style::WHITE;

use super::canvas::{Canvas, Frame, INK, Pixel};

/// Rows of white overlap by this many pixels, or what they cover would show between them.
const OVERLAP: f64 = 0.3;

/// A shape, as the part of a map where a smooth function is not positive.
#[derive(Clone, Debug)]
pub(super) struct Outline {
    /// Points along each side of an even grid over the whole map.
    pub side: usize,
    /// The function, row by row from the bottom.
    pub levels: Vec<f64>,
}

impl Outline {
    /// Covers all that lies outside, and draws the border, by linear interpolation along the sides of each cell.
    pub fn draw(&self, canvas: &Canvas, frame: &Frame) {
        let cells = self.side.saturating_sub(1);
        let node = |i: usize, j: usize| {
            let level = self.levels.get(j * self.side + i).copied().filter(|level| level.is_finite());
            (frame.pixel((i as f64 / cells as f64, j as f64 / cells as f64)), level.unwrap_or(1.0))
        };
        let mut border = Vec::new();
        for j in 0..cells {
            let corners = |i: usize| [node(i, j), node(i + 1, j), node(i + 1, j + 1), node(i, j + 1)];
            let outside: Vec<usize> =
                (0..cells).map(|i| corners(i).iter().filter(|corner| corner.1 > 0.0).count()).collect();
            let mut i = 0;
            for run in outside.chunk_by(|a, b| (*a, *b) == (4, 4)) {
                if run[0] == 4 {
                    let ((left, bottom), (right, top)) = (node(i, j).0, node(i + run.len(), j + 1).0);
                    canvas.rectangle((left - OVERLAP, bottom + OVERLAP), (right + OVERLAP, top - OVERLAP), WHITE);
                } else if run[0] > 0 {
                    let (cover, crossings) = cut(corners(i));
                    canvas.polygon(&cover, WHITE);
                    border.push(crossings);
                }
                i += run.len();
            }
        }
        border.iter().flat_map(|crossings| crossings.chunks(2)).for_each(|piece| canvas.line(piece, INK, 1.4));
    }
}

/// The part of a cell that lies outside, and where the border crosses its sides.
fn cut(corners: [(Pixel, f64); 4]) -> (Vec<Pixel>, Vec<Pixel>) {
    let (mut cover, mut crossings) = (Vec::new(), Vec::new());
    for (index, &(from, level)) in corners.iter().enumerate() {
        let (to, next) = corners[(index + 1) % 4];
        cover.extend((level > 0.0).then_some(from));
        if (level > 0.0) != (next > 0.0) {
            let share = level / (level - next);
            let crossing = (from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1));
            cover.push(crossing);
            crossings.push(crossing);
        }
    }
    (cover, crossings)
}
