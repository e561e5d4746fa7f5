//! Fuzzes the parser of problem files.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    hjso_fuzz::problem_file(bytes);
});
