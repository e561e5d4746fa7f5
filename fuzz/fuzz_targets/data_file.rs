//! Fuzzes the parser of data files.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    hjso_fuzz::data_file(bytes);
});
