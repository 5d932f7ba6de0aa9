//! Each point of a sweep is the run that it stands for, in every format.

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use approx::assert_relative_eq;

use crate::support::{json, run, stdout};
use crate::{erlang_b, number, objects, points};

const PATH: &str = "obs path --links 2 --wavelengths 2 --sources 4 --short-share 0.5 --local-rate 1";

fn rows(text: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

#[test]
fn a_grid_has_every_pair_with_the_first_flag_changing_fastest() {
    for threads in [1, 3] {
        let points = points(&format!("erlang --sweep load=0.1:100:4:log --sweep servers=2,30 --threads {threads}"));
        let pairs: Vec<_> =
            [2, 30].into_iter().flat_map(|servers| [0.1, 1.0, 10.0, 100.0].map(|load| (servers, load))).collect();
        assert_eq!(points.len(), pairs.len());
        for (point, (servers, load)) in points.iter().zip(pairs) {
            assert_eq!((point["sweep"]["servers"].as_u64(), number(&point["sweep"]["load"])), (Some(servers), load));
            assert_relative_eq!(
                number(&point["blocking"]),
                erlang_b(servers, load),
                epsilon = 0.0,
                max_relative = 1e-12
            );
        }
    }
}

#[test]
fn every_kind_of_name_sets_what_a_single_run_would() {
    let (qos, port) = ("obs qos --channels 4", "obs blocking-time --wavelengths 8 --at 3");
    let repair = "ctmc examples/repair.sm examples/repair.props";
    for (command, swept, single, figure) in [
        (PATH, "--sweep idle_rate=0.2,0.5", "--idle-rate 0.5", "/links/1/long_loss"),
        (PATH, "--idle-rate 9 --sweep idle-rate=0.2,0.5", "--idle-rate 0.5", "/links/1/long_loss"),
        (qos, "--rates 1,2 --offsets 0,1 --sweep offsets.2=2,3", "--rates 1,2 --offsets 0,3", "/classes/1/loss"),
        (qos, "--rates 1,2 --offsets 0,1 --sweep rates.scale=2,0.5", "--rates 0.5,1 --offsets 0,1", "/classes/1/loss"),
        (
            qos,
            "--rates 1,2 --offsets 0,1 --scheduler lauc --budget 1e5 --sweep seed=4,5",
            "--rates 1,2 --offsets 0,1 --scheduler lauc --budget 1e5 --seed 5",
            "/classes/0/loss",
        ),
        (
            "obs qos-design --mix 3,1 --max-loss 0.1,0.01 --max-offset 5",
            "--sweep channels=1,2",
            "--channels 2",
            "/throughput",
        ),
        (port, "--burst pareto:shape=2,mean=3 --sweep burst.shape=3,4", "--burst pareto:shape=4,mean=3", "/survival/0"),
        ("obs assembly --length exp:mean=1 --gap exp:mean=1", "--sweep timeout=1,2", "--timeout 2", "/packets_mean"),
        ("obs segmentation --load 5", "--sweep wavelengths=1:10:3", "--wavelengths 10", "/ratio"),
        ("network examples/networks/star.toml", "--sweep load-scale=1,0.5", "--load-scale 0.5", "/routes/0/blocking"),
        ("fluid examples/fluid/feedback.toml", "--sweep at=1,2", "--at 2", "/survival/0"),
        (repair, "--const T=9,machines=1 --sweep machines=2:4:3", "--const T=9,machines=4", "/results/0/value"),
        (repair, "--const machines=3 --sweep const.T=1,2.5", "--const T=2.5,machines=3", "/results/1/value"),
        ("invert 1/(s+a) --at 2", "--sweep a=3,-0.5", "--const a=-0.5", "/points/0/value"),
    ] {
        let points = points(&format!("{command} {swept}"));
        let [first, last] = [&points[0], &points[points.len() - 1]].map(|point| number(point.pointer(figure).unwrap()));
        let alone = number(json(&format!("{command} {single}")).pointer(figure).unwrap());
        assert!((last / alone - 1.0).abs() < 1e-9 && first != last, "{command} {swept}: {first}, {last}, {alone}");
    }
}

#[test]
fn csv_has_a_line_for_each_link_of_each_point() {
    let text = stdout(&format!("{PATH} --sweep idle-rate=0.25:0.5:2 --csv"));
    assert!(text.starts_with("idle_rate,link,short_loss,"), "{text}");
    let rows = rows(&text);
    let places: Vec<_> = rows.iter().map(|row| (&row["idle_rate"][..], &row["link"][..])).collect();
    assert_eq!(places, [("0.25", "1"), ("0.25", "2"), ("0.5", "1"), ("0.5", "2")]);
    assert!(rows[3]["short_loss"].starts_with("0.41247532375") && rows[3]["error"].is_empty());
}

#[test]
fn csv_keeps_figures_that_the_first_point_lacked() {
    let underflow = rows(&stdout("erlang --servers 500 --sweep load=400,1 --csv"));
    assert_eq!((&underflow[1]["sweep.load"][..], &underflow[1]["more"][..]), ("1", "blocking_below=1e-300"));
    let methods = rows(&stdout(&format!("{PATH} --idle-rate 0.5 --budget 1e5 --sweep method=exact,simulation --csv")));
    assert!(methods[0]["short_loss_half_width"].is_empty());
    assert!(methods[2]["short_loss_half_width"].parse::<f64>().unwrap() > 0.0);
}

#[test]
fn the_table_has_the_main_figures_or_those_asked_for() {
    let line = format!("{PATH} --sweep idle-rate=0.25,0.5");
    let table = stdout(&line);
    assert!(
        table.lines().any(|line| line.starts_with("0.5 ") && line.contains("Link 2") && line.contains("0.41247532")),
        "{table}"
    );
    let table = stdout(&format!("{line} --show states"));
    assert!(table.lines().any(|line| line.split_whitespace().eq(["0.5", "46", "exact"])), "{table}");
}

#[test]
fn a_point_that_fails_is_a_row_that_says_why() {
    let sweep = |format: &str| {
        let output = run(&format!("{PATH} --sweep idle-rate=-1,0.5,-2 {format}"));
        assert_eq!(output.status.code(), Some(2));
        assert!(String::from_utf8(output.stderr).unwrap().contains("2 of 3 points failed"));
        String::from_utf8(output.stdout).unwrap()
    };
    let points = objects(&sweep("--json"));
    assert!(points[0]["error"].as_str().unwrap().contains("-1") && points[0].get("links").is_none());
    assert!(points[1]["error"].is_null() && points[1]["states"] == 46);
    let rows = rows(&sweep("--csv"));
    assert!(rows[3]["error"].contains("--idle-rate is -2") && rows[3]["short_loss"].is_empty());
    assert_eq!(sweep("").matches("failed: --idle-rate is").count(), 2);

    let output = run(&format!("{PATH} --idle-rate 0.5 --solver power --sweep max-iterations=3,100000,2.5 --json"));
    assert_eq!(output.status.code(), Some(3));
    let points = objects(&String::from_utf8(output.stdout).unwrap());
    assert!(points[0]["error"].as_str().unwrap().contains("ran out of iterations") && points[1]["error"].is_null());
    assert!(points[2]["error"].as_str().unwrap().starts_with("invalid value '2.5'"));
}

#[test]
fn a_sweep_that_is_killed_keeps_the_points_that_it_had() {
    let line = format!("{PATH} --idle-rate 0.5 --method simulation --precision 0 --sweep budget=1e5,1e10 --json");
    let mut command = Command::new(env!("CARGO_BIN_EXE_erlangen"));
    let mut child = command.args(line.split(' ')).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let first = lines.next();
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success() && lines.next().is_none());
    assert_eq!(objects(&first.unwrap().unwrap())[0]["sweep"]["budget"], 100_000);
}
