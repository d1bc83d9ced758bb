//! `init`, completions, and the mistakes of a first hour with the words that they get.

use serde_json::json;

use crate::support::{Client, Daemon, Folder};

fn starter() -> Folder {
    let folder = Folder::with(&[]);
    assert_eq!(folder.run("init").code, 0);
    folder
}

#[cfg(unix)]
#[test]
fn the_steps_that_init_prints_work_in_a_shell_wherever_the_files_are() {
    let programs = std::path::Path::new(env!("CARGO_BIN_EXE_dispatchd")).parent().unwrap();
    for (place, orders) in [("new/Jo's hall", "new/Jo's hall/orders.json"), ("a/cell.TOML", "a/cell-orders.json")] {
        let folder = Folder::with(&[]);
        let printed = String::from_utf8(folder.command("init").arg(place).output().unwrap().stdout).unwrap();
        let steps: Vec<&str> = printed.lines().filter(|line| line.contains("--orders")).collect();
        assert!(steps.len() == 3 && folder.path(orders).is_file(), "{printed}");
        let mut shell = std::process::Command::new("/bin/sh");
        let output =
            shell.args(["-ec", &steps.join("\n")]).env("PATH", programs).current_dir(folder.path("")).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
}

#[test]
fn init_writes_nothing_if_either_file_exists() {
    for (mine, other) in [("plant.toml", "orders.json"), ("orders.json", "plant.toml")] {
        let folder = Folder::with(&[(mine, "mine")]);
        let outcome = folder.run("init");
        assert!(outcome.code == 2 && outcome.stderr.starts_with(&format!("error: {mine}: exists already")));
        assert!(std::fs::read(folder.path(mine)).unwrap() == b"mine" && !folder.path(other).exists());
    }
}

#[test]
fn completions_know_the_commands_and_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let ours = Folder::with(&[]).run(&format!("completions {shell}")).stdout;
        assert!(ours.contains("replay") && ours.contains("no-planner"), "{shell}");
        let simulator =
            std::process::Command::new(env!("CARGO_BIN_EXE_dispatchd-sim")).args(["completions", shell]).output();
        assert!(String::from_utf8(simulator.unwrap().stdout).unwrap().contains("fail-every"), "{shell}");
    }
}

