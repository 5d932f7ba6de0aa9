//! The figures of a path whose chain was solved elsewhere, such as across the ranks of a cluster.

use super::figures::MEANS;
use super::network::{Network, Stretch};
use super::{BurstPath, Figures};
use crate::Error;

impl BurstPath {
    /// The figures, from a solution of [`Self::counter_model`] that the caller holds.
    ///
    /// `means(count, rewards)` must return the long-run means of the `count` values that
    /// `rewards(state, values)` sets. A loss is the ratio of two of them, so it can have twice their error.
    ///
    /// ```
    /// use erlangen_models::Error;
    /// use erlangen_models::obs::path::BurstPath;
    /// use erlangen_solvers::ctmc::Options;
    ///
    /// let (path, options) = (BurstPath::new(2, 2).with_sources(4, 0.5).with_local_rate(1.0), Options::default());
    /// let chain = path.counter_model()?.build(&options)?;
    /// let distribution = chain.stationary(&options)?.distribution;
    /// let figures = path.figures_from::<Error>(|count, rewards| Ok(chain.means(&distribution, count, rewards)))?;
    /// assert!((figures.links[1].short_loss.unwrap() - 0.412475323756).abs() < 1e-9);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If a parameter is out of range, `means` fails, or the figures depend on numbers that underflow.
    ///
    /// # Panics
    /// If `means` does not return `count` values.
    pub fn figures_from<E: From<Error>>(
        &self,
        means: impl FnOnce(usize, &(dyn Fn(&[u32], &mut [f64]) + Sync)) -> Result<Vec<f64>, E>,
    ) -> Result<Figures, E> {
        self.validate()?;
        let stretch = Stretch::whole(self);
        let (network, count) = (Network::new(self, &stretch), MEANS * stretch.links().len());
        let means = means(count, &|state, values| network.rewards(state, values))?;
        assert_eq!(means.len(), count, "there must be one mean for each reward");
        Ok(Figures::of(self, &means).map_err(Error::from)?)
    }
}
