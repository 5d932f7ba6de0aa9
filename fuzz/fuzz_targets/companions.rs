#![no_main]

use erlangen::formats::chain::Reader;
use erlangen_fuzz::{file, read_chain};

const PRISM: &[u8] = include_bytes!("../../tests/chains/files/machine.tra");
const STORM: &[u8] = include_bytes!("../../tests/chains/files/storm.tra");

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let companions = ["input.sta", "input.lab", "input.srew", "input.trew"].map(|name| file(name, data));
    for transitions in [PRISM, STORM] {
        let reader = Reader::new(file("input.tra", transitions));
        companions.iter().for_each(|path| read_chain(reader.clone().with_companions(vec![path.clone()])));
    }
});
