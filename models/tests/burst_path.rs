//! The exact burst path against independent figures and closed forms.

use approx::assert_relative_eq;
use erlangen_models::obs::path::{BurstPath, Figures};
use erlangen_solvers::ctmc::Options;

struct Case {
    /// Links, wavelengths and sources.
    size: [u32; 3],
    idle_rate: f64,
    local_rate: f64,
    states: usize,
    /// Short loss, long loss, utilization and the share of time that the link is full.
    links: &'static [[f64; 4]],
}

/// From a separate program that stores the chain and runs Gauss-Seidel to 1e-13.
const CASES: [Case; 5] = [
    Case {
        size: [2, 2, 4],
        idle_rate: 0.5,
        local_rate: 1.0,
        states: 46,
        links: &[
            [0.299914176583, 0.299914176583, 0.623416558642, 0.412856889312],
            [0.412475323756, 0.412475323756, 0.680448361058, 0.488422973602],
        ],
    },
    Case {
        size: [4, 2, 16],
        idle_rate: 0.1,
        local_rate: 1.0,
        states: 886,
        links: &[
            [0.383023563548, 0.383023563548, 0.606365823732, 0.404562301395],
            [0.341490756764, 0.341490756764, 0.620204599166, 0.415455562665],
            [0.367239427839, 0.362376993975, 0.650764569532, 0.452919377388],
            [0.452307462582, 0.454212248675, 0.715764462807, 0.534922433329],
        ],
    },
    Case {
        size: [4, 4, 16],
        idle_rate: 0.2,
        local_rate: 1.0,
        states: 37491,
        links: &[
            [0.261035042705, 0.261035042705, 0.679902845031, 0.288887234211],
            [0.228772232897, 0.228772232897, 0.673467455005, 0.275114216867],
            [0.252847464617, 0.24753086036, 0.693267268949, 0.302558054349],
            [0.317794404815, 0.314794157979, 0.744557721526, 0.370901689046],
        ],
    },
    Case {
        size: [3, 8, 16],
        idle_rate: 0.01,
        local_rate: 0.05,
        states: 137841,
        links: &[
            [1.31906857169e-11, 1.31906857169e-11, 0.0295566502432, 2.59914989496e-11],
            [2.83169140861e-10, 2.83169140861e-10, 0.0358066501962, 3.7407421008e-10],
            [3.08350181615e-09, 2.8703050923e-09, 0.0451816500943, 3.45437277543e-09],
        ],
    },
    Case {
        size: [4, 6, 16],
        idle_rate: 0.5,
        local_rate: 1.0,
        states: 516172,
        links: &[
            [0.35688154852, 0.35688154852, 0.822767222872, 0.39483221329],
            [0.224707448105, 0.224707448105, 0.74874745608, 0.263102624303],
            [0.2114625452, 0.205868451444, 0.734632540352, 0.247698709554],
            [0.251190872566, 0.246753432291, 0.766562697191, 0.289653187924],
        ],
    },
];

fn figures(path: &BurstPath) -> Figures {
    path.exact(&Options::default()).unwrap().figures
}

/// Engset's share of calls that find all servers busy.
fn engset(servers: u32, sources: u32, load: f64) -> f64 {
    (1..=servers).fold(1.0, |loss, busy| {
        let offered = load * f64::from(sources - busy) * loss;
        offered / (f64::from(busy) + offered)
    })
}

#[test]
fn reproduces_independent_figures() {
    for Case { size: [links, wavelengths, sources], idle_rate, local_rate, states, links: expected } in CASES {
        let path = BurstPath::new(links, wavelengths).with_sources(sources, idle_rate).with_local_rate(local_rate);
        let exact = path.exact(&Options::default()).unwrap();
        assert_eq!(exact.states, states);
        assert!(exact.evidence.iterations < 250, "{:?}", exact.evidence);
        for (link, expected) in exact.figures.links.iter().zip(expected) {
            let found = [link.short_loss.unwrap(), link.long_loss.unwrap(), link.utilization, link.full];
            assert_relative_eq!(&found[..], &expected[..], max_relative = 1e-9, epsilon = 0.0);
        }
    }
}

#[test]
fn the_papers_chain_has_its_published_size() {
    let path = BurstPath::new(4, 8).with_sources(16, 0.5).with_local_rate(1.0);
    assert_eq!(path.counter_model().unwrap().size(&Options::default()).unwrap().states, 3_905_077.0);
}

#[test]
fn one_link_is_an_engset_system_at_any_load() {
    for (wavelengths, sources, idle_rate, short_share) in [
        (8, 16, 0.5, 1.0),
        (8, 16, 0.5, 0.0),
        (30, 40, 1e-3, 0.5),
        (20, 40, 1e5, 0.3),
        (60, 100, 0.3, 0.5),
        (40, 41, 1e-6, 0.5),
    ] {
        let path = BurstPath::new(1, wavelengths).with_sources(sources, 2.0 * idle_rate).with_holding_rate(2.0);
        let link = figures(&path.with_short_share(short_share)).links[0];
        // A long burst holds the link for two stages.
        let expected = engset(wavelengths, sources, idle_rate * (2.0 - short_share));
        assert_relative_eq!(link.short_loss.unwrap(), expected, max_relative = 1e-9, epsilon = 0.0);
    }
}

#[test]
fn edge_values_work() {
    let few_sources = figures(&BurstPath::new(2, 5).with_sources(3, 0.5));
    assert_eq!(few_sources.links[0].short_loss, Some(0.0));
    assert!(few_sources.links[1].short_loss.unwrap() > 0.0);

    let path = BurstPath::new(3, 3).with_sources(6, 0.5).with_local_rate(1.0);
    let only_short = figures(&path.clone().with_short_share(1.0));
    assert!(only_short.links[2].long_loss.is_none() && only_short.end_to_end_loss.short.is_some());
    let only_long = figures(&path.with_short_share(0.0));
    assert!(only_long.links[2].short_loss.is_none() && only_long.end_to_end_loss.long.is_some());
}

#[test]
fn a_loss_too_small_for_double_precision_is_given_as_a_bound() {
    let link = figures(&BurstPath::new(1, 400).with_sources(500, 1e-3).with_short_share(1.0)).links[0];
    assert!(link.below.unwrap() < 1e-250);
    assert_relative_eq!(link.utilization, 500.0 / 1001.0 / 400.0, max_relative = 1e-9);
}
