// The map: paths or a network's edges, the machines at their places, and the vehicles on their routes.

/** @import { Child, Floor, Journey, Lane, Place, Point, Subject } from "./types.js" */
import { h } from "./dom.js";
import { isToScale, placed, projection } from "./placement.js";
import { opener, store } from "./store.js";
import { now } from "./time.js";
import { condition, title } from "./words.js";

/** With fewer square pixels than this for each thing, names give way to marks. */
const ROOM_FOR_NAME = 5000;
const LETTER = 6.6;

/** Each moving vehicle's first leg in pixels. @type {Map<string, {way: Point[], drive: [number, number]}>} */
const drives = new Map();

/** @param {string} name */
const short = (name) => (name.length > 14 ? `${name.slice(0, 13)}…` : name);

/** @type {(type: Subject["type"], id: string, label: string) => Record<string, unknown>} */
function clickable(type, id, label) {
  const onclick = opener(type, id);
  /** @param {KeyboardEvent} event */
  const onkeydown = (event) => void (event.key === "Enter" && onclick());
  return { key: `${type} ${id}`, role: "button", tabindex: 0, "aria-label": label, onclick, onkeydown };
}

/** @type {(lane: Lane, isRoomy: boolean) => number} */
const chipWidth = (lane, isRoomy) => (isRoomy ? short(lane.id).length * LETTER + 26 : lane.type === "machine" ? 9 : 12);

/** @type {(lane: Lane, at: Point, isRoomy: boolean) => Child} */
function chip(lane, [x, y], isRoomy) {
  const [words, tone] = condition(lane);
  const label = [lane.id, words, lane.current && title(lane.current)].filter(Boolean).join(", ");
  const width = chipWidth(lane, isRoomy);
  const height = isRoomy ? 22 : width;
  const isPicked = store.subject?.type === lane.type && store.subject.id === lane.id;
  const corner = lane.type === "vehicle" ? height / 2 : height / 4;
  const looks = {
    class: [lane.type, tone, !isRoomy && "mark", isPicked && "picked"],
    transform: `translate(${x} ${y})`,
  };
  return h(
    "g.chip",
    { ...clickable(lane.type, lane.id, label), ...looks, tabindex: isRoomy ? 0 : -1 },
    h("title", {}, label),
    h("rect", { x: -width / 2, y: -height / 2, width, height, rx: corner }),
    isRoomy && [h("circle", { cx: 11 - width / 2, r: 3.5 }), h("text", { x: 19 - width / 2, y: 4 }, short(lane.id))],
  );
}

/** In rows above their place. @type {(lanes: Lane[], at: Point, isRoomy: boolean) => Child} */
function machinesAt(lanes, [x, y], isRoomy) {
  const across = Math.min(lanes.length, isRoomy ? 2 : Math.ceil(Math.sqrt(lanes.length * 2)));
  const pitch = Math.max(...lanes.map((lane) => chipWidth(lane, isRoomy))) + (isRoomy ? 4 : 2);
  return lanes.map((lane, count) => {
    const rise = (Math.floor(count / across) + 1) * (isRoomy ? 26 : 11);
    return chip(lane, [x + ((count % across) - (across - 1) / 2) * pitch, y - rise], isRoomy);
  });
}

/** @type {(link: Floor["links"][number], from?: Point, to?: Point, isNamed?: boolean) => Child} */
function path(link, from, to, isNamed) {
  if (!from || !to) return null;
  const middle = `translate(${(from[0] + to[0]) / 2} ${(from[1] + to[1]) / 2})`;
  const turned = `${middle} rotate(${(Math.atan2(to[1] - from[1], to[0] - from[0]) * 180) / Math.PI})`;
  const label = `${link.id}${link.state === "path" ? "" : `, ${link.state === "shut" ? "closed" : link.state}`}`;
  return h(
    "g.link",
    { ...(link.order ? clickable("order", link.order, label) : {}), key: link.id, class: `is-${link.state}` },
    h("title", {}, label),
    h("line", { x1: from[0], y1: from[1], x2: to[0], y2: to[1] }),
    link.state === "shut" && h("path", { d: "M-5-5 5 5M-5 5 5-5", transform: middle }),
    link.state !== "shut" && link.one_way && h("path", { d: "M-2-3 2 0-2 3", transform: turned }),
    isNamed && link.state !== "running" && h("text", { transform: middle, y: -7 }, short(link.id)),
  );
}

/** Where a vehicle should be by now. @type {(way: Point[], drive: [number, number]) => Point} */
function along(way, [departs, arrives]) {
  const lengths = way.slice(1).map(([x, y], step) => Math.hypot(x - way[step][0], y - way[step][1]));
  const share = Math.max(0, (now() - departs) / Math.max(arrives - departs, 1));
  let left = share * lengths.reduce((sum, length) => sum + length, 0);
  for (const [step, length] of lengths.entries()) {
    const [[x, y], [toX, toY]] = [way[step], way[step + 1]];
    if (left < length) return [x + ((toX - x) * left) / length, y + ((toY - y) * left) / length];
    left -= length;
  }
  return way[way.length - 1];
}

