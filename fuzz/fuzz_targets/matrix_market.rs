//! Fuzzes the parser of Matrix Market files.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    hjso_fuzz::matrix_market(bytes);
});
