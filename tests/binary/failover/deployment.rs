//! NATS servers and a Mosquitto on loopback, for the tests and the benchmark.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::support::{Daemon, Folder, Process, eventually, free_port, http_get, start_mosquitto};

struct Node {
    port: u16,
    monitor: u16,
    process: Option<Process>,
}

pub struct Deployment {
    nodes: Vec<Node>,
    broker: Option<Process>,
    pub broker_port: u16,
    pub folder: Folder,
}

impl Deployment {
    /// `settings` go into each server's configuration. No server is started yet.
    pub fn planned(plant: &str, servers: usize, settings: &str) -> Deployment {
        let (folder, broker_port) = (Folder::with(&[("plant.toml", plant)]), free_port());
        let broker = Some(start_mosquitto(&folder, broker_port, ""));
        let routes = Vec::from_iter((0..servers).map(|_| format!("127.0.0.1:{}", free_port())));
        let urls = Vec::from_iter(routes.iter().map(|route| format!("nats://{route}")));
        let node = |(number, route): (usize, &String)| {
            let (port, monitor) = (free_port(), free_port());
            let cluster = format!("cluster {{ name: test, listen: {route:?}, routes: {urls:?} }}");
            let own = format!("server_name: n{number}\nlisten: \"127.0.0.1:{port}\"\nhttp: \"127.0.0.1:{monitor}\"");
            let cluster = if servers > 1 { &cluster } else { "" };
            folder.write(&format!("n{number}.conf"), [&own, cluster, settings].join("\n"));
            Node { port, monitor, process: None }
        };
        Deployment { nodes: routes.iter().enumerate().map(node).collect(), broker, broker_port, folder }
    }

    pub fn start(plant: &str, servers: usize, settings: &str) -> Deployment {
        let mut deployment = Deployment::planned(plant, servers, settings);
        (0..servers).for_each(|number| deployment.start_server(number));
        deployment
    }

    pub fn start_server(&mut self, number: usize) {
        let mut command = Command::new("nats-server");
        command
            .args(["-js", "-sd", &format!("n{number}"), "-c", &format!("n{number}.conf")])
            .current_dir(self.folder.path(""))
            .stderr(Stdio::null());
        let node = &mut self.nodes[number];
        node.process = Some(Process(command.spawn().expect("nats-server is installed")));
        eventually("nats-server", || TcpStream::connect(("127.0.0.1", node.port)).ok());
    }

    pub fn restart_broker(&mut self) {
        self.broker = None;
        self.broker = Some(start_mosquitto(&self.folder, self.broker_port, ""));
    }

    pub fn kill_server(&mut self, number: usize) {
        self.nodes[number].process = None;
    }

    pub fn signal_server(&self, number: usize, signal: &str) {
        self.nodes[number].process.as_ref().unwrap().signal(signal);
    }

    /// Puts a message into a stream, or makes a request of JetStream, as another program would.
    pub fn store(&self, subject: &str, payload: &str) {
        self.store_bytes(subject, payload.as_bytes());
    }

    pub fn store_bytes(&self, subject: &str, payload: &[u8]) {
        let mut socket = TcpStream::connect(("127.0.0.1", self.nodes[0].port)).unwrap();
        let head = format!("CONNECT {{}}\r\nSUB reply 1\r\nPUB {subject} reply {}\r\n", payload.len());
        socket.write_all(&[head.as_bytes(), payload, b"\r\n"].concat()).unwrap();
        let answer = BufReader::new(socket).lines().map(Result::unwrap).find(|line| line.starts_with('{')).unwrap();
        assert!(!answer.contains("\"error\""), "{answer}");
    }

    pub fn url(&self) -> String {
        format!("nats://{}", Vec::from_iter(self.nodes.iter().map(|node| format!("127.0.0.1:{}", node.port))).join(","))
    }

    pub fn broker_flag(&self) -> String {
        format!("--broker mqtt://127.0.0.1:{}", self.broker_port)
    }

    pub fn daemon(&self, flags: &str) -> Daemon {
        Daemon::spawn(&self.folder, &format!("{} {flags}", self.broker_flag()), &[("DISPATCHD_STATE", &self.url())])
    }

    /// The leader, and a standby that has caught up.
    pub fn pair(&self, flags: &str) -> [Daemon; 2] {
        let mut pair = [self.daemon(flags), self.daemon(flags)];
        settle(&mut pair);
        pair
    }

    /// What the first server that is up says of the journal of plant `shop`.
    pub fn journal_stream(&self) -> Option<Value> {
        let monitor = self.nodes.iter().find(|node| node.process.is_some())?.monitor;
        let (_, report) = http_get(&format!("127.0.0.1:{monitor}"), "/jsz?accounts=true&streams=true&config=true")?;
        let report: Value = serde_json::from_str(&report).ok()?;
        let streams = report["account_details"].as_array()?.iter().filter_map(|it| it["stream_detail"].as_array());
        streams.flatten().find(|stream| stream["name"] == "dispatchd_journal_shop").cloned()
    }
}

/// Waits until one dispatches and the other follows it, and puts the leader first.
pub fn settle(pair: &mut [Daemon; 2]) {
    eventually("a leader and a standby", || {
        pair.swap(0, 1);
        (pair[0].get("/readyz").0 == 200 && pair[1].get("/readyz").1.ends_with(" leads\n")).then_some(())
    });
}
