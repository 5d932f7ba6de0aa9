//! `erlangen fluid`.

use crate::assert_close;
use crate::support::{json, refusal, stdout};

const TOML: &str = "\
states = ['off', 'on']
thresholds = [0, inf]
[[regimes]]
generator = [
  [-1, 1],
  [2, -2],
]
drifts = [-1, 1.5]
";
const JSON: &str = r#"{"states": ["off", "on"],
"thresholds": [0, "inf"],
"regimes": [{
"generator": [
  [-1, 1],
  [2, -2]
],
"drifts": [-1, 1.5]}]}"#;

/// Runs `command` on the arguments for a file with these contents.
fn on_file<T>(contents: impl AsRef<[u8]>, flags: &str, command: impl Fn(&str) -> T) -> T {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, contents).unwrap();
    command(&format!("fluid '{}' {flags}", file.path().display()))
}

#[test]
fn both_formats_give_every_figure() {
    for text in [TOML, JSON] {
        let result = on_file(text, "--at 3,300,9000 --quantiles 0.5 --tail-quantiles 1e-30 --by-state", json);
        assert_eq!((result["accuracy"].as_str(), result["loss_rate"].is_null()), (Some("exact"), true));
        assert_close(&result["mean_level"], 2.5, 1e-13);
        assert_close(&result["variance"], 8.75, 1e-13);
        assert_close(&result["mass"][0], 1.0 / 6.0, 1e-13);
        assert_close(&result["density"][0], 5.0 / 18.0 * (-1.0_f64).exp(), 1e-13);
        assert_close(&result["survival"][1], 5.0 / 6.0 * (-100.0_f64).exp(), 1e-12);
        assert_close(&result["survival_below"][2], 1e-280, 0.0);
        assert_close(&result["quantiles"][0]["level"], 3.0 * (5.0 / 3.0_f64).ln(), 1e-12);
        assert_close(&result["tail_quantiles"][0]["level"], 3.0 * (5e30 / 6.0_f64).ln(), 1e-12);
        assert_eq!(result["state_functions"][1]["state"], "on");
        assert_close(&result["state_functions"][1]["survival"], (-1.0_f64).exp() / 3.0, 1e-13);
    }
    assert!(on_file(TOML, "--at 300,9000", stdout).contains("3.1000633e-44"));
}

#[test]
fn files_saved_on_windows_read_the_same() {
    let text = format!("\u{feff}{}", TOML.replace('\n', "\r\n"));
    for bytes in [text.clone().into_bytes(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        assert_close(&on_file(bytes, "", json)["mean_level"], 2.5, 1e-13);
    }
}

#[test]
fn the_examples_solve() {
    for state in ["falling", "1"] {
        assert_close(&json(&format!("fluid examples/fluid/workload.toml --given {state}"))["mean_level"], 3.0, 1e-13);
    }
    assert_close(&json("fluid examples/fluid/sources.toml --by-state")["states"][3]["probability"], 1.0 / 27.0, 1e-13);
    // The flux is that of the mass at 0 times exp(2/3 - 1) at the top, where the source stays on for 0.1.
    let feedback = json("fluid examples/fluid/feedback.toml");
    assert_close(&feedback["loss_rate"], feedback["mass"][0].as_f64().unwrap() * (-1.0 / 3.0_f64).exp() * 0.15, 1e-13);
}

#[test]
fn faults_are_named_with_their_line_in_both_formats() {
    for (good, bad, words) in [
        ("[2, -2]", "[2, -3]", "line 6: regime 1: row 2 of the generator has -3.0 on the diagonal"),
        ("[2, -2]", "[2, -2, 0]", "line 6: regime 1: row 2 of the generator has length 3"),
        ("[-1, 1.5]", "[-1, 1,5]", "line 8: regime 1: the number of drifts is 3"),
        ("1.5", "\"1,5\"", "line 8: '1,5' is not a number"),
        ("[0, ", "[0, 3, 2, ", "line 2: threshold 3 is 2.0"),
        ("[0, ", "[0, 3, ", "line 2: the number of regimes is 1"),
        ("drifts", "drift", "line 8: unknown field `drift`"),
        ("off", "on", "line 1: two states are named 'on'"),
        ("1.5", "5", "the mean drift is 1,"),
    ] {
        for text in [TOML, JSON] {
            let message = on_file(text.replacen(good, bad, 1), "", |line| refusal(line, 2));
            assert!(message.contains(words), "{bad}: {message}");
        }
    }
}

#[test]
fn faults_of_shared_generators_and_boundaries_have_their_line() {
    let start = "thresholds = [0, 1]\ngenerator = [[1], [2]]\nregimes = [{ drifts = [-1, 1] }]\n";
    for (text, words) in [
        (start.replace("[2]", "[-2]"), "line 2: regime 1: row 2"),
        (start.replace("generator = [[1], [2]]", ""), "line 3: regime 1 has no generator"),
        (format!("{start}boundaries = [{{}}]"), "line 4: the number of boundaries is 1; it must be 2"),
        (format!("{start}boundaries = [{{}},\n{{ drifts = [nan, 0] }}]"), "line 5: boundary 2: the drift of state 1"),
        (String::new(), "it is empty"),
    ] {
        let message = on_file(text, "", |line| refusal(line, 2));
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn bad_flags_are_named_and_limits_have_exit_status_3() {
    for (flags, status, words) in [
        ("--at nan", 2, "--at"),
        ("--quantiles 1.5", 2, "--quantiles: probability is 1.5"),
        ("--given idle", 2, "--given has \"idle\""),
        ("--max-memory 1kB", 3, "1.0 kB"),
    ] {
        let message = on_file(TOML, flags, |line| refusal(line, status));
        assert!(message.contains(words), "{flags}: {message}");
    }
    assert!(refusal("fluid missing.toml", 2).contains("missing.toml: cannot read it"));
}
