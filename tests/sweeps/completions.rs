//! The scripts that complete commands in a shell.

use crate::support::{refusal, stdout};

#[test]
fn each_shell_learns_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = stdout(&format!("completions {shell}"));
        assert!(["blocking-time", "idle-rate", "sweep", "plot"].iter().all(|word| script.contains(word)), "{shell}");
    }
    assert!(refusal("completions csh", 2).contains("bash"));
}
