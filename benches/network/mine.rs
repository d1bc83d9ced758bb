//! Seeded planar networks with the parameters of Dudek-Dyduch and Kucharska, whose own networks are unpublished.

use std::ops::Range;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

pub const HOUR: f64 = 3_600_000.0;

#[derive(Clone, Debug)]
pub struct Mine {
    /// Node 0 is the start.
    pub nodes: usize,
    pub headings: Vec<Heading>,
    pub machines: Vec<Machine>,
}

#[derive(Clone, Debug)]
pub struct Heading {
    pub ends: [usize; 2],
    pub metres: f64,
    /// In milliseconds.
    pub deadline: Option<i64>,
}

/// All for an hour.
#[derive(Clone, Copy, Debug)]
pub struct Machine {
    pub work_speed: f64,
    pub travel_speed: Option<f64>,
    pub working: f64,
    pub travelling: f64,
    pub idle: f64,
}

const PAPERS_MACHINES: [Machine; 2] = [
    Machine { work_speed: 10.0, travel_speed: Some(100.0), working: 200.0, travelling: 100.0, idle: 30.0 },
    Machine { work_speed: 5.0, travel_speed: None, working: 50.0, travelling: 0.0, idle: 5.0 },
];

impl Mine {
    /// Grows on a square grid, so it is planar and no node has more than four headings. A quarter of them have
    /// deadlines, at a share from `deadlines` of the time that the fast machine would need for all.
    pub fn generate(seed: u64, nodes: usize, headings: usize, deadlines: Range<f64>) -> Mine {
        let random = &mut StdRng::seed_from_u64(seed);
        let links = loop {
            if let Some(links) = grow(random, nodes, headings) {
                break links;
            }
        };
        let heading = |ends| Heading { ends, metres: f64::from(random.random_range(19..=120)), deadline: None };
        let mut headings: Vec<Heading> = links.into_iter().map(heading).collect();
        let hours = headings.iter().map(|heading| heading.metres).sum::<f64>() / PAPERS_MACHINES[0].work_speed;
        let mut without: Vec<usize> = (0..headings.len()).collect();
        for _ in 0..(headings.len() + 2) / 4 {
            let chosen = without.swap_remove(random.random_range(0..without.len()));
            headings[chosen].deadline = Some(((hours * random.random_range(deadlines.clone())).round() * HOUR) as i64);
        }
        Mine { nodes, headings, machines: PAPERS_MACHINES.to_vec() }
    }

    pub fn plant_file(&self, criterion: &str) -> String {
        let mut text = "name = 'mine'\nobjective = 'cost'\n".to_owned();
        for (number, Machine { work_speed, travel_speed, working, travelling, idle }) in
            self.machines.iter().enumerate()
        {
            let travel = travel_speed.map(|speed| format!(", travel_speed = {speed}")).unwrap_or_default();
            text += &format!("[[machines]]\nid = '{number}'\nnetwork = {{ work_speed = {work_speed}{travel} }}\n");
            text += &format!("cost = {{ working = {working}, setup = {travelling}, idle = {idle} }}\n");
        }
        text += &format!("[network]\nstart = '0'\ncriterion = '{criterion}'\n");
        for (number, Heading { ends: [from, to], metres, .. }) in self.headings.iter().enumerate() {
            text += &format!("[[network.edges]]\nid = '{number}'\nfrom = '{from}'\nto = '{to}'\nlength = {metres}\n");
        }
        text
    }

    pub fn orders_file(&self) -> String {
        let release = |(number, heading): (usize, &Heading)| {
            let (name, deadline) = (number.to_string(), heading.deadline.map(|deadline| format!("{deadline}ms")));
            json!({"type": "release", "order": name, "edge": name, "deadline": deadline})
        };
        self.headings.iter().enumerate().map(release).collect::<Value>().to_string()
    }
}

/// A random tree on the grid, and further links between its neighbouring cells. None if it has too few of those.
fn grow(random: &mut StdRng, nodes: usize, headings: usize) -> Option<Vec<[usize; 2]>> {
    let (mut cells, mut links) = (vec![(0_i32, 0_i32)], Vec::new());
    while cells.len() < nodes {
        let from = random.random_range(0..cells.len());
        let (across, along) = [(0, 1), (1, 0), (0, -1), (-1, 0)][random.random_range(0..4)];
        let cell = (cells[from].0 + across, cells[from].1 + along);
        // The start lies on the rim, as a shaft does.
        if cell.0 >= 0 && !cells.contains(&cell) {
            links.push([from, cells.len()]);
            cells.push(cell);
        }
    }
    let touch = |&[a, b]: &[usize; 2]| cells[a].0.abs_diff(cells[b].0) + cells[a].1.abs_diff(cells[b].1) == 1;
    let pairs = (0..nodes).flat_map(|to| (0..to).map(move |from| [from, to]));
    let mut spare: Vec<[usize; 2]> = pairs.filter(|pair| touch(pair) && !links.contains(pair)).collect();
    while links.len() < headings {
        let last = spare.len().checked_sub(1)?;
        links.push(spare.swap_remove(random.random_range(0..=last)));
    }
    Some(links)
}
