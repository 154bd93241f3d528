//! A grid of candidates that fills a study area.

use std::sync::Arc;

use super::raster::Lattice;
use crate::context::matrix_bytes;
use crate::table::{Area, Crs, MAX_CANDIDATES, Positions, Sites};
use crate::words::rounded;
use crate::{Context, Distance, Error, Result, ensure_positive};

/// Without a stated spacing, it is the widest round one that gives at least this many sites.
const USUAL_SITES: usize = 2500;
/// Nor is it made finer than this many cells in the area's box, should the area fill little of that.
const MOST_TRIED: f64 = 2e7;

/// The centres of those cells of a square grid that lie in the `area`. The grid is in `crs`, or else
/// in the area's own system. Its `spacing` is in the units of that, or in km on the globe.
pub(super) fn cells_in(
    area: &Area,
    spacing: Option<f64>,
    crs: Option<&Crs>,
    context: &Context,
) -> Result<Sites> {
    spacing.map(|spacing| ensure_positive("spacing", spacing)).transpose()?;
    let mut area = area.clone();
    area.crs = area.crs.filter(|own| own.is_understood() || crs.is_none()).or(crs.cloned());
    let frame = Frame::around(&area, crs, context)?;
    let (spacing, lattice, cells) = match spacing {
        Some(spacing) => frame.fill(&area, spacing, context)?,
        None => frame.fill_finely_enough(&area, context)?,
    };
    if cells.is_empty() {
        let ([width, height], unit) =
            (frame.lengths().map(|length| rounded(length, 3)), frame.unit());
        return Err(Error::Input(format!(
            "no cell's centre lies in the study area at a `spacing` of {spacing}{unit}: the area is {width} by {height}{unit}"
        )));
    }
    let mut sites = lattice.sites(cells)?;
    sites.spacing = Some(spacing);
    sites.overlays.push(Arc::new(area));
    Ok(sites)
}

/// The box around an area.
struct Frame {
    low: [f64; 2],
    high: [f64; 2],
    crs: Option<Crs>,
}

impl Frame {
    fn around(area: &Area, crs: Option<&Crs>, context: &Context) -> Result<Self> {
        let outline = area.outline();
        let Positions { mut x, y, crs } = outline.in_system(crs, context)?;
        if let Some((from, to)) =
            area.crs.as_ref().zip(crs.as_ref()).filter(|_| x.iter().any(|x| x.is_nan()))
        {
            return Err(Error::Input(format!(
                "the study area in {from} reaches beyond what {to} covers"
            )));
        }
        let range = |values: &[f64]| {
            values.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], &x| {
                [low.min(x), high.max(x)]
            })
        };
        // An area that is cut at the date line is whole when longitudes run on past 180.
        if crs.as_ref().is_some_and(Crs::is_geographic)
            && x.iter().all(|x| x.abs() > 90.0)
            && range(&x)[1] - range(&x)[0] > 180.0
        {
            x = x.iter().map(|x| x.rem_euclid(360.0)).collect();
        }
        let ([west, east], [south, north]) = (range(&x), range(&y));
        if !(west < east && south < north) {
            return Err(Error::Input("the study area has no extent".to_owned()));
        }
        Ok(Self { low: [west, south], high: [east, north], crs })
    }

    fn is_geographic(&self) -> bool {
        self.crs.as_ref().is_some_and(Crs::is_geographic)
    }

    fn unit(&self) -> &'static str {
        if self.is_geographic() { " km" } else { "" }
    }

    /// The length of one unit of x and of y, in the middle of the box.
    fn scales(&self) -> [f64; 2] {
        let one_degree = Distance::GreatCircle.between(&[0.0, 0.0], &[1.0, 0.0]);
        let squeeze = self.low[1].midpoint(self.high[1]).to_radians().cos();
        if self.is_geographic() { [one_degree * squeeze, one_degree] } else { [1.0; 2] }
    }

    fn lengths(&self) -> [f64; 2] {
        [0, 1].map(|axis| (self.high[axis] - self.low[axis]) * self.scales()[axis])
    }

    fn fill_finely_enough(
        &self,
        area: &Area,
        context: &Context,
    ) -> Result<(f64, Lattice, Vec<usize>)> {
        let [width, height] = self.lengths();
        let widest = (width * height / USUAL_SITES as f64).sqrt();
        let decades = (0..).map(|down| 10_f64.powi(widest.log10().floor() as i32 - down));
        let mut spacings = decades
            .flat_map(|decade| [5.0, 2.5, 2.0, 1.0].map(|step| rounded(step * decade, 2)))
            .filter(|&spacing| spacing <= widest);
        loop {
            let filled @ (spacing, ..) =
                self.fill(area, spacings.next().unwrap_or(widest), context)?;
            if filled.2.len() >= USUAL_SITES
                || 4.0 * width * height / (spacing * spacing) > MOST_TRIED
            {
                return Ok(filled);
            }
        }
    }

    /// The lattice of this `spacing` whose edges are at whole multiples of it, and its cells in `area`.
    fn fill(
        &self,
        area: &Area,
        spacing: f64,
        context: &Context,
    ) -> Result<(f64, Lattice, Vec<usize>)> {
        let size = self.scales().map(|scale| spacing / scale);
        let [first, last] = [(self.low, f64::floor as fn(f64) -> f64), (self.high, f64::ceil)]
            .map(|(at, round)| [0, 1].map(|axis| round(at[axis] / size[axis])));
        let [width, height] = [0, 1].map(|axis| last[axis] - first[axis]);
        if !(1.0..=MAX_CANDIDATES as f64).contains(&(width * height)) {
            return Err(Error::Input(format!(
                "a `spacing` of {spacing}{} gives {width} x {height} cells, past the limit of {MAX_CANDIDATES}",
                self.unit()
            )));
        }
        let count = (width * height) as usize;
        context.ensure_memory(
            "filling the study area",
            matrix_bytes(count, 10),
            "use a wider `spacing`",
        )?;
        let corner = [first[0] * size[0], last[1] * size[1]];
        let lattice =
            Lattice::north_up([width as usize, height as usize], corner, size, self.crs.clone());
        let (x, y): (Vec<f64>, Vec<f64>) =
            (0..count).map(|cell| lattice.centre(cell).into()).unzip();
        let polygons = area
            .polygons_at(&Positions { x: x.into(), y: y.into(), crs: self.crs.clone() }, context)?;
        Ok((spacing, lattice, (0..count).filter(|&cell| polygons[cell].is_some()).collect()))
    }
}
