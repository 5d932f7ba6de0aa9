#![no_main]

use erlangen::formats::chain::Reader;
use erlangen_fuzz::{file, read_chain};

libfuzzer_sys::fuzz_target!(|data: &[u8]| read_chain(Reader::new(file("input.csv", data))));
