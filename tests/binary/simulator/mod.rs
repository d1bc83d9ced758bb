//! Running `dispatchd-sim`, for the tests of that binary.

mod buses;
mod commands;
mod constraints;
mod demo;
mod everything;
mod forecasts;
mod mqtt;
mod vehicles;
mod work_orders;

use std::fs::{File, read_to_string};
use std::path::Path;
use std::process::{Command, Output, Stdio};

use crate::support::{Folder, Process, eventually};

/// In this folder, with arguments split at spaces.
pub fn simulate(folder: &Path, arguments: &str) -> Output {
    Command::new(env!("CARGO_BIN_EXE_dispatchd-sim")).current_dir(folder).args(arguments.split(' ')).output().unwrap()
}

/// With the address of its metrics.
pub fn start_demo(folder: &Folder) -> (Process, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_dispatchd-sim"));
    command.args(["demo", "--keep-going", "--speed", "60"]).env("TMPDIR", folder.path("")).stderr(Stdio::null());
    let demo = Process(command.stdout(File::create(folder.path("demo.log")).unwrap()).spawn().unwrap());
    let address = eventually("the demo's address", || {
        let log = read_to_string(folder.path("demo.log")).ok()?;
        Some(log.split_once("/metrics")?.0.rsplit_once("http://")?.1.to_owned())
    });
    (demo, address)
}

pub fn stdout(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

pub fn assert_fails(output: Output, status: i32, cause: &str) {
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.code() == Some(status) && message.contains(cause), "{}: {message}", output.status);
}
