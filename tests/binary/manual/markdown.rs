//! As much of Markdown as the manual uses.

use std::path::{Path, PathBuf};

pub struct Block {
    pub language: String,
    pub text: String,
    /// No prose lies between it and the block before.
    pub follows_block: bool,
}

pub struct Page {
    pub path: PathBuf,
    pub blocks: Vec<Block>,
    prose: String,
}

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn pages() -> Vec<Page> {
    let docs = root().join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let paths = docs.filter(|path| path.extension().is_some_and(|it| it == "md")).chain([root().join("README.md")]);
    paths.map(|path| Page::read(&path)).collect()
}

impl Page {
    pub fn read(path: &Path) -> Page {
        let text = std::fs::read_to_string(path).unwrap();
        let parts: Vec<&str> = text.split("```").collect();
        assert!(parts.len() % 2 == 1 && !text.contains("~~~"), "{path:?} has an odd fence");
        let blocks = parts.as_chunks().0.iter().map(|[before, block]| {
            let (language, text) = block.split_once('\n').unwrap();
            Block { language: language.into(), text: text.into(), follows_block: before.trim().is_empty() }
        });
        Page { path: path.into(), blocks: blocks.collect(), prose: parts.iter().step_by(2).copied().collect() }
    }

    pub fn name(&self) -> &str {
        self.path.file_name().unwrap().to_str().unwrap()
    }

    pub fn links(&self) -> impl Iterator<Item = &str> {
        self.prose.split("](").skip(1).map(|rest| rest.split(')').next().unwrap())
    }

    /// As GitHub makes them of the headings.
    pub fn anchors(&self) -> impl Iterator<Item = String> {
        self.prose.lines().filter(|line| line.starts_with('#')).map(|line| {
            let title = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
            title.chars().filter(|&letter| letter.is_alphanumeric() || "-_".contains(letter)).collect()
        })
    }
}

/// A command line's words as a shell would pass them, without its comment.
pub fn words(line: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<String>, None);
    for letter in line.chars() {
        match (quote, letter) {
            (Some(open), _) if open == letter => quote = None,
            (None, '\'' | '"') => (quote, word) = (Some(letter), Some(word.unwrap_or_default())),
            (None, '#') if word.is_none() => break,
            (None, ' ') => words.extend(word.take()),
            (None, '|' | ';') => panic!("the test does not know `{letter}` in: {line}"),
            _ => word.get_or_insert_default().push(letter),
        }
    }
    assert!(quote.is_none(), "a quote is left open in: {line}");
    words.into_iter().chain(word).collect()
}
