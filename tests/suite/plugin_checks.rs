//! The built-in types pass the checks that plugin authors get, and faulty ones fail them.

use sensorpick::kernel::{GreatCircle, Matern, Parameter, Product, SquaredExponential, Sum};
use sensorpick::low_rank::LowRank;
use sensorpick::ndarray::{Array2, ArrayView2};
use sensorpick::testing::{check_kernel, check_low_rank, check_qr, check_selector, random_points};
use sensorpick::{
    Context, Covariance, Distance, Kernel, LowRankApprox, PivotedQr, Points, Problem, Result,
    Selector,
};
use serde::{Deserialize, Serialize};

use crate::cases::{all_selectors, selector};

#[test]
fn the_built_in_types_pass() {
    let parts = || {
        vec![SquaredExponential::new(2.0, vec![0.2, 0.5]).into(), Matern::new(0.8, 1.0, 0.3).into()]
    };
    let mut kernels: Vec<Box<dyn Kernel>> = parts();
    kernels.extend([
        Sum::new(parts()).into(),
        Product::new(parts()).into(),
        GreatCircle::new(1.0, 30.0).into(),
    ]);
    kernels.push(Matern::new(2.5, 1.0, 30.0).with_distance(Distance::Chordal).into());
    kernels
        .iter()
        .for_each(|kernel| check_kernel(&**kernel, &random_points(70, 2).unwrap()).unwrap());

    for name in ["greedy_cholesky", "rp_cholesky", "column_sampling", "nystrom", "exact"] {
        check_low_rank(
            &*serde_yaml::from_str::<Box<dyn LowRankApprox>>(&format!("type: {name}")).unwrap(),
        )
        .unwrap();
    }
    for name in ["qrcp", "srrqr"] {
        check_qr(&*serde_yaml::from_str::<Box<dyn PivotedQr>>(&format!("type: {name}")).unwrap())
            .unwrap();
    }
    for selector in all_selectors().into_iter().chain([selector("type: pod_deim")]) {
        check_selector(&*selector).unwrap();
    }
}

/// An exponential kernel with one fault, and methods that take the first rows whatever they hold.
#[derive(Debug, Serialize, Deserialize)]
struct Faulty {
    fault: String,
}

#[typetag::serde(name = "faulty")]
impl Kernel for Faulty {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        let step = x[0] - y[0];
        match self.fault.as_str() {
            "symmetric" => (-step.max(0.0)).exp(),
            "semidefinite" => f64::from(step.abs() < 0.3),
            "NaN" => step.sqrt(),
            _ => (-step.abs()).exp(),
        }
    }

    fn diagonal(&self, points: &Points) -> Vec<f64> {
        vec![if self.fault == "`diagonal`" { 2.0 } else { 1.0 }; points.len()]
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::new("ignored", 1.0)]
    }

    fn with_parameters(&self, _: &[f64]) -> Result<Box<dyn Kernel>> {
        Ok(Box::new(Self { fault: self.fault.clone() }))
    }
}

#[typetag::serde(name = "faulty")]
impl LowRankApprox for Faulty {
    fn approximate(&self, covariance: &Covariance, rank: usize, _: &Context) -> Result<LowRank> {
        LowRank::new(
            covariance,
            Array2::from_shape_fn((covariance.len(), rank), |(i, j)| f64::from(i == j)).view(),
        )
    }
}

#[typetag::serde(name = "faulty")]
impl PivotedQr for Faulty {
    fn pivots(&self, _: ArrayView2<'_, f64>, k: usize, _: &Context) -> Result<Vec<usize>> {
        Ok((0..k).collect())
    }
}

#[typetag::serde(name = "faulty")]
impl Selector for Faulty {
    fn select(&self, _: &Problem, k: usize, _: &Context) -> Result<Vec<usize>> {
        Ok((0..k).collect())
    }
}

#[test]
fn each_fault_is_caught() {
    let caught = |fault: &str, check: &dyn Fn(&Faulty) -> Result<()>| {
        let message = check(&Faulty { fault: fault.to_owned() }).unwrap_err().to_string();
        assert!(message.contains(fault), "{message}");
    };
    for fault in ["symmetric", "semidefinite", "NaN", "`diagonal`", "parameters"] {
        caught(fault, &|kernel| check_kernel(kernel, &random_points(40, 1)?));
    }
    caught("captures only", &|method| check_low_rank(method));
    caught("singular value", &|method| check_qr(method));
    caught("existing", &|selector| check_selector(selector));
}
