//! Constraints to generators, against the Parma Polyhedra Library. Each is timed inside its own process.

#[path = "../kernels/inputs.rs"]
mod inputs;

use std::process::Command;
use std::time::Instant;

use crate::measure::short;

const REPEATS: usize = 7;

/// Prints the number of generators and the median seconds, for rows and a count of runs in its arguments.
const PPL: &str = "
import json, ppl, statistics, sys, time
rows, times = ppl.Constraint_System(), []
for a, b in json.loads(sys.argv[1]):
    rows.insert(ppl.Linear_Expression(a, -b) <= 0)
for _ in range(int(sys.argv[2])):
    started = time.process_time()
    polyhedron = ppl.C_Polyhedron(rows)
    polyhedron.is_empty()
    times.append(time.process_time() - started)
print(json.dumps([len(polyhedron.minimized_generators()), statistics.median(times)]))
";

/// `TIMECONE_PPLPY` names a Python that has `pplpy`.
fn ppl(rows: &inputs::Rows) -> Option<(usize, f64)> {
    let arguments =
        ["-c".to_owned(), PPL.to_owned(), serde_json::json!(rows).to_string(), REPEATS.to_string()];
    let output =
        Command::new(std::env::var_os("TIMECONE_PPLPY")?).args(arguments).output().expect("Python starts");
    Some(serde_json::from_slice(&output.stdout).expect("Python has pplpy"))
}

pub fn table() {
    println!("\n| conversion | Vertices | ms | PPL ms | Times faster |\n| --- | --: | --: | --: | --: |");
    for (name, rows) in inputs::CONVERSIONS {
        let mut runs = [(); REPEATS].map(|()| {
            let given = inputs::polyhedron(&rows());
            let started = Instant::now();
            let converted = given.minimized().expect("no limit");
            let seconds = started.elapsed().as_secs_f64();
            (converted.vertices().expect("no limit").len(), seconds)
        });
        runs.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (vertices, seconds) = runs[REPEATS / 2];
        let peer = ppl(&rows()).map_or(" |".to_owned(), |(count, theirs)| {
            assert_eq!(count, vertices, "the tools disagree on {name}");
            format!("{} | {}", short(1e3 * theirs), short(theirs / seconds))
        });
        println!("| {name} | {vertices} | {} | {peer} |", short(1e3 * seconds));
    }
}
