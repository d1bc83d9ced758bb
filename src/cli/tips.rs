//! Tips for wrong command lines, where the nearest spelling would mislead.

use clap::error::{ContextKind, ContextValue, ErrorKind};

fn tip(error: &clap::Error) -> Option<String> {
    let typed = |kind| error.get(kind).map(ToString::to_string);
    Some(match error.kind() {
        ErrorKind::InvalidSubcommand => match &*typed(ContextKind::InvalidSubcommand)? {
            word @ ("demo" | "compare" | "faults") => format!("that is the simulator's: `dispatchd-sim {word}`"),
            word if ["start", "serve"].contains(&word) || word.ends_with(".toml") => {
                "the daemon is started with `dispatchd run PLANT.toml`".into()
            }
            _ => return None,
        },
        ErrorKind::UnknownArgument => match &*typed(ContextKind::InvalidArg)? {
            word if word == "--orders" || word.ends_with(".json") => {
                "`check`, `plan` and `level` take `--orders FILE`; `run` gets its orders over MQTT, on the board or by `sync`"
                    .into()
            }
            "--port" | "--host" => {
                "`run` has `--broker` for your broker, `--listen` for the embedded one and `--http` for the board"
                    .into()
            }
            "--password" => "a password goes into a file, which `--password-file` names".into(),
            _ => return None,
        },
        _ => return None,
    })
}

pub(super) fn with_tip(mut error: clap::Error) -> clap::Error {
    if let Some(tip) = tip(&error) {
        error.remove(ContextKind::SuggestedSubcommand);
        error.remove(ContextKind::SuggestedArg);
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    error
}
