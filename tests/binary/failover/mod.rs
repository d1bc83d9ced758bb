//! Daemons that share a journal on NATS.

mod copying;
mod faults;
mod floor;
mod losses;
mod relay;
mod setup;
mod site;

use floor::Floor;
use site::Site;

/// The journal has each event and each assignment that the floor knows of, once.
fn assert_replays(site: &Site, source: &str, floor: &Floor) {
    let report = site.folder.run(&format!("replay {source} --json")).json();
    assert_eq!(report["identical"], true, "{report}");
    assert_eq!((&report["events"], &report["assignments"]), (&floor.events.into(), &(2 * floor.orders).into()));
}
