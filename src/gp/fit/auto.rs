//! Choosing the kernel itself: its smoothness, and how its length depends on the direction.
//!
//! Each candidate is a Matérn kernel at its own maximum of the likelihood, less a penalty for each
//! unknown as in Schwarz's criterion.

use rayon::prelude::*;

use super::data::{FitData, Hypothesis};
use super::family::{Family, STARTS, Unknown};
use super::likelihood::{FEW, LeaveOneOut, Likelihood, MOST_FOR_EXACT, no_likelihood};
use super::optimize::SCOUTING_TERMS;
use super::places_of;
use super::scoring::{FINE, Peak, ROUGH};
use crate::kernel::Matern;
use crate::{Context, Distance, Kernel, Points, Result};

/// Each smoothness, and the log likelihood by which it must beat the first. Few observations hardly
/// tell them apart, and on real fields the roughest then gives the best maps and the truest intervals.
const SMOOTHNESSES: [(f64, f64); 3] = [(0.5, 0.0), (1.5, 2.5), (2.5, 3.0)];
/// The least penalty for an unknown. Chance alone gains that much once in 40 times.
const LEAST_PENALTY: f64 = 2.5;
/// The further one for any anisotropy, which a few odd readings on a real field can feign.
const ANISOTROPY_PENALTY: f64 = 2.0;
/// In a plane, a ratio of lengths costs half its squared logarithm too, up to this.
const MOST_RATIO_PENALTY: f64 = 6.0;
/// The terms of Vecchia's likelihood on which candidates are compared.
const COMPARED_TERMS: usize = 3000;
/// Axes whose extents differ by more than this factor may be in different units.
const LOPSIDED: f64 = 5.0;
/// With more axes, a length for each would take too long to fit.
const MOST_LENGTHS: usize = 20;

/// As shares of the values' size, and of the points' extent.
const LEAST_NOISE: f64 = 1e-4;
const NEGLIGIBLE_NOISE: f64 = 1e-3;
const AMPLITUDES: [f64; 2] = [1e-3, 1e2];
const LENGTHS: [f64; 2] = [1e-6, 1e1];
/// The limits of each of the two components of a rotated anisotropy, as a ratio of lengths.
const RATIOS: [f64; 2] = [1.0 / 30.0, 30.0];

/// What `auto` is told.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Auto {
    /// The only smoothness to try.
    pub(super) nu: Option<f64>,
    /// Whether the kernel that it starts from is a candidate too, and not only the source of the distance.
    pub(super) tries_start: bool,
}

/// How a kernel's length depends on the direction.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Isotropic,
    /// One length, in units of each axis' extent.
    Proportional,
    /// One for the first two axes, and one for the third.
    Layered,
    PerAxis,
    /// The geometric mean of two lengths, and (ρ cos 2θ, ρ sin 2θ) for the logarithm ρ of their ratio
    /// and their angle θ. Unlike θ itself, these are smooth where the lengths are equal.
    Rotated,
}

/// The space of the observations.
struct Space<'a> {
    data: &'a FitData,
    distance: Distance,
    extents: Vec<f64>,
    least_noise: Option<f64>,
}

struct Candidate<'a> {
    family: Family<'a>,
    peak: Peak,
    /// Absent for the kernel that was given.
    shape: Option<Shape>,
    handicap: f64,
}

