//! The files of the board and the terminal, which are part of the binary. They hold nothing of the plant.

use axum::Router;
use axum::http::{HeaderName, header};
use axum::routing::get;

/// No inline code, no other origin, no framing, and no way for the page's scripts to turn text into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

macro_rules! files {
    ($($name:literal)*) => { [$((concat!("/board/", $name), include_str!(concat!("../../../web/board/", $name)))),*] };
}

const PAGES: [(&str, &str); 2] = [
    ("/", include_str!("../../../web/board/index.html")),
    ("/terminal/{machine}", include_str!("../../../web/board/terminal/index.html")),
];
const FILES: &[(&str, &str)] = &files!(
    "icon.svg" "theme.css" "page.css" "gantt.css" "floor.css" "panels.css" "report.css"
    "main.js" "dom.js" "store.js" "feed.js" "time.js" "words.js" "header.js" "summary.js" "gantt.js" "bars.js"
    "timescale.js" "floor.js" "map.js" "placement.js" "lists.js" "detail.js" "reason.js" "actions.js" "control.js"
    "dialog.js" "keys.js" "orderforms.js" "report.js" "formats.js" "tokens.js"
    "terminal/terminal.css" "terminal/main.js" "terminal/link.js" "terminal/screens.js" "terminal/counts.js"
    "terminal/parts.js"
);

pub(super) fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    PAGES.iter().chain(FILES).fold(Router::new(), |routes, &(path, text)| {
        let kind = match path.rsplit('.').next() {
            Some("css") => "text/css; charset=utf-8",
            Some("svg") => "image/svg+xml",
            Some("js") => "text/javascript; charset=utf-8",
            _ => "text/html; charset=utf-8",
        };
        routes.route(path, get(sent(kind, text)))
    })
}

pub(super) fn sent<T>(kind: &'static str, body: T) -> ([(HeaderName, &'static str); 6], T) {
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
