//! The generated plant and its orders.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

const STEPS: usize = 10;
const ALTERNATIVES: usize = 3;
/// So many machines stand in a cell, and the cells in rows of so many, this far apart.
const CELLS: (usize, usize, usize) = (4, 10, 12);

/// What the vehicles carry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cargo {
    /// Two are open for each vehicle.
    Deliveries,
    /// Each operation's part, from the machine before.
    Parts,
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub cargo: Cargo,
    pub scale: usize,
    /// All durations are so many times longer.
    pub slowness: usize,
}

impl Shape {
    pub fn machines(self) -> usize {
        200 * self.scale
    }

    pub fn vehicles(self) -> usize {
        50 * self.scale
    }

    pub fn open_orders(self) -> usize {
        10_000 * self.scale / STEPS
    }

    pub fn open_deliveries(self) -> usize {
        if self.cargo == Cargo::Deliveries { 2 * self.vehicles() } else { 0 }
    }

    fn cells(self) -> usize {
        self.machines() / CELLS.0
    }

    pub fn plant_file(self) -> String {
        let mut text = "name = 'shop'\nobjective = 'tardiness'\n".to_owned();
        for cell in 0..self.cells() {
            let (x, y) = (cell % CELLS.1 * CELLS.2, cell / CELLS.1 * CELLS.2);
            text += &format!("[[locations]]\nid = 'c{cell}'\nx = {x}\ny = {y}\n");
        }
        for machine in 0..self.machines() {
            text += &format!("[[machines]]\nid = 'm{machine}'\n");
            text.extend((self.cargo == Cargo::Parts).then(|| format!("location = 'c{}'\n", machine / CELLS.0)));
        }
        for vehicle in 0..self.vehicles() {
            let (cell, speed) = (vehicle % self.cells(), 2.0 / self.slowness as f64);
            text += &format!(
                "[[vehicles]]\nid = 'v{vehicle}'\nlocation = 'c{cell}'\nspeed = {speed}\nhandling = {}\n",
                self.slowness - 1
            );
        }
        text
    }
}

/// Work is named `o1`, and deliveries `d2`.
pub struct Orders {
    shape: Shape,
    random: StdRng,
    count: usize,
}

impl Orders {
    pub fn new(shape: Shape) -> Orders {
        Orders { shape, random: StdRng::seed_from_u64(1), count: 0 }
    }

    pub fn work(&mut self) -> String {
        let (machines, slowness) = (self.shape.machines(), self.shape.slowness);
        let operation = |step: usize| {
            let (first, seconds) = (self.random.random_range(0..machines), self.random.random_range(10..100));
            let way = |next: usize| format!(r#""m{}":{}"#, (first + next) % machines, slowness * (seconds + 5 * next));
            format!(r#"{{"id":"s{step}","on":{{{}}}}}"#, Vec::from_iter((0..ALTERNATIVES).map(way)).join(","))
        };
        let operations = Vec::from_iter((0..STEPS).map(operation)).join(",");
        self.count += 1;
        let (name, due) = (self.count, slowness * self.random.random_range(2000..9000));
        format!(r#"{{"type":"release","id":{name},"order":"o{name}","due":"{due}s","operations":[{operations}]}}"#)
    }

    pub fn delivery(&mut self) -> String {
        let cells = self.shape.cells();
        let from = self.random.random_range(0..cells);
        let [from, to] = [from, (from + self.random.random_range(1..cells)) % cells].map(|cell| format!("c{cell}"));
        self.count += 1;
        let (order, due) =
            (format!("d{}", self.count), format!("{}s", self.shape.slowness * self.random.random_range(100..600)));
        json!({"type": "release", "id": self.count, "order": order, "from": from, "to": to, "due": due}).to_string()
    }

    /// A release and its cancel, which leave as much open as there was.
    pub fn passing(&mut self) -> [String; 2] {
        let release = self.work();
        let name = format!("o{}", self.count);
        let cancel: Value = json!({"type": "cancel", "id": name, "order": name});
        [release, cancel.to_string()]
    }
}
