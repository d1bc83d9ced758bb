//! Users' names for things: what is allowed, and what they may have meant.

use std::sync::Arc;

use super::limits;

/// A name shared between the state, records and messages without copying.
pub(crate) type Name = Arc<str>;

pub(crate) fn check_name(kind: &str, name: &str) -> Result<(), String> {
    if name.trim().is_empty() {
        Err(format!("the {kind} is empty"))
    } else if name.len() > limits::NAME_BYTES {
        Err(format!("the {kind} `{}` is longer than {} bytes", shorten(name), limits::NAME_BYTES))
    } else if name.chars().any(|letter| letter.is_control() || is_noncharacter(letter)) {
        Err(format!("the {kind} `{}` contains a control character", shorten(name)))
    } else {
        Ok(())
    }
}

/// Brokers drop a client that puts one of these in a topic.
fn is_noncharacter(letter: char) -> bool {
    ('\u{fdd0}'..='\u{fdef}').contains(&letter) || u32::from(letter) & 0xfffe == 0xfffe
}

/// Input as quoted in a message: on one line, and never long.
pub(crate) fn shorten(text: &str) -> String {
    const SHOWN: usize = 80;
    let mut shown = String::new();
    for (position, letter) in text.chars().enumerate() {
        match letter {
            _ if position == SHOWN => return shown + "…",
            _ if letter.is_control() => shown.extend(letter.escape_default()),
            _ => shown.push(letter),
        }
    }
    shown
}

/// What other systems call a word of ours. By its spelling alone, `done` would be taken for `down`.
const SYNONYMS: [(&[&str], &str); 12] = [
    (&["done", "complete", "completed", "end", "ended"], "finished"),
    (&["idle", "online", "available"], "ready"),
    (&["name"], "id"),
    (&["machine", "machines", "duration"], "on"),
    (&["steps", "routing", "tasks"], "operations"),
    (&["depends_on", "predecessors"], "after"),
    (&["qty", "pieces", "amount"], "quantity"),
    (&["due_date", "due_at"], "due"),
    (&["lot_size", "transfer_lot"], "lot"),
    (&["batch_size", "capacity"], "batch"),
    (&["setup_time", "changeover"], "setup"),
    (&["max_wait", "time_limit"], "within"),
];

/// Says that `name` is no known `kind`, with the nearest known name, or else the choices if they are few.
pub(crate) fn unknown<'a>(kind: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const LISTED: usize = 12;
    const COMPARED: usize = 1000;
    let known: Vec<&str> = known.into_iter().take(COMPARED).collect();
    let shown = shorten(name);
    let typed = shown.to_lowercase();
    let nearest = known
        .iter()
        .filter(|candidate| candidate.len().abs_diff(typed.len()) <= 6)
        .map(|candidate| (strsim::osa_distance(&typed, &candidate.to_lowercase()), candidate))
        .min_by_key(|&(distance, _)| distance)
        .filter(|&(distance, _)| distance <= typed.chars().count().div_ceil(3).min(3));
    let is_our_word = matches!(kind, "key" | "type" | "field");
    let synonym =
        SYNONYMS.iter().find(|(theirs, ours)| is_our_word && theirs.contains(&&*typed) && known.contains(ours));
    match synonym.map(|(_, ours)| ours).or(nearest.map(|(_, candidate)| candidate)) {
        Some(candidate) => format!("unknown {kind} `{shown}`; did you mean `{candidate}`?"),
        None if (1..=LISTED).contains(&known.len()) => {
            format!("unknown {kind} `{shown}`; expected one of `{}`", known.join("`, `"))
        }
        None => format!("unknown {kind} `{shown}`"),
    }
}
