//! Writes over HTTP, on their way to the engine's thread.

use bytes::Bytes;

use super::remote::Remote;
use super::worker::{Worker, wall_clock};
use crate::service::pipeline::Answer;

impl Worker {
    fn write(&mut self, machine: Option<&str>, payload: &[u8]) -> Result<Vec<Answer>, String> {
        // What has arrived before comes first, and nothing is decided while the journal fails.
        self.work_off_backlog().map_err(|cause| format!("nothing was done: {cause}"))?;
        let answers = self.dispatcher.posted(wall_clock(), machine, payload);
        // An answer that needs no record would else come from a deposed leader too.
        self.dispatcher.challenge();
        self.work().map_err(|cause| format!("it is not durable, but may yet take effect: {cause}"))?;
        Ok(answers)
    }
}

impl Remote {
    /// One answer for each event, once all are durable. None if the thread has ended.
    pub async fn write(&self, machine: Option<String>, payload: Bytes) -> Option<Result<Vec<Answer>, String>> {
        self.ask(move |worker| worker.write(machine.as_deref(), &payload)).await
    }

    pub async fn is_paused(&self) -> Option<bool> {
        self.ask(|worker| worker.dispatcher.inspect(wall_clock(), |engine| engine.state().is_paused())).await
    }
}
