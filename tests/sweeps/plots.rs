//! What a plot holds, read back from its SVG.

use std::fs;
use std::path::Path;

use crate::erlang_b;
use crate::support::{run, stdout};

const PATH: &str = "obs path --links 3 --wavelengths 2 --sources 4 --idle-rate 0.5 --short-share 0.5 --local-rate 1";

struct Drawing {
    /// Each with its place. An exponent follows a `^`.
    texts: Vec<(String, [f64; 2])>,
    /// The class and the data of each path.
    paths: Vec<(String, String)>,
}

impl Drawing {
    fn of(line: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("plot.svg");
        stdout(&format!("{line} --plot '{}'", file.display()));
        Self::read(&file)
    }

    fn read(file: &Path) -> Self {
        let svg = fs::read_to_string(file).unwrap();
        assert!(!svg.contains("NaN"), "{svg}");
        let document = roxmltree::Document::parse(&svg).unwrap();
        let named = |name| document.descendants().filter(move |node| node.has_tag_name(name));
        let text = |node: roxmltree::Node| {
            let parts: Vec<_> =
                node.descendants().filter(|part| part.is_text()).filter_map(|part| part.text()).collect();
            (parts.join("^"), ["x", "y"].map(|name| node.attribute(name).unwrap().parse().unwrap()))
        };
        let path = |node: roxmltree::Node| ["class", "d"].map(|name| node.attribute(name).unwrap().to_owned()).into();
        Self { texts: named("text").map(text).collect(), paths: named("path").map(path).collect() }
    }

    fn place(&self, text: &str) -> Option<[f64; 2]> {
        self.texts.iter().find(|found| found.0 == text).map(|found| found.1)
    }

    fn paths(&self, class: &str) -> impl Iterator<Item = &str> {
        self.paths.iter().filter(move |path| path.0 == class).map(|path| path.1.as_str())
    }
}

#[test]
fn a_curve_can_be_read_off_its_axes() {
    let drawing = Drawing::of("erlang --servers 10 --sweep load=1:8:8");
    let [left, right, top, bottom] = ["1", "8", "10^−1", "10^−6"].map(|tick| drawing.place(tick).unwrap());
    let corners: Vec<_> = drawing.paths("curve").next().unwrap()[1..].split('L').collect();
    assert_eq!(corners.len(), 8);
    for (load, corner) in (1..).zip(corners) {
        let (x, y) =
            corner.split_once(' ').map(|(x, y)| (x.parse::<f64>().unwrap(), y.parse::<f64>().unwrap())).unwrap();
        assert!((1.0 + 7.0 * (x - left[0]) / (right[0] - left[0]) - f64::from(load)).abs() < 0.01);
        // A label's baseline is 4 below its tick.
        let exponent = -1.0 - 5.0 * (y + 4.0 - top[1]) / (bottom[1] - top[1]);
        assert!((exponent - erlang_b(10, load.into()).log10()).abs() < 0.01);
    }
}

