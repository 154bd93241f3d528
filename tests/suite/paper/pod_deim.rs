//! POD-DEIM.

use sensorpick::evaluate::Reconstruction;
use sensorpick::select::{PodDeim, place_each};
use sensorpick::{Constraints, Context, Problem, place};

use super::*;

const N: usize = 150;

fn trained(snapshots: &Array2<f64>) -> Problem {
    let problem = Problem::new(Covariance::from_matrix(Array2::eye(N)).unwrap(), 1.0).unwrap();
    problem.with_training(snapshots.clone()).unwrap()
}

/// Each next sensor is the open row that most enlarges the volume of the modes at the sensors.
fn brute_force(
    snapshots: &Array2<f64>,
    modes: usize,
    start: &[usize],
    closed: &[usize],
    k: usize,
) -> Vec<usize> {
    let anomalies = snapshots - &snapshots.mean_axis(Axis(1)).unwrap().insert_axis(Axis(1));
    let (modes, mut sensors) =
        (svd(anomalies.view()).1.slice_move(s![.., ..modes]), start.to_vec());
    for _ in 0..k {
        let volume = |row: usize| {
            let sampled = modes.select(Axis(0), &[&sensors[..], &[row]].concat());
            log_volume(if sampled.nrows() < sampled.ncols() {
                sampled.reversed_axes()
            } else {
                sampled
            })
        };
        let open = (0..N).filter(|row| !sensors.contains(row) && !closed.contains(row));
        let best = open.map(|row| (volume(row), row)).max_by(|a, b| a.0.total_cmp(&b.0));
        sensors.push(best.unwrap().1);
    }
    sensors.split_off(start.len())
}

#[test]
fn each_sensor_enlarges_the_volume_most_with_more_or_fewer_modes_than_sensors() {
    let snapshots = gaussian(&mut Random::new(0), N, 12) + 20.0;
    let closed = brute_force(&snapshots, 5, &[], &[], 2);
    for (existing, closed) in [(&[][..], &[][..]), (&[3, 77], &closed), (&[1, 2, 3, 4, 5, 6], &[])]
    {
        let constraints = Constraints::new().existing(existing.to_vec()).exclude(closed.to_vec());
        let problem = trained(&snapshots).with_constraints(constraints).unwrap();
        let method = PodDeim::default().with_modes(5);
        for design in place_each(&method, &problem, &[3, 5, 11], &Context::default()).unwrap() {
            let k = design.indices.len();
            assert_eq!(design.indices, brute_force(&snapshots, 5, existing, closed, k));
        }
    }
}

#[test]
fn a_field_in_the_span_of_the_modes_is_recovered_and_surplus_modes_are_a_warning() {
    let mut random = Random::new(1);
    let all = gaussian(&mut random, N, 4).dot(&gaussian(&mut random, 4, 15)) + 1e4;
    let (training, truth) = all.view().split_at(Axis(1), 10);
    let problem = trained(&training.to_owned());
    for (k, warnings) in [(4, 0), (7, 1)] {
        let (method, context) = (PodDeim::default(), Context::default());
        let rows = place(&method, &problem, k, &context).unwrap().indices;
        let modes = method.modes(&problem, k).unwrap().unwrap();
        assert_eq!((modes.ncols(), context.warnings().len()), (4, warnings));
        let recovered = Reconstruction::by_modes(&problem, &rows, modes, truth, &context).unwrap();
        assert!(recovered.errors().unwrap().anomaly.unwrap().iter().all(|error| *error < 1e-9));
    }
}

#[test]
fn a_missing_reading_counts_as_its_sites_mean() {
    let mut filled = gaussian(&mut Random::new(2), N, 9);
    let mut gappy = filled.clone();
    for row in 0..N {
        let others = (filled.row(row).sum() - filled[[row, row % 9]]) / 8.0;
        (filled[[row, row % 9]], gappy[[row, row % 9]]) = (others, f64::NAN);
    }
    filled.row_mut(7).fill(0.0);
    gappy.row_mut(7).fill(f64::NAN);
    let design = place(&PodDeim::default(), &trained(&gappy), 6, &Context::default()).unwrap();
    assert_eq!(design.indices, brute_force(&filled, 6, &[], &[], 6));
}

#[test]
fn snapshots_that_never_change_still_give_a_design_and_a_warning() {
    let (problem, context) = (trained(&Array2::from_elem((N, 3), 0.1)), Context::default());
    assert_eq!(place(&PodDeim::default(), &problem, 3, &context).unwrap().indices.len(), 3);
    assert!(context.warnings()[0].contains("uses 0 `modes`, not 3"));
}

#[test]
fn missing_training_and_impossible_modes_are_refused_by_name() {
    let problem = trained(&gaussian(&mut Random::new(3), N, 4));
    let untrained = Problem::new(problem.covariance().clone(), 1.0).unwrap();
    for (yaml, problem, expected) in [
        ("{type: pod_deim}", &untrained, "set `train`"),
        ("{type: pod_deim}", &problem, "4 training snapshots, but is 5, as it defaults to k"),
        ("{type: pod_deim, modes: 0}", &problem, "but is 0"),
    ] {
        let error = place(&*selector(yaml), problem, 5, &Context::default()).unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
}
