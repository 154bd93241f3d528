//! The sensorpick command line, with this plugin's types.

use sensorpick_kernels as _;

fn main() -> std::process::ExitCode {
    sensorpick::cli::main()
}
