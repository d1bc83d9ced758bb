//! Checked routes, as `plan` prints them.

use serde_json::{Value, json};

use crate::cli::counted;
use crate::cli::output::Printable;
use crate::cli::plan::route_map;
use crate::cli::table::aligned;
use crate::formats::route_file::{Checked, RouteFile};
use crate::solve::Stop;

pub(super) struct Report<'a> {
    pub file: &'a RouteFile,
    /// Without node 0.
    pub routes: Vec<Vec<usize>>,
    pub checked: Checked,
    pub iterations: u64,
    pub stopped: Stop,
}

impl Report<'_> {
    /// In the file's units, and without a fraction where there is none.
    fn in_units(&self, ticks: i64) -> Value {
        let per_unit = self.file.ticks_per_unit();
        if ticks % per_unit == 0 { json!(ticks / per_unit) } else { json!(ticks as f64 / per_unit as f64) }
    }

    fn distance(&self) -> Value {
        self.in_units(self.checked.distances.iter().sum())
    }

    fn numbers(&self, nodes: &[usize]) -> Vec<String> {
        nodes.iter().map(|&node| self.file.numbers[node].to_string()).collect()
    }

    /// A single tour has no depot, so its first node is a stop like the others.
    fn stops(&self) -> Vec<Vec<String>> {
        match self.file.fleet {
            Some(_) => self.routes.iter().map(|route| self.numbers(route)).collect(),
            None => vec![self.numbers(&[vec![0], self.routes.concat()].concat())],
        }
    }

    fn summary(&self) -> String {
        format!("distance {}, {}", self.distance(), counted(self.stops().len(), "route"))
    }

    pub fn map(&self) -> String {
        let places = self.file.numbers.iter().zip(self.file.map());
        let places: Vec<_> = places.map(|(number, [x, y])| (number.to_string(), x, y)).collect();
        let closed =
            |(route, number): (&Vec<usize>, usize)| (format!("route {number}"), [&[0], &route[..], &[0]].concat());
        let routes: Vec<_> = self.routes.iter().zip(1..).map(closed).collect();
        let title = format!("{}: {}", self.file.name, self.summary());
        route_map::draw(title.trim_start_matches(": "), &places, &routes)
    }
}

impl Printable for Report<'_> {
    fn json(&self) -> String {
        let report = json!({
            "objective": self.distance(),
            "objective_name": "distance",
            "certified": false,
            "iterations": self.iterations,
            "stopped": self.stopped,
            "operations": [],
            "routes": self.stops(),
            "unserved": self.numbers(&self.checked.unserved),
        });
        report.to_string()
    }

    fn csv(&self) -> String {
        let rows = self.stops().into_iter().zip(1..).flat_map(|(stops, route)| {
            stops.into_iter().zip(1..).map(move |(node, position)| format!("\n{route},{position},{node}"))
        });
        "route,position,node".to_owned() + &rows.collect::<String>()
    }

    fn table(&self) -> String {
        let mut rows = vec![["route", "stops", "load", "distance"].map(str::to_owned).to_vec()];
        let mut lists = vec!["nodes".to_owned()];
        let totals = self.checked.loads.iter().zip(&self.checked.distances);
        for ((stops, (load, &distance)), route) in self.stops().into_iter().zip(totals).zip(1_usize..) {
            let distance = self.in_units(distance).to_string();
            rows.push(vec![route.to_string(), stops.len().to_string(), load.to_string(), distance]);
            lists.push(stops.join(" "));
        }
        if self.file.fleet.is_none() {
            rows.iter_mut().for_each(|row| drop(row.remove(2)));
        }
        // The lists are too long to be padded into a column.
        let lines: String = aligned(&rows).lines().zip(lists).map(|(row, list)| format!("{row}  {list}\n")).collect();
        format!("{lines}\n{}", self.verdict())
    }

    fn verdict(&self) -> String {
        match self.numbers(&self.checked.unserved).join(", ").as_str() {
            "" => self.summary(),
            unserved => format!("{}\nno routes were found that serve everybody; unserved: {unserved}", self.summary()),
        }
    }
}
