//! The person who waits for a plan: what they see, and how they cut it short.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{ProgressBar, ProgressStyle};

use super::schedule::{gap, with_unit};
use crate::cli::signals;
use crate::model::Objective;
use crate::solve::Progress;

/// What a shell reports for a command that Ctrl-C has ended.
const INTERRUPTED: i32 = 130;

pub(super) struct Interruption(Arc<AtomicBool>);

impl Interruption {
    /// The first signal ends the search, and a second the process. If signals cannot be caught, the first does.
    pub fn listen() -> Interruption {
        let has_come = Arc::new(AtomicBool::new(false));
        let shared = has_come.clone();
        let _ = std::thread::Builder::new().spawn(move || {
            tokio::runtime::Builder::new_current_thread().enable_io().build()?.block_on(note_signals(&shared))
        });
        Interruption(has_come)
    }

    pub fn has_come(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

async fn note_signals(has_come: &AtomicBool) -> std::io::Result<()> {
    let (mut stops, mut hangups) = signals::listen()?;
    loop {
        tokio::select! { () = stops.next() => {}, () = hangups.next() => {} }
        if has_come.swap(true, Ordering::Relaxed) {
            std::process::exit(INTERRUPTED);
        }
    }
}

/// Shown only on a terminal, and cleared when dropped.
pub(super) struct ProgressLine {
    bar: ProgressBar,
    objective: Objective,
}

impl ProgressLine {
    pub fn new(objective: Objective) -> ProgressLine {
        let style = ProgressStyle::with_template("{elapsed:>4} {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_spinner());
        ProgressLine { bar: ProgressBar::new_spinner().with_style(style), objective }
    }

    pub fn show(&self, Progress { outcome, lower_bound, iterations }: Progress) {
        let late = if outcome.past_deadlines > 0.0 { ", deadlines missed" } else { "" };
        let (name, best) = (self.objective.name(), with_unit(self.objective, outcome.objective));
        let gap = 100.0 * gap(outcome.objective, lower_bound);
        self.bar.set_message(format!("{name} {best}{late}, gap {gap:.1}%, {iterations} iterations; Ctrl-C takes it"));
    }
}
