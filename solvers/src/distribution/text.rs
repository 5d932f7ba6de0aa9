//! Distributions written as text, like `erlang:k=2,mean=1`.

use std::str::FromStr;

use super::error::{invalid, require, require_scale, require_within};
use super::{Distribution, Error};

/// The names of each family, the usual one first, and the sets of parameters that it takes.
const FAMILIES: [(&[&str], &str); 12] = [
    (&["exp", "exponential"], "mean; or rate"),
    (&["erlang"], "k and mean; or k and rate"),
    (&["gamma"], "shape and mean; shape and scale; or shape and rate"),
    (&["hyperexp", "hyperexponential"], "weights and means; weights and rates; or mean and scv"),
    (&["ph", "phase-type"], "initial and rates"),
    (&["det", "deterministic", "const", "constant"], "value; or mean"),
    (&["uniform"], "min and max"),
    (&["pareto"], "shape and mean; or shape and min"),
    (&["normal", "gaussian", "truncated-normal"], "mu and sigma"),
    (&["lognormal"], "mu and sigma; mean and sigma; or mean and scv"),
    (&["weibull"], "shape and scale; or shape and mean"),
    (&["empirical", "trace"], "values, with or without weights; or file, with or without column and scale"),
];

/// The text of a distribution, cut into its family and its parameters.
///
/// Parsing a [`Distribution`] goes through this. It is of use by itself to a caller who reads
/// `empirical:file=...`, which this crate does not.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Description {
    family: usize,
    /// Sorted by name, which is in lower case.
    parameters: Vec<(String, String)>,
}

impl FromStr for Description {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (name, list) = text.split_once(':').unwrap_or((text, ""));
        let name = name.trim().to_lowercase();
        let family = FAMILIES
            .iter()
            .position(|family| family.0.contains(&name.as_str()))
            .ok_or_else(|| Error::UnknownFamily { name, known: FAMILIES.map(|family| family.0[0]).join(", ") })?;
        let mut parameters: Vec<(String, String)> = Vec::new();
        for item in list.split(',').filter(|item| !item.trim().is_empty()) {
            match (item.split_once('='), parameters.last_mut()) {
                (Some((name, value)), _) => parameters.push((name.trim().to_lowercase(), value.to_owned())),
                // An item without a name continues a list.
                (None, Some((_, value))) => value.extend([",", item]),
                (None, None) => return Err(Self { family, parameters }.wrong(format!("'{item}' without a name"))),
            }
        }
        parameters.sort();
        Ok(Self { family, parameters })
    }
}

impl FromStr for Distribution {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        text.parse::<Description>()?.build()
    }
}

