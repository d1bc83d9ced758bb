//! What a writer of a plant file has got wrong, in the words of the plant file and not of its parser.

use crate::model::unknown;

/// The line of the error, cut where the error begins.
fn line_around<'a>(toml: &'a str, error: &toml::de::Error) -> (&'a str, &'a str) {
    let (before, rest) = toml.split_at_checked(error.span().map_or(0, |span| span.start)).unwrap_or_default();
    (before.rsplit('\n').next().unwrap_or_default(), rest.lines().next().unwrap_or_default())
}

pub(super) fn syntax_cause(toml: &str, error: &toml::de::Error) -> String {
    let (message, (before, at)) = (error.message(), line_around(toml, error));
    let line = [before, at].concat();
    let word = at.split([' ', ',', '}']).next().unwrap_or_default();
    let is_in_key =
        ["key with no value", "invalid unquoted key", "missing assignment"].iter().any(|it| message.starts_with(it));
    let is_digit = |letter: char| letter.is_ascii_digit();
    let cause = if toml.trim_start_matches(['[', ' ', '\t', '\n']).starts_with('{') {
        "this is JSON, but a plant file is TOML; a file of orders goes after `--orders`"
    } else if line.starts_with("```") {
        "this line is the frame of an example; leave it out"
    } else if at.contains(['“', '”', '„', '‘', '’']) {
        "typographic quotes are not quotes to TOML; write plain ones, as in \"text\""
    } else if line.contains(['\u{a0}', '\u{202f}']) {
        "this line has a no-break space, which is no space to TOML; type it again"
    } else if word.ends_with(char::is_alphabetic) && word.parse::<crate::Interval>().is_ok() {
        return format!("a duration with a unit needs quotes: \"{word}\"");
    } else if line.trim_start().starts_with(['/', ';']) {
        "a comment begins with `#`"
    } else if before
        .rsplit_once(',')
        .is_some_and(|(whole, part)| whole.ends_with(is_digit) && part.starts_with(is_digit))
    {
        "write decimals with a point, as in 1.5"
    } else if is_in_key && (at.starts_with(':') || before.trim_end().ends_with(':')) {
        "TOML has `=` between a key and its value, as in `name = \"shop\"`, and not `:`"
    } else if is_in_key && at.contains('=') {
        "a key is followed by `=`, and needs quotes if it has spaces or accents, as in `\"Säge 1\" = \"2m\"`"
    } else if message == "duplicate key" && before.trim() == "[" {
        "this table is there twice; for a list of tables write double brackets, as in `[[machines]]`"
    } else if message == "duplicate key" {
        "this key is given twice in one table; each entry of a list begins with a line such as `[[machines]]`"
    } else if message.starts_with("missing escaped value") {
        "a backslash is special between double quotes; write single ones, as in 'a\\b'"
    } else {
        message
    };
    cause.into()
}

/// For a value of the wrong kind, or one that is missing.
pub(super) fn value_cause(toml: &str, error: &toml::de::Error) -> String {
    let (message, before) = (error.message(), line_around(toml, error).0.trim_end());
    let key = before.strip_suffix('=').and_then(|it| it.trim_end().rsplit([' ', '{', ',']).next());
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    match quoted.split_first() {
        Some((typed, known)) if message.starts_with("unknown variant") => {
            return unknown("value", typed, known.iter().copied());
        }
        Some((key, _)) if message.starts_with("missing field") => return format!("the key `{key}` is missing"),
        _ => {}
    }
    let Some((found, expected)) = message.rsplit_once(", expected ") else { return message.into() };
    let expected = match expected {
        "a sequence" if found == "invalid type: map" => {
            return "a list is needed here; for a list of tables write double brackets, as in `[[machines]]`".into();
        }
        "a map" if key == Some("on") => {
            return "`on` has each machine with its duration, as in `on = { saw = \"2m\" }`".into();
        }
        _ if expected.starts_with("struct ") && key.is_none() => "a table of keys, as in `{ id = \"cut\" }`",
        _ if expected.starts_with("struct ") || expected == "a map" => "a table",
        "a sequence" => "a list in square brackets",
        "a string" => "text in quotes",
        "a boolean" => "`true` or `false`, without quotes",
        "f64" => "a number",
        "u8" | "u16" | "u32" | "u64" | "usize" => "a whole number that is not negative",
        other => other,
    };
    format!("{found}, expected {expected}")
}

/// For a key that the table at `path` does not have.
pub(super) fn key_cause(path: &[&str], key: &str, known: &[&str]) -> String {
    let advice = match (path, key) {
        ([], "orders") => "orders have a file of their own, which `--orders` names, or come over MQTT",
        ([], "operations") => "they belong to a product, so write `[[products.operations]]`",
        ([], "broker" | "mqtt" | "host" | "port") => "the broker is named with `dispatchd run --broker`",
        ([], "plant") => "`name` and `objective` stand at the top of the file, in no table",
        ([], "arrivals" | "failures" | "job_shop") => "a scenario goes after `dispatchd-sim run PLANT.toml --scenario`",
        _ => {
            // Unlike users' names, keys are few enough to list.
            let cause = unknown("key", key, known.iter().copied());
            return if cause.contains("`; ") {
                cause
            } else {
                format!("{cause}; expected one of `{}`", known.join("`, `"))
            };
        }
    };
    format!("unknown key `{key}`; {advice}")
}
