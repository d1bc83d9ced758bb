// What a day or shift did, as a page over the board.

/** @import { Child, Report, Tag } from "./types.js" */
import { read } from "./control.js";
import { byId, h, patch } from "./dom.js";
import { capitalised, DAY, HOUR, length, number, SECOND } from "./formats.js";
import { store } from "./store.js";
import { figure } from "./summary.js";
import { clock, date, limit, moment, now, pickerValues } from "./time.js";

/** Of each table. The CSV file has all. */
const SHOWN_ROWS = 200;
/** @type {["working" | "setup" | "down" | "idle", string][]} */
const SHARES = [
  ["working", "good"],
  ["setup", "info"],
  ["down", "bad"],
  ["idle", "idle"],
];

/** @type {Record<string, string>} */
let period = {};
/** @type {Report | null} */
let report = null;
let failure = "";

const dialog = () => /** @type {HTMLDialogElement} */ (byId("report"));

/** @param {Record<string, string>} wanted */
async function show(wanted) {
  [period, report, failure] = [wanted, null, ""];
  draw();
  try {
    const answer = await (await read(`api/report?${new URLSearchParams(wanted)}`)).json();
    if (period === wanted) report = answer;
  } catch (error) {
    if (period === wanted) failure = capitalised(/** @type {Error} */ (error).message);
  }
  draw();
}

/** A plain link could not bring the token. */
async function download() {
  try {
    const answer = await read(`api/report?${new URLSearchParams({ ...period, format: "csv" })}`);
    const link = document.createElement("a");
    link.href = URL.createObjectURL(await answer.blob());
    link.download = `report-${dayOf(Date.parse(report?.since ?? ""))}.csv`;
    link.click();
    URL.revokeObjectURL(link.href);
  } catch (error) {
    failure = capitalised(/** @type {Error} */ (error).message);
    draw();
  }
}

/** @param {number} instant */
const dayOf = (instant) => pickerValues(instant + 1)[0];

/** Hours do not turn into days, as a day has fewer than 24 open ones. @param {number} seconds */
function time(seconds) {
  if (seconds * SECOND >= DAY) return `${number(Math.round((seconds * SECOND) / HOUR))} h`;
  return seconds > 0 ? length(seconds * SECOND) : "–";
}

/** `names` is how many of the columns have text. @type {(title: string, heads: string[], names: number, rows: Child[][]) => Tag} */
function table(title, heads, names, rows) {
  /** @type {(tag: string, cells: Child[]) => Tag} */
  const row = (tag, cells) =>
    h(
      "tr",
      {},
      cells.map((cell, column) => h(tag, { class: column < names && "text" }, cell)),
    );
  const body = rows.slice(0, SHOWN_ROWS).map((cells) => row("td", cells));
  return h(
    "section",
    { key: title, "aria-label": title },
    h("h3", {}, title),
    rows.length ? h("table", {}, h("thead", {}, row("th", heads)), h("tbody", {}, body)) : h("small", {}, "None"),
    rows.length > SHOWN_ROWS && h("small", {}, `The CSV file has ${number(rows.length - SHOWN_ROWS)} more.`),
  );
}

/** @param {Report} it */
function content(it) {
  const [since, until] = [it.since, it.until].map(Date.parse).map((at) => `${date(at)} ${clock(at, false)}`);
  const machines = it.machines.map((row) => [
    row.machine,
    h(
      "span.shares",
      {},
      SHARES.map(
        ([key, tone]) => row[key] > 0 && h("i", { class: tone, title: key, style: `flex:${row[key] / row.open}` }),
      ),
    ),
    ...[row.open, ...SHARES.map(([key]) => row[key])].map(time),
    `${Math.round(100 * row.load)}%`,
    ...[row.good, row.scrap].map(number),
  ]);
  const orders = it.orders.map((row) => [
    row.order,
    row.item,
    ...[row.good, row.scrap].map(number),
    row.due && limit(row.due),
    moment(row.end),
    row.late > 0 && h("em.bad", {}, length(row.late * SECOND)),
  ]);
  const downtime = it.downtime.map((row) => [row.reason ?? "No reason given", row.machine, row.count, time(row.down)]);
  const times = it.times.map((row) => [
    row.item,
    row.operation,
    row.machine,
    number(row.quantity),
    ...[row.planned, row.real].map(time),
    row.planned > 0 && `${Math.round((100 * row.real) / row.planned)}%`,
  ]);
  return [
    h("small", {}, `${since} to ${until}${it.journal_begins ? ". The journal has nothing earlier." : ""}`),
    h(
      "div.figures",
      {},
      figure("Orders finished", number(it.orders_finished), ""),
      figure("Late", number(it.orders_late), "", it.orders_late ? "warn" : undefined),
      figure("Good", number(it.good), "pieces"),
      figure("Scrap", number(it.scrap), "pieces", it.scrap ? "warn" : undefined),
      figure("Bottleneck", it.bottleneck ?? "–", ""),
    ),
    table(
      "Machines",
      ["Machine", "", "Open", "Working", "Setup", "Down", "Idle", "Load", "Good", "Scrap"],
      2,
      machines,
    ),
    table("Finished orders", ["Order", "Item", "Good", "Scrap", "Due", "Ended", "Late"], 2, orders),
    table("Downtime", ["Reason", "Machine", "Times", "Length"], 2, downtime),
    table(
      "Planned against real",
      ["Item", "Operation", "Machine", "Pieces", "Planned", "Real", "Real / planned"],
      3,
      times,
    ),
  ];
}

function draw() {
  const yesterday = new Date(Date.parse(dayOf(now())) - DAY).toISOString().slice(0, 10);
  /** @type {Record<string, Record<string, string>>} */
  const periods = {
    Today: {},
    Yesterday: { since: yesterday, until: yesterday },
    ...(store.view?.has_shifts && { "This shift": { shift: "current" }, "Last shift": { shift: "last" } }),
  };
  const tabs = Object.entries(periods).map(([words, it]) =>
    h("button", { "aria-pressed": JSON.stringify(it) === JSON.stringify(period), onclick: () => show(it) }, words),
  );
  /** @type {(name: string, label: string) => Tag} */
  const day = (name, label) => {
    /** @param {{target: HTMLInputElement}} event */
    const onchange = ({ target: { value } }) =>
      value && show({ since: period.since ?? value, until: period.until ?? value, [name]: value });
    return h("label", { key: name }, `${label} `, h("input", { type: "date", value: period[name] ?? "", onchange }));
  };
  patch(
    dialog(),
    h(
      "div.head",
      {},
      h("h2", {}, "Report"),
      h("div.group", {}, tabs),
      day("since", "From"),
      day("until", "to"),
      h("button.end", { key: "csv", disabled: !report, onclick: download }, "Save as CSV"),
      h("button.icon", { "aria-label": "Close", onclick: () => dialog().close() }, "×"),
    ),
    h(
      "div.body",
      { key: "body" },
      failure && h("p.banner.bad", { role: "alert" }, failure),
      report ? content(report) : !failure && h("p.empty", {}, "Reading the journal…"),
    ),
  );
}

export function reportButton() {
  const onclick = () => {
    show({});
    dialog().showModal();
  };
  return h("button", { onclick }, "Report");
}
