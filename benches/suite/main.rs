//! Runs the `timecone` binary on families of models, and prints a table for each.
//!
//! `cargo bench --bench suite -- [FAMILY…]`. `docs/benchmarks.md` names the families, and the variables that
//! add a corpus and other tools.

mod arch;
mod certificates;
mod conversion;
mod families;
mod loops;
mod maps;
mod measure;
mod nonlinear;
mod notation;
mod peers;
mod plants;
mod questions;
mod rates;

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use families::Job;
use measure::{Usage, measure, short};

/// Tables that sum models up, or compare settings or tools.
const COMPARISONS: [&str; 11] = [
    "random-loops",
    "random-plants",
    "random-nonlinear",
    "random-bounds",
    "large-bounds",
    "synth",
    "threads",
    "sets",
    "conversion",
    "sparse",
    "certificates",
];
/// Threads are compared on the navigation instances that take more than this many seconds on one.
const SLOW: f64 = 1.0;
/// One thread and two take turns this often, and the fastest run of each counts.
const ALTERNATIONS: usize = 3;
const SETS: [&str; 5] = ["", "--sets=box", "--sets=zonotope", "--sets=template", "--clustering=convex"];
const SETS_MODELS: [&str; 6] =
    ["NAV04", "NAV07", "16 filters", "BLDF01-BDS01", "GRBX01-MES01", "PLAD01-BND42"];

struct Outcome {
    usage: Usage,
    verdict: String,
    /// The seconds of the check, if there was one.
    check: Option<f64>,
}

struct Suite<'a> {
    scratch: &'a Path,
    /// The seconds in the checker and in all, over the decided jobs.
    checking: (f64, f64),
    /// How many times faster than each peer.
    ratios: BTreeMap<&'static str, Vec<f64>>,
}

fn main() {
    let mut asked: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    if asked.is_empty() {
        asked = families::NAMES.into_iter().chain(COMPARISONS).map(str::to_owned).collect();
    }
    let scratch = tempfile::tempdir().expect("a temporary folder");
    let mut suite = Suite { scratch: scratch.path(), checking: (0.0, 0.0), ratios: BTreeMap::new() };
    for family in asked {
        match (family.as_str(), families::jobs(&family, suite.scratch)) {
            (_, Some(jobs)) => suite.table(&family, &jobs),
            ("random-loops", _) => loops::table(suite.scratch, |job| suite.seconds(job)),
            ("random-plants", _) => plants::table(suite.scratch, |job| suite.seconds(job)),
            ("random-nonlinear", _) => nonlinear::table(suite.scratch, |job| suite.seconds(job)),
            ("random-bounds", _) => questions::random(suite.scratch),
            ("large-bounds", _) if let Some(corpus) = std::env::var_os("TIMECONE_CORPUS") => {
                questions::large(corpus.into())
            }
            ("synth", _) => questions::synthesis(),
            ("threads", _) => suite.threads(),
            ("sets", _) => suite.sets(),
            ("sparse", _) => arch::kernel_table(suite.scratch),
            ("certificates", _) => certificates::table(),
            ("conversion", _) => conversion::table(),
            _ => eprintln!(
                "`{family}` is skipped: it needs TIMECONE_CORPUS, or is none of {:?} and {COMPARISONS:?}",
                families::NAMES
            ),
        }
    }
    suite.summary();
}

