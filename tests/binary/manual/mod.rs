//! Every example in the README, in docs/ and in `--help`. One of a kind that is not listed here fails.
//!
//! | block | what must hold |
//! | --- | --- |
//! | `toml` | `check` accepts it without a warning. One with no `name` is given one. One headed `# plant.toml` is saved so. |
//! | `json` | It fits the schema of its message. Orders also fit the plant above them, and an array is saved as `orders.json`. |
//! | `sh` | Each line succeeds, with small budgets, or is parsed if it needs a server or a reader's file. |
//! | `console` | The same, and it prints what is shown, where `…` stands for any text. |
//! | `text` | The commands right above print it, or it is in [`NO_EXAMPLES`]. |
//!
//! A page's commands share a folder with `config/`. Unless the page makes its own plant, it also has the starter
//! plant, its journal `shop.state` and that journal's `traffic.jsonl`.

mod markdown;
mod session;
mod terminal;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use markdown::{Block, Page, pages, root, words};
use serde_json::{Value, json};
use terminal::{Terminal, command};

use crate::schemas::Schemas;
use crate::support::{Client, Daemon, Folder};

/// Diagrams, formulas and other programs' settings, by their page and beginning.
const NO_EXAMPLES: [(&str, &str); 7] = [
    ("architecture.md", ""),
    ("deploy.md", "DISPATCHD_BROKER="),
    ("failover.md", "server_name:"),
    // `plain_topics` holds this one to Mosquitto's clients.
    ("plain-topics.md", "A;cut"),
    ("sparkplug.md", "topic readwrite"),
    ("stability.md", "P(k) ="),
    ("stability.md", "(front)"),
];

