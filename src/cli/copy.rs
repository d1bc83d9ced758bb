//! `dispatchd copy`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::cluster::ClusterFlags;
use super::print;
use crate::Error;
use crate::journal::Folder;
use crate::journal::nats::{Archive, copy_in, copy_out};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A state folder whose daemon has stopped, or nats://HOST:PORT[/PLANT]
    from: PathBuf,
    /// nats://HOST:PORT, or a folder that is new or holds an earlier copy
    to: PathBuf,
    /// Discard the journal that the cluster has of this plant, as when restoring a backup
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    cluster: ClusterFlags,
}

pub(crate) fn run(args: &Args) -> Result<ExitCode, Error> {
    let report = match (args.cluster.access(&args.from)?, args.cluster.access(&args.to)?) {
        (None, Some(_)) if !args.from.is_dir() => Err(Error::at(&args.from, "is not a folder")),
        (None, Some(to)) => copy_in(&Folder::locked(&args.from)?, &to, args.replace),
        (Some(_), None) if args.replace => Err(Error::new("`--replace` is for a copy to NATS; name a new folder")),
        (Some(from), None) => copy_out(&Archive::open(&from)?, &mut Folder::locked(&args.to)?),
        _ => Err(Error::new("one side must be a folder, and the other nats://HOST:PORT")),
    };
    print(&report?).map(|()| ExitCode::SUCCESS)
}
