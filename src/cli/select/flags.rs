//! The flags of `sensorpick select` that describe the problem.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::de::DeserializeOwned;

use crate::cli::vocabulary::Vocabulary;
use crate::gp::Mean;
use crate::study::Trend;
use crate::words::quoted;
use crate::{Distance, Error, Result};

pub(super) const FLAGS: Vocabulary = Vocabulary {
    keys: &[
        ("k", "-k"),
        ("until_std", "--until-std"),
        ("objective", "--objective"),
        ("columns", "--columns"),
        ("crs", "--crs"),
        ("spacing", "--spacing"),
        ("within", "--within"),
        ("overlays", "--overlay"),
        ("values", "--values"),
        ("kernel", "--kernel"),
        ("nu", "--nu"),
        ("length_scale", "--length-scale"),
        ("signal_std", "--signal-std"),
        ("noise_std", "--noise-std"),
        ("distance", "--distance"),
        ("covariates", "--covariates"),
        ("coordinates", "--trend-degree"),
        ("trend", "trend"),
        ("train", "--train"),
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
        ("`skip_missing: true`", "--skip-missing"),
        ("`spacing`", "--spacing"),
        ("`crs`", "--crs"),
        ("`sheet`", "--sheet"),
        ("among its `overlays`", "as an --overlay"),
        ("with `variable`", "with --variable"),
        ("`distance: chordal`", "--distance chordal"),
        ("`distance: euclidean`", "--distance euclidean"),
        (" in `selectors[0]`", " in --selector"),
        ("`noise_std: 0`", "--noise-std 0"),
        ("`transform: log`", "--log"),
        ("name one with `value`", "name one with --values"),
        ("name it with `time`", "call it `date` or `time`"),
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

    /// The sheet or layer, of --observations or --history if FILE has none; FILE#NAME works anywhere
    #[arg(long, value_name = "NAME", alias = "layer")]
    pub(super) sheet: Option<String>,

    /// The coordinate system to work in, such as EPSG:32632; positions that state none are in it
    #[arg(long, value_name = "SYSTEM")]
    pub(super) crs: Option<String>,

    /// The distance between the sites that fill a study area; km on the globe [default: a round one
    /// that gives some thousands]
    #[arg(long, value_name = "LENGTH", value_parser = finite)]
    pub(super) spacing: Option<f64>,

    /// Keep only the candidates inside these polygons, or where this raster is not zero
    #[arg(long, value_name = "FILE")]
    pub(super) within: Option<PathBuf>,

    /// A column that is sampled from a raster or polygons; a flag for a column also takes such a file
    #[arg(long, value_name = "NAME=FILE")]
    pub(super) overlay: Vec<String>,

    /// Skip the rows that lack a position, a covariate, a cost or a group
    #[arg(long)]
    pub(super) skip_missing: bool,

    /// The NetCDF variable or the band whose cells are the candidates [default: that of --values]
    #[arg(long, value_name = "NAME")]
    pub(super) variable: Option<String>,

    /// Also drop the cells that are zero
    #[arg(long)]
    pub(super) mask: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Model")]
pub(super) struct ModelFlags {
    /// Fit the kernel and the noise to these values: a column, a variable, a band, or a file of them
    #[arg(long, value_name = "NAME", alias = "value")]
    pub(super) values: Option<String>,

    /// With --values, `auto` chooses the kernel too and `optimize` only its parameters; alone, it
    /// stands for --values [default: auto beside --objective, --until-std, --log or a trend]
    #[arg(long, value_name = "HOW")]
    pub(super) fit: Option<String>,

    /// Take the column of --values from this table, whose sites need not be candidates
    #[arg(long, value_name = "FILE")]
    pub(super) observations: Option<PathBuf>,

    /// Columns or rasters that explain part of the field; those of text are categories
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    pub(super) covariates: Vec<String>,

    /// Covariates that are categories although they hold numbers
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    pub(super) categories: Vec<String>,

    /// Add a polynomial of this degree in the coordinates to the mean; 0 is an unknown constant
    #[arg(long, value_name = "N")]
    pub(super) trend_degree: Option<usize>,

    /// Model the logarithm of the readings, which suits positive, skewed ones
    #[arg(long)]
    pub(super) log: bool,

    /// Learn the model from past readings: a wide or a long table, an NPY array or a NetCDF file, in
    /// which --values names them
    #[arg(long, value_name = "FILE")]
    #[arg(conflicts_with_all = ["fit", "observations", "kernel", "nu", "length_scale", "signal_std", "distance", "mean", "hold_noise"])]
    pub(super) history: Option<PathBuf>,

    /// Learn from the first N snapshots of --history only, and judge the designs on the others
    #[arg(long, value_name = "N", requires = "history")]
    pub(super) train: Option<usize>,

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

    /// Keep --noise-std in a fit, as --fit auto always does
    #[arg(long, requires = "noise_std")]
    pub(super) hold_noise: bool,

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

impl ModelFlags {
    /// The same with `values` and `fit` each in its own place, since `--fit` alone names the values.
    pub(super) fn resolved(mut self) -> Result<Self> {
        if self.values.is_none() {
            self.values = self.fit.take();
        }
        let fault = match (&self.values, self.fit.as_deref()) {
            (None, _) if self.observations.is_some() => "--observations needs --values".to_owned(),
            (None, _) if self.hold_noise => "--hold-noise needs --values".to_owned(),
            (_, None | Some("auto" | "optimize")) => return Ok(self),
            (_, Some(other)) => {
                format!("beside --values, --fit must be auto or optimize, but is {}", quoted(other))
            }
        };
        Err(Error::Input(fault))
    }

    pub(super) fn trend(&self) -> Option<Trend> {
        let trend =
            Trend::default().with_covariates(&self.covariates).with_categories(&self.categories);
        let is_stated = self.trend_degree.is_some() || trend != Trend::default();
        is_stated.then(|| trend.with_coordinates(self.trend_degree.unwrap_or(0)))
    }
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

    /// Polygons in which no sensor may go, or a raster that is not zero there
    #[arg(long, value_name = "FILE")]
    pub(super) exclude: Option<PathBuf>,

    /// The column that says which candidates are forbidden
    #[arg(long, value_name = "COLUMN")]
    pub(super) exclude_column: Option<String>,

    /// The least distance between sensors; km on the globe
    #[arg(long, value_name = "LENGTH", value_parser = finite)]
    pub(super) min_distance: Option<f64>,

    /// The column, or the file of polygons, that sorts the candidates into groups
    #[arg(long, value_name = "COLUMN")]
    pub(super) groups: Option<String>,

    /// The fewest new sensors in each group
    #[arg(long, value_name = "N", requires = "groups")]
    pub(super) group_min: Option<usize>,

    /// The most new sensors in each group
    #[arg(long, value_name = "N", requires = "groups")]
    pub(super) group_max: Option<usize>,

    /// The column or the raster of each site's cost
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
