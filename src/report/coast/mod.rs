//! The world's coastlines, from Natural Earth's public-domain 1:50m land. make.py packs them.

use super::chart::{Axis, Point};

static PACKED: &[u8] = include_bytes!("coast.bin");
const UNITS_PER_DEGREE: f64 = 180.0;
/// The lines are right to a few km, which would show on a map of fewer degrees than this.
const SMALLEST_SPAN: f64 = 1.0;
/// Detail below this share of the map's width is left out.
const FINEST: f64 = 1.0 / 300.0;

/// The stretches of coast within these axes of longitude and latitude.
pub(super) fn lines_within(x: &Axis, y: &Axis) -> Vec<Vec<Point>> {
    if x.length().max(y.length()) < SMALLEST_SPAN {
        return Vec::new();
    }
    let (numbers, _) = PACKED.as_chunks::<2>();
    let numbers = Vec::from_iter(numbers.iter().map(|&bytes| i16::from_le_bytes(bytes)));
    let middle = x.at(0.5);
    let place = |&[lon, lat]: &[i16; 2]| {
        let [lon, lat] = [lon, lat].map(|units| f64::from(units) / UNITS_PER_DEGREE);
        (lon - 360.0 * ((lon - middle) / 360.0).round(), lat)
    };
    let finest = FINEST * x.length().max(y.length());
    let mut lines: Vec<Vec<Point>> = Vec::new();
    for coast in numbers.as_chunks::<2>().0.split(|&[lon, _]| lon == i16::MIN) {
        let mut points = Vec::from_iter(coast.iter().map(place));
        let last = points.last().copied();
        points.dedup_by(|next, kept| (next.0 - kept.0).hypot(next.1 - kept.1) < finest);
        if points.len() > 2 {
            points.extend(last);
        }
        // A step of half a turn is one across the map's seam.
        let steps = points.windows(2).filter(|step| (step[0].0 - step[1].0).abs() < 180.0);
        for [from, to] in steps.filter_map(|step| clipped(step[0], step[1], x, y)) {
            match lines.last_mut().filter(|line| line.last() == Some(&from)) {
                Some(line) => line.push(to),
                None => lines.push(vec![from, to]),
            }
        }
    }
    lines
}

/// The part of a straight line that is within the axes (Liang and Barsky 1984).
fn clipped(from: Point, to: Point, x: &Axis, y: &Axis) -> Option<[Point; 2]> {
    let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
    for (start, end, axis) in [(from.0, to.0, x), (from.1, to.1, y)] {
        // Along an edge these are infinite, with the signs that say whether it is inside.
        let [a, b] = [axis.low, axis.high].map(|edge| (edge - start) / (end - start));
        (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
    }
    let at =
        |share: f64| (from.0 * (1.0 - share) + to.0 * share, from.1 * (1.0 - share) + to.1 * share);
    (enter < leave).then(|| [at(enter), at(leave)])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(longitudes: [f64; 2], latitudes: [f64; 2]) -> Vec<Point> {
        lines_within(&Axis::longitude(longitudes), &Axis::latitude(latitudes)).concat()
    }

    #[test]
    fn a_coast_passes_its_known_capes_and_stays_in_the_frame() {
        let passes = |points: &[Point], (x, y): Point| {
            points.iter().any(|at| (at.0 - x).hypot(at.1 - y) < 0.15)
        };
        // Cape Agulhas, and Cape Dezhnev on a map across the date line.
        assert!(passes(&lines([18.0, 22.0], [-36.0, -33.0]), (20.0, -34.83)));
        let strait = lines([175.0, 195.0], [62.0, 70.0]);
        assert!(passes(&strait, (190.35, 66.08)));
        assert!(
            strait
                .iter()
                .all(|&(x, y)| (174.999..195.001).contains(&x) && (61.999..70.001).contains(&y))
        );
        // The Sahara has none.
        assert!(lines([0.0, 10.0], [20.0, 28.0]).is_empty());
    }
}
