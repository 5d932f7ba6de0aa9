//! Models of optical burst switching (OBS).

pub mod assembly;
pub mod blocking_time;
pub mod path;
pub mod qos;
pub mod segmentation;
