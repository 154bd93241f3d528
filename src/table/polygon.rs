//! Whether a point lies in a polygon.

/// The edges of a polygon's rings, filed by height so that a point meets only a few.
#[derive(Clone, Debug)]
pub(super) struct Polygon {
    bottom: f64,
    top: f64,
    bands: Vec<Vec<[[f64; 2]; 2]>>,
}

impl Polygon {
    pub(super) fn new(rings: &[Vec<[f64; 2]>]) -> Result<Self, String> {
        if rings.is_empty() {
            return Err("has no ring".to_owned());
        }
        let mut edges = Vec::new();
        for ring in rings {
            if let Some(position) = ring.iter().find(|[x, y]| !(x.is_finite() && y.is_finite())) {
                return Err(format!("has the position {position:?}, which is not finite"));
            }
            if ring.len() < 3 {
                return Err(format!("has a ring of {} positions, which is too few", ring.len()));
            }
            let corners = || ring.iter().copied();
            edges.extend(corners().zip(corners().cycle().skip(1)).map(<[_; 2]>::from));
        }
        let heights = || edges.iter().map(|[from, _]| from[1]);
        let mut polygon = Self {
            bottom: heights().fold(f64::INFINITY, f64::min),
            top: heights().fold(f64::NEG_INFINITY, f64::max),
            bands: vec![Vec::new(); edges.len().isqrt().min(256)],
        };
        for edge @ [from, to] in edges {
            for band in polygon.band(from[1].min(to[1]))..=polygon.band(from[1].max(to[1])) {
                polygon.bands[band].push(edge);
            }
        }
        Ok(polygon)
    }

    /// Its edges, some of them several times.
    pub(super) fn edges(&self) -> impl Iterator<Item = &[[f64; 2]; 2]> + Clone {
        self.bands.iter().flatten()
    }

    /// The centre and the radius of a circle that holds it, with room for rounding.
    pub(super) fn circle(&self) -> ([f64; 2], f64) {
        let xs = self.edges().map(|[from, _]| from[0]);
        let (left, right) =
            (xs.clone().fold(f64::INFINITY, f64::min), xs.fold(f64::NEG_INFINITY, f64::max));
        let centre = [left.midpoint(right), self.bottom.midpoint(self.top)];
        (
            centre,
            (right - left).hypot(self.top - self.bottom) / 2.0
                + 1e-9 * (1.0 + centre[0].abs() + centre[1].abs()),
        )
    }

    fn band(&self, y: f64) -> usize {
        let share = (y - self.bottom) / (self.top - self.bottom);
        ((share * self.bands.len() as f64) as usize).min(self.bands.len() - 1)
    }

    /// The even-odd rule, on a ray towards greater x.
    pub(super) fn contains(&self, x: f64, y: f64) -> bool {
        if y < self.bottom || y > self.top {
            return false;
        }
        let mut inside = false;
        for &[[x0, y0], [x1, y1]] in &self.bands[self.band(y)] {
            let side = (x1 - x0) * (y - y0) - (x - x0) * (y1 - y0);
            if side == 0.0 && (x - x0) * (x - x1) <= 0.0 && (y - y0) * (y - y1) <= 0.0 {
                return true;
            }
            inside ^= (y0 > y) != (y1 > y) && (side > 0.0) == (y1 > y0);
        }
        inside
    }
}
