//! The real daemon under load through Mosquitto, beside a bare responder: latency, throughput, a burst, memory, and
//! ten times the plant.
//!
//! `cargo bench --bench load [-- deliveries|parts] [1x|10x]` needs `mosquitto` and Linux's /proc.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "a benchmark stops at its first surprise")]

mod floor;
mod plant;
mod responder;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/binary/support.rs"]
mod support;
#[path = "../common/usage.rs"]
mod usage;

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use floor::Floor;
use plant::{Cargo, Shape};
use support::{Daemon, Folder, Process, free_port, start_mosquitto};

const RESPONDER_PORT: &str = "BARE_RESPONDER_PORT";
const WARM_UP: Duration = Duration::from_secs(2);
const FLAT_OUT: Duration = Duration::from_secs(8);
const TIMED_EVENTS: usize = 3000;
const BURST: usize = 100_000;
const IDLE: Duration = Duration::from_secs(10);
const LONGEST_SEARCH: Duration = Duration::from_secs(60);

struct Speed {
    median: f64,
    p99: f64,
    rate: f64,
}

impl Speed {
    fn of(floor: &mut Floor) -> Speed {
        floor.run_flat_out(WARM_UP);
        let (rate, mut times) = (floor.run_flat_out(FLAT_OUT), floor.run_one_by_one(TIMED_EVENTS));
        times.sort_by(f64::total_cmp);
        Speed { median: times[times.len() / 2], p99: times[times.len() * 99 / 100], rate }
    }

    fn print(&self, limit: &Speed) {
        let Speed { median, p99, rate } = self;
        let (ratios, share) = ([median / limit.median, p99 / limit.p99], 100.0 * rate / limit.rate);
        println!("  event to assignment: p50 {median:.2} ms ({:.1}×), p99 {p99:.2} ms ({:.1}×)", ratios[0], ratios[1]);
        println!("  sustained: {rate:.0} events a second ({share:.0}%)");
    }
}

fn measure_responder(shape: Shape) -> Speed {
    let (folder, port) = (Folder::with(&[]), free_port());
    let _broker = start_mosquitto(&folder, port, "");
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.env(RESPONDER_PORT, port.to_string()).current_dir(folder.path("")).stdout(Stdio::piped());
    let mut responder = Process(command.spawn().unwrap());
    BufReader::new(responder.0.stdout.take().unwrap()).lines().next().expect("it subscribes").unwrap();
    let mut floor = Floor::connect(port, shape);
    floor.switch_on(shape);
    Speed::of(&mut floor)
}

/// With its orders released.
fn start(shape: Shape) -> ((Process, Folder), Daemon, Floor) {
    let (folder, port) = (Folder::with(&[("plant.toml", &shape.plant_file())]), free_port());
    let broker = start_mosquitto(&folder, port, "");
    let daemon = Daemon::start(&folder, &format!("--broker mqtt://127.0.0.1:{port}"));
    let mut floor = Floor::connect(port, shape);
    floor.release_orders(shape);
    ((broker, folder), daemon, floor)
}

fn measure_daemon(shape: Shape, limit: &Speed) {
    let (_servers, daemon, mut floor) = start(shape);
    let process = &daemon.process.0;
    floor.switch_on(shape);
    Speed::of(&mut floor).print(limit);
    let (epochs, plans) = ("dispatchd_epoch_duration_seconds_sum", "dispatchd_planner_iterations_total");
    assert!(daemon.metric(plans) > 0.0, "the planner is running");
    let (seconds, events) = (daemon.metric(epochs), floor.receipts);
    floor.run_flat_out(WARM_UP);
    let deciding = 1e6 * (daemon.metric(epochs) - seconds) / (floor.receipts - events) as f64;
    println!("  deciding: {deciding:.0} µs an event");
    println!("  resident at the peak: {:.0} MB", usage::megabytes(process)[1]);
    if shape.scale > 1 {
        return;
    }

    let began = Instant::now();
    floor.burst(BURST);
    let (seconds, peak) = (began.elapsed().as_secs_f64(), usage::megabytes(process)[1]);
    println!("  a burst of {BURST}: all applied in {seconds:.1} s, {peak:.0} MB at the peak");
}

/// All the work is open, and under way for longer than this takes.
fn measure_idle(shape: Shape) {
    let (_servers, daemon, mut floor) = start(Shape { slowness: 100, ..shape });
    floor.switch_on(shape);
    let began = Instant::now();
    while began.elapsed() < WARM_UP || daemon.metric("dispatchd_planner_searching") > 0.0 {
        assert!(began.elapsed() < LONGEST_SEARCH, "the planner never rests");
        floor.stand_still(Duration::from_millis(200));
    }
    let (searched, before) = (began.elapsed().as_secs_f64(), usage::cpu_seconds(&daemon.process.0));
    floor.stand_still(IDLE);
    let share = 100.0 * (usage::cpu_seconds(&daemon.process.0) - before) / IDLE.as_secs_f64();
    println!("  idle: {share:.1}% of a core, after {searched:.0} s of planning");
}

fn main() {
    if let Ok(port) = std::env::var(RESPONDER_PORT) {
        return responder::run(port.parse().unwrap());
    }
    fn chosen<T: Copy>(options: [(&str, T); 2]) -> Vec<T> {
        let is_named = |name: &str| std::env::args().any(|argument| argument == name);
        let wants_all = !options.iter().any(|(name, _)| is_named(name));
        options.iter().filter(|(name, _)| wants_all || is_named(name)).map(|&(_, it)| it).collect()
    }
    let limit = measure_responder(Shape { cargo: Cargo::Deliveries, scale: 1, slowness: 1 });
    println!("the bare responder");
    limit.print(&limit);
    for cargo in chosen([("deliveries", Cargo::Deliveries), ("parts", Cargo::Parts)]) {
        for shape in chosen([("1x", 1), ("10x", 10)]).into_iter().map(|scale| Shape { cargo, scale, slowness: 1 }) {
            println!("dispatchd with {} machines, and {} vehicles for {cargo:?}", shape.machines(), shape.vehicles());
            measure_daemon(shape, &limit);
            if shape.scale == 1 {
                measure_idle(shape);
            }
        }
    }
}
