//! The `erlangen` command.

fn main() -> std::process::ExitCode {
    erlangen::cli::main()
}