impl Auto {
    /// The best hypothesis, and its log likelihood.
    pub(super) fn choose(
        self,
        start: &dyn Kernel,
        holds_noise: bool,
        data: &FitData,
        context: &Context,
    ) -> Result<(Hypothesis, f64)> {
        let embedded = start.distance().embed(&data.points);
        let space = Space::new(data, start.distance(), &embedded, holds_noise);
        let places =
            if space.is_lopsided() { &embedded.in_units_of(&space.extents) } else { &*embedded };
        let search = Likelihood::new(data, FEW, places, context)?;
        let compared = search.thinned(COMPARED_TERMS);

        let smoothnesses = self.nu.map_or(SMOOTHNESSES.to_vec(), |nu| vec![(nu, 0.0)]);
        let of_each = smoothnesses.into_par_iter().map(|each| space.candidates(each, &compared));
        let mut candidates: Vec<_> =
            of_each.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        if space.is_plane() {
            doubt_anisotropy(&mut candidates, &search)?;
        }
        if self.tries_start {
            let mut family = Family::of_kernel(start, data, space.least_noise);
            let starts = vec![family.admit_given(), family.start(1)];
            let peak = compared.highest_peak(&family, starts)?;
            candidates.push(Candidate { family, peak, shape: None, handicap: 0.0 });
        }
        let penalty = LEAST_PENALTY.max((data.len().min(COMPARED_TERMS) as f64).ln() / 2.0);
        let merit =
            |it: &Candidate| it.peak.value - it.handicap - penalty * it.peak.point.len() as f64;
        let best = candidates.into_iter().min_by(|a, b| merit(b).total_cmp(&merit(a)));
        let Candidate { family, peak, .. } = best.ok_or_else(no_likelihood)?;

        let chosen = family.at(&peak.point)?.ok_or_else(no_likelihood)?;
        let all =
            Likelihood::new(data, MOST_FOR_EXACT, &places_of(&*chosen.kernel, data), context)?;
        let Peak { point, value } = all.climb(&family, peak.point, FINE)?;
        let best = family.at(&point)?.filter(|_| value.is_finite()).ok_or_else(no_likelihood)?;
        let fitted_noise = best.noise.uniform().filter(|_| !holds_noise);
        if fitted_noise.is_some_and(|std| std < NEGLIGIBLE_NOISE * data.size()) {
            context.warn(
                "the fit finds next to no noise, so the map passes through every reading; if the \
                 sensors' error is known, give it as `noise_std`",
            );
        }
        Ok((best, value))
    }
}

/// Handicaps the two-dimensional `candidates` by how elongated they are, and by what outliers could
/// give them: a long, thin ellipse can always be laid through two of those.
fn doubt_anisotropy(candidates: &mut [Candidate], likelihood: &Likelihood) -> Result<()> {
    let isotropic = candidates.iter().filter(|it| it.shape == Some(Shape::Isotropic));
    let best = isotropic.max_by(|a, b| a.peak.value.total_cmp(&b.peak.value));
    let best = best.map(|it| it.family.at(&it.peak.point)).transpose()?.flatten();
    let checked =
        best.map(|hypothesis| likelihood.leave_one_out(&hypothesis)).transpose()?.flatten();
    let misfit: f64 =
        checked.iter().flat_map(LeaveOneOut::outliers).map(|(_, z)| z * z / 2.0).sum();
    let compared_share = f64::min(1.0, COMPARED_TERMS as f64 / likelihood.data.len() as f64);
    for Candidate { shape, peak: Peak { point, .. }, handicap, .. } in candidates {
        let log_ratio = match shape {
            Some(Shape::PerAxis) => point[1] - point[2],
            Some(Shape::Rotated) => point[2].hypot(point[3]),
            _ => continue,
        };
        *handicap += MOST_RATIO_PENALTY.min(log_ratio * log_ratio / 2.0) + compared_share * misfit;
    }
    Ok(())
}

impl<'a> Space<'a> {
    fn new(data: &'a FitData, distance: Distance, embedded: &Points, holds_noise: bool) -> Self {
        let widths =
            (0..embedded.dimensions()).map(|axis| embedded.range(axis).1 - embedded.range(axis).0);
        let widest = Some(widths.clone().fold(0.0, f64::max)).filter(|&widest| widest > 0.0);
        let extents = widths.map(|width| if width > 0.0 { width } else { widest.unwrap_or(1.0) });
        let least_noise = (!holds_noise).then_some(LEAST_NOISE);
        Self { data, distance, extents: extents.collect(), least_noise }
    }

    /// Whether it has two axes, which seem to be in one unit.
    fn is_plane(&self) -> bool {
        self.extents.len() == 2 && !self.is_lopsided()
    }

    fn is_lopsided(&self) -> bool {
        let exceeds = |a: &f64| self.extents.iter().any(|b| *a > LOPSIDED * b);
        !self.distance.is_geographic() && self.extents.iter().any(exceeds)
    }

