//! Loading a chain and its properties from files and flags.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use erlangen::ctmc::Options;
use erlangen::formats::chain::read_source;
use erlangen::prism::{Constants, LabelledChain, Model, Properties};

use crate::cli::Failure;

#[derive(Args)]
pub struct InputFlags {
    /// The chain
    file: PathBuf,
    /// Values for constants, as in N=16,load=0.9
    #[arg(long = "const", value_name = "NAME=VALUE,...")]
    constants: Vec<String>,
    /// A property to answer; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    property: Vec<String>,
    /// A file of properties
    #[arg(long, value_name = "FILE")]
    properties: Vec<PathBuf>,
}

pub struct Loaded {
    pub chain: LabelledChain,
    pub properties: Properties,
    pub seconds: f64,
}

impl InputFlags {
    pub fn load(&self, options: &Options) -> Result<Loaded, Failure> {
        let started = Instant::now();
        let constants = Constants::parse("--const", &self.constants.join(","))?;
        let mut properties = Properties::new(&constants);
        for path in &self.properties {
            properties.add(&path.display().to_string(), &read_source(path)?)?;
        }
        self.property.iter().try_for_each(|text| properties.add("--property", text))?;
        let model = Model::parse(&self.file.display().to_string(), &read_source(&self.file)?, &constants)?;
        model.validate(&properties)?;
        Ok(Loaded { chain: model.build(options)?, properties, seconds: started.elapsed().as_secs_f64() })
    }
}
