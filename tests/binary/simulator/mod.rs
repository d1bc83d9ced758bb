//! Running `dispatchd-sim`, for the tests of that binary.

mod buses;
mod commands;
mod constraints;
mod everything;
mod mqtt;
mod vehicles;
mod work_orders;

use std::path::Path;
use std::process::{Command, Output};

/// In this folder, with arguments split at spaces.
pub fn simulate(folder: &Path, arguments: &str) -> Output {
    Command::new(env!("CARGO_BIN_EXE_dispatchd-sim")).current_dir(folder).args(arguments.split(' ')).output().unwrap()
}

pub fn stdout(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

pub fn assert_fails(output: Output, status: i32, cause: &str) {
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.code() == Some(status) && message.contains(cause), "{}: {message}", output.status);
}