impl Suite<'_> {
    fn run(&self, job: &Job, flags: &[&str]) -> Outcome {
        let proof = self.scratch.join("proof");
        let _ = std::fs::remove_file(&proof);
        let mut command = Command::new(env!("CARGO_BIN_EXE_timecone"));
        command.current_dir(env!("CARGO_MANIFEST_DIR")).args(&job.arguments).args(flags).arg("--json");
        if job.arguments[0] == "verify" {
            command.arg("--proof").arg(proof);
        }
        let usage = measure(&mut command);
        let result: serde_json::Value = serde_json::from_str(&usage.output).unwrap_or_default();
        let verdict =
            result["verdict"].as_str().unwrap_or(if usage.is_success { "bounded" } else { "unknown" });
        assert_ne!(Some(verdict), job.wrong, "{} has a wrong verdict", job.name);
        Outcome {
            check: result["check_seconds"].as_f64().filter(|_| verdict != "unknown"),
            verdict: verdict.to_owned(),
            usage,
        }
    }

    /// A job's wall seconds, if it is decided.
    fn seconds(&self, job: &Job) -> Option<f64> {
        Some(self.run(job, &[])).filter(|outcome| outcome.verdict != "unknown").map(|it| it.usage.wall)
    }

    fn table(&mut self, family: &str, jobs: &[Job]) {
        let peer = jobs.iter().find_map(|job| job.peer.as_ref());
        let is_arch = family == "arch";
        let columns = match peer {
            Some(peer) => format!(" {} CPU s | Times faster |", peer.name()),
            None if is_arch => " Report's best s | CORA.cpp s |".to_owned(),
            None => String::new(),
        };
        let rules = if columns.is_empty() { "" } else { " --: | --: |" };
        println!("\n| {family} | Verdict | Wall s | CPU s | Peak MB | Proof kB | Check share |{columns}");
        println!("| --- | --- | --: | --: | --: | --: | --: |{rules}");
        let mut decided = 0;
        for job in jobs {
            let Outcome { usage: Usage { wall, cpu, megabytes, .. }, verdict, check } = self.run(job, &[]);
            let size = self
                .scratch
                .join("proof")
                .metadata()
                .map_or(String::new(), |file| file.len().div_ceil(1_000).to_string());
            let share = check.map_or(String::new(), |check| format!("{:.0}%", 100.0 * check / wall));
            print!(
                "| {} | {verdict} | {} | {} | {megabytes} | {size} | {share} |",
                job.name,
                short(wall),
                short(cpu)
            );
            if let Some(peer) = job.peer.as_ref().filter(|_| verdict != "unknown") {
                let theirs = peer.cpu_seconds();
                self.ratios.entry(peer.name()).or_default().push(theirs / cpu);
                println!(" {} | {} |", short(theirs), short(theirs / cpu));
            } else if let Some(cells) = arch::published(&job.name).filter(|_| is_arch) {
                println!(" {cells} |");
            } else {
                println!("{}", if peer.is_some() { " | |" } else { "" });
            }
            self.checking =
                check.map_or(self.checking, |check| (self.checking.0 + check, self.checking.1 + wall));
            decided += usize::from(verdict != "unknown");
        }
        println!("\n{decided} of {} decided", jobs.len());
    }

    fn named(&self, names: &[&str]) -> Vec<Job> {
        let jobs = ["nav", "oscillator", "large"]
            .into_iter()
            .filter_map(|family| families::jobs(family, self.scratch));
        jobs.flatten().filter(|job| names.contains(&job.name.as_str())).collect()
    }

    fn threads(&self) {
        println!("\n| threads | Wall s on one | Wall s on two | Times faster | Cores busy |");
        println!("| --- | --: | --: | --: | --: |");
        let jobs = families::jobs("nav", self.scratch).into_iter().flatten();
        for job in jobs {
            let pair = |_| {
                let one = Some(self.run(&job, &["--threads=1"]).usage.wall).filter(|one| *one > SLOW)?;
                Some((one, self.run(&job, &["--threads=2"]).usage))
            };
            let Some(pairs) = (0..ALTERNATIONS).map(pair).collect::<Option<Vec<_>>>() else { continue };
            let one = pairs.iter().map(|pair| pair.0).fold(f64::INFINITY, f64::min);
            let runs = pairs.into_iter().map(|pair| pair.1);
            let Usage { wall, cpu, .. } = runs.min_by(|a, b| a.wall.total_cmp(&b.wall)).expect("a run");
            println!(
                "| {} | {} | {} | {:.2} | {:.2} |",
                job.name,
                short(one),
                short(wall),
                one / wall,
                cpu / wall
            );
        }
    }

    /// CPU seconds with flowpipes alone.
    fn sets(&self) {
        println!("\n| sets | Default | {} |\n| --- |{}", SETS[1..].join(" | "), " --: |".repeat(SETS.len()));
        for mut job in self.named(&SETS_MODELS) {
            let limit = job.arguments.iter().position(|argument| argument == "--timeout").expect("a limit");
            job.arguments[limit + 1] = "5".to_owned();
            let cell = |flag: &str| {
                let flags: Vec<_> =
                    ["--engine=flowpipe", flag].into_iter().filter(|flag| !flag.is_empty()).collect();
                let Outcome { usage, verdict, .. } = self.run(&job, &flags);
                if verdict == "unknown" { verdict } else { short(usage.cpu) }
            };
            println!("| {} | {} |", job.name, SETS.map(cell).join(" | "));
        }
    }

    fn summary(&self) {
        println!();
        if self.checking.1 > 0.0 {
            println!(
                "The checker took {:.0}% of the time of the decided rows.",
                100.0 * self.checking.0 / self.checking.1
            );
        }
        for (peer, ratios) in &self.ratios {
            let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
            let least = ratios.iter().copied().fold(f64::INFINITY, f64::min);
            println!(
                "Against {peer}: {} times faster in the geometric mean of {} rows, and at least {}.",
                short(mean),
                ratios.len(),
                short(least)
            );
        }
    }
}
