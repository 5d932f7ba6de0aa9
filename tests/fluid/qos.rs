//! `erlangen obs qos` and `qos-design`, and the flags of every simulation.

use crate::assert_close;
use crate::support::{json, refusal, run, stdout};

const LINK: &str = "obs qos --channels 4 --rates 0.5613,0.1871 --offsets 0,5.2141";
const DESIGN: &str = "obs qos-design --channels 4 --mix 3,1 --max-loss 0.1,1e-4 --max-offset 20";

#[test]
fn the_fluid_model_says_when_and_what_it_approximates() {
    let result = json(LINK);
    assert_eq!(result["accuracy"], "approximate");
    assert!(result["notes"][0].as_str().unwrap().contains("bLAUC"));
    assert_close(&result["classes"][1]["loss"], 1.000935847e-4, 1e-9);
    assert_close(&result["effective_servers"], 3.0224110419, 1e-9);

    let channel = json("obs qos --channels 1 --offsets 0 --regime-rates 2,5 --mean-lengths 3");
    assert_eq!(channel["accuracy"], "exact");
    assert_close(&channel["classes"][0]["loss"], 15.0 / 16.0, 1e-14);
    assert!(stdout("obs qos --channels 500 --rates 1 --offsets 0").contains("<1e-280"));
}

#[test]
fn a_simulation_repeats_with_its_seed_and_has_intervals() {
    let line = "obs qos --channels 2 --rates 1,1 --offsets 0,1 --scheduler lauc-vf --precision 0.02";
    let result = json(line);
    assert_eq!((result["accuracy"].as_str(), result["precision_reached"].as_bool()), (Some("simulated"), Some(true)));
    let [loss, half_width] = ["loss", "loss_half_width"].map(|key| result["classes"][1][key].as_f64().unwrap());
    assert!(half_width > 0.0 && half_width < 0.02 * loss);
    assert_eq!(result, json(&format!("{line} --threads 3")));
    assert_ne!(result["classes"], json(&format!("{line} --seed 2"))["classes"]);
}

#[test]
fn an_unseen_loss_is_a_bound_with_a_warning() {
    let line = "obs qos --channels 30 --rates 1 --offsets 0 --method simulation --budget 1e5";
    assert!(stdout(line).contains("<3.3e-5"), "{}", stdout(line));
    assert!(json(line)["classes"][0]["loss_below"].as_f64().unwrap() > 3e-5);
    assert!(String::from_utf8(run(line).stderr).unwrap().contains("--budget ran out"));
}

#[test]
fn bad_and_contradictory_flags_are_named() {
    for (line, words) in [
        (LINK.replace("0,5.2141", "0,-1"), "--offsets is -1.0"),
        (LINK.replace("0,5.2141", "0"), "--offsets is [0.0]"),
        (format!("{LINK} --mean-lengths 1"), "--mean-lengths is [1.0]"),
        (format!("{LINK} --method fluid --scheduler lauc"), "--scheduler lauc"),
        (format!("{LINK} --window 2"), "--window needs"),
        (format!("{LINK} --scheduler group-lauc --window -2"), "--window is -2.0"),
        (format!("{LINK} --method simulation --precision 2"), "--precision is 2"),
        (format!("{LINK} --method simulation --budget 1.5"), "--budget"),
        ("obs qos --channels 2 --offsets 0 --regime-rates 2,5".to_owned(), "--channels 1"),
        (DESIGN.replace("0.1,", "1.5,"), "--max-loss is 1.5"),
        (DESIGN.replace("3,1", "3,0"), "--mix is 0.0"),
    ] {
        let message = refusal(&line, 2);
        assert!(message.contains(words), "{line}: {message}");
    }
}

#[test]
fn a_design_is_found_or_said_to_be_infeasible() {
    let result = json(DESIGN);
    assert!(result["throughput"].as_f64().unwrap() >= 0.7234);
    let (rates, offset) = (&result["rates"], &result["offsets"][1]);
    let again = json(&format!("obs qos --channels 4 --rates {},{} --offsets 0,{offset}", rates[0], rates[1]));
    assert_close(&result["classes"][1]["loss"], again["classes"][1]["loss"].as_f64().unwrap(), 1e-9);
    assert!(refusal(&format!("{DESIGN} --min-load 2"), 3).contains("no design is feasible"));
}
