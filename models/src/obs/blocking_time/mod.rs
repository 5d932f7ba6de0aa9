//! How long a burst that finds every wavelength busy would have to wait for one.
//!
//! That is the least of the residual lives of the bursts in progress, whatever the load. The model
//! is that of Morató, Izal, Aracil, Magaña and Miqueleiz, *Blocking Time Analysis of OBS Routers with
//! Arbitrary Burst Size Distribution*.
//!
//! ```
//! use erlangen_models::obs::blocking_time::{BlockingTime, GROUP_INDEX, fibre_kilometres};
//!
//! // Bursts of 15 kB on average, at 10 Gbit/s, which is 1250 bytes in each microsecond.
//! let port = BlockingTime::new(8, "pareto:shape=1.4,mean=15000".parse().unwrap()).with_line_rate(1250.0);
//! let law = port.law()?;
//! assert!((law.survival(1.0) - 0.4985302467387).abs() < 1e-12);
//! let microseconds = law.quantile(0.9)?;
//! assert!((fibre_kilometres(microseconds * 1e-6, GROUP_INDEX)? - 0.613).abs() < 1e-3);
//! # Ok::<(), erlangen_models::Error>(())
//! ```

mod simulation;

use erlangen_solvers::distribution::{Distribution, ResidualLife};
use erlangen_solvers::numeric::Approximation;

pub use simulation::Simulated;

use crate::Error;
use crate::error::{require, require_count};
use crate::loss::erlang::{Formula, MOST_SERVERS};

/// The group index of standard single-mode fibre at 1550 nm.
pub const GROUP_INDEX: f64 = 1.468;
/// In kilometres a second.
const SPEED_OF_LIGHT: f64 = 299_792.458;

/// An output port with full wavelength conversion, offered Poisson bursts.
#[derive(Clone, Debug)]
pub struct BlockingTime {
    wavelengths: u32,
    burst: Distribution,
    line_rate: f64,
}

/// The law of the blocking time of a burst that is blocked.
#[derive(Clone, Debug)]
pub struct Law {
    /// In the unit of the bursts.
    least: ResidualLife,
    line_rate: f64,
}

impl BlockingTime {
    /// A port of 1 to 2·10^9 `wavelengths`. `burst` is the law of a burst's duration, or of its size
    /// if there is a line rate. Values are checked when the port is solved.
    pub fn new(wavelengths: u32, burst: Distribution) -> Self {
        Self { wavelengths, burst, line_rate: 1.0 }
    }

    /// How much of a burst's size one wavelength sends in a unit of time.
    #[must_use]
    pub fn with_line_rate(self, line_rate: f64) -> Self {
        Self { line_rate, ..self }
    }

    /// The exact law.
    ///
    /// # Errors
    /// If a parameter is out of range, or the mean burst is infinite.
    pub fn law(&self) -> Result<Law, Error> {
        Ok(Law { least: self.residual_life()?.least_of(self.wavelengths), line_rate: self.line_rate })
    }

    /// The exponential law that the exact one approaches as the wavelengths grow. It is exact for
    /// exponential bursts.
    pub fn exponential_law(&self) -> Result<Law, Error> {
        self.residual_life()?;
        let burst = Distribution::exponential(self.burst.mean()).map_err(|_| self.unusable_mean())?;
        Self { burst, ..*self }.law()
    }

    /// The share of bursts that are blocked under `load` erlangs: Erlang B, for any law of bursts.
    pub fn blocking(&self, load: f64) -> Result<f64, Error> {
        self.residual_life()?;
        Formula::B.blocking(self.wavelengths, load)
    }

    fn residual_life(&self) -> Result<ResidualLife, Error> {
        require_count("wavelengths", self.wavelengths, MOST_SERVERS)?;
        require("line_rate", self.line_rate, (1e-100..=1e100).contains(&self.line_rate), "between 1e-100 and 1e100")?;
        self.burst.residual_life().map_err(|_| self.unusable_mean())
    }

    fn unusable_mean(&self) -> Error {
        let value = format!("a law of mean {:e}", self.burst.mean());
        Error::InvalidParameter {
            name: "burst",
            value,
            expected: "one with a finite mean, from 1e-100 to 1e100".to_owned(),
        }
    }
}

impl Law {
    /// The share of blocked bursts that would wait longer than `time`.
    pub fn survival(&self, time: f64) -> f64 {
        self.least.survival(time * self.line_rate)
    }

    /// The logarithm of [`Self::survival`], which holds where that underflows.
    pub fn ln_survival(&self, time: f64) -> f64 {
        self.least.ln_survival(time * self.line_rate)
    }

    /// The density at `time`.
    pub fn density(&self, time: f64) -> f64 {
        self.least.density(time * self.line_rate) * self.line_rate
    }

    /// The longest possible blocking time, which may be infinite.
    pub fn longest(&self) -> f64 {
        self.least.quantile(1.0).unwrap_or(f64::INFINITY) / self.line_rate
    }

    /// The mean. It is infinite for Pareto bursts with `wavelengths (shape - 1) <= 1`.
    pub fn mean(&self) -> Approximation {
        let mean = self.least.mean();
        Approximation::new(mean.value / self.line_rate, mean.error_estimate / self.line_rate)
    }

    /// The delay that covers the share `cover` of the blocked bursts.
    pub fn quantile(&self, cover: f64) -> Result<f64, Error> {
        require("cover", cover, (0.0..=1.0).contains(&cover), "between 0 and 1")?;
        Ok(self.least.quantile(cover).unwrap_or(f64::INFINITY) / self.line_rate)
    }
}

/// The length of fibre that delays light by `seconds`.
pub fn fibre_kilometres(seconds: f64, group_index: f64) -> Result<f64, Error> {
    require("group_index", group_index, (1.0..=10.0).contains(&group_index), "between 1 and 10")?;
    Ok(seconds * SPEED_OF_LIGHT / group_index)
}
