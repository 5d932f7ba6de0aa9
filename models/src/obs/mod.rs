//! Models of optical burst switching (OBS).

pub mod path;
pub mod qos;
