//! A plan as a Gantt chart in SVG: a row for each machine and vehicle, and a colour for each order.

use std::collections::BTreeMap;

use super::dates::Dates;
use super::schedule::{Row, Schedule};
use super::stops::StopRow;
use crate::cli::output::Printable;
use crate::model::Span;
use crate::process::State;

const WIDTH: f64 = 1200.0;
const ROW: f64 = 28.0;
const TOP: f64 = 64.0;
const MARGIN: f64 = 24.0;
/// The width of a letter, near enough.
const LETTER: f64 = 7.0;
const LOWEST_LABEL: f64 = 11.0;
const LONGEST_LABEL: usize = 32;
const DAY: i64 = 86_400_000;
/// Of one machine. More could not be told apart.
const MOST_CLOSURES: usize = 600;
/// In seconds.
const TICK_STEPS: [i64; 15] = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 43_200, 86_400];

pub(super) fn escaped(text: &str) -> String {
    // XML has no way to write these two.
    let text = text.replace(['\u{FFFE}', '\u{FFFF}'], "\u{FFFD}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn tick_step(makespan: Span) -> i64 {
    let least = makespan.0 / 12;
    let days = (1..).map(|doublings| 86_400_000 << doublings);
    let steps = [1, 10, 100].into_iter().chain(TICK_STEPS.map(|seconds| seconds * 1000));
    steps.chain(days).find(|&step| step > least).unwrap_or(1)
}

/// Each with its label. With dates, they are at round times of the plant's clocks.
fn ticks(schedule: &Schedule<'_>) -> Vec<(Span, String)> {
    let step = tick_step(schedule.makespan);
    let local = |dates: &Dates, tick: Span| (dates.start + tick).on_clocks_of(&dates.zone);
    let of_day =
        |dates: &Dates| local(dates, Span::ZERO).time().duration_since(jiff::civil::Time::MIN).as_millis() as i64;
    let first = schedule.dates.as_ref().map_or(0, |dates| (-of_day(dates)).rem_euclid(step.min(DAY)));
    let label = |tick: Span| match &schedule.dates {
        Some(dates) => local(dates, tick)
            .strftime(if step >= DAY {
                "%a %-d %b"
            } else if step >= 60_000 {
                "%-d %b %R"
            } else {
                "%T"
            })
            .to_string(),
        None => tick.to_string(),
    };
    (first..=schedule.makespan.0).step_by(step as usize).map(|tick| (Span(tick), label(Span(tick)))).collect()
}

pub(super) fn chart(initial: &State, schedule: &Schedule<'_>) -> String {
    let plant = initial.plant();
    let label = |id: &str| id.chars().take(LONGEST_LABEL).collect::<String>();
    let vehicles = plant.vehicles.iter().map(|vehicle| &*vehicle.id);
    let names: Vec<&str> = plant.machines.iter().map(|machine| &*machine.id).chain(vehicles).collect();
    let longest = names.iter().map(|id| label(id).chars().count()).max().unwrap_or(0);
    let (left, bottom) = (MARGIN + LETTER * longest as f64 + 8.0, TOP + ROW * names.len() as f64);
    let x = |time: Span| left + (WIDTH - 2.0 * MARGIN - left) * time.0 as f64 / schedule.makespan.0.max(1) as f64;
    let height = bottom + 40.0;
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}" height="{height}" font-family="sans-serif" font-size="12">"#
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.into(),
        format!(r#"<text x="{MARGIN}" y="26" font-size="16" font-weight="bold">{}</text>"#, escaped(plant.name())),
        format!(
            r#"<text x="{MARGIN}" y="46" fill="dimgray">{}</text>"#,
            escaped(schedule.verdict().lines().next().unwrap_or_default())
        ),
    ];
    for (tick, label) in ticks(schedule) {
        let (x, y) = (x(tick), bottom + 18.0);
        parts.push(format!(r#"<path d="M{x:.1} {TOP}V{bottom}" stroke="gainsboro"/>"#));
        parts.push(format!(r#"<text x="{x:.1}" y="{y}" text-anchor="middle" fill="dimgray">{label}</text>"#));
    }
    for (row, id) in names.iter().enumerate() {
        let (x, y) = (left - 8.0, TOP + ROW * row as f64 + 18.0);
        parts.push(format!(r#"<text x="{x}" y="{y}" text-anchor="end">{}</text>"#, escaped(&label(id))));
    }
    let mut hues = BTreeMap::new();
    let of_machines = schedule.operations.iter().map(|row| (plant.machine_named(row.machine).unwrap_or(0), row));
    let stops: Vec<Row<'_>> = schedule.stops.iter().map(as_row).collect();
    let of_vehicles =
        stops.iter().map(|row| (plant.machines.len() + plant.vehicle_named(row.machine).unwrap_or(0), row));
    let is_batch = |line: usize| plant.machines.get(line).is_some_and(|machine| machine.batch.is_some());
    // The lots of a batch lie one above the other. For each run: how many it has, and how many are drawn.
    let mut batches = BTreeMap::<_, (f64, f64)>::new();
    for (line, row) in of_machines.clone().filter(|&(line, _)| is_batch(line)) {
        batches.entry((line, row.from, row.end)).or_default().0 += 1.0;
    }
    for (line, row) in of_machines.chain(of_vehicles).filter(|(_, row)| row.from < schedule.makespan) {
        // The golden angle keeps neighbouring orders apart in colour.
        let next_hue = hues.len() * 1375 / 10 % 360;
        let hue = *hues.entry(row.order).or_insert(next_hue);
        let (lots, above) = batches.get_mut(&(line, row.from, row.end)).map_or((1.0, 0.0), |(lots, drawn)| {
            *drawn += 1.0;
            (*lots, *drawn - 1.0)
        });
        let height = ((ROW - 6.0) / lots * 100.0).floor() / 100.0;
        let y = ((TOP + ROW * line as f64 + 3.0 + above * height) * 100.0).round() / 100.0;
        parts.push(bar(
            row,
            [row.from, row.start, row.end].map(|it| x(it.min(schedule.makespan))),
            [y, height],
            hue,
            schedule.is_late(row.order),
            schedule.dates.as_ref(),
        ));
    }
    // Over the bars, as work pauses there.
    for (line, station) in initial.stations().iter().enumerate() {
        let closures = station
            .hours
            .iter()
            .flat_map(|it| it.closures(initial.now(), initial.now() + schedule.makespan, MOST_CLOSURES));
        for [from, until] in closures.map(|(from, until)| [from, until].map(|it| x(it - initial.now()))) {
            let (y, width) = (TOP + ROW * line as f64, until - from);
            parts.push(format!(
                r#"<rect class="closed" x="{from:.1}" y="{y}" width="{width:.1}" height="{ROW}" fill="whitesmoke" fill-opacity="0.8"><title>closed</title></rect>"#
            ));
        }
    }
    parts.join("\n") + "\n</svg>\n"
}

/// Driving to anything but a drop is drawn like a setup.
fn as_row<'a>(stop: &StopRow<'a>) -> Row<'a> {
    let start = if stop.action == "drop" { stop.start } else { stop.end };
    let (order, operation) = (stop.order.unwrap_or(stop.location), stop.action);
    let (from, end) = (stop.start, stop.end);
    Row {
        order,
        operation,
        piece: stop.piece,
        quantity: 1,
        machine: stop.vehicle,
        from,
        start,
        end,
        setup: start - from,
    }
}

/// A setup is grey, and an order that misses its deadline is framed in red.
fn bar(
    row: &Row<'_>,
    [from, start, end]: [f64; 3],
    [y, height]: [f64; 2],
    hue: usize,
    is_late: bool,
    dates: Option<&Dates>,
) -> String {
    let width = (end - start).max(0.5);
    let piece = match (row.piece, row.quantity) {
        (None, 1) => String::new(),
        (Some(piece), 1) => format!(" (piece {piece})"),
        (None, pieces) => format!(" ({pieces} pieces)"),
        (Some(lot), pieces) => format!(" (lot {lot}, {pieces} pieces)"),
    };
    let [begins, ends] = [row.start, row.end].map(|it| dates.map_or_else(|| it.to_string(), |dates| dates.spelt(it)));
    let title = escaped(&format!("{} of {}{piece}: {begins} to {ends}", row.operation, row.order));
    let stroke = if is_late { r#"stroke="red" stroke-width="2""# } else { r#"stroke="white" stroke-width="0.5""# };
    let mut bar = format!("<g><title>{title}</title>");
    if row.setup > Span::ZERO {
        bar += &format!(r#"<rect x="{from:.1}" y="{y}" width="{:.1}" height="{height}" fill="silver"/>"#, start - from);
    }
    bar += &format!(
        r#"<rect x="{start:.1}" y="{y}" width="{width:.1}" height="{height}" fill="hsl({hue},65%,72%)" {stroke}/>"#
    );
    if LETTER * row.order.chars().count() as f64 + 4.0 < width && height >= LOWEST_LABEL {
        let (x, y) = (start + width / 2.0, y + height / 2.0 + 4.0);
        bar += &format!(r#"<text x="{x:.1}" y="{y}" text-anchor="middle">{}</text>"#, escaped(row.order));
    }
    bar + "</g>"
}
