//! What an epoch costs as each feature grows tenfold: `cargo bench --bench scaling -- [--small] [FEATURE…]`.
//!
//! Each row is a process of its own, which releases all orders in large payloads and then plays the floor, one event an
//! epoch. Times include the journal, on a disk in memory. The epochs that the dispatcher asks for itself count towards
//! the payloads while these come in, and towards the events afterwards. `--small` leaves out the larger size.

#![allow(clippy::unwrap_used, clippy::panic, reason = "a benchmark stops at its first surprise")]

mod disk;
mod features;
mod floor;
#[allow(dead_code, reason = "shared with other benchmarks")]
#[path = "../common/usage.rs"]
mod usage;

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};

use features::{FEATURES, Feature};

const COLUMNS: [&str; 5] = ["event ms", "payload ms", "mean ms", "B an event", "peak MB"];

fn feature(name: &str) -> &'static Feature {
    let known = || FEATURES.iter().map(|feature| feature.name).collect::<Vec<_>>().join(", ");
    FEATURES.iter().find(|feature| feature.name == name).unwrap_or_else(|| panic!("`{name}` is none of {}", known()))
}

fn measure(feature: &Feature, size: usize) -> Vec<f64> {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--row", feature.name, &size.to_string()]).stdin(Stdio::piped()).stdout(Stdio::piped());
    let (mut child, mut line) = (command.spawn().unwrap(), String::new());
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut line).unwrap();
    let peak = (!line.is_empty()).then(|| usage::megabytes(&child)[1]);
    assert!(child.wait().unwrap().success(), "{} failed at {size}", feature.name);
    line.split_whitespace().map(|figure| figure.parse().unwrap()).chain(peak).collect()
}

fn print_row(name: &str, size: &str, cells: impl Iterator<Item = String>) {
    println!("{name:22}{size:>18}{}", cells.map(|cell| format!("{cell:>12}")).collect::<String>());
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, name, size] = &arguments[..]
        && flag == "--row"
    {
        let figures = floor::play(&(feature(name).case)(size.parse().unwrap()));
        println!("{}", figures.map(|figure| figure.to_string()).join(" "));
        // The parent reads this process's memory, and then closes the pipe.
        std::io::stdin().read_to_end(&mut Vec::new()).unwrap();
        return;
    }
    let named: Vec<&Feature> = arguments.iter().filter(|it| !it.starts_with("--")).map(|name| feature(name)).collect();
    let factors = if arguments.iter().any(|it| it == "--small") { &[1][..] } else { &[1, 10] };
    print_row("feature", "size", COLUMNS.into_iter().map(String::from));
    for feature in if named.is_empty() { FEATURES.iter().collect() } else { named } {
        let row = |factor: &usize| {
            let (size, figures) = (feature.size * factor, measure(feature, feature.size * factor));
            let cells = figures.iter().zip([2, 1, 3, 0, 0]).map(|(figure, places)| format!("{figure:.places$}"));
            print_row(feature.name, &format!("{size} {}", feature.unit), cells);
            figures
        };
        if let [small, large] = &factors.iter().map(row).collect::<Vec<_>>()[..] {
            print_row("", "growth", large.iter().zip(small).map(|(large, small)| format!("{:.1}×", large / small)));
        }
    }
}
