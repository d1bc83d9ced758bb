// What /terminal/<id>/view answers. Instants and lengths of time are in milliseconds.

export interface Job {
  order: string;
  operation: string;
  piece: number | null;
  item: string | null;
  description: string | null;
  quantity: number;
  good: number;
  due: number | null;
  held: boolean;
  expedited: boolean;
  is_ready: boolean;
  setup: number | null;
  work: number | null;
}

export interface CurrentJob extends Job {
  assignment: string;
  cancelled: boolean;
  lots: { order: string; quantity: number }[] | null;
  with: string[] | null;
  since?: number;
  until?: number;
}

export interface Station {
  machine: string;
  plant: string;
  zone: string;
  now: number;
  state: string;
  paused: boolean;
  is_standby: boolean;
  writes: "open" | "token" | "off";
  down: { since: number; reason: string | null; is_marked: boolean } | null;
  job: CurrentJob | null;
  started: boolean;
  next: Job[];
  ready: Job[];
  ready_count: number;
  found: Job[] | null;
  not_found: string | null;
}

/** An event on its way to the daemon. */
export interface Tap {
  event: Record<string, unknown>;
  /** As in `Start of WO-1`. */
  words: string;
}

export type Screen =
  | { name: "job" | "down" | "list" }
  | { name: "counts"; job: CurrentJob; isWhole: boolean; good: number; scrap: number }
  | { name: "switch"; job: Job };
