//! The HTTP routes, and what each needs of a client.

mod control;
mod guard;
mod https;
mod pages;
mod reading;
mod tokens;

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, to_bytes};
use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use bytes::Bytes;
pub(crate) use guard::{Guard, GuardFlags};
pub(crate) use https::HttpsFlags;
use https::HttpsListener;
pub(crate) use tokens::{Token, TokenFlag};
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::model::limits;
use crate::service::runtime::{Board, Remote};

/// With the limit on a payload, this bounds the memory that requests can take.
const BODIES_AT_ONCE: usize = 4;
const BODY_TIMEOUT: Duration = Duration::from_secs(10);

struct Server {
    remote: Remote,
    guard: Guard,
    board: Board,
    bodies: Semaphore,
}

type Shared = State<Arc<Server>>;

struct Refusal(StatusCode, String);

impl Refusal {
    fn stopped() -> Refusal {
        Refusal(StatusCode::SERVICE_UNAVAILABLE, "the engine has stopped".into())
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let mut response = (self.0, Json(serde_json::json!({"message": self.1}))).into_response();
        if self.0 == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}

impl Server {
    async fn payload(&self, body: Body) -> Result<(Bytes, SemaphorePermit<'_>), Refusal> {
        let (turn, most) = (self.bodies.acquire().await.map_err(|_| Refusal::stopped())?, limits::PAYLOAD_BYTES);
        let payload = tokio::time::timeout(BODY_TIMEOUT, to_bytes(body, most))
            .await
            .map_err(|_| {
                Refusal(StatusCode::REQUEST_TIMEOUT, format!("the body took over {BODY_TIMEOUT:?} to arrive"))
            })?
            .map_err(|_| {
                Refusal(StatusCode::PAYLOAD_TOO_LARGE, format!("the body is cut short, or over {most} bytes"))
            })?;
        Ok((payload, turn))
    }
}

pub(crate) async fn serve(listener: TcpListener, remote: Remote, guard: Guard, tls: Option<Arc<rustls::ServerConfig>>) {
    let (board, bodies) = (Board::spawn(remote.clone()), Semaphore::new(BODIES_AT_ONCE));
    let server = Arc::new(Server { remote, guard, board, bodies });
    let for_readers = Router::new()
        .route("/metrics", get(reading::metrics))
        .route("/api/state", get(reading::state))
        .route("/api/plant", get(reading::plant))
        .route("/api/report", get(reading::report))
        .route("/api/promise", post(reading::promise))
        .route("/board/view", get(reading::board))
        .route_layer(from_fn_with_state(server.clone(), admit_reader));
    let routes = pages::routes()
        .merge(for_readers)
        .route("/healthz", get(healthz))
        .route("/readyz", get(readyz))
        .route("/terminal/{machine}/view", get(reading::terminal))
        .route("/api/control", get(control::terms).post(control::commands))
        .route("/api/machines/{machine}/events", post(control::machine_events))
        .with_state(server);
    let outcome = match tls {
        Some(config) => axum::serve(HttpsListener::new(listener, config), routes).await,
        None => axum::serve(listener, routes).await,
    };
    if let Err(cause) = outcome {
        tracing::error!("HTTP has stopped: {cause}");
    }
}

async fn admit_reader(State(server): Shared, request: Request, next: Next) -> Result<Response, Refusal> {
    server.guard.check_read(request.headers(), None)?;
    Ok(next.run(request).await)
}

fn answered(answer: Option<impl IntoResponse>) -> Response {
    answer.ok_or((StatusCode::SERVICE_UNAVAILABLE, "the engine has stopped\n")).into_response()
}

async fn healthz(State(server): Shared) -> Response {
    server.remote.failure().map_or_else(|| "ok\n".into_response(), unavailable)
}

fn unavailable(cause: String) -> Response {
    (StatusCode::SERVICE_UNAVAILABLE, cause + "\n").into_response()
}

async fn readyz(State(server): Shared) -> Response {
    let remote = &server.remote;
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