#[test]
fn every_command_draws_with_labels_and_a_legend() {
    let repair = "examples/repair.sm --const machines=8";
    for (line, labels) in [
        (PATH.to_owned(), &["Link", "Loss", "Utilization", "Short loss", "Long loss"][..]),
        (format!("{PATH} --sweep local-rate=1,2"), &["local-rate", "Link 3", "End-to-end loss"]),
        (format!("{PATH} --sweep local-rate=1,2 --sweep sources=3,4"), &["sources = 3", "sources = 4", "Link 1"]),
        (format!("{PATH} --sweep links=1:4:4 --show full"), &["links", "Link 4", "full"]),
        ("erlang --sweep load=1,2 --sweep servers=3,4".to_owned(), &["load", "Blocking", "servers = 4"]),
        ("obs qos --channels 2 --rates 1,1 --offsets 0,1".to_owned(), &["Class", "Loss"]),
        (
            "obs assembly --length exp:mean=1 --gap exp:mean=1 --timeout 3 --at 1,2".to_owned(),
            &["Packets", "Packet delay"],
        ),
        ("obs blocking-time --wavelengths 4 --burst det:value=1".to_owned(), &["Time (us)", "Exponential P(longer)"]),
        ("obs segmentation --wavelengths 9 --sweep load=4,5".to_owned(), &["JET loss", "Segmentation loss"]),
        ("network examples/networks/star.toml".to_owned(), &["Route", "Blocking", "Link"]),
        ("fluid examples/fluid/feedback.toml".to_owned(), &["Level x", "P(level > x)", "Density"]),
        ("invert 1/(s^2+1) --at 1,2,3".to_owned(), &["t", "f(t)"]),
        (format!("ctmc {repair}"), &["Long-run probability", "broken"]),
        (format!("ctmc {repair} --at 1,2"), &["Time", "stopped", "output"]),
        (format!("ctmc {repair} --passage broken=4 --at 1,2"), &["Probability of passage"]),
        (format!("bench {repair} --solvers power,jacobi"), &["Sweeps", "Relative residual", "power"]),
    ] {
        let drawing = Drawing::of(&line);
        assert!(labels.iter().all(|label| drawing.place(label).is_some()), "{line}: {:?}", drawing.texts);
        assert!(drawing.paths("curve").chain(drawing.paths("markers")).count() > 0, "{line}");
    }
}

#[test]
fn only_simulated_points_have_error_bars() {
    let bars =
        |method: &str| Drawing::of(&format!("{PATH} --method {method} --budget 1e5")).paths("error-bars").count();
    assert_eq!((bars("exact"), bars("simulation")), (0, 3));
    let unseen = Drawing::of("obs qos --channels 30 --rates 1,1 --offsets 0,1 --scheduler lauc --budget 1e5");
    assert_eq!(unseen.paths("upper-bounds").count(), 1);
}

#[test]
fn plotting_changes_no_figure() {
    let (folder, line) = (tempfile::tempdir().unwrap(), "obs blocking-time --wavelengths 4 --burst exp:mean=1 --json");
    assert_eq!(stdout(&format!("{line} --plot '{}/plot.svg'", folder.path().display())), stdout(line));
}

#[test]
fn a_failed_point_is_a_gap_and_an_empty_plot_is_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("plot.svg");
    let status = |line: &str| run(&format!("{line} --plot '{}'", file.display())).status.code();
    assert_eq!((status("erlang --servers 3 --load 1"), fs::read_dir(folder.path()).unwrap().count()), (Some(2), 0));
    assert_eq!(status("erlang --servers 3 --sweep load=1,2,-1"), Some(2));
    assert_eq!(Drawing::read(&file).paths("curve").next().unwrap().matches('L').count(), 1);
}

#[test]
fn names_stay_text_and_crowds_are_thinned() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("network.json");
    let route = |index: u32| format!(r#"{{"name": "<b>&\u0007{index}", "load": 1, "uses": {{"a": {index}}}}}"#);
    let routes: Vec<_> = (1..=40).map(route).collect();
    fs::write(&file, format!(r#"{{"links": [{{"name": "a", "capacity": 50}}], "routes": [{}]}}"#, routes.join(",")))
        .unwrap();
    let single = Drawing::of(&format!("network '{}'", file.display()));
    assert!(single.place("<b>& 40").is_some() && single.place("<b>& 1").is_none(), "{:?}", single.texts);
    assert!(single.place("The highest 30 of 40 are drawn.").is_some());
    let swept = Drawing::of(&format!("network '{}' --sweep load-scale=1,2", file.display()));
    assert!(swept.texts.iter().any(|text| text.0.starts_with("12 of 40 curves")));
}

#[test]
fn one_command_draws_the_five_papers() {
    let folder = tempfile::tempdir().unwrap();
    stdout(&format!("figures '{}/new' --budget 1e6", folder.path().display()));
    for name in ["burst-path", "offset-qos", "assembly", "blocking-time", "segmentation"] {
        let drawing = Drawing::read(&folder.path().join(format!("new/{name}.svg")));
        assert!(drawing.paths("curve").count() >= 3 && drawing.paths("error-bars").count() >= 3, "{name}");
    }
}
