//! The routes that write: an operator's commands, and a machine's events.

use axum::Json;
use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::json;

use super::{Refusal, Shared};

pub(super) async fn terms(State(server): Shared, headers: HeaderMap) -> Response {
    ([(header::CACHE_CONTROL, "no-store")], Json(json!({"writes": server.guard.writes(&headers)}))).into_response()
}

pub(super) async fn commands(server: Shared, headers: HeaderMap, body: Body) -> Result<Response, Refusal> {
    write(server, None, &headers, body).await
}

pub(super) async fn machine_events(
    server: Shared,
    Path(machine): Path<String>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response, Refusal> {
    write(server, Some(machine), &headers, body).await
}

async fn write(
    State(server): Shared,
    machine: Option<String>,
    headers: &HeaderMap,
    body: Body,
) -> Result<Response, Refusal> {
    server.guard.check_write(headers, machine.as_deref())?;
    let (payload, _turn) = server.payload(body).await?;
    if let Some(cause) = server.guard.veto.as_ref().and_then(|veto| veto(machine.as_deref(), &payload)) {
        return Err(Refusal(StatusCode::FORBIDDEN, cause));
    }
    let answers = server.remote.write(machine, payload).await.ok_or_else(Refusal::stopped)?;
    Ok(Json(answers.map_err(|cause| Refusal(StatusCode::SERVICE_UNAVAILABLE, cause))?).into_response())
}
