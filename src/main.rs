//! The `sensorpick` binary.

fn main() -> std::process::ExitCode {
    sensorpick::cli::main()
}
