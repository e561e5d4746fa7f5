//! Cuts long series down to what a figure can show, keeping their extremes.

use std::collections::HashSet;

/// A position in the plotting area; both parts run from 0 to 1.
pub(super) type Place = (f64, f64);

/// About the width of the plotting area in pixels.
const COLUMNS: usize = 500;
const MOST_DOTS: usize = 4000;

/// The unbroken pieces of a line in which `None` is a gap.
pub(super) fn pieces(places: &[Option<Place>]) -> Vec<Vec<Place>> {
    let mut after_gap = true;
    let mut vertices = Vec::new();
    for place in places {
        vertices.extend(place.map(|place| (place, after_gap)));
        after_gap = place.is_none();
    }
    if vertices.len() > 4 * COLUMNS {
        let column = |vertex: &Vertex| (vertex.0.0 * COLUMNS as f64) as usize;
        vertices = if vertices.is_sorted_by_key(column) {
            vertices.chunk_by(|a, b| column(a) == column(b)).flat_map(outline).collect()
        } else {
            vertices.chunks(vertices.len().div_ceil(2 * COLUMNS)).flat_map(outline).collect()
        };
    }
    vertices.chunk_by(|_, next| !next.1).map(|piece| piece.iter().map(|vertex| vertex.0).collect()).collect()
}

/// A place, and whether a gap comes before it.
type Vertex = (Place, bool);

/// The first, lowest, highest and last of a group, which cover the same pixels as all of it does in one column.
fn outline(group: &[Vertex]) -> Vec<Vertex> {
    let by_height = |a: &usize, b: &usize| group[*a].0.1.total_cmp(&group[*b].0.1);
    let mut kept = vec![0, group.len() - 1];
    kept.extend((0..group.len()).min_by(by_height));
    kept.extend((0..group.len()).max_by(by_height));
    kept.sort_unstable();
    kept.dedup();
    kept.into_iter().map(|index| (group[index].0, index == 0 && group[index].1)).collect()
}

/// One dot from each cell of a grid, which is as fine as a file of moderate size allows. Outliers stay.
pub(super) fn dots<T>(mut dots: Vec<T>, place: impl Fn(&T) -> Place) -> Vec<T> {
    let mut cells = COLUMNS as f64;
    while dots.len() > MOST_DOTS {
        let mut taken = HashSet::new();
        dots.retain(|dot| {
            let (x, y) = place(dot);
            taken.insert(((x * cells) as u32, (y * cells) as u32))
        });
        cells *= 0.7;
    }
    dots
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_line_keeps_its_spike_and_its_gap() {
        let mut places: Vec<_> = (0..100_000).map(|i| Some((f64::from(i) / 1e5, 0.5))).collect();
        places[31_415] = Some((0.31415, 1.0));
        places[60_050..70_050].fill(None);
        let pieces = pieces(&places);
        assert_eq!(pieces.len(), 2);
        assert!(pieces[0].contains(&(0.31415, 1.0)));
        assert!(pieces.concat().len() <= 4 * COLUMNS);
    }

    #[test]
    fn a_dense_cloud_keeps_its_outlier() {
        let mut cloud: Vec<Place> =
            (0..90_000).map(|i| (f64::from(i % 300) / 300.0, f64::from(i / 300) / 600.0)).collect();
        cloud.push((0.5, 1.0));
        let kept = dots(cloud, |&place| place);
        assert!(kept.len() <= MOST_DOTS && kept.contains(&(0.5, 1.0)));
    }
}
