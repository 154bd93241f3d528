//! The command line.
//!
//! A plugin's binary links its types and calls [`main`], and so has every command:
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     sensorpick::cli::main()
//! }
//! ```

mod check;
mod init;
mod list;
mod predict;
mod resources;
mod run;
mod select;
mod terminal;
mod vocabulary;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser};

#[doc(hidden)]
pub use self::resources::default_memory_limit;
use crate::Error;

/// Places k sensors among n candidate sites, and proves how close to the best the design is.
#[derive(Parser)]
#[command(name = "sensorpick", version, after_help = include_str!("help/main.txt"))]
enum Command {
    /// Choose sensor sites from a table, an area or a raster, with no pipeline
    #[command(after_help = include_str!("help/select.txt"))]
    Select(Box<select::Select>),

    /// Run a pipeline: print a table, and write the results and a report
    #[command(after_help = include_str!("help/run.txt"))]
    Run(run::Run),

    /// Turn the sensors' readings into a mean and a standard deviation at every site
    #[command(after_help = include_str!("help/predict.txt"))]
    Predict(predict::Predict),

    /// Write a commented pipeline.yaml that runs as it is
    #[command(
        after_help = "Example:\n  sensorpick init study && sensorpick run study/pipeline.yaml"
    )]
    Init(init::Init),

    /// Validate a pipeline and estimate its memory, without running it
    #[command(after_help = "Example:\n  sensorpick check pipeline.yaml --memory-limit 4GB")]
    Check(check::Check),

    /// List every type that a pipeline can name, those of plugins too
    #[command(after_help = "Example:\n  sensorpick list --json")]
    List(list::List),

    /// Print a script that completes commands and flags in a shell
    #[command(after_help = include_str!("help/completions.txt"))]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the command in the process's arguments.
///
/// The code is 0 on success, 2 for bad input and 1 otherwise. Unlike the rest of the library, this
/// prints, and takes over the process's response to Ctrl-C.
pub fn main() -> ExitCode {
    run_arguments(&Vec::from_iter(std::env::args_os())).into()
}

/// [`main`] for these `arguments`, the first of which is the program.
#[doc(hidden)]
pub fn run_arguments(arguments: &[OsString]) -> u8 {
    // A plugin's binary has a name of its own.
    let program = arguments.first().and_then(|called| Path::new(called).file_stem());
    let program = program.map_or("sensorpick".into(), |stem| stem.to_string_lossy());
    let result = match Command::try_parse_from(arguments) {
        // A plugin may panic. The hook has then told the user, and only the code is left to set.
        Ok(command) => match std::panic::catch_unwind(|| command.execute(&program)) {
            Ok(result) => result,
            Err(_) => return 1,
        },
        Err(usage) => {
            usage.print().ok();
            return if usage.use_stderr() { 2 } else { 0 };
        }
    };
    let Err(error) = result else { return 0 };
    terminal::tell("error", format_args!("{error:#}"));
    if error.downcast_ref().is_some_and(Error::is_bad_input) { 2 } else { 1 }
}

impl Command {
    fn execute(self, program: &str) -> Result<()> {
        match self {
            Self::Select(command) => command.execute(),
            Self::Run(command) => command.execute(),
            Self::Predict(command) => command.execute(),
            Self::Init(command) => command.execute(program),
            Self::Check(command) => command.execute(),
            Self::List(command) => command.execute(),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), program, &mut script);
                terminal::print(&String::from_utf8_lossy(&script))
            }
        }
    }
}

/// A path, where `-` stands for standard input.
fn input_path() -> impl clap::builder::TypedValueParser<Value = std::path::PathBuf> {
    use clap::builder::{PathBufValueParser, TypedValueParser};
    PathBufValueParser::new()
        .map(|path| if path.as_os_str() == "-" { "/dev/stdin".into() } else { path })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_example_in_the_help_parses() {
        let command = Command::command();
        command.clone().debug_assert();
        for part in command.get_subcommands().chain([&command]) {
            let help = part.get_after_help().expect("each has examples").to_string();
            let help = help.replace("\\\n", " ");
            let examples =
                help.split(['\n', '&']).filter_map(|line| line.trim().split(" >").next());
            let examples: Vec<_> =
                examples.filter(|line| line.starts_with("sensorpick ")).collect();
            assert!(!examples.is_empty(), "{}", part.get_name());
            for example in examples {
                assert!(Command::try_parse_from(example.split_whitespace()).is_ok(), "{example}");
            }
        }
    }
}
