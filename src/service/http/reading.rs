//! The routes that tell of the plant, and change nothing.

use axum::Json;
use axum::body::Body;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Path, Query, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::json;

use super::pages::sent;
use super::{Refusal, Shared, answered};
use crate::engine::OrderFilter;
use crate::formats::events;
use crate::service::board::Viewport;
use crate::service::report::Period;
use crate::service::runtime::off_thread;

const JSON: &str = "application/json";

pub(super) async fn metrics(State(server): Shared) -> Response {
    let kind = [(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")];
    answered(server.remote.metrics().await.map(|text| (kind, text)))
}

pub(super) async fn state(State(server): Shared, Query(filter): Query<OrderFilter>) -> Response {
    let view = server.remote.view(filter).await;
    // Writing out a large one would hold up the sockets.
    answered(off_thread(move || Ok(view.map(|view| Json(view).into_response()))).await.ok().flatten())
}

pub(super) async fn plant(State(server): Shared) -> Response {
    let plant = server.remote.plant().await;
    answered(off_thread(move || Ok(plant.map(|(plant, _)| sent(JSON, plant.to_json())))).await.ok().flatten())
}

pub(super) async fn board(State(server): Shared, Query(viewport): Query<Viewport>) -> Response {
    answered(server.board.view(viewport).await.map(|json| sent(JSON, json)))
}

#[derive(Deserialize)]
pub(super) struct Scan {
    #[serde(default)]
    find: String,
}

pub(super) async fn terminal(
    State(server): Shared,
    Path(machine): Path<String>,
    Query(Scan { find }): Query<Scan>,
    headers: HeaderMap,
) -> Result<Response, Refusal> {
    server.guard.check_read(&headers, Some(&machine))?;
    let writes = server.guard.writes_of_terminal(&headers, &machine);
    let view = server.remote.terminal(machine, find).await.ok_or_else(Refusal::stopped)?;
    let mut view = view.map_err(|cause| Refusal(StatusCode::NOT_FOUND, cause))?;
    view["writes"] = writes.into();
    Ok(sent(JSON, view.to_string()).into_response())
}

pub(super) async fn promise(State(server): Shared, headers: HeaderMap, body: Body) -> Result<Response, Refusal> {
    server.guard.check_origin(&headers)?;
    let (payload, _) = server.payload(body).await?;
    let promise = server.remote.promise(move |engine| events::inquiry(&payload, engine.state().plant())).await;
    Ok(match promise.ok_or_else(Refusal::stopped)? {
        Ok(promise) => Json(promise).into_response(),
        Err(it) => {
            let answer = json!({"result": "rejected", "code": it.code.name(), "message": it.message});
            (StatusCode::UNPROCESSABLE_ENTITY, Json(answer)).into_response()
        }
    })
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Format {
    #[default]
    Json,
    Csv,
}

#[derive(Deserialize)]
pub(super) struct ReportQuery {
    #[serde(flatten)]
    period: Period,
    #[serde(default)]
    format: Format,
}

pub(super) async fn report(
    State(server): Shared,
    query: Result<Query<ReportQuery>, QueryRejection>,
) -> Result<Response, Refusal> {
    let bad = |cause: String| Refusal(StatusCode::BAD_REQUEST, cause);
    let Query(ReportQuery { period, format }) = query.map_err(|cause| bad(cause.body_text()))?;
    let (plant, now) = server.remote.plant().await.ok_or_else(Refusal::stopped)?;
    let written = server.remote.report(period.resolve(&plant, now).map_err(bad)?, now, move |report| match format {
        Format::Json => sent(JSON, json!(report).to_string()),
        // With the mark, spreadsheets take it for UTF-8.
        Format::Csv => sent("text/csv; charset=utf-8", format!("\u{FEFF}{}\n", report.csv())),
    });
    Ok(written.await.map_err(|cause| Refusal(StatusCode::SERVICE_UNAVAILABLE, cause.to_string()))?.into_response())
}
