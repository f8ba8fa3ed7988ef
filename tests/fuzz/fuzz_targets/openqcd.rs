#![no_main]

use klover_formats::gauge::Format;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| klover_fuzz::read_or_refuse(bytes, Format::OpenQcd));
