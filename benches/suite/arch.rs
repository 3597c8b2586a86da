//! The linear instances of ARCH-COMP, beside the published times of other tools, and the sparse kernel beside SciPy's.

#[path = "../../tests/arch/instances.rs"]
mod instances;

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use timecone::Matrix;
use timecone::sets::Flow;

use crate::families::{Job, job};
use crate::measure::short;

/// Seconds on a machine with 16 cores, from ARCH-COMP 2026: the best in its report, and those of CORA.cpp. Each tool was tuned
/// for each instance, and none checks its result.
const PUBLISHED: &str = "HEAT01 0.04 0.064, HEAT02 2.6 3.4, HEAT03 22 3.5, HEAT04 1193 580, \
    CBC01 0.05 0.16, CBC02 0.8 3.9, CBC03 3.7 45, CBF01 0.4 0.26, CBF02 5.4 4.5, CBF03 68 67, \
    DTN01 9.7 0.51, DTN02 10 0.62, DTN03 10 0.91, DTN04 48 19, DTN05 91 36, DTN06 227 110, \
    SRNA01 1.1 0.47, SRA01 1.2 0.20, SRA02 1.2 0.10, SRA03 1.8 0.18, SRA04 39 0.48, SRA05 67 0.46, SRA06 71 0.47, \
    SRA07 120 2.5, SRA08 239 5.3, SRU01 12 0.41, SRU02 20 5.9, PLAA01-BND50 7.8 4.2, PLAA01-BND42 25 10.5, \
    GRBX02 2.4 0.037, BRKDC01 0.1 0.037, BRKNC01 0.17 2.4, BRKNP01 52 none";

/// The two published times of an instance, as cells of a table.
pub fn published(name: &str) -> Option<String> {
    let times = PUBLISHED.split(", ").find_map(|row| row.strip_prefix(name)?.strip_prefix(' '))?;
    Some(times.replace(' ', " | "))
}

pub fn jobs(scratch: &Path) -> Vec<Job> {
    let one = |it: instances::Instance| {
        let path = scratch.join(format!("{}.ha", it.name));
        std::fs::write(&path, it.text).expect("a temporary file");
        let constants: String = it.constants.split_whitespace().map(|it| format!(" --set {it}")).collect();
        let command = format!("verify --timeout 120 --horizon {}{constants}", it.horizon);
        job(it.name, Some(if it.is_safe { "unsafe" } else { "safe" }), &command, &[&path.to_string_lossy()])
    };
    instances::instances(|_| true).into_iter().map(one).collect()
}

type Rows = Vec<Vec<(usize, f64)>>;

/// Prints one entry of `exp(A·t)` times that unit vector, and the wall seconds, for a file that has the rows, `t` and the entry.
const SCIPY: &str = "
import json, sys, time
import numpy, scipy.sparse, scipy.sparse.linalg
rows, duration, entry = json.load(open(sys.argv[1]))
i, j, values = zip(*((i, j, value) for i, row in enumerate(rows) for j, value in row))
matrix = scipy.sparse.csr_matrix((values, (i, j)), shape=(len(rows), len(rows))) * duration
start = numpy.zeros(len(rows))
start[entry] = 1
started = time.perf_counter()
end = scipy.sparse.linalg.expm_multiply(matrix, start)
print(json.dumps([end[entry], time.perf_counter() - started]))
";

fn heat(side: usize) -> Rows {
    let step = 1.0 / (side + 1) as f64;
    let rate = 0.01 / (step * step);
    let row = |(point, (around, leaks)): (usize, (Vec<usize>, bool))| {
        let loss = around.len() as f64 + if leaks { 1.0 - 1.0 / (1.0 + step / 2.0) } else { 0.0 };
        around.into_iter().map(|other| (other, rate)).chain([(point, -rate * loss)]).collect()
    };
    instances::cube(side).enumerate().map(row).collect()
}

/// The positions come first. Their unit balances the matrix, which SciPy would not do by itself.
fn beam(nodes: usize) -> Rows {
    let stiffness = 30e6 / 7.3e-4 * (nodes as f64 / 200.0).powi(2);
    let unit = stiffness.sqrt();
    let velocity = |i: usize| {
        let springs = [(i.wrapping_sub(1), if i + 1 == nodes { 2.0 } else { 1.0 }), (i, -2.0), (i + 1, 1.0)];
        let forces = |(j, weight): (usize, f64)| {
            [(j, weight * unit), (nodes + j, 1e-6 * (weight * stiffness - f64::from(i == j)))]
        };
        springs.into_iter().filter(|(j, _)| *j < nodes).flat_map(forces).collect()
    };
    (0..nodes).map(|i| vec![(nodes + i, unit)]).chain((0..nodes).map(velocity)).collect()
}

/// `TIMECONE_SCIPY` names a Python that has SciPy.
pub fn kernel_table(scratch: &Path) {
    println!(
        "\n| sparse | Variables | Wall s | SciPy wall s | Times faster |\n| --- | --: | --: | --: | --: |"
    );
    let cubes = [10, 20, 50].map(|side| ("Heat", heat(side), 40.0));
    for (name, rows, time) in cubes.into_iter().chain([100, 1_000].map(|nodes| ("Beam", beam(nodes), 0.01))) {
        let entry = rows.len() * 17 / 20;
        let entries =
            rows.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |&(j, value)| (i, j, value)));
        let matrix = Matrix::from_entries(rows.len(), rows.len(), entries).expect("within the limits");
        let flow = Flow::new(&matrix, None).expect("a square matrix");
        let start: Vec<_> = (0..rows.len()).map(|i| f64::from(i == entry)).collect();
        let started = Instant::now();
        let own = flow.propagate(&start, time).expect("the numbers are in range")[entry];
        let seconds = started.elapsed().as_secs_f64();
        let peer = std::env::var_os("TIMECONE_SCIPY").map_or(" |".to_owned(), |python| {
            let path = scratch.join("matrix.json");
            std::fs::write(&path, serde_json::json!([rows, time, entry]).to_string())
                .expect("a temporary file");
            let output = Command::new(python).args(["-c", SCIPY]).arg(path).output().expect("Python starts");
            let (value, theirs): (f64, f64) =
                serde_json::from_slice(&output.stdout).expect("Python has SciPy");
            assert!((value - own).abs() < 1e-9, "the tools disagree on {name}: {own} and {value}");
            format!("{} | {}", short(theirs), short(theirs / seconds))
        });
        println!("| {name} | {} | {} | {peer} |", rows.len(), short(seconds));
    }
}
