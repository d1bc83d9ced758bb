//! The board: its files, which are part of the binary, and the view that its page keeps asking for.

use axum::Router;
use axum::extract::{Query, State};
use axum::http::{HeaderName, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;

use super::answered;
use crate::service::board::Viewport;
use crate::service::runtime::{Board, Remote};

/// No inline code, no other origin, no framing, and no way for the page's scripts to turn text into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

macro_rules! files {
    ($($name:literal)*) => { [$((concat!("/board/", $name), include_str!(concat!("../../../web/board/", $name)))),*] };
}

const PAGE: &str = include_str!("../../../web/board/index.html");
const FILES: &[(&str, &str)] = &files!(
    "icon.svg" "theme.css" "page.css" "gantt.css" "floor.css" "panels.css"
    "main.js" "dom.js" "store.js" "feed.js" "time.js" "words.js" "header.js" "summary.js" "gantt.js" "bars.js"
    "timescale.js" "floor.js" "map.js" "placement.js" "lists.js" "detail.js" "reason.js" "actions.js" "control.js"
    "dialog.js" "keys.js"
);

pub(super) fn routes<S>(remote: Remote) -> Router<S> {
    let page = Router::new().route("/", get(sent("text/html; charset=utf-8", PAGE))).route("/board/view", get(view));
    let with_file = |routes: Router<Board>, &(path, text): &(&str, &'static str)| {
        let kind = match path.rsplit('.').next() {
            Some("css") => "text/css; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => "text/javascript; charset=utf-8",
        };
        routes.route(path, get(sent(kind, text)))
    };
    FILES.iter().fold(page, with_file).with_state(Board::spawn(remote))
}

fn sent<T>(kind: &'static str, body: T) -> ([(HeaderName, &'static str); 6], T) {
    let headers = [
        (header::CONTENT_TYPE, kind),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_FRAME_OPTIONS, "DENY"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    (headers, body)
}

async fn view(State(board): State<Board>, Query(viewport): Query<Viewport>) -> Response {
    answered(board.view(viewport).await.map(|json| sent("application/json", json).into_response()))
}
