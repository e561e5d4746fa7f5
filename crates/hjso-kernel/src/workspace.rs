//! The kernel's memory: for each unit of each layer, one row with its jet at all points of the tile.
#![allow(unsafe_code)]

use crate::lanes::Lanes;

/// A cache line, which is also a whole number of vectors on every instruction set.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub struct Line([u8; 64]);

// SAFETY: a `Line` is 64 bytes with no padding, and every bit pattern is valid.
unsafe impl bytemuck::Zeroable for Line {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Line {}

/// The layout of a row, in floats: channel after channel, each with the points side by side, so that a vector holds
/// one quantity at several points.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tile {
    pub points: usize,
    /// The length of a channel: the points, padded to whole lines.
    pub channel: usize,
    /// The length of all channels.
    pub used: usize,
    /// The distance between rows.
    pub stride: usize,
}

impl Tile {
    pub fn new<T>(points: usize, channels: usize) -> Self {
        let line = size_of::<Line>() / size_of::<T>();
        let lines = points.div_ceil(line);
        // An odd number of lines keeps a column's entries from all falling into one cache set.
        Self { points, channel: lines * line, used: channels * lines * line, stride: ((channels * lines) | 1) * line }
    }

    /// The same layout, counted in vectors.
    #[inline(always)]
    pub fn in_vectors<L: Lanes>(self) -> Self {
        Self {
            points: self.points,
            channel: self.channel / L::COUNT,
            used: self.used / L::COUNT,
            stride: self.stride / L::COUNT,
        }
    }
}

/// Aligned memory that only ever grows.
#[derive(Clone, Default)]
pub struct Workspace(Vec<Line>);

impl Workspace {
    /// The first `len` floats, with whatever they last held.
    pub fn floats<T: bytemuck::Pod>(&mut self, len: usize) -> &mut [T] {
        let lines = (len * size_of::<T>()).div_ceil(size_of::<Line>());
        if self.0.len() < lines {
            self.0.resize(lines, Line([0; 64]));
        }
        &mut bytemuck::cast_slice_mut(&mut self.0)[..len]
    }
}