    /// Every shape at one smoothness. Those of one length start from scratch, and the others from them.
    fn candidates(
        &self,
        (nu, handicap): (f64, f64),
        likelihood: &Likelihood,
    ) -> Result<Vec<Candidate<'static>>> {
        let smoothness = Matern::new(nu, 1.0, 1.0).with_distance(self.distance);
        let scouting = likelihood.thinned(SCOUTING_TERMS);
        let mut candidates = Vec::new();
        let mut best: Option<(Shape, Peak)> = None;
        for shape in self.shapes() {
            let family = self.family(shape, &smoothness);
            let is_simple = matches!(shape, Shape::Isotropic | Shape::Proportional);
            let start = match best.as_ref().filter(|_| !is_simple) {
                Some((simple, peak)) => self.extended(&peak.point, *simple, shape),
                None => {
                    let starts = (0..STARTS.len()).map(|index| family.start(index)).collect();
                    scouting.highest_peak(&family, starts)?.point
                }
            };
            let peak = likelihood.climb(&family, start, ROUGH)?;
            if is_simple && best.as_ref().is_none_or(|(_, best)| peak.value > best.value) {
                best = Some((shape, peak.clone()));
            }
            let of_shape = if shape == Shape::Isotropic { 0.0 } else { ANISOTROPY_PENALTY };
            candidates.push(Candidate {
                family,
                peak,
                shape: Some(shape),
                handicap: handicap + of_shape,
            });
        }
        Ok(candidates)
    }

    fn shapes(&self) -> Vec<Shape> {
        let axes = if self.distance.is_geographic() { 1 } else { self.extents.len() };
        let shapes = [
            (Shape::Isotropic, true),
            (Shape::Proportional, self.is_lopsided()),
            (Shape::Layered, axes == 3),
            (Shape::PerAxis, (2..=MOST_LENGTHS).contains(&axes)),
            (Shape::Rotated, axes == 2),
        ];
        shapes.into_iter().filter(|(_, applies)| *applies).map(|(shape, _)| shape).collect()
    }

    fn diameter(&self) -> f64 {
        self.extents.iter().copied().fold(0.0, f64::hypot)
    }

    fn family(&self, shape: Shape, smoothness: &Matern) -> Family<'static> {
        let unknown = |unit, factors, starts| Unknown::new("", unit, unit, factors, starts);
        let length = |unit: f64| unknown(unit, LENGTHS, STARTS.map(|start| start.0));
        let ratio = || unknown(1.0, RATIOS, [1.0; STARTS.len()]);
        // Any axis may turn out not to matter, on its own scale or on that of the others.
        let along = |extent: f64| {
            let limits = [length(extent).limits[0], length(self.diameter()).limits[1]];
            length(extent).within(limits)
        };
        let mut unknowns = vec![unknown(self.data.size(), AMPLITUDES, [1.0; STARTS.len()])];
        unknowns.extend(match shape {
            Shape::Isotropic => vec![length(self.diameter())],
            Shape::Proportional => vec![length(1.0)],
            Shape::Layered => vec![length(self.diameter()), along(self.extents[2])],
            Shape::PerAxis => self.extents.iter().copied().map(along).collect(),
            Shape::Rotated => vec![length(self.diameter()), ratio(), ratio()],
        });
        let (smoothness, extents) = (smoothness.clone(), self.extents.clone());
        let build = move |values: &[f64]| Ok(shape.kernel(&smoothness, values, &extents).into());
        Family::new(unknowns, build, self.data, self.least_noise)
    }

    /// The `point` of a `simple` shape, as one of a `shape` that has more unknowns.
    fn extended(&self, point: &[f64], simple: Shape, shape: Shape) -> Vec<f64> {
        let unit = |extent: &f64| if simple == Shape::Proportional { extent.ln() } else { 0.0 };
        let lengths: Vec<f64> = self.extents.iter().map(|extent| point[1] + unit(extent)).collect();
        let horizontal = lengths[0].midpoint(lengths[1]);
        let own = match shape {
            Shape::Layered => vec![horizontal, lengths[2]],
            Shape::Rotated => vec![horizontal, lengths[0] - lengths[1], 0.0],
            _ => lengths,
        };
        [&point[..1], &own, &point[2..]].concat()
    }
}

impl Shape {
    /// The kernel for the amplitude and the other `values` of a family.
    fn kernel(self, smoothness: &Matern, values: &[f64], extents: &[f64]) -> Matern {
        let (signal_std, length) = (values[0], values[1]);
        let with = |lengths: Vec<f64>| smoothness.with_scales(signal_std, lengths);
        match self {
            Self::Isotropic => smoothness.with_scales(signal_std, length),
            Self::Proportional => with(extents.iter().map(|extent| length * extent).collect()),
            Self::Layered => with(vec![length, length, values[2]]),
            Self::PerAxis => with(values[1..].to_vec()),
            Self::Rotated => {
                let (cosine, sine) = (values[2].ln(), values[3].ln());
                let stretch = (cosine.hypot(sine) / 2.0).exp();
                let angle = (sine.atan2(cosine) / 2.0).to_degrees().rem_euclid(180.0);
                with(vec![length * stretch, length / stretch]).with_angle(angle)
            }
        }
    }
}
