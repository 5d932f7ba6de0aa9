#![no_main]

use std::sync::LazyLock;

use erlangen::prism::{Constants, Model, Properties};

static MODEL: LazyLock<Model> = LazyLock::new(|| {
    Model::parse("model", include_str!("../../tests/chains/files/machine.sm"), &Constants::default()).unwrap()
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let text = String::from_utf8_lossy(data);
    drop(Constants::parse("constants", &text));
    let mut properties = Properties::new(&Constants::parse("constants", "T=2").unwrap());
    if let Err(error) = properties.add("properties", &text).and_then(|()| MODEL.validate(&properties)) {
        assert!(!error.to_string().is_empty());
    }
});
