//! Processes, an MQTT client and HTTP for tests and benchmarks, all on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use rumqttc::{Event, MqttOptions, Packet, QoS};
use serde_json::Value;
use tempfile::TempDir;

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");
/// Only ever reached by a test that is failing anyway.
const PATIENCE: Duration = Duration::from_secs(60);

pub fn eventually<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(began.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

pub struct Folder(TempDir);

pub struct Outcome {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("{}{}", self.stdout, self.stderr))
    }
}

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(TempDir::new().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    /// `dispatchd` in this folder, with arguments split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_dispatchd"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        let output = self.command(arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome { code: output.status.code().unwrap(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }
}

/// Killed when dropped.
pub struct Process(pub Child);

impl Process {
    /// Sends Ctrl-C once the process has a handler for it.
    #[cfg(target_os = "linux")]
    pub fn interrupt(&self) {
        eventually("the handler", || {
            let status = std::fs::read_to_string(format!("/proc/{}/status", self.0.id())).ok()?;
            let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:"))?;
            (u64::from_str_radix(caught.trim(), 16).ok()? & 2 != 0).then_some(())
        });
        self.signal("INT");
    }

    pub fn signal(&self, name: &str) {
        assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", self.0.id())]).status().unwrap().success());
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub struct Daemon {
    pub process: Process,
    pub broker_port: u16,
    pub http: String,
    log: Arc<Mutex<String>>,
}

impl Daemon {
    /// Runs `plant.toml` with its state in `state`, and returns once it is ready.
    pub fn start(folder: &Folder, flags: &str) -> Daemon {
        let daemon = Daemon::spawn(folder, flags, &[]);
        daemon.await_status("/readyz", 200);
        daemon
    }

    pub fn spawn(folder: &Folder, flags: &str, variables: &[(&str, &str)]) -> Daemon {
        let mut command = folder.command(&format!("run plant.toml --log-format json {flags}"));
        command.envs([("DISPATCHD_STATE", "state"), ("DISPATCHD_HTTP", "0"), ("DISPATCHD_LISTEN", "0")]);
        let mut process = Process(command.envs(variables.iter().copied()).stderr(Stdio::piped()).spawn().unwrap());
        let (stderr, log) = (BufReader::new(process.0.stderr.take().unwrap()), Arc::<Mutex<String>>::default());
        let lines = log.clone();
        std::thread::spawn(move || {
            stderr.lines().map_while(Result::ok).for_each(|line| *lines.lock().unwrap() += &(line + "\n"))
        });
        let mut daemon = Daemon { process, broker_port: 0, http: String::new(), log };
        let started: Value = serde_json::from_str(&daemon.await_log("\"started\"")).unwrap();
        daemon.broker_port = started["broker"].as_str().unwrap().rsplit_once(':').unwrap().1.parse().unwrap();
        daemon.http = started["http"].as_str().unwrap().replace("http://", "");
        daemon
    }

    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    pub fn await_log(&self, words: &str) -> String {
        eventually(words, || self.log().lines().find(|line| line.contains(words)).map(str::to_owned))
    }

    pub fn get(&self, path: &str) -> (u16, String) {
        http_get(&self.http, path).unwrap()
    }

    pub fn post(&self, path: &str, body: &Value) -> (u16, Value) {
        let (status, answer) = request(&self.http, path, None, Some(body)).unwrap();
        (status, serde_json::from_str(&answer).expect(&answer))
    }

    pub fn await_status(&self, path: &str, status: u16) -> String {
        eventually(path, || Some(self.get(path)).filter(|answer| answer.0 == status)).1
    }

    pub fn metric(&self, series: &str) -> f64 {
        let text = self.get("/metrics").1;
        text.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok()).expect(&text)
    }

    pub fn signal(&self, name: &str) {
        self.process.signal(name);
    }

    pub fn terminate(mut self) -> i32 {
        self.signal("TERM");
        self.process.0.wait().unwrap().code().unwrap()
    }
}

/// An MQTT 3.1.1 client of plant `shop`, subscribed to all that a daemon or a shadow publishes.
pub struct Client {
    client: rumqttc::Client,
    inbox: mpsc::Receiver<(String, Value)>,
}

impl Client {
    pub fn connect(port: u16) -> Client {
        Client::login(port, None).unwrap()
    }

