//! The sensorpick command line, with this plugin's types.

use sensorpick_area_mean as _;

fn main() -> std::process::ExitCode {
    sensorpick::cli::main()
}
