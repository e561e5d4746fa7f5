//! Fuzzes the parser of expressions.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    hjso_fuzz::expression(bytes);
});
