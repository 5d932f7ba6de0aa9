//! The examples under `--help`, folded so that they can be pasted into a shell.

const COMMAND: &str = "  erlangen ";
/// clap would fold a longer line on a terminal of 80 columns, without a backslash.
const WIDTH: usize = 77;

pub fn with_folded_examples(command: clap::Command) -> clap::Command {
    let Some(text) = command.get_after_help().map(ToString::to_string) else { return command };
    let lines: Vec<_> =
        text.lines().map(|line| if line.starts_with(COMMAND) { folded(line) } else { line.into() }).collect();
    command.after_help(lines.join("\n"))
}

/// Breaks only before a flag.
fn folded(line: &str) -> String {
    let mut parts = line.split(" --");
    let mut lines = vec![parts.next().unwrap_or_default().to_owned()];
    for flag in parts {
        match lines.last_mut().filter(|last| last.len() + " --".len() + flag.len() <= WIDTH) {
            Some(last) => *last = format!("{last} --{flag}"),
            None => lines.push(format!("    --{flag}")),
        }
    }
    lines.join(" \\\n")
}
