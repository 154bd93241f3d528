//! The terms of a polynomial in the coordinates.

use ndarray::Array2;

use crate::table::Sites;
use crate::{Error, Points, Result};

/// Past this, a polynomial does a kernel's job, and does it badly.
const HIGHEST_DEGREE: usize = 4;

/// Powers are taken about the candidates' centre, since those of raw coordinates such as 5,300,000 m
/// are nearly collinear.
#[derive(Debug, Default)]
pub(super) struct Polynomial {
    /// For each term but the constant, its axes in ascending order, each as often as its power.
    monomials: Vec<Vec<usize>>,
    centre: Vec<f64>,
    longitude: Option<usize>,
}

impl Polynomial {
    pub(super) fn new(degree: usize, sites: &Sites, most_terms: usize) -> Result<Self> {
        if degree == 0 {
            return Ok(Self::default());
        }
        if degree > HIGHEST_DEGREE {
            return Err(Error::parameter(
                "coordinates",
                degree,
                format!("a degree of at most {HIGHEST_DEGREE}"),
            ));
        }
        let points = sites.points_for("coordinates")?;
        let axes = points.dimensions();
        let (mut monomials, mut highest) = (Vec::new(), vec![Vec::new()]);
        for _ in 0..degree {
            let raised = |lower: Vec<usize>| {
                (lower.last().copied().unwrap_or(0)..axes)
                    .map(move |axis| [&lower[..], &[axis]].concat())
            };
            highest = highest.into_iter().flat_map(raised).collect();
            monomials.extend(highest.iter().cloned());
            if monomials.len() > most_terms {
                return Err(Error::Input(format!(
                    "a polynomial of degree {degree} in {axes} coordinates has more terms than the \
                     limit of {most_terms}"
                )));
            }
        }
        let longitude = sites.longitude_axis();
        let centre = |axis| {
            let (low, high) = points.range(axis);
            if Some(axis) == longitude {
                middle_longitude(points.axis(axis), low)
            } else {
                low.midpoint(high)
            }
        };
        Ok(Self { monomials, centre: (0..axes).map(centre).collect(), longitude })
    }

    pub(super) fn term_names(&self, axes: &[String]) -> Vec<String> {
        let power = |run: &[usize]| match run.len() {
            1 => axes[run[0]].clone(),
            power => format!("{}^{power}", axes[run[0]]),
        };
        let name = |monomial: &Vec<usize>| {
            Vec::from_iter(monomial.chunk_by(|a, b| a == b).map(power)).join("*")
        };
        self.monomials.iter().map(name).collect()
    }

    pub(super) fn terms(&self, points: &Points) -> Vec<Vec<f64>> {
        let offset = |axis: usize, row: usize| {
            let offset = points.axis(axis)[row] - self.centre[axis];
            if Some(axis) == self.longitude {
                offset - 360.0 * (offset / 360.0).round()
            } else {
                offset
            }
        };
        let term = |monomial: &Vec<usize>| {
            (0..points.len())
                .map(|row| monomial.iter().map(|&axis| offset(axis, row)).product())
                .collect()
        };
        self.monomials.iter().map(term).collect()
    }

    /// Takes coefficients about the centre to those of the raw coordinates. Among all `count` terms,
    /// the constant is the first and the polynomial's are the last.
    pub(super) fn uncentring(&self, count: usize) -> Array2<f64> {
        let (mut map, first) = (Array2::eye(count), count - self.monomials.len());
        for (index, monomial) in self.monomials.iter().enumerate() {
            // Each factor x - c gives its x or its -c. All of the x's are on the diagonal already.
            for choice in 0..(1_usize << monomial.len()) - 1 {
                let (mut kept, mut factor) = (Vec::new(), 1.0);
                for (at, &axis) in monomial.iter().enumerate() {
                    if choice >> at & 1 == 1 {
                        kept.push(axis)
                    } else {
                        factor *= -self.centre[axis]
                    }
                }
                let lower = self.monomials.iter().position(|other| *other == kept);
                map[[lower.map_or(0, |at| first + at), first + index]] += factor;
            }
        }
        map
    }
}

/// The meridian opposite the widest gap between `longitudes`, so that no region is cut by a seam.
fn middle_longitude(longitudes: &[f64], west: f64) -> f64 {
    let mut east: Vec<f64> = longitudes.iter().map(|x| (x - west).rem_euclid(360.0)).collect();
    east.sort_by(f64::total_cmp);
    east.push(360.0);
    let widest = east.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
    west + widest.map_or(0.0, |gap| (gap[0].midpoint(gap[1]) + 180.0).rem_euclid(360.0))
}
