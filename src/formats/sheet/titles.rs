//! The titles of columns, whatever their case and punctuation.

use crate::model::{shorten, unknown};

/// A title without case, punctuation and umlauts, however they are spelt.
pub(crate) fn key(title: &str) -> String {
    let letters: String = title.to_lowercase().chars().filter(|letter| letter.is_alphanumeric()).collect();
    let plain =
        [("ä", "a"), ("ö", "o"), ("ü", "u"), ("ß", "ss"), ("ae", "a"), ("oe", "o"), ("stue", "stu"), ("rue", "ru")];
    plain.iter().fold(letters, |key, (from, to)| key.replace(from, to))
}

/// `RunHrs/100pc` is `Run Hrs / 100 pc`.
pub(crate) fn spaced(title: &str) -> String {
    let (mut text, mut before) = (String::new(), ' ');
    for letter in title.chars() {
        let is_apart = before.is_lowercase() && letter.is_uppercase()
            || before.is_alphanumeric() && letter.is_alphanumeric() && before.is_numeric() != letter.is_numeric()
            || [before, letter].contains(&'/');
        text.extend(is_apart.then_some(' ').into_iter().chain([letter]));
        before = letter;
    }
    text
}

/// The column that a flag means by a title, or by a number from 1.
pub(crate) fn named(titles: &[String], name: &str) -> Result<usize, String> {
    let exact = titles.iter().position(|title| title == name);
    let alike = || titles.iter().position(|title| !key(title).is_empty() && key(title) == key(name));
    let numbered = || name.parse::<usize>().ok()?.checked_sub(1).filter(|&position| position < titles.len());
    exact.or_else(alike).or_else(numbered).ok_or_else(|| unknown("column", name, titles.iter().map(String::as_str)))
}

/// How many of the flags name one of these titles.
pub(crate) fn flagged<'a>(titles: &[String], names: impl Iterator<Item = &'a String>) -> usize {
    names.filter(|name| name.parse::<usize>().is_err() && !name.is_empty() && named(titles, name).is_ok()).count()
}

pub(crate) fn listed(titles: &[String]) -> String {
    const LISTED: usize = 30;
    format!("`{}`", Vec::from_iter(titles.iter().take(LISTED).map(|title| shorten(title))).join("`, `"))
}

/// For a report. `used` are the names of what the columns at these positions hold.
pub(crate) fn described(titles: &[String], used: &[(&str, usize)]) -> Vec<String> {
    let pairs = used.iter().map(|&(name, position)| format!("{name} = `{}`", shorten(&titles[position])));
    let mut lines = vec![format!("Columns: {}", Vec::from_iter(pairs).join(", "))];
    let is_unused = |&(position, title): &(usize, &String)| !title.is_empty() && used.iter().all(|it| it.1 != position);
    let unused = Vec::from_iter(titles.iter().enumerate().filter(is_unused).map(|(_, title)| shorten(title)));
    lines.extend((!unused.is_empty()).then(|| format!("Columns not used: `{}`", unused.join("`, `"))));
    lines
}
