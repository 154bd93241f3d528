//! How far the sites reach, and how far apart k sensors would stand among them.

use crate::{Distance, Points};

/// The lengths of the sides of the box around `points`: in km if they are `geographic`.
pub(super) fn extents(points: &Points, geographic: bool) -> Vec<f64> {
    let extent = |axis| {
        let (low, high) = points.range(axis);
        high - low
    };
    if !geographic {
        return (0..points.dimensions()).map(extent).collect();
    }
    // A region can lie across one of the two seams, but is whole when cut at the other.
    let cut_at = |seam: f64| {
        let longitudes =
            points.axis(1).iter().map(|longitude| (longitude - seam).rem_euclid(360.0));
        longitudes.clone().fold(0.0, f64::max) - longitudes.fold(360.0, f64::min)
    };
    let cosines = points.axis(0).iter().map(|latitude| latitude.to_radians().cos());
    let squeeze = cosines.sum::<f64>() / points.len() as f64;
    let degrees = [extent(0), squeeze * cut_at(0.0).min(cut_at(180.0))];
    let one_degree = Distance::GreatCircle.between(&[0.0, 0.0], &[1.0, 0.0]);
    degrees.map(|angle| angle * one_degree).to_vec()
}

/// The distance between neighbours when `k` sensors fill a box evenly. A side that is shorter than
/// that holds one layer of sensors, and does not count.
pub(super) fn spacing(extents: &[f64], k: usize) -> f64 {
    let mut logarithms: Vec<f64> = extents.iter().map(|extent| extent.ln()).collect();
    logarithms.sort_by(|a, b| b.total_cmp(a));
    let cell =
        |sides: usize| (logarithms[..sides].iter().sum::<f64>() - (k as f64).ln()) / sides as f64;
    let spacing = (1..=extents.len()).map(cell).fold(f64::NEG_INFINITY, f64::max).exp();
    if spacing > 0.0 { spacing } else { 1.0 }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn spacing_is_that_of_an_even_grid_on_the_sides_that_count() {
        for (extents, k, expected) in [
            (vec![10.0, 40.0], 100, 2.0),
            (vec![100.0, 0.001, 0.0], 20, 5.0),
            (vec![0.0, 0.0], 3, 1.0),
        ] {
            assert!((spacing(&extents, k) - expected).abs() < 1e-12, "{extents:?}");
        }
    }

    #[test]
    fn two_degrees_across_the_date_line_are_111_km_at_latitude_60() {
        let points = Points::new(&array![[60.0, 179.0], [60.0, -179.0]]).unwrap();
        assert!((extents(&points, true)[1] - 111.195).abs() < 1e-3);
    }
}
