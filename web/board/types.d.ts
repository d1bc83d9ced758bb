// What /board/view answers. Numeric instants are milliseconds from the Unix epoch; the others are RFC 3339.

export interface Bar {
  kind: "finished" | "withdrawn" | "running" | "planned" | "down" | "closed";
  from: number;
  until: number | null;
  setup: number;
  id: string | null;
  order: string | null;
  what: string | null;
  piece?: number;
  quantity?: number;
  /** Of a batch: each lot's order and pieces. */
  lots?: [string, number][];
  location?: string;
}

export interface Choice {
  order: string;
  operation: string;
  piece?: number | null;
}

export interface Reason {
  summary: string;
  policy?: string;
  score?: number;
  terms?: Record<string, number>;
  certified?: boolean;
  runner_up?: (Choice & { wait?: boolean; score: number; terms?: Record<string, number> }) | null;
}

export interface Work extends Bar {
  machine?: string;
  vehicle?: string;
  reason: Reason | null;
}

export interface Lane {
  type: "machine" | "vehicle";
  id: string;
  state: string;
  alarm: string | null;
  marked_down: boolean;
  current: Bar | null;
  at?: number | null;
  queue?: number;
  taken_back?: boolean;
  /** The order that a manual machine is to start. */
  suggested?: string | null;
  with?: string[] | null;
  unattended?: boolean;
  battery?: number | null;
  load?: number;
  bars?: Bar[];
  is_cut?: boolean;
}

export interface LaneDetail extends Lane {
  work: Work[];
  proposal: (Choice & { reason: Reason }) | null;
  suggestion: (Choice & { reason: Reason }) | null;
  holds: Choice | null;
  family: string | null;
  location: string | null;
}

export interface Order {
  order: string;
  state: "running" | "waiting" | "cancelled" | "finished" | "closed";
  item: string | null;
  description?: string | null;
  why: string | null;
  risk: "deadline" | "overdue" | "expected-late" | null;
  expected_end: string;
  likely_end: { p10: string; p90: string };
  /** In seconds. */
  late: number;
  /** Only a finished order has this, and it has no expected end. */
  end?: string;
  due: string | null;
  deadline: string | null;
  release_at: string;
  quantity: number;
  good: number;
  scrap: number;
  after: string[];
  priority: number;
  operations: number;
  operations_finished: number;
  held: boolean;
  expedited: boolean;
  pins: Record<string, string>;
}

export interface OrderDetail extends Order {
  work: Work[];
  to_start?: { operation: string; machines: string[] }[];
}

export type Point = [number, number];

export interface Place {
  location: number;
  point?: Point;
}

export interface Journey {
  id: string;
  place: Place;
  legs: { way: Place[]; released: boolean }[];
  drive: [number, number] | null;
}

export interface Floor {
  is_network: boolean;
  places: { at: number; id: string; point?: Point | null; charges?: boolean }[];
  links: { id: string; from: number; to: number; state: string; one_way?: boolean; order?: string | null }[];
  crews: { id: string; at: number }[];
  vehicles: Journey[];
}

export interface Alarm {
  alarm: string;
  message: string;
  since: string | null;
  machine?: string;
  vehicle?: string | null;
  orders?: string[];
  order?: string;
  operation?: string | null;
  piece?: number;
}

export interface View {
  plant: string;
  objective: string;
  policy: string;
  shadow: { agreed: number; differed: number } | null;
  paused: boolean;
  troubles: string[];
  zone: string;
  now: number;
  true_at: number;
  history_from: number;
  forecast_until: number | null;
  typical: number | null;
  counts: Record<"machines" | "vehicles", Record<string, number>>;
  open_orders: number;
  orders_at_risk: number;
  alarm_count: number;
  alarms: Alarm[];
  /** Each with its description. */
  products: [string, string | null][];
  has_shifts: boolean;
  forecast: { assumes: string[] } | null;
  resources: { id: string; capacity: number; in_use: number; marked_down: boolean }[];
  measures: Record<"finished_orders" | "late_orders" | "utilisation", number>;
  floor: Floor | null;
  lanes: { found: number; rows: Lane[] };
  orders: { found: number; first: number; page: number; rows: Order[] };
  detail: OrderDetail | LaneDetail | Work | null;
}

export interface Promised extends Pick<Order, "expected_end" | "likely_end" | "late"> {
  delays: { order: string; due: string; late: number }[];
}

/** Its lengths of time are in seconds. */
export interface Report extends Record<"orders_finished" | "orders_late" | "good" | "scrap", number> {
  since: string;
  until: string;
  journal_begins: string | null;
  bottleneck: string | null;
  machines: ({ machine: string } & Record<
    "open" | "working" | "setup" | "down" | "idle" | "load" | "good" | "scrap",
    number
  >)[];
  downtime: { reason: string | null; machine: string; count: number; down: number }[];
  times: { item: string | null; operation: string; machine: string; quantity: number; planned: number; real: number }[];
  orders: (Order & { end: string })[];
}

/** What is open for its details. */
export interface Subject {
  type: "order" | "work" | "machine" | "vehicle";
  id: string;
}

/** The description of an element, and of anything that can be inside one. */
export interface Tag {
  tag: string;
  props: Record<string, unknown>;
  children: Child[];
}

export type Child = Tag | string | number | false | null | undefined | Child[];
