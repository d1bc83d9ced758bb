//! Imports run one way. The table of modules in `docs/architecture.md` says which are allowed, and this holds the sources
//! to it. Files of tests may import anything.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

const PAGE: &str = include_str!("../../docs/architecture.md");
const ROOT: &str = include_str!("../../src/lib.rs");
/// The crate's roots, and what only fuzzing builds.
const OUTSIDE_THE_TABLE: [&str; 3] = ["lib", "main", "fuzzing"];

/// What each module may use: those in its row, and whatever they may use.
fn allowed() -> BTreeMap<&'static str, BTreeSet<&'static str>> {
    let quoted = |cell: &'static str| cell.split('`').skip(1).step_by(2);
    let rows = PAGE.lines().skip_while(|line| !line.starts_with("| module | may use |")).skip(2);
    let mut allowed: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    for row in rows.take_while(|line| line.starts_with('|')) {
        let cells: Vec<&str> = row.split('|').collect();
        let module = quoted(cells[1]).next().unwrap();
        let mut usable = BTreeSet::from([module]);
        for used in quoted(cells[2]) {
            assert!(allowed.contains_key(used), "`{module}` may use only modules above it, and `{used}` is not");
            usable.extend(&allowed[used]);
        }
        assert!(allowed.insert(module, usable).is_none(), "`{module}` has two rows");
    }
    allowed
}

/// Words, and single marks. Comments are left out.
fn tokens(source: &str) -> Vec<&str> {
    let is_mark = |letter: char| !letter.is_alphanumeric() && letter != '_';
    let code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
    let pieces = code.flat_map(|line| line.split_inclusive(is_mark));
    let parted = pieces.flat_map(|piece| <[&str; 2]>::from(piece.split_at(piece.find(is_mark).unwrap_or(0))));
    parted.filter(|token| !token.trim().is_empty()).collect()
}

/// The names that a file takes from the crate's root, which lies `depth` modules above it.
fn names_from_root(source: &str, depth: usize) -> BTreeSet<&str> {
    let (tokens, climb) = (tokens(source), ["super", ":", ":"].repeat(depth));
    let mut names = BTreeSet::new();
    for rest in (0..tokens.len()).map(|start| &tokens[start..]) {
        let Some(path) = rest.strip_prefix(&["crate", ":", ":"]).or_else(|| rest.strip_prefix(&climb[..])) else {
            continue;
        };
        let mut nesting = 0;
        for (index, &token) in path.iter().enumerate() {
            match token {
                "{" => nesting += 1,
                "}" => nesting -= 1,
                _ if nesting == 0 || nesting == 1 && ["{", ","].contains(&path[index - 1]) => _ = names.insert(token),
                _ => {}
            }
            if nesting == 0 {
                break;
            }
        }
    }
    names
}

/// The module that a public item comes from, or else the name itself.
fn home_of(name: &str) -> &str {
    let exports = ROOT.split("pub use ").skip(1).map(|export| tokens(export.split(';').next().unwrap()));
    exports.into_iter().find(|path| path.contains(&name)).map_or(name, |path| path[0])
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

#[test]
fn every_import_is_allowed_by_the_architecture_page() {
    assert!(allowed().len() <= 13, "twelve modules beside `error` are enough");
    let (allowed, src) = (allowed(), Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    let (mut modules, mut forbidden) = (BTreeSet::new(), Vec::new());
    for file in files_under(&src).iter().filter(|file| file.extension().is_some_and(|it| it == "rs")) {
        let path = file.strip_prefix(&src).unwrap().with_extension("");
        let steps: Vec<&str> = path.iter().map(|step| step.to_str().unwrap()).filter(|&step| step != "mod").collect();
        if steps.contains(&"tests") || OUTSIDE_THE_TABLE.contains(&steps[0]) {
            continue;
        }
        modules.insert(steps[0].to_owned());
        let (usable, source) = (allowed.get(steps[0]), std::fs::read_to_string(file).unwrap());
        for used in names_from_root(&source, steps.len()).into_iter().map(home_of) {
            if allowed.contains_key(used) && usable.is_some_and(|usable| !usable.contains(used)) {
                forbidden.push(format!("{} uses `{used}`", file.display()));
            }
        }
    }
    assert!(modules.iter().eq(allowed.keys()), "the table needs one row for each of {modules:?}");
    assert!(forbidden.is_empty(), "docs/architecture.md forbids these imports:\n{}", forbidden.join("\n"));
}

#[test]
fn an_import_is_seen_however_it_is_written() {
    let source = "use crate::{Daemon, bus::{self, wire}, journal::Log};\n// crate::cli\n\
                  use super::sibling;\nfn f() { super::super::engine::run(crate::solve::Stop) }";
    let used: Vec<&str> = names_from_root(source, 2).into_iter().map(home_of).collect();
    assert_eq!(used, ["service", "bus", "engine", "journal", "solve"]);
}
