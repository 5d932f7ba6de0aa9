//! Telling series apart, also without colour vision and in black and white.

use super::Series;
use super::canvas::{Canvas, Place, through};
use crate::report::distinct;

/// The palette of Okabe and Ito, without its yellow, which is faint on white.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
/// For more groups than that: steps of viridis, whose lightness alone gives their order.
const RAMP: [&str; super::MOST_GROUPS] = [
    "#440154", "#481b6d", "#46327e", "#3f4788", "#365c8d", "#2e6e8e", "#277f8e", "#21918c", "#1fa187", "#2db27d",
    "#4ac16d", "#a0da39",
];
const NEUTRAL: &str = "#444444";
const DASHES: [&str; 4] = ["", "7 4", "2 3", "9 3 2 3"];
/// Paths relative to a marker's centre: a circle, a square, a diamond, a triangle and a cross.
const MARKERS: [&str; 5] = [
    "m-3.4 0a3.4 3.4 0 1 0 6.8 0a3.4 3.4 0 1 0-6.8 0",
    "m-3-3h6v6h-6z",
    "m0-4.2l4.2 4.2-4.2 4.2-4.2-4.2z",
    "m0-4.4l4 7h-8z",
    "m-3.3-3.3l6.6 6.6m0-6.6l-6.6 6.6",
];
const ARROW_DOWN: &str = "m-4 0h8m-4 0v9m-3-4l3 4 3-4";
const ARROW_LEFT: &str = "m0-4v8m0-4h-9m4-3l-4 3 4 3";
/// A curve with more points than this needs no markers.
const MOST_MARKED: usize = 30;
pub(super) const SWATCH_WIDTH: f64 = 28.0;

#[derive(Clone, Copy)]
pub(super) struct Style {
    colour: &'static str,
    dashes: &'static str,
    marker: &'static str,
    pub has_line: bool,
    pub has_markers: bool,
}

/// A style for each series, and the lines of the legend. Names along an axis are not `joined`.
pub(super) fn styles(all: &[Series], joined: bool) -> (Vec<Style>, Vec<(Style, &str)>) {
    let groups = distinct(all.iter().map(|series| series.group.as_str()));
    let variants = distinct(all.iter().map(|series| series.variant.as_str()));
    let is_mixed = joined && all.iter().any(Series::is_simulated) && !all.iter().all(Series::is_simulated);
    let place = |names: &[&str], name: &str| names.iter().position(|other| *other == name).unwrap_or(0);
    let style = |series: &Series| {
        let (group, variant) = (place(&groups, &series.group), place(&variants, &series.variant));
        let (colour, dashes) = match groups.len() {
            // Dashes let a curve show through one that lies on it.
            1 if variants.len() <= DASHES.len() => (COLOURS[variant], variant),
            1 => (COLOURS[variant % COLOURS.len()], variant / COLOURS.len()),
            count if count <= COLOURS.len() => (COLOURS[group], variant),
            count => (RAMP[group * (RAMP.len() - 1) / (count - 1)], variant),
        };
        Style {
            colour,
            dashes: DASHES[dashes % DASHES.len()],
            marker: MARKERS[if variants.len() > 1 { variant } else { group } % MARKERS.len()],
            // Side by side, analysis is a line and simulation is points.
            has_line: joined && !(is_mixed && series.is_simulated()),
            has_markers: series.is_simulated() || !is_mixed && series.points.len() <= MOST_MARKED,
        }
    };
    let styles: Vec<Style> = all.iter().map(style).collect();
    let first = |matches: &dyn Fn(&Series) -> bool| styles[all.iter().position(matches).unwrap_or(0)];
    let of_group = |&name| {
        let style = first(&|series| series.group == name);
        (
            if variants.len() > 1 { Style { dashes: "", has_line: true, has_markers: false, ..style } } else { style },
            name,
        )
    };
    let of_variant = |&name| {
        let style = first(&|series| series.variant == name);
        (if groups.len() > 1 { Style { colour: NEUTRAL, ..style } } else { style }, name)
    };
    let lists_variants = variants.len() > 1 || groups == [""];
    let legend = groups.iter().map(of_group).chain(variants.iter().filter(|_| lists_variants).map(of_variant));
    let legend = legend.filter(|(_, name)| !name.is_empty()).collect();
    (styles, legend)
}

impl Style {
    pub fn line(self, canvas: &mut Canvas, data: &str) {
        let dashes =
            if self.dashes.is_empty() { String::new() } else { format!(r#" stroke-dasharray="{}""#, self.dashes) };
        canvas.path("curve", data, &format!(r#"{} stroke-linejoin="round"{dashes}"#, self.stroke(1.8)));
    }

    pub fn markers(self, canvas: &mut Canvas, places: &[Place]) {
        canvas.path("markers", &stamped(self.marker, places), &self.stroke(1.3));
    }

    pub fn upper_bounds(self, canvas: &mut Canvas, places: &[Place], sideways: bool) {
        canvas.path(
            "upper-bounds",
            &stamped(if sideways { ARROW_LEFT } else { ARROW_DOWN }, places),
            &self.stroke(1.3),
        );
    }

    pub fn error_bars(self, canvas: &mut Canvas, bars: &[[Place; 2]], sideways: bool) {
        let cap = if sideways { "m0-4v8" } else { "m-4 0h8" };
        let data: String = bars.iter().map(|ends| through(ends) + &stamped(cap, ends)).collect();
        canvas.path("error-bars", &data, &self.stroke(1.0));
    }

    /// The sample of this style in a legend.
    pub fn swatch(self, canvas: &mut Canvas, [left, y]: Place) {
        if self.has_line {
            self.line(canvas, &through(&[[left, y], [left + SWATCH_WIDTH, y]]));
        }
        if self.has_markers || !self.has_line {
            self.markers(canvas, &[[left + SWATCH_WIDTH / 2.0, y]]);
        }
    }

    fn stroke(self, width: f64) -> String {
        format!(r#"stroke="{}" stroke-width="{width}""#, self.colour)
    }
}

fn stamped(shape: &str, places: &[Place]) -> String {
    places.iter().map(|&place| through(&[place]) + shape).collect()
}
