//! The signals that stop the daemon or have it read its plant file again.

use std::io;

#[cfg(unix)]
use tokio::signal::unix::{Signal, SignalKind, signal};

#[cfg(unix)]
pub(super) struct Stops {
    terminate: Signal,
    interrupt: Signal,
    /// Caught, so that a file size limit fails a write as a full disk does, instead of ending the process.
    _file_too_large: Signal,
}

#[cfg(unix)]
pub(super) struct Reloads(Signal);

#[cfg(unix)]
pub(super) fn listen() -> io::Result<(Stops, Reloads)> {
    const SIGXFSZ: i32 = 25;
    let stops = Stops {
        terminate: signal(SignalKind::terminate())?,
        interrupt: signal(SignalKind::interrupt())?,
        _file_too_large: signal(SignalKind::from_raw(SIGXFSZ))?,
    };
    Ok((stops, Reloads(signal(SignalKind::hangup())?)))
}

#[cfg(unix)]
impl Stops {
    pub async fn next(&mut self) {
        tokio::select! { _ = self.terminate.recv() => {}, _ = self.interrupt.recv() => {} }
    }
}

#[cfg(unix)]
impl Reloads {
    pub async fn next(&mut self) {
        self.0.recv().await;
    }
}

#[cfg(not(unix))]
pub(super) struct Stops;

#[cfg(not(unix))]
pub(super) struct Reloads;

#[cfg(not(unix))]
pub(super) fn listen() -> io::Result<(Stops, Reloads)> {
    Ok((Stops, Reloads))
}

#[cfg(not(unix))]
impl Stops {
    pub async fn next(&mut self) {
        let _ = tokio::signal::ctrl_c().await;
    }
}

#[cfg(not(unix))]
impl Reloads {
    pub async fn next(&mut self) {
        std::future::pending().await
    }
}