fn assert_all_say<'a>(cases: impl IntoIterator<Item = (String, &'a str)>) {
    let wrong: Vec<_> = cases.into_iter().filter(|(said, words)| !said.contains(words)).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_wrong_command_line_is_put_right() {
    let folder = starter();
    folder.write("notepad.toml.txt", "");
    let here = format!("there is no such file in {}", folder.path("").canonicalize().unwrap().display());
    let cases = [
        ("demo", "that is the simulator's: `dispatchd-sim demo`"),
        ("plant.toml", "the daemon is started with `dispatchd run PLANT.toml`"),
        ("plan plant.toml orders.json", "take `--orders FILE`"),
        ("run missing.toml --orders orders.json", "`run` gets its orders over MQTT"),
        ("run missing.toml --port 1884", "`--listen` for the embedded one"),
        ("run missing.toml --password x", "a password goes into a file"),
        ("check missing.toml", &here),
        ("check plant", "did you mean `plant.toml`?"),
        ("check notepad.toml", "did you mean `notepad.toml.txt`?"),
        ("check notepad.toml.txt", "the file is empty; `dispatchd init` writes"),
        ("check .", "is a folder; name a file in it"),
        ("check orders.json", "this is JSON, but a plant file is TOML"),
        ("check plant.toml --orders plant.toml", "an orders file is like [{"),
        ("init plant.yaml", "name a folder, or a new file that ends in .toml"),
    ];
    assert_all_say(cases.map(|(arguments, words)| (folder.run(arguments).stderr, words)));
}

#[test]
fn a_slip_in_the_plant_or_the_orders_is_named() {
    let folder = starter();
    let slip = |file: &str, (from, to, words): (&str, &str, &'static str)| {
        let sound = std::fs::read_to_string(folder.path(file)).unwrap();
        folder.write(file, sound.replacen(from, to, 1));
        let said = folder.run("check plant.toml --orders orders.json").stderr;
        folder.write(file, sound);
        (said, words)
    };
    let (saw, on) = ("[[machines]]\nid = \"saw\"", "on = { saw = \"2m\" }");
    let in_plant = [
        ("name =", "name:", "TOML has `=` between a key and its value"),
        ("saw = ", "saw: ", "TOML has `=` between a key and its value"),
        ("# A starter", "```toml\n#", "the frame of an example"),
        ("# One", "// One", "a comment begins with `#`"),
        ("saw = ", "Säge 1 = ", "needs quotes if it has spaces or accents"),
        ("\"2m\"", "1,5", "write decimals with a point"),
        ("\"shop\"", "\"hall\\shop\"", "a backslash is special"),
        ("[[machines]]\nid = \"drill\"", "id = \"drill\"", "this key is given twice in one table"),
        (saw, "[machines]\n[machines]", "this table is there twice"),
        (saw, "[resources.fitter]", "write `[[resources]]`, and below it `id = \"fitter\"`"),
        (saw, "resources = [\"fitter\"]", "expected a table of keys, as in"),
        ("id = \"saw\"", "name = \"saw\"", "unknown key `name`; did you mean `id`?"),
        ("id = \"saw\"", "cots = { idle = 1 }", "did you mean `cost`?"),
        ("id = \"saw\"", "id = 1", "expected text in quotes"),
        ("id = \"saw\"", "id = \"saw\"\ncolour = 1", "unknown key `colour`; expected one of `id`, "),
        ("id = \"saw\"", "id = \"saw\"\nblocking = \"yes\"", "expected `true` or `false`, without quotes"),
        (on, "machines = [\"saw\"]", "unknown key `machines`; did you mean `on`?"),
        (on, "on = \"saw\"", "`on` has each machine with its duration"),
        ("id = \"bore\",", "id = \"bore\", after = \"cut\",", "expected a list in square brackets"),
        (saw, "[[orders]]", "orders have a file of their own"),
        (saw, "[[operations]]", "write `[[products.operations]]`"),
        (saw, "[mqtt]", "the broker is named with `dispatchd run --broker`"),
        (saw, "[arrivals]", "a scenario goes after"),
        ("name =", "[plant]\nname =", "stand at the top of the file"),
    ];
    let in_orders = [
        ("\"type\": \"release\", ", "", "the field `type` is missing; an orders file is like"),
        ("\"15m\"", "15", "`due`: write a duration with its unit"),
        ("quantity", "qty", "these fields of the orders are ignored: qty;"),
    ];
    assert_all_say(
        in_plant.map(|it| slip("plant.toml", it)).into_iter().chain(in_orders.map(|it| slip("orders.json", it))),
    );
}

#[test]
fn the_log_says_what_is_expected_and_why_the_first_events_are_rejected() {
    let folder = starter();
    let daemon = Daemon::start(&folder, "");
    daemon.await_log("orders are read on dispatch/v1/shop/orders");
    daemon.await_log("a new journal begins in");
    let client = Client::connect(daemon.broker_port);
    client.send("machines/saw/events", "{type: ready}");
    daemon.await_log("it has no double quotes");
    client.send("machines/saw/events", json!(vec![json!({"type": "done"}); 50]));
    client.send("control", json!({"type": "pause"}));
    daemon.await_log("operator: pause");
    assert_eq!(daemon.log().matches("unknown type `done`; did you mean `finished`?").count(), 19);
    daemon.await_log("further rejections are only in the receipts");

    let astray = Daemon::spawn(&folder, &format!("--state other --broker mqtt://{}", daemon.http), &[]);
    astray.await_log("what answers there is no MQTT broker; check the port");
}
