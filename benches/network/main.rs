//! The search on generated networks: its gap to a brute force on small ones, and its speed on the papers' largest.
//!
//! Run with `cargo bench --bench network`.

mod mine;
mod works;

use std::error::Error;
use std::process::Command;
use std::time::Instant;

use mine::Mine;

const CRITERIA: [&str; 3] = ["q1", "q2", "q3"];
const SMALL_NETWORKS: usize = 50;
const LARGE_NETWORKS: u64 = 20;

/// The checked cost unless a deadline is missed, and the milliseconds of the whole command.
fn plan(mine: &Mine, criterion: &str, trajectories: u32) -> Result<(Option<f64>, f64), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("plant.toml"), mine.plant_file(criterion))?;
    std::fs::write(folder.path().join("orders.json"), mine.orders_file())?;
    let arguments =
        format!("plan plant.toml --orders orders.json --method almm --threads 1 --json --iterations {trajectories}");
    let began = Instant::now();
    let output =
        Command::new(env!("CARGO_BIN_EXE_dispatchd")).current_dir(&folder).args(arguments.split(' ')).output()?;
    let milliseconds = began.elapsed().as_secs_f64() * 1000.0;
    let plan =
        serde_json::from_slice(&output.stdout).map_err(|_| String::from_utf8_lossy(&output.stderr).into_owned())?;
    Ok((works::checked_cost(mine, &plan)?, milliseconds))
}

fn summary(mut values: Vec<f64>, unit: &str) -> String {
    values.sort_by(f64::total_cmp);
    let (Some(median), Some(worst)) = (values.get(values.len() / 2), values.last()) else { return "none".into() };
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    format!("mean {mean:.2}{unit}, median {median:.2}{unit}, worst {worst:.2}{unit}")
}

fn main() -> Result<(), Box<dyn Error>> {
    let generated = (0..).map(|seed| {
        let headings = 8 + seed as usize % 5;
        Mine::generate(seed, headings - 1, headings, 0.55..0.7)
    });
    let solved = generated.filter_map(|mine| Some((works::least_cost(&mine)?, mine)));
    let small: Vec<(f64, Mine)> = solved.take(SMALL_NETWORKS).collect();
    println!("{SMALL_NETWORKS} networks of 8 to 12 edges that have an admissible plan: cost over the brute force's");
    for trajectories in [1, 40, 1000, 10_000] {
        for criterion in CRITERIA {
            let mut gaps = Vec::new();
            for (least, mine) in &small {
                gaps.extend(plan(mine, criterion, trajectories)?.0.map(|cost| 100.0 * (cost / least - 1.0)));
            }
            if gaps.iter().any(|&gap| gap < -1e-6) {
                return Err("a plan costs less than the brute force's".into());
            }
            println!("  {criterion}, {trajectories:5} trajectories: {} admissible, {}", gaps.len(), summary(gaps, "%"));
        }
    }

    println!("{LARGE_NETWORKS} networks of 67 edges, 40 trajectories: the whole command");
    for criterion in CRITERIA {
        let mines = (0..LARGE_NETWORKS).map(|seed| Mine::generate(seed, 50, 67, 0.17..0.7));
        let results: Vec<_> = mines.map(|mine| plan(&mine, criterion, 40)).collect::<Result<_, _>>()?;
        let (costs, times): (Vec<f64>, _) =
            (results.iter().filter_map(|it| it.0).collect(), results.iter().map(|it| it.1));
        let mean_cost = costs.iter().sum::<f64>() / costs.len().max(1) as f64;
        println!(
            "  {criterion}: {} admissible at a mean cost of {mean_cost:.0}, {}",
            costs.len(),
            summary(times.collect(), " ms")
        );
    }
    Ok(())
}
