//! The HTTP routes. Only `/api/control` writes.

mod board;
mod control;
mod guard;

use axum::Router;
use axum::extract::{Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
pub(crate) use guard::{Guard, GuardFlags};
use tokio::net::TcpListener;

use crate::engine::OrderFilter;
use crate::service::runtime::Remote;

pub(crate) async fn serve(listener: TcpListener, remote: Remote, guard: Guard) {
    let routes = Router::new()
        .merge(board::routes(remote.clone()))
        .merge(control::routes(remote.clone(), guard))
        .route("/metrics", get(metrics))
        .route("/healthz", get(healthz))
        .route("/readyz", get(readyz))
        .route("/api/state", get(state));
    if let Err(cause) = axum::serve(listener, routes.with_state(remote)).await {
        tracing::error!("HTTP has stopped: {cause}");
    }
}

fn answered(answer: Option<impl IntoResponse>) -> Response {
    answer.ok_or((StatusCode::SERVICE_UNAVAILABLE, "the engine has stopped\n")).into_response()
}

async fn metrics(State(remote): State<Remote>) -> Response {
    answered(
        remote.metrics().await.map(|text| ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text)),
    )
}

async fn healthz(State(remote): State<Remote>) -> Response {
    answered(remote.troubles().await.map(|_| "ok\n"))
}

async fn readyz(State(remote): State<Remote>) -> Response {
    let pause = (remote.is_paused().await == Some(true)).then(|| "dispatching is paused by an operator".to_owned());
    let troubles = remote.troubles().await.map(|troubles| Vec::from_iter(troubles.into_iter().chain(pause)));
    answered(troubles.map(|troubles| match troubles.is_empty() {
        true => (StatusCode::OK, "ready\n".to_owned()),
        false => (StatusCode::SERVICE_UNAVAILABLE, troubles.join("\n") + "\n"),
    }))
}

async fn state(State(remote): State<Remote>, Query(filter): Query<OrderFilter>) -> Response {
    answered(remote.view(filter).await.map(axum::Json))
}
