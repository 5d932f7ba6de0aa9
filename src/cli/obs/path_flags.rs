//! The flags that describe a burst path.

use crate::obs::path::BurstPath;
use clap::{ArgAction, Args};

#[derive(Args)]
pub struct PathFlags {
    /// Links in the path
    #[arg(long, value_name = "K")]
    pub links: u32,
    /// Wavelengths on each link: one value, or a list with one for each link
    #[arg(long, value_name = "W,...", value_delimiter = ',', required = true, action = ArgAction::Set)]
    wavelengths: Vec<u32>,
    /// Sources that feed link 1
    #[arg(long, value_name = "N")]
    sources: u32,
    /// Rate at which an idle source starts a burst
    #[arg(long, value_name = "RATE", allow_hyphen_values = true)]
    idle_rate: f64,
    /// Share of bursts that are short and hold one link at a time, from 0 to 1
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true)]
    short_share: f64,
    /// Rate of bursts that join at each link after the first: one value, or a list for links 2 to K
    #[arg(long, value_name = "RATE,...", default_value = "0", value_delimiter = ',', allow_hyphen_values = true, action = ArgAction::Set)]
    local_rate: Vec<f64>,
    /// Rate at which a burst moves on by one link
    #[arg(long, value_name = "RATE", default_value_t = 1.0, allow_hyphen_values = true)]
    holding_rate: f64,
}

impl PathFlags {
    pub fn path(&self) -> BurstPath {
        BurstPath::new(self.links, 0)
            .with_wavelengths(self.wavelengths.as_slice())
            .with_sources(self.sources, self.idle_rate)
            .with_short_share(self.short_share)
            .with_local_rates(self.local_rate.as_slice())
            .with_holding_rate(self.holding_rate)
    }

    pub fn title(&self) -> String {
        let wavelengths: Vec<_> = self.wavelengths.iter().map(u32::to_string).collect();
        format!("Burst path: {} links, {} wavelengths, {} sources", self.links, wavelengths.join(","), self.sources)
    }

    /// For files: `sI` counts the short bursts on link I, and `lI` the long ones on links I and I + 1.
    pub fn counter_names(&self) -> Vec<String> {
        let of_links = (1..=self.links).flat_map(|link| [format!("s{link}"), format!("l{link}")]);
        ["l0".to_owned()].into_iter().chain(of_links).collect()
    }
}
