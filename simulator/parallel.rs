//! Independent runs on all cores.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use crate::failure::Failure;
use crate::output::progress_line;

/// The results in order, or the first failure, whatever the number of threads.
pub fn map<T: Send>(
    count: usize,
    threads: Option<usize>,
    things: &str,
    job: impl Fn(usize) -> Result<T, Failure> + Sync,
) -> Result<Vec<T>, Failure> {
    let threads = threads.unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from));
    let (next, progress) = (AtomicUsize::new(0), progress_line(count as u64, things));
    let work = || {
        let numbers =
            std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&number| number < count);
        let results = numbers.map(|number| {
            let result = job(number).inspect_err(|_| next.store(count, Ordering::Relaxed));
            progress.inc(1);
            (number, result)
        });
        results.collect::<Vec<_>>()
    };
    let mut results = Vec::new();
    thread::scope(|scope| {
        // This thread works too, so the run goes on if the system grants no others.
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, work).ok();
        let others: Vec<_> = (1..threads.min(count)).filter_map(spawn).collect();
        results = work();
        for other in others {
            results.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
    });
    results.sort_by_key(|&(number, _)| number);
    results.into_iter().map(|(_, result)| result).collect()
}
