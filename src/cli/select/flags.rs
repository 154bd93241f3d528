//! The flags of `sensorpick select` that describe the problem.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::de::DeserializeOwned;

use crate::Distance;
use crate::cli::vocabulary::Vocabulary;
use crate::gp::Mean;

pub(super) const FLAGS: Vocabulary = Vocabulary {
    keys: &[
        ("k", "-k"),
        ("until_std", "--until-std"),
        ("objective", "--objective"),
        ("columns", "--columns"),
        ("values", "--values"),
        ("kernel", "--kernel"),
        ("nu", "--nu"),
        ("length_scale", "--length-scale"),
        ("signal_std", "--signal-std"),
        ("noise_std", "--noise-std"),
        ("distance", "--distance"),
        ("existing", "--existing"),
        ("exclude", "--exclude"),
        ("polygon", "--exclude"),
        ("min_distance", "--min-distance"),
        ("groups", "--groups"),
        ("min", "--group-min"),
        ("max", "--group-max"),
        ("cost", "--cost"),
        ("budget", "--budget"),
        ("selectors", "--selector"),
        ("random_designs", "--random-designs"),
    ],
    phrases: &[
        (", or list them under `columns`", ""),
        ("list them under `columns`", "list them with --columns"),
        ("`columns` lists", "--columns lists"),
        ("`columns` and `id` are", "--columns and --id are"),
        ("`variable` and `mask` are", "--variable and --mask are"),
        ("with `variable`", "with --variable"),
        ("`distance: chordal`", "--distance chordal"),
        ("`distance: euclidean`", "--distance euclidean"),
        (" in `selectors[0]`", " in --selector"),
        ("`noise_std: 0`", "--noise-std 0"),
    ],
};

#[derive(clap::Args)]
#[command(next_help_heading = "Candidates")]
pub(super) struct InputFlags {
    /// The columns of coordinates [default: latitude and longitude, or x, y and z]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub(super) columns: Option<Vec<String>>,

    /// The column of ids [default: one called id, station, site or the like]
    #[arg(long, value_name = "COLUMN")]
    pub(super) id: Option<String>,

    /// The NetCDF variable whose cells are the candidates [default: that of --values]
    #[arg(long, value_name = "NAME")]
    pub(super) variable: Option<String>,

    /// Also drop the NetCDF cells that are zero
    #[arg(long)]
    pub(super) mask: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Model")]
pub(super) struct ModelFlags {
    /// Fit the kernel and the noise to these values: a column, a NetCDF variable or an NPY file
    #[arg(long, value_name = "NAME", visible_alias = "fit", alias = "value")]
    pub(super) values: Option<String>,

    /// Take the column of --values from this table, whose sites need not be candidates
    #[arg(long, value_name = "FILE", requires = "values")]
    pub(super) observations: Option<PathBuf>,

    /// The kernel's type, as `list` shows it [default: matern]
    #[arg(long, value_name = "TYPE")]
    pub(super) kernel: Option<String>,

    /// The Matérn kernel's smoothness [default: 1.5]
    #[arg(long, value_parser = finite)]
    pub(super) nu: Option<f64>,

    /// One length, or one for each axis; km on the globe [default: the spacing of k sensors]
    #[arg(long, value_name = "LENGTH", value_delimiter = ',', value_parser = finite)]
    pub(super) length_scale: Option<Vec<f64>>,

    /// How far the field strays from its mean [default: 1]
    #[arg(long, value_name = "STD", value_parser = finite)]
    pub(super) signal_std: Option<f64>,

    /// A sensor's error [default: a tenth of --signal-std]
    #[arg(long, value_name = "STD", visible_alias = "noise", value_parser = finite)]
    pub(super) noise_std: Option<f64>,

    /// The column of each site's own sensor error
    #[arg(long, value_name = "COLUMN", conflicts_with = "noise_std")]
    pub(super) noise_column: Option<String>,

    /// How distance is measured [default: chordal for latitude and longitude, else euclidean]
    #[arg(long, value_parser = one_of::<Distance>(["euclidean", "chordal", "great_circle", "wgs84"]))]
    pub(super) distance: Option<Distance>,

    /// The field's mean, for reconstruction and `predict` [default: constant]
    #[arg(long, value_parser = one_of::<Mean>(["constant", "zero"]))]
    pub(super) mean: Option<Mean>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Constraints")]
pub(super) struct ConstraintFlags {
    /// A table of the coordinates of sensors that are already there
    #[arg(long, value_name = "FILE")]
    pub(super) existing: Option<PathBuf>,

    /// The column that says which candidates already have a sensor (1/0, true/false, yes/no)
    #[arg(long, value_name = "COLUMN")]
    pub(super) existing_column: Option<String>,

    /// GeoJSON polygons in which no sensor may go
    #[arg(long, value_name = "FILE")]
    pub(super) exclude: Option<PathBuf>,

    /// The column that says which candidates are forbidden
    #[arg(long, value_name = "COLUMN")]
    pub(super) exclude_column: Option<String>,

    /// The least distance between sensors; km on the globe
    #[arg(long, value_name = "LENGTH", value_parser = finite)]
    pub(super) min_distance: Option<f64>,

    /// The column that sorts the candidates into groups
    #[arg(long, value_name = "COLUMN")]
    pub(super) groups: Option<String>,

    /// The fewest new sensors in each group
    #[arg(long, value_name = "N", requires = "groups")]
    pub(super) group_min: Option<usize>,

    /// The most new sensors in each group
    #[arg(long, value_name = "N", requires = "groups")]
    pub(super) group_max: Option<usize>,

    /// The column of each site's cost
    #[arg(long, value_name = "COLUMN", requires = "budget")]
    pub(super) cost: Option<String>,

    /// The most that the new sensors may cost together
    #[arg(long, value_name = "AMOUNT", requires = "cost", value_parser = finite)]
    pub(super) budget: Option<f64>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Method")]
pub(super) struct MethodFlags {
    /// What a design is chosen for: mean_variance for the most accurate map, max_variance for the
    /// best worst case, or another that `list` shows [default: d_optimality]
    #[arg(long, value_name = "TYPE")]
    pub(super) objective: Option<String>,

    /// Find the fewest sensors, up to -k, that bring the map's standard deviation down to this
    #[arg(long, value_name = "STD", value_parser = finite)]
    pub(super) until_std: Option<f64>,

    /// The selectors' types, as `list` shows them [default: auto]
    #[arg(long, value_name = "TYPES", value_delimiter = ',')]
    pub(super) selector: Option<Vec<String>>,

    /// The seed of every random choice
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(super) seed: u64,

    /// How many random designs to compare with [default: 1000, or fewer where they are slow]
    #[arg(long, value_name = "N")]
    pub(super) random_designs: Option<usize>,

    /// Skip the bound on what any design can score, which only d_optimality has
    #[arg(long)]
    pub(super) no_certificate: bool,
}

/// The pipeline checks a number's range, but its JSON cannot hold NaN or infinity.
fn finite(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or("expected a finite number")
}

/// One of `words`, as the value that it stands for in a pipeline.
fn one_of<T: DeserializeOwned + Clone + Send + Sync + 'static>(
    words: impl IntoIterator<Item = &'static str>,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(words).try_map(|word| serde_json::from_value(word.into()))
}
