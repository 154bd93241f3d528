//! The sensorpick command line, with this plugin's types.

use sensorpick_space_filling as _;

fn main() -> std::process::ExitCode {
    sensorpick::cli::main()
}
