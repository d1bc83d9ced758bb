//! Daemons that share a journal on NATS.

mod copying;
mod deployment;
mod faults;
mod floor;
mod losses;
mod relay;
mod setup;

use deployment::Deployment;
use floor::Floor;

/// The journal has each event and each assignment that the floor knows of, once.
fn assert_replays(deployment: &Deployment, source: &str, floor: &Floor) {
    let report = deployment.folder.run(&format!("replay {source} --json")).json();
    assert_eq!(report["identical"], true, "{report}");
    assert_eq!((&report["events"], &report["assignments"]), (&floor.events.into(), &(2 * floor.orders).into()));
}
