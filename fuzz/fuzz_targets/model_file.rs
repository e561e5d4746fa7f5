//! Fuzzes the parser of model files.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    hjso_fuzz::model_file(bytes);
});
