//! The four traits, as a plugin implements them.

use std::fmt::Debug;

use sensorpick::kernel::{self, Parameter};
use sensorpick::low_rank::{self, Basis, LowRank};
use sensorpick::ndarray::{Array2, ArrayView2};
use sensorpick::select::{self, Sweep};
use sensorpick::{Context, Covariance, Distance, Placement, Points, Problem, Result, qr};
use serde::{Deserialize, Serialize};

use super::Serde;

/// Has the required methods alone, and no more traits than release 1 asked for.
#[derive(Debug, Serialize, Deserialize)]
struct Least(std::marker::PhantomData<Box<dyn Debug + Send + Sync>>);

/// Has every method.
#[derive(Debug, Serialize, Deserialize)]
struct Most {}

macro_rules! plugin_trait {
    (
        $module:ident::$trait:ident
        required { fn $required:ident $arguments:tt -> $output:ty; }
        provided { $(fn $name:ident $(<$life:lifetime>)? ($($argument:tt)*) $(-> $type:ty)?;)+ }
    ) => {
        #[typetag::serde(name = "release_1_least")]
        impl $module::$trait for Least {
            fn $required $arguments -> $output { unreachable!() }
        }

        #[typetag::serde(name = "release_1_most")]
        impl $module::$trait for Most {
            fn $required $arguments -> $output { unreachable!() }
            $(fn $name $(<$life>)? ($($argument)*) $(-> $type)? { unreachable!() })+
        }

        const _: () = {
            fn boxed(plugin: impl $module::$trait + 'static) -> Box<dyn sensorpick::$trait> {
                implements!(Box<dyn $module::$trait>: Debug + Send + Sync + Serde);
                plugin.into()
            }
        };
    };
}

plugin_trait! {
    kernel::Kernel
    required { fn eval(&self, _: &[f64], _: &[f64]) -> f64; }
    provided {
        fn block(&self, _: &Points, _: &Points, _: &mut [f64]);
        fn diagonal(&self, _: &Points) -> Vec<f64>;
        fn validate(&self, _: &Points) -> Result<()>;
        fn distance(&self) -> Distance;
        fn parameters(&self) -> Vec<Parameter>;
        fn with_parameters(&self, _: &[f64]) -> Result<Box<dyn kernel::Kernel>>;
    }
}

plugin_trait! {
    low_rank::LowRankApprox
    required { fn approximate(&self, _: &Covariance, _: usize, _: &Context) -> Result<LowRank>; }
    provided {
        fn validate(&self, _: &Covariance) -> Result<()>;
        fn memory(&self, _: usize, _: usize) -> u64;
        fn leading_columns(&self, _: usize) -> Option<usize>;
    }
}

plugin_trait! {
    qr::PivotedQr
    required { fn pivots(&self, _: ArrayView2<f64>, _: usize, _: &Context) -> Result<Vec<usize>>; }
    provided {
        fn place(&self, _: Basis, _: &mut Placement, _: &Context) -> Result<()>;
        fn validate(&self) -> Result<()>;
        fn memory(&self, _: usize, _: usize) -> u64;
    }
}

plugin_trait! {
    select::Selector
    required { fn select(&self, _: &Problem, _: usize, _: &Context) -> Result<Vec<usize>>; }
    provided {
        fn sweep<'a>(&'a self, _: &'a Problem, _: &'a [usize], _: &'a Context) -> Sweep<'a>;
        fn validate(&self, _: &Problem, _: usize) -> Result<()>;
        fn memory(&self, _: &Problem, _: &[usize], _: &Context) -> u64;
        fn label(&self) -> String;
        fn modes(&self, _: &Problem, _: usize) -> Result<Option<Array2<f64>>>;
    }
}

const _: for<'a> fn(Sweep<'a>) -> Box<dyn Iterator<Item = Result<Vec<usize>>> + 'a> = |same| same;
