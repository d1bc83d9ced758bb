//! Two machines under the makespan objective: an order of work, and where possible a proof that it is optimal
//! whatever the durations turn out to be. `docs/stability.md` has the proofs.

mod course;
mod method;
mod qualifying;
mod report;
mod steering;

pub(crate) use course::Course;
pub(crate) use method::Proof;
pub(crate) use report::{Report, Status};
pub(crate) use steering::{Cause, News, Steering};

#[cfg(test)]
pub(crate) mod tests;
