#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| dispatchd::fuzzing::shop_file(bytes));