/// Whether `text` is `shown`, with anything in place of each `…`.
fn matches(shown: &str, text: &str) -> bool {
    let Some((head, tail)) = shown.split_once('…') else { return shown == text };
    text.strip_prefix(head)
        .is_some_and(|rest| (0..=rest.len()).any(|at| rest.get(at..).is_some_and(|it| matches(tail, it))))
}

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => drop(std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

/// The starter plant after a little work, with an order still open.
fn used_folder() -> Folder {
    let folder = Folder::with(&[]);
    assert_eq!(folder.run("init").code, 0);
    let daemon = Daemon::start(&folder, "--state shop.state");
    let client = Client::connect(daemon.broker_port);
    for machine in ["saw", "drill", "mill"] {
        client.send(&format!("machines/{machine}/events"), json!({"type": "ready"}));
    }
    client.send("orders", json!({"type": "release", "order": "Z", "product": "plate"}));
    let cut = client.await_message("machines/saw/assignment", |it| it["order"] == "Z");
    client.send("machines/saw/events", json!({"type": "finished", "assignment": cut["assignment"]}));
    client.await_message("machines/mill/assignment", |it| it["order"] == "Z");
    assert_eq!(daemon.terminate(), 0);
    folder.write("traffic.jsonl", folder.run("replay shop.state --export").stdout);
    folder
}

fn folder_like(used: Option<&Folder>) -> Folder {
    let folder = Folder::with(&[]);
    copy(&root().join("config"), &folder.path("config"));
    used.into_iter().for_each(|used| copy(&used.path(""), &folder.path("")));
    folder
}

fn assert_valid(folder: &Folder, arguments: &str) {
    let outcome = folder.run(&format!("check {arguments}"));
    assert!(outcome.code == 0 && outcome.stderr.is_empty(), "{}", outcome.stderr);
}

fn try_json(text: &str, folder: &Folder, schemas: &Schemas) {
    let value: Value = serde_json::from_str(text).unwrap();
    let kind = match &value {
        Value::Array(_) => "orders-file",
        _ if value["type"] == "release" => "order-event",
        _ if value["type"] == "started" => return schemas.assert_fits("machine-event", &value),
        _ if value["type"] == "finished" => return schemas.assert_fits("order-event", &value),
        _ if value["stops"].is_array() => "vehicle-assignment",
        _ if value["assignment"].is_string() && value["type"].is_null() => "machine-assignment",
        _ => panic!("the test does not know this message: {text}"),
    };
    schemas.assert_fits(kind, &value);
    if kind.starts_with("order") {
        folder.write("example.json", text);
        assert_valid(folder, "example.toml --orders example.json");
    }
}

fn try_script(script: &str, terminal: &mut Terminal) -> String {
    script.replace("\\\n", " ").lines().filter_map(|line| terminal.enter(line, None)).collect()
}

fn try_page(page: &Page, terminal: &mut Terminal, schemas: &Schemas) {
    let mut printed = String::new();
    for Block { language, text, follows_block } in &page.blocks {
        match language.as_str() {
            "toml" => {
                let name =
                    if text.lines().any(|line| line.starts_with("name =")) { "" } else { "name = \"example\"\n" };
                terminal.folder.write("example.toml", format!("{name}{text}"));
                assert_valid(&terminal.folder, "example.toml");
                if text.starts_with("# plant.toml") {
                    terminal.folder.write("plant.toml", text);
                }
            }
            "json" => {
                try_json(text, &terminal.folder, schemas);
                if text.starts_with('[') {
                    terminal.folder.write("orders.json", text);
                }
            }
            "sh" => printed = try_script(text, terminal),
            "console" => {
                for step in text.strip_prefix("$ ").expect("a prompt").split("\n$ ") {
                    let (line, shown) =
                        step.split_once('\n').map_or((step, ""), |(line, rest)| (line, rest.trim_end()));
                    let printed = terminal.enter(line, Some(shown)).unwrap_or_default();
                    assert!(matches(shown, printed.trim_end()), "`{line}` printed:\n{printed}");
                }
            }
            "text" if NO_EXAMPLES.iter().any(|&(name, start)| name == page.name() && text.starts_with(start)) => {}
            "text" if *follows_block => assert!(printed.contains(text), "it printed:\n{printed}"),
            _ => panic!("the test does not know this `{language}` block:\n{text}"),
        }
    }
}

/// Goes on after a failure, so that one run reports them all.
fn try_all<T>(cases: &[T], name: impl Fn(&T) -> &str, trial: impl Fn(&T, &Schemas, &Folder)) {
    let (schemas, used) = (Schemas::printed(), used_folder());
    let fails = |case: &&T| catch_unwind(AssertUnwindSafe(|| trial(case, &schemas, &used))).is_err();
    let failed: Vec<&str> = cases.iter().filter(fails).map(name).collect();
    assert!(failed.is_empty(), "{failed:?}");
}

#[test]
fn every_example_in_the_manual_works() {
    try_all(&pages(), Page::name, |page, schemas, used| {
        let begins_empty = page
            .blocks
            .iter()
            .any(|block| block.text.contains("dispatchd init") || block.text.starts_with("# plant.toml"));
        try_page(page, &mut Terminal::new(folder_like((!begins_empty).then_some(used)), schemas), schemas);
    });
}

fn section(help: &str, title: &str) -> Vec<String> {
    let lines = help.lines().skip_while(|line| *line != title).skip(1);
    lines.take_while(|line| line.is_empty() || line.starts_with(' ')).map(|line| line.trim().to_owned()).collect()
}

#[test]
fn every_command_has_examples_in_its_help_and_they_work() {
    let help = |of: &str| {
        String::from_utf8(command(&Folder::with(&[]), &words(&format!("{of} --help"))).output().unwrap().stdout)
            .unwrap()
    };
    let mut commands = vec!["dispatchd".to_owned(), "dispatchd-sim".to_owned()];
    for program in commands.clone() {
        let names =
            section(&help(&program), "Commands:").into_iter().filter_map(|it| Some(it.split_once(' ')?.0.to_owned()));
        commands.extend(names.filter(|name| name != "help").map(|name| format!("{program} {name}")));
    }
    assert!(commands.len() >= 20, "{commands:?}");
    try_all(&commands, String::as_str, |name, schemas, used| {
        let examples = section(&help(name), "Examples:").join("\n");
        assert!(examples.starts_with(name), "`{name}` has no example");
        let folder = folder_like(Some(used));
        folder.write("log.csv", include_str!("../../../config/production-log.csv"));
        copy(&root().join("config/erp"), &folder.path(""));
        folder.write("hall.lif", include_str!("../../../config/hall.lif"));
        try_script(&examples, &mut Terminal::new(folder, schemas));
    });
}

#[test]
fn every_link_resolves_and_the_readme_leads_to_every_page() {
    let (pages, mut broken) = (pages(), Vec::new());
    for page in &pages {
        for link in page.links().filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').map_or((link, None), |(file, anchor)| (file, Some(anchor)));
            let target = if file.is_empty() { page.path.clone() } else { page.path.with_file_name(file) };
            if !target.exists() || anchor.is_some_and(|anchor| !Page::read(&target).anchors().any(|it| it == anchor)) {
                broken.push(format!("{}: {link}", page.name()));
            }
        }
    }
    let (readme, docs) = pages.split_last().unwrap();
    let unlisted = docs.iter().filter(|page| !readme.links().any(|link| link == format!("docs/{}", page.name())));
    broken.extend(unlisted.map(|page| format!("README.md lacks {}", page.name())));
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn an_example_that_is_wrong_or_of_an_unknown_kind_fails() {
    let schemas = Schemas::printed();
    for (language, text) in [
        ("yaml", "name: shop"),
        ("text", "some output"),
        ("toml", "[[machine]]\nid = \"saw\""),
        ("json", r#"{"type": "teleport"}"#),
        ("sh", "make plant"),
        ("sh", "dispatchd check missing.toml"),
        ("sh", "dispatchd plan Mk10.fjs --tiem 1s"),
        ("sh", "dispatchd plan Mk10.fjs --csv --json"),
        ("console", "$ dispatchd schema\nnothing …"),
    ] {
        let folder = Folder::with(&[("page.md", &format!("Prose.\n\n```{language}\n{text}\n```\n"))]);
        let page = Page::read(&folder.path("page.md"));
        let trial = AssertUnwindSafe(|| try_page(&page, &mut Terminal::new(folder, &schemas), &schemas));
        assert!(catch_unwind(trial).is_err(), "{text}");
    }
}
