//! The `erlangen` command.

mod cli;
mod report;

fn main() -> std::process::ExitCode {
    cli::on_each_rank(cli::main)
}