/** @type {(journey: Journey, pixels: (place: Place) => Point[], isPicked: boolean) => Child} */
function route(journey, pixels, isPicked) {
  let last = pixels(journey.place);
  return journey.legs.map(({ way, released }, position) => {
    const points = [...last, ...way.flatMap(pixels)];
    last = points.slice(-1);
    if (position === 0 && journey.drive && points.length) drives.set(journey.id, { way: points, drive: journey.drive });
    const looks = [released ? "released" : "later", isPicked && "picked"];
    return [
      h("polyline.route", { class: looks, points: points.join(" ") }),
      (released || isPicked) && last.map(([cx, cy]) => h("circle.route", { class: looks, cx, cy, r: 9 })),
    ];
  });
}

/** @type {(floor: Floor, lanes: Lane[], size: Point) => Child} */
export function map(floor, lanes, size) {
  const [points, hasScale] = [placed(floor), isToScale(floor)];
  const mapped = lanes.filter((lane) => lane.at !== null || floor.is_network);
  const isRoomy = (size[0] * size[1]) / (points.size + mapped.length) > ROOM_FOR_NAME;
  const project = projection([...points.values()], size, isRoomy ? [90, 48] : [36, 36], hasScale ? 2 : 4);
  const pixels = (/** @type {Place} */ place) => {
    const point = (hasScale && place.point) || points.get(place.location);
    return point ? [project(point)] : [];
  };
  const at = (/** @type {number} */ location) => pixels({ location })[0];
  const crews = new Map(floor.crews.map((crew) => [crew.id, crew.at]));
  const machines = lanes.filter((lane) => lane.type === "machine");
  const vehicles = new Map(lanes.filter((lane) => lane.type === "vehicle").map((lane) => [lane.id, lane]));
  const journeys = floor.vehicles.filter((journey) => vehicles.has(journey.id));
  const picked = store.subject?.type === "vehicle" ? store.subject.id : null;
  drives.clear();
  const routes = journeys.map((journey) => {
    const legs = isRoomy || journey.id === picked ? journey.legs : journey.legs.filter((leg) => leg.released);
    return route({ ...journey, legs }, pixels, journey.id === picked);
  });
  /** @type {Map<string, number>} */
  const parked = new Map();
  const vehicle = (/** @type {Journey} */ { id, place }) => {
    const [lane, [point], moving] = [vehicles.get(id), pixels(place), drives.get(id)];
    if (!lane || !point) return null;
    if (moving) return h("g", { key: id, "data-vehicle": id }, chip(lane, [0, 0], isRoomy));
    // Those that stand at one place are fanned out.
    const before = parked.get(String(point)) ?? 0;
    parked.set(String(point), before + 1);
    const spot = isRoomy ? [point[0], point[1] - before * 23] : [point[0] + (before % 6) * 7, point[1]];
    return h("g", { key: id, transform: `translate(${spot})` }, chip(lane, [0, 0], isRoomy));
  };
  const place = (/** @type {Floor["places"][number]} */ { at: location, id, charges }) =>
    h(
      "g.place",
      { transform: `translate(${at(location)})` },
      h("title", {}, charges ? `${id}, with chargers` : id),
      h("circle", { r: isRoomy ? 5 : 3 }),
      charges && h("path", { d: "m-13-19-6 8h4l-1 6 6-8h-4z" }),
      (isRoomy || points.size <= 30) && h("text", { y: isRoomy ? 25 : 18 }, short(id)),
    );
  // On a network, a machine at work is shown on its edge.
  const worked = floor.links.filter((link) => link.state === "running");
  const edgeOf = (/** @type {Lane} */ lane) => worked.find((link) => link.order === lane.current?.order);
  const stationed = floor.places.map(({ at: location }) => {
    const here = machines.filter((lane) => (crews.get(lane.id) ?? lane.at) === location && !edgeOf(lane));
    return machinesAt(here, at(location), isRoomy);
  });
  const onEdges = machines.map((lane) => {
    const [from, to] = [edgeOf(lane)?.from, edgeOf(lane)?.to].map((end) => at(end ?? -1));
    return from && to && chip(lane, [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2], isRoomy);
  });
  return h(
    "svg",
    { width: size[0], height: size[1], role: "group", "aria-label": "Map", class: floor.is_network && "network" },
    h(
      "g",
      {},
      floor.links.map((link) => path(link, at(link.from), at(link.to), floor.is_network && isRoomy)),
    ),
    h("g", {}, routes),
    h("g", {}, floor.places.map(place)),
    h("g", {}, stationed, onEdges),
    h("g", {}, journeys.map(vehicle)),
  );
}

export function moveVehicles() {
  for (const marker of document.querySelectorAll("[data-vehicle]")) {
    const moving = drives.get(marker.getAttribute("data-vehicle") ?? "");
    const place = moving && `translate(${along(moving.way, moving.drive).map(Math.round)})`;
    if (place && marker.getAttribute("transform") !== place) marker.setAttribute("transform", place);
  }
}