    pub fn login(port: u16, login: Option<(&str, &str)>) -> Option<Client> {
        let mut options = MqttOptions::new(format!("test-{:?}", Instant::now()), "127.0.0.1", port);
        options.set_max_packet_size(1 << 26, 1 << 26).set_inflight(1000);
        login.into_iter().for_each(|(name, password)| _ = options.set_credentials(name, password));
        let (client, mut connection) = rumqttc::Client::new(options, 100_000);
        connection.eventloop.network_options.set_tcp_nodelay(true);
        let topics = ["+/+/assignment", "receipts", "progress", "forecasts", "alarms", "status"];
        client
            .subscribe_many(
                topics.map(|topic| rumqttc::SubscribeFilter::new(format!("dispatch/+/shop/{topic}"), QoS::AtLeastOnce)),
            )
            .unwrap();
        let (sender, inbox) = mpsc::channel();
        std::thread::spawn(move || {
            connection.iter().map_while(Result::ok).try_for_each(|event| match event {
                Event::Incoming(Packet::ConnAck(_)) => sender.send((String::new(), Value::Null)),
                Event::Incoming(Packet::Publish(it)) => sender
                    .send((it.topic.replace("dispatch/v1/shop/", ""), serde_json::from_slice(&it.payload).unwrap())),
                _ => Ok(()),
            })
        });
        inbox.recv().ok().map(|_| Client { client, inbox })
    }

    pub fn send(&self, topic: &str, payload: impl ToString) {
        self.publish(&format!("dispatch/v1/shop/{topic}"), payload, false);
    }

    pub fn publish(&self, full_topic: &str, payload: impl ToString, retained: bool) {
        self.client.publish(full_topic, QoS::AtLeastOnce, retained, payload.to_string()).unwrap();
    }

    pub fn next(&self) -> (String, Value) {
        self.inbox.recv_timeout(PATIENCE).expect("a message")
    }

    /// Until the connection ends.
    pub fn messages(&self) -> impl Iterator<Item = (String, Value)> {
        self.inbox.iter()
    }

    /// Passes over all other messages.
    pub fn await_message(&self, topic: &str, wanted: impl Fn(&Value) -> bool) -> Value {
        std::iter::repeat_with(|| self.next()).find(|(on, payload)| on == topic && wanted(payload)).unwrap().1
    }
}

/// The status and the body, or none if nothing listens there.
pub fn http_get(address: &str, path: &str) -> Option<(u16, String)> {
    request(address, path, None, None)
}

/// With a body it is a POST.
pub fn request(address: &str, path: &str, token: Option<&str>, body: Option<&Value>) -> Option<(u16, String)> {
    let mut stream = TcpStream::connect(address).ok()?;
    let (method, body) = body.map_or(("GET", String::new()), |body| ("POST", body.to_string()));
    let bearer = token.map(|token| format!("Authorization: Bearer {token}\r\n")).unwrap_or_default();
    let headers =
        format!("Host: {address}\r\n{bearer}Content-Type: application/json\r\nContent-Length: {}", body.len());
    stream.write_all(format!("{method} {path} HTTP/1.0\r\n{headers}\r\n\r\n{body}").as_bytes()).unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    Some((response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.to_owned()))
}

/// Plays a scene of one of the scripts for Chromium.
pub fn browse(script: &str, scene: &str, daemon: &Daemon, more: &[&str]) {
    let mut command = Command::new("node");
    command.args([&format!("{ROOT}/tests/binary/{script}"), scene, &format!("http://{}/", daemon.http)]).args(more);
    let output = command.env("NODE_PATH", format!("{ROOT}/target/browser/node_modules")).output();
    let output = output.expect("node is installed");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

/// Each is given out once, from below those that the system picks itself, so nothing takes it before its server starts.
pub fn free_port() -> u16 {
    static GIVEN: std::sync::atomic::AtomicU32 = std::sync::atomic::AtomicU32::new(0);
    let next = || std::process::id() % 20 * 1000 + GIVEN.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
    let mut ports = std::iter::repeat_with(|| 11_000 + (next() % 20_000) as u16).take(20_000);
    ports.find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok()).unwrap()
}

/// `more` follows the settings of a plain listener on `port`.
pub fn start_mosquitto(folder: &Folder, port: u16, more: &str) -> Process {
    let common =
        "user root\nallow_anonymous true\nset_tcp_nodelay true\nmax_queued_messages 100000\nmax_inflight_messages 200";
    folder.write("mosquitto.conf", format!("{common}\nlistener {port} 127.0.0.1\n{more}\n"));
    let program = Some("/usr/sbin/mosquitto").filter(|path| Path::new(path).exists()).unwrap_or("mosquitto");
    let mut command = Command::new(program);
    command.args(["-c", "mosquitto.conf"]).current_dir(folder.path("")).stderr(Stdio::null());
    let process = Process(command.spawn().expect("mosquitto is installed"));
    eventually("mosquitto", || TcpStream::connect(("127.0.0.1", port)).ok());
    process
}
