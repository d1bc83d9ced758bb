use std::sync::mpsc;

use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::*;
use crate::engine::OrderFilter;

async fn daemon() -> (Daemon, TempDir) {
    let (plant, state) = (Plant::parse("name = 'shop'\n[[machines]]\nid = 'saw'").unwrap(), TempDir::new().unwrap());
    (Daemon::start_local(plant, state.path()).await.unwrap(), state)
}

/// The engine's thread does nothing until the sender is dropped.
async fn hold_up(daemon: &Daemon) -> mpsc::Sender<()> {
    let ((hold, held), (begins, begun)) = (mpsc::channel(), oneshot::channel());
    daemon.remote.post(move |_| _ = begins.send(()).map(|()| held.recv()));
    begun.await.unwrap();
    hold
}

#[tokio::test]
async fn a_stuck_engine_holds_up_neither_healthz_nor_a_stop() {
    let (daemon, _state) = daemon().await;
    let _hold = hold_up(&daemon).await;
    let (mut stream, mut answer) = (tokio::net::TcpStream::connect(daemon.http_address).await.unwrap(), String::new());
    stream.write_all(b"GET /healthz HTTP/1.0\r\n\r\n").await.unwrap();
    stream.read_to_string(&mut answer).await.unwrap();
    assert!(answer.starts_with("HTTP/1.0 200"), "{answer}");
    let cause = daemon.stop_within(Duration::from_millis(10)).await.unwrap_err().to_string();
    assert!(cause.starts_with("the engine has been answering a request for"), "{cause}");
}

#[tokio::test]
async fn a_stop_passes_what_waits_for_the_engine() {
    let (daemon, _state) = daemon().await;
    let (hold, (served, queued)) = (hold_up(&daemon).await, mpsc::channel());
    daemon.remote.post(move |_| served.send(()).unwrap());
    daemon.remote.stop();
    drop(hold);
    let remote = daemon.remote.clone();
    assert_eq!(daemon.stop().await, Ok(()));
    assert_eq!(queued.try_recv(), Err(mpsc::TryRecvError::Disconnected));
    assert_eq!(remote.failure().as_deref(), Some("the engine has stopped"));
}

#[tokio::test]
async fn a_view_that_takes_many_turns_has_every_order_that_was_asked_for() {
    let (daemon, _state) = daemon().await;
    let release = |order| json!({"type": "release", "order": order, "operations": [{"id": "cut", "on": {"saw": 1}}]});
    let releases = Value::from_iter(["A", "B", "C", "D", "E"].map(release));
    daemon.remote.write(None, releases.to_string().into()).await.unwrap().unwrap();
    let filter = OrderFilter { order: None, offset: 1, limit: usize::MAX, detailed: false };
    let view = daemon.remote.view_in_slices(filter, Duration::ZERO).await.unwrap();
    let listed: Vec<&Value> = view["orders"].as_array().unwrap().iter().map(|it| &it["order"]).collect();
    assert_eq!(listed, ["B", "C", "D", "E"]);
    assert!(view["last_epoch"].as_u64() >= view["epoch"].as_u64());
    daemon.stop().await.unwrap();
}
