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
use crate::service::runtime::{Remote, off_thread};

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
    remote.failure().map_or_else(|| "ok\n".into_response(), unavailable)
}

fn unavailable(cause: String) -> Response {
    (StatusCode::SERVICE_UNAVAILABLE, cause + "\n").into_response()
}

async fn readyz(State(remote): State<Remote>) -> Response {
    if let Some(cause) = remote.absence() {
        return unavailable(cause);
    }
    let pause = (remote.is_paused().await == Some(true)).then(|| "dispatching is paused by an operator".to_owned());
    let troubles = remote.troubles().await.map(|troubles| Vec::from_iter(troubles.into_iter().chain(pause)));
    answered(troubles.map(|troubles| match troubles.is_empty() {
        true => "ready\n".into_response(),
        false => unavailable(troubles.join("\n")),
    }))
}

async fn state(State(remote): State<Remote>, Query(filter): Query<OrderFilter>) -> Response {
    let view = remote.view(filter).await;
    // Writing out a large one would hold up the sockets.
    answered(off_thread(move || Ok(view.map(|view| axum::Json(view).into_response()))).await.ok().flatten())
}
