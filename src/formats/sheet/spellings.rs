//! One name for a thing that a log spells in several ways.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use unicode_normalization::UnicodeNormalization;

use crate::model::Name;

/// The name to use for each spelling in a column.
pub(crate) struct Spellings<'a>(BTreeMap<&'a str, Name>);

impl<'a> Spellings<'a> {
    /// The commonest spelling wins, and then the first.
    pub fn of(cells: impl Iterator<Item = &'a str>) -> Spellings<'a> {
        let mut uses: BTreeMap<&str, (Reverse<usize>, usize)> = BTreeMap::new();
        for (position, cell) in cells.enumerate().filter(|(_, cell)| !cell.is_empty()) {
            let (Reverse(count), _) = uses.entry(cell).or_insert((Reverse(0), position));
            *count += 1;
        }
        let mut ranked: Vec<_> = uses.into_iter().collect();
        ranked.sort_by_key(|&(_, rank)| rank);
        let mut names: BTreeMap<String, Name> = BTreeMap::new();
        let name = |(cell, _): (&'a str, _)| (cell, names.entry(identity(cell)).or_insert_with(|| cell.into()).clone());
        Spellings(ranked.into_iter().map(name).collect())
    }

    pub fn name(&self, cell: &str) -> Option<&Name> {
        self.0.get(cell)
    }
}

/// What is left of a name without case, forms of letters, a full stop, or the `.0` of a number read as a float.
pub(crate) fn identity(name: &str) -> String {
    let plain = name.nfkc().collect::<String>().to_lowercase();
    let whole = plain.strip_suffix(".0").filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()));
    whole.unwrap_or(plain.trim_end_matches('.')).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_join_the_commonest_spelling_and_other_names_stay_apart() {
        let cells = ["FRÄSE 1", "Fra\u{308}se １", "Fräse 1.", "Fräse 1", "Fräse 1", "Fräse 10", "7", "7.0", "7.1"];
        let spellings = Spellings::of(cells.into_iter());
        let names = cells.map(|cell| &**spellings.name(cell).unwrap());
        assert_eq!(names, ["Fräse 1", "Fräse 1", "Fräse 1", "Fräse 1", "Fräse 1", "Fräse 10", "7", "7", "7.1"]);
    }
}
