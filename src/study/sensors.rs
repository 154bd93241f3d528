//! The sensors that gave one snapshot of readings.

use super::FitOutcome;
use super::fitting::Fitting;
use super::readings::{Elsewhere, Sensor, Snapshot};
use super::sample::Sample;
use super::setup::Setup;
use crate::covariance::Places;
use crate::gp::{Fit, Posterior};
use crate::problem::undetermined;
use crate::table::Texts;
use crate::{Context, Noise, Problem, Result};

/// In the order of their readings: those at candidates, and then the others.
pub(super) struct Sensors {
    pub(super) rows: Vec<usize>,
    pub(super) places: Option<Places>,
    /// For each of `places`, its noise, unless that is the one that all candidates share.
    own_noises: Vec<Option<f64>>,
}

impl Sensors {
    pub(super) fn of(snapshot: &Snapshot, elsewhere: Option<&Elsewhere>, setup: &Setup) -> Self {
        let (mut rows, mut existing, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for sensor in snapshot.readings.keys() {
            match *sensor {
                Sensor::Candidate(row) => rows.push(row),
                Sensor::OffList(index) => existing.push(index),
                Sensor::Elsewhere(line) => {
                    others.extend(elsewhere.and_then(|all| all.lines.binary_search(&line).ok()));
                }
            }
        }
        let sets = [
            setup.off_list.as_ref().map(|all| (&all.places, &all.noise, existing)),
            elsewhere.map(|all| (&all.places, &all.noise, others)),
        ];
        let (mut places, mut own_noises) = (None::<Places>, Vec::new());
        for (all, noise, read) in sets.into_iter().flatten().filter(|set| !set.2.is_empty()) {
            own_noises.extend(read.iter().map(|&at| noise.as_ref().map(|own| own.std(at))));
            places = Some(
                places
                    .into_iter()
                    .fold(all.select(&read), |later, earlier| earlier.concatenate(&later)),
            );
        }
        Self { rows, places, own_noises }
    }

    /// Their noise, where the candidates have this `noise`.
    fn noise(&self, noise: &Noise) -> Noise {
        if noise.is_zero()
            || (noise.uniform().is_some() && self.own_noises.iter().all(Option::is_none))
        {
            return noise.clone();
        }
        let off_list = self.own_noises.iter().map(|own| own.unwrap_or(noise.std(0)));
        Vec::from_iter(self.rows.iter().map(|&row| noise.std(row)).chain(off_list)).into()
    }

    pub(super) fn posterior<'a>(
        &self,
        problem: &'a Problem,
        context: &Context,
    ) -> Result<Posterior<'a>> {
        let (covariance, whitening) =
            (problem.covariance(), self.noise(problem.noise()).whitening());
        let (listed, all) = (self.rows.len(), self.rows.len() + self.own_noises.len());
        let scales = |span: std::ops::Range<usize>| span.map(|at| whitening.at(at)).collect();
        let mut sites = covariance.scaled_sites(&self.rows, scales(0..listed));
        if let Some(places) = &self.places {
            sites.append(&covariance.sites_at(places.clone(), scales(listed..all)));
        }
        if let Some(term) = covariance.undetermined_term(&sites) {
            return Err(undetermined(
                &format!("the {}", crate::words::counted(all, "reading")),
                term,
            ));
        }
        Posterior::of_sensors(
            problem,
            sites,
            (0..all).map(|at| self.rows.get(at).copied()).collect(),
            context,
        )
    }

    /// Chooses a kernel for the `values` that they read, and a noise unless some have their own.
    pub(super) fn fit(
        &self,
        values: &[f64],
        setup: &Setup,
        context: &Context,
    ) -> Result<FitOutcome> {
        let listed = setup.placer(context).candidates(&self.rows, "refit")?;
        let mut names = Texts::default();
        self.rows.iter().for_each(|row| names.push(&format!("row {row}")));
        self.own_noises.iter().for_each(|_| names.push("the reading"));
        let sample = Sample {
            places: self.places.iter().fold(listed, |earlier, later| earlier.concatenate(later)),
            values: values.to_vec(),
            noise: self.noise(setup.problem.noise()),
            names,
        };
        let fit = Fit::auto().ignoring_start();
        // A noise of zero is a statement about the sensors, and never a guess.
        let fit = if sample.noise.is_zero() { fit.with_noise_held() } else { fit };
        Fitting::of_sample(fit, sample, setup)?.run(setup, context)
    }
}