impl Description {
    /// The usual name of the family, such as `exp` or `empirical`.
    pub fn family(&self) -> &'static str {
        FAMILIES[self.family].0[0]
    }

    /// The names of the parameters, in lower case and in alphabetical order.
    pub fn names(&self) -> Vec<&str> {
        self.parameters.iter().map(|(name, _)| name.as_str()).collect()
    }

    /// The text of a parameter.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.parameters.iter().find(|parameter| parameter.0 == name).map(|(_, value)| value.trim())
    }

    /// The distribution.
    ///
    /// # Errors
    /// If the parameters are not a set that the family takes, or one is out of range.
    pub fn build(&self) -> Result<Distribution, Error> {
        let number = |name| self.number(name);
        let scale = |name| number(name).and_then(|value| require_scale(name, value).map(|()| value));
        match (self.family(), self.names().as_slice()) {
            ("exp", ["mean"]) => Distribution::exponential(number("mean")?),
            ("exp", ["rate"]) => Distribution::exponential(1.0 / scale("rate")?),
            ("erlang", ["k", "mean"]) => Distribution::erlang(self.stages()?, number("mean")?),
            ("erlang", ["k", "rate"]) => Distribution::erlang(self.stages()?, number("k")? / scale("rate")?),
            ("gamma", ["mean", "shape"]) => Distribution::gamma(number("shape")?, number("mean")?),
            ("gamma", ["scale", "shape"]) => Distribution::gamma(number("shape")?, number("shape")? * scale("scale")?),
            ("gamma", ["rate", "shape"]) => Distribution::gamma(number("shape")?, number("shape")? / scale("rate")?),
            ("hyperexp", ["means", "weights"]) => {
                Distribution::hyperexponential(&self.list("weights")?, &self.list("means")?)
            }
            ("hyperexp", ["rates", "weights"]) => {
                let rates = self.list("rates")?;
                rates.iter().try_for_each(|&rate| require_scale("one of the rates", rate))?;
                let means: Vec<_> = rates.iter().map(|rate| 1.0 / rate).collect();
                Distribution::hyperexponential(&self.list("weights")?, &means)
            }
            ("hyperexp", ["mean", "scv"]) => balanced_hyperexponential(scale("mean")?, number("scv")?),
            ("ph", ["initial", "rates"]) => Distribution::phase_type(&self.list("initial")?, &self.list("rates")?),
            ("det", &[name @ ("value" | "mean")]) => Distribution::deterministic(scale(name)?),
            ("uniform", ["max", "min"]) => Distribution::uniform(number("min")?, number("max")?),
            ("pareto", ["min", "shape"]) => Distribution::pareto(number("shape")?, number("min")?),
            ("pareto", ["mean", "shape"]) => {
                let shape = number("shape")?;
                require("shape", shape, shape > 1.0, "above 1, or else the mean is infinite")?;
                Distribution::pareto(shape, scale("mean")? * (shape - 1.0) / shape)
            }
            ("normal", ["mu", "sigma"]) => Distribution::truncated_normal(number("mu")?, number("sigma")?),
            ("lognormal", ["mu", "sigma"]) => Distribution::lognormal(number("mu")?, number("sigma")?),
            ("lognormal", ["mean", spread @ ("sigma" | "scv")]) => {
                let sigma = if *spread == "scv" { scale("scv")?.ln_1p().sqrt() } else { number("sigma")? };
                Distribution::lognormal(scale("mean")?.ln() - 0.5 * sigma * sigma, sigma)
            }
            ("weibull", ["scale", "shape"]) => Distribution::weibull(number("shape")?, number("scale")?),
            ("weibull", ["mean", "shape"]) => {
                let shape = number("shape")?;
                Distribution::weibull(shape, scale("mean")? / Distribution::weibull(shape, 1.0)?.mean())
            }
            ("empirical", ["values"]) => Distribution::empirical(&self.list("values")?),
            ("empirical", ["values", "weights"]) => {
                Distribution::weighted(&self.list("values")?, &self.list("weights")?)
            }
            (_, []) => Err(self.wrong("none".to_owned())),
            (_, names) => Err(self.wrong(names.join(" and "))),
        }
    }

    fn wrong(&self, given: String) -> Error {
        Error::WrongParameters { family: self.family().to_owned(), given, expected: FAMILIES[self.family].1.to_owned() }
    }

    fn number(&self, name: &str) -> Result<f64, Error> {
        parse_number(name, self.get(name).unwrap_or_default())
    }

    fn list(&self, name: &str) -> Result<Vec<f64>, Error> {
        let items = self.get(name).unwrap_or_default().split([',', ';']);
        items.map(|item| parse_number(&format!("one of the {name}"), item)).collect()
    }

    fn stages(&self) -> Result<u32, Error> {
        let k = self.number("k")?;
        let whole = k.fract() == 0.0 && (1.0..=1e9).contains(&k);
        require("k", k, whole, "a whole number from 1 to 1e9; gamma takes any shape").map(|()| k as u32)
    }
}

fn parse_number(name: &str, text: &str) -> Result<f64, Error> {
    let number = text.trim().parse::<f64>().ok().filter(|number| number.is_finite());
    number.ok_or_else(|| invalid(name, text, "a finite number, with a point for decimals"))
}

/// Two branches that contribute equally to the mean, for a squared coefficient of variation `scv`.
fn balanced_hyperexponential(mean: f64, scv: f64) -> Result<Distribution, Error> {
    require_within("scv", scv, 1.0, 1e9)?;
    let rare = 1.0 / (scv + 1.0 + (scv * scv - 1.0).sqrt());
    let weights = [1.0 - rare, rare];
    Distribution::hyperexponential(&weights, &weights.map(|weight| 0.5 * mean / weight))
}
