//! The sensorpick command line, with this plugin's format.

use sensorpick_json_lines as _;

fn main() -> std::process::ExitCode {
    sensorpick::cli::main()
}
