//! The end of each command's `--help`. The manual's test runs these, in a folder that `dispatchd init` has filled.

pub const ALL: &str = "Examples:
  dispatchd-sim demo
  dispatchd-sim compare plant.toml   # `dispatchd init` writes one

Exit status: 0 success, 1 a broken rule or a stall, 2 bad usage or input.";

pub const DEMO: &str = "Examples:
  dispatchd-sim demo
  dispatchd-sim demo --keep-going --speed 30";

pub const RUN: &str = "Examples:
  dispatchd-sim run plant.toml --orders orders.json
  dispatchd-sim run plant.toml --load 0.8 --fail-every 8h --repair 10m..1h --json
  dispatchd-sim run plant.toml --orders orders.json --broker mqtt://127.0.0.1:1883   # against a running daemon";

pub const COMPARE: &str = "Examples:
  dispatchd-sim compare plant.toml --load 0.9
  dispatchd-sim compare --generate job-shop --fail-every 3d --policies almm,atc
  dispatchd-sim compare --recording shop.state   # would another policy have done better?";

pub const PLANT: &str = "Examples:
  dispatchd-sim plant plant.toml --speed 60 > fast.toml
  dispatchd-sim plant --generate job-shop --machines 20 > generated.toml";

pub const FAULTS: &str = "Examples:
  dispatchd-sim faults --seeds 1000
  dispatchd-sim faults --first-seed 17 --seeds 1 --trace   # one seed again, with all that happens";

pub const DEADLOCKS: &str = "Examples:
  dispatchd-sim deadlocks --seeds 500";

pub const COMPLETIONS: &str = "Examples:
  dispatchd-sim completions bash > ~/.local/share/bash-completion/completions/dispatchd-sim
  dispatchd-sim completions zsh > ~/.zfunc/_dispatchd-sim";
