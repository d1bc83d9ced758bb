//! The end of each command's `--help`. The manual's test runs these, in a folder that `init` has filled.

pub(super) const ALL: &str = "Examples:
  dispatchd init my-plant               # a plant file to start from
  dispatchd check my-plant/plant.toml
  dispatchd-sim demo                    # watch a simulated plant

Exit status: 0 success, 1 a finding, 2 bad usage or input.";

pub(super) const INIT: &str = "Examples:
  dispatchd init my-plant    # my-plant/plant.toml and my-plant/orders.json
  dispatchd init cell.toml   # cell.toml and cell-orders.json";

pub(super) const RUN: &str = r#"Examples:
  dispatchd run plant.toml   # with the embedded broker; then, in another terminal:
  mosquitto_pub -q 1 -t dispatch/v1/shop/machines/saw/events -m '{"type": "ready"}'
  mosquitto_pub -q 1 -t dispatch/v1/shop/orders -m '{"type": "release", "order": "D", "product": "plate"}'
  mosquitto_sub -C 1 -t dispatch/v1/shop/machines/saw/assignment

  dispatchd run plant.toml --listen 1884 --http 8384 --state second.state
  dispatchd run plant.toml --broker mqtts://broker.example --username dispatcher --password-file password.txt"#;

pub(super) const CHECK: &str = "Examples:
  dispatchd check plant.toml
  dispatchd check plant.toml --orders orders.json";

pub(super) const PLAN: &str = "Examples:
  dispatchd plan plant.toml --orders orders.json --svg gantt.svg
  dispatchd plan plant.toml --orders orders.json --iterations 1000 --csv   # the same plan each time
  dispatchd plan Mk10.fjs --time 10s --json                                # a benchmark file";

pub(super) const LEVEL: &str = "Examples:
  dispatchd level plant.toml --orders orders.json --deadline 15m --rate 40 --rate mill=90
  dispatchd level --state shop.state --deadline 8h   # the orders that a daemon has open";

pub(super) const REPLAY: &str = "Examples:
  dispatchd replay shop.state
  dispatchd replay shop.state --export > traffic.jsonl
  dispatchd replay traffic.jsonl --plant plant.toml";

pub(super) const IMPORT: &str = "Examples:
  dispatchd import orders.csv routings.csv machines.csv --out works --zone Europe/Berlin
  dispatchd import log.csv --out learnt --zone Europe/Berlin
  dispatchd import log.csv --out by-person --machine-column Operator
  dispatchd import hall.lif --out hall";

pub(super) const SYNC: &str = "Examples:
  dispatchd sync export.xlsx --http https://dispatch.example:8383 --token-file token.txt --dry-run
  dispatchd sync orders.csv routings.csv --http http://dispatch.example:8383 --cancel-missing";

pub(super) const TERMINALS: &str = "Examples:
  dispatchd terminals plant.toml saw
  dispatchd terminals plant.toml --http https://dispatch.example:8383 --token-file token.txt";

pub(super) const REPORT: &str = "Examples:
  dispatchd report shop.state   # today
  dispatchd report shop.state --since 2026-03-02 --until 2026-03-06 --csv";

pub(super) const SCHEMA: &str = "Examples:
  dispatchd schema plant > plant.schema.json   # for an editor
  dispatchd schema machine-event";

pub(super) const COPY: &str = "Examples:
  dispatchd copy shop.state nats://n1.example:4222
  dispatchd copy nats://n1.example:4222/shop backup";

pub(super) const REPAIR: &str = "Examples:
  dispatchd repair shop.state   # with its daemon stopped";

pub(super) const COMPLETIONS: &str = "Examples:
  dispatchd completions bash > ~/.local/share/bash-completion/completions/dispatchd
  dispatchd completions zsh > ~/.zfunc/_dispatchd
  dispatchd completions fish > ~/.config/fish/completions/dispatchd.fish";
