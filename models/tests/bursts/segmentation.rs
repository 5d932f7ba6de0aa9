//! Segmentation against direct sums in thirty digits, and its limits.

use erlangen_models::obs::segmentation::Segmentation;

use crate::assert_close;

#[test]
fn matches_direct_sums() {
    let cases = [
        (8, 4.5, [-1.31630039362, -1.823390325571, 0.3111072042141]),
        (10_000, 5000.0, [-841.2266406769, -844.6249278089, 0.0003996804152466]),
        (1000, 1000.0, [-1.605339668982, -1.899126125385, 0.5084093671685]),
        (1000, 1500.0, [-0.4754077854134, -0.4771212547197, 0.9960623640179]),
        (1_000_000, 999_000.0, [-3.541480936144, -4.079260616772, 0.2898813794877]),
    ];
    for (wavelengths, load, expected) in cases {
        let losses = Segmentation::new(wavelengths, load).losses().unwrap();
        let found = [losses.log10_jet_loss, losses.log10_segmentation_loss, losses.ratio];
        found.into_iter().zip(expected).for_each(|(found, expected)| assert_close(found, expected, 1e-11));
    }
}

#[test]
fn a_billion_wavelengths_reach_the_asymptote() {
    for load in [1e-200, 5e8, 9e8, 1e9, 1.1e9, 1e200] {
        let losses = Segmentation::new(1_000_000_000, load).losses().unwrap();
        assert_close(losses.ratio, losses.ratio_asymptote, 1e-4);
    }
}
