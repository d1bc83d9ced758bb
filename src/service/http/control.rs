//! `/api/control`: the only route that writes.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, to_bytes};
use axum::extract::State;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use serde_json::json;
use tokio::sync::Semaphore;

use super::Guard;
use crate::model::limits;
use crate::service::runtime::Remote;

/// With the limit on a payload, this bounds the memory that writes can take.
const BODIES_AT_ONCE: usize = 4;
const BODY_TIMEOUT: Duration = Duration::from_secs(10);

struct Gate {
    remote: Remote,
    guard: Guard,
    bodies: Semaphore,
}

pub(super) struct Refusal(pub StatusCode, pub String);

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let mut response = (self.0, Json(json!({"message": self.1}))).into_response();
        if self.0 == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}

pub(super) fn routes<S>(remote: Remote, guard: Guard) -> Router<S> {
    let gate = Arc::new(Gate { remote, guard, bodies: Semaphore::new(BODIES_AT_ONCE) });
    Router::new().route("/api/control", get(terms).post(write)).with_state(gate)
}

async fn terms(State(gate): State<Arc<Gate>>, headers: HeaderMap) -> Response {
    ([(header::CACHE_CONTROL, "no-store")], Json(json!({"writes": gate.guard.writes(&headers)}))).into_response()
}

async fn write(State(gate): State<Arc<Gate>>, headers: HeaderMap, body: Body) -> Result<Response, Refusal> {
    gate.guard.check(&headers)?;
    let unavailable = |cause: String| Refusal(StatusCode::SERVICE_UNAVAILABLE, cause);
    let _turn = gate.bodies.acquire().await.map_err(|cause| unavailable(cause.to_string()))?;
    let most = limits::PAYLOAD_BYTES;
    let payload = tokio::time::timeout(BODY_TIMEOUT, to_bytes(body, most))
        .await
        .map_err(|_| Refusal(StatusCode::REQUEST_TIMEOUT, format!("the body took over {BODY_TIMEOUT:?} to arrive")))?
        .map_err(|_| Refusal(StatusCode::PAYLOAD_TOO_LARGE, format!("the body is cut short, or over {most} bytes")))?;
    let answers = gate.remote.control(payload).await.unwrap_or_else(|| Err("the engine has stopped".into()));
    Ok(Json(answers.map_err(unavailable)?).into_response())
}
