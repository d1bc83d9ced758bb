// Where each place is drawn. Places without coordinates are spread out by their links.

/** @import { Floor, Point } from "./types.js" */

/** Pairs of places that one spreading may look at, so that a large network does not hold up the page. */
const MOST_PAIRS = 4e6;

let last = { key: "", points: /** @type {Map<number, Point>} */ (new Map()) };

/** How many links lie between the place at this position and each other. @type {(links: number[][], from: number) => number[]} */
function hops(links, from) {
  const counts = links.map(() => Infinity);
  counts[from] = 0;
  const reached = [from];
  for (const at of reached) {
    for (const next of links[at].filter((it) => counts[it] === Infinity)) {
      counts[next] = counts[at] + 1;
      reached.push(next);
    }
  }
  return counts;
}

/** Stress majorisation, from columns by the distance from the first place. @type {(floor: Floor) => Point[]} */
function spread({ places, links }) {
  const positions = new Map(places.map((place, position) => [place.at, position]));
  /** @type {number[][]} */
  const neighbours = places.map(() => []);
  for (const link of links) {
    const [from, to] = [positions.get(link.from), positions.get(link.to)];
    if (from === undefined || to === undefined) continue;
    neighbours[from].push(to);
    neighbours[to].push(from);
  }
  const columns = Math.ceil(Math.sqrt(places.length * 2));
  /** @type {Map<number, number>} */
  const filled = new Map();
  /** @type {Point[]} */
  const points = hops(neighbours, 0).map((count, position) => {
    const column = count === Infinity || links.length === 0 ? position % columns : count;
    filled.set(column, (filled.get(column) ?? 0) + 1);
    return [column, filled.get(column) ?? 0];
  });
  const rounds = links.length ? Math.min(200, Math.floor(MOST_PAIRS / places.length ** 2)) : 0;
  const apart = rounds ? places.map((_, position) => hops(neighbours, position)) : [];
  for (let round = 0; round < rounds; round++) {
    points.forEach(([x, y], one) => {
      let [sumX, sumY, weights] = [0, 0, 0];
      points.forEach(([otherX, otherY], other) => {
        if (other === one) return;
        const wanted = Math.min(apart[one][other], columns * 2);
        const stretch = wanted / (Math.hypot(x - otherX, y - otherY) || 1);
        sumX += (otherX + (x - otherX) * stretch) / wanted ** 2;
        sumY += (otherY + (y - otherY) * stretch) / wanted ** 2;
        weights += 1 / wanted ** 2;
      });
      if (weights) points[one] = [sumX / weights, sumY / weights];
    });
  }
  return points;
}

/** @param {Floor} floor */
export const isToScale = (floor) => floor.places.every((place) => place.point);

/** In the plant's units, by each place's `at`. @param {Floor} floor */
export function placed(floor) {
  const key = JSON.stringify([floor.places, floor.links.map(({ from, to }) => [from, to])]);
  if (key !== last.key) {
    const points = isToScale(floor) ? floor.places.flatMap(({ point }) => (point ? [point] : [])) : spread(floor);
    last = { key, points: new Map(floor.places.map(({ at }, position) => [at, points[position]])) };
  }
  return last.points;
}

/**
 * From the plant's units to pixels, with y upwards. A sketch may be stretched more than a drawing to scale.
 * @type {(points: Point[], size: Point, margin: Point, mostStretch: number) => (point: Point) => Point}
 */
export function projection(points, size, margin, mostStretch) {
  const [across, up] = [0, 1].map((axis) => {
    const values = points.map((point) => point[axis]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return { middle: (low + high) / 2, scale: Math.max(size[axis] - 2 * margin[axis], 20) / (high - low || 1e-9) };
  });
  const most = Math.min(across.scale, up.scale) * mostStretch;
  return ([x, y]) => [
    size[0] / 2 + (x - across.middle) * Math.min(across.scale, most),
    size[1] / 2 - (y - up.middle) * Math.min(up.scale, most),
  ];
}
