//! What each family runs.

use std::path::{Path, PathBuf};

use crate::peers::Peer;
use crate::{arch, loops, maps, nonlinear, notation, plants};

pub const NAMES: [&str; 17] = [
    "arch",
    "nav",
    "maps",
    "cone-iteration",
    "floors",
    "heating",
    "oscillator",
    "fischer",
    "grids",
    "constant-rate",
    "networks",
    "loops",
    "textbook",
    "notation",
    "nonlinear",
    "large",
    "small",
];

/// One run of the binary.
pub struct Job {
    pub name: String,
    pub arguments: Vec<String>,
    /// A verdict that would be wrong.
    pub wrong: Option<&'static str>,
    pub peer: Option<Peer>,
}

/// `command` is split at spaces, and `extra` is not.
pub fn job(name: impl ToString, wrong: Option<&'static str>, command: &str, extra: &[&str]) -> Job {
    Job {
        name: name.to_string(),
        wrong,
        peer: Peer::spaceex(&name.to_string()),
        arguments: command.split(' ').chain(extra.iter().copied()).map(str::to_owned).collect(),
    }
}

/// The `.ha` files in a folder of the repository, in order.
pub fn models(folder: &str) -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    let mut paths: Vec<_> = folder.read_dir().expect("the models").flatten().map(|it| it.path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "ha"));
    paths.sort();
    paths
}

fn sized(example: &str, constant: &str, sizes: &[u32]) -> Vec<Job> {
    let command = |size| format!("verify examples/{example}.ha --timeout 120 --set {constant}={size}");
    sizes.iter().map(|size| job(format!("{size} {constant}"), Some("unsafe"), &command(size), &[])).collect()
}

pub fn jobs(family: &str, scratch: &Path) -> Option<Vec<Job>> {
    let corpus = || std::env::var_os("TIMECONE_CORPUS").map(PathBuf::from);
    let navigation = |k: u32| {
        let wrong = [11, 12, 24, 27].contains(&k).then_some("safe");
        job(format!("NAV{k:02}"), wrong, &format!("verify examples/nav/nav{k:02}.ha --timeout 60"), &[])
    };
    let map = |seed| {
        let path = scratch.join(format!("map{seed}.ha"));
        let map = maps::Map::random(seed);
        std::fs::write(&path, map.model()).expect("a temporary file");
        job(
            format!("{seed}: {}", map.size()),
            map.is_hit().then_some("safe"),
            "verify --timeout 30",
            &[&path.to_string_lossy()],
        )
    };
    let grid = |side: usize| {
        let path = scratch.join(format!("grid{side}.ha"));
        std::fs::write(&path, maps::Map::diagonal(side).model()).expect("a temporary file");
        job(format!("{side} by {side} cells"), None, "verify --timeout 60", &[&path.to_string_lossy()])
    };
    Some(match family {
        "nav" => (1..=30).map(navigation).collect(),
        "arch" => arch::jobs(scratch),
        "networks" => networks(corpus()),
        "maps" => (1..=50).map(map).collect(),
        "cone-iteration" => cone_iteration(),
        "floors" => floors(),
        "heating" => sized("heating", "rooms", &[2, 3, 4, 5, 6, 7, 8, 9, 10]),
        "oscillator" => sized("oscillator", "filters", &[4, 16, 32, 64, 128, 196]),
        "fischer" => sized("fischer", "processes", &[2, 3, 4, 5, 6]),
        "grids" => [5, 10, 20, 40, 80].map(grid).into(),
        "notation" => notation::jobs(scratch),
        "nonlinear" => nonlinear::jobs(),
        "textbook" => plants::jobs(scratch),
        "loops" => loops::jobs(scratch),
        "small" => small(&corpus()?),
        "constant-rate" => constant_rate(&corpus()?),
        "large" => large(&corpus()?),
        _ => return None,
    })
}

/// The instances of the TimePass paper, with the parameters chosen by timecone and with the paper's.
fn cone_iteration() -> Vec<Job> {
    let row = |k: u32, flag: &str| {
        let command = format!("verify examples/nav/nav{k:02}.ha --engine timepass --timeout 60 {flag}");
        job(format!("NAV{k:02}, `{flag}`"), Some("unsafe"), &command, &[])
    };
    ["--narrowing extrapolating", "--lambda 0,10"]
        .iter()
        .flat_map(|flag| (1..=6).map(|k| row(k, flag)))
        .collect()
}

/// The heated rooms, with floors a little below the coldest simulated runs.
fn floors() -> Vec<Job> {
    let row = |engine: &str, (rooms, floor): (u32, &str)| {
        let command = format!(
            "verify examples/heating.ha --engine {engine} --timeout 60 --set rooms={rooms} --set coldest={floor}"
        );
        job(format!("{rooms} rooms above {floor}, `{engine}`"), Some("unsafe"), &command, &[])
    };
    let floors = || (2..).zip(["11.4", "13.1", "14.0", "14.2", "14.4"]);
    ["conic", "auto"].iter().flat_map(|engine| floors().map(|floor| row(engine, floor))).collect()
}

fn constant_rate(corpus: &Path) -> Vec<Job> {
    let rows = "fischer/FISCS04-UBD04 fischer/FISCS05-UBD05 fischer/FISCU04-UBD04 acc/ACCS05-UBD05 acc/ACCS06-UBD06 acc/ACCU05-UBD05 \
        acc/ACCU06-UBD06 disc/DISC02-UBS02 disc/DISC03-UBS03 disc/DISC05-UBS05 tte/TTES05-UBD05";
    let row = |row: &str| {
        let name = row.split(['/', '-']).nth(1).unwrap_or(row);
        let path = corpus.join(format!("arch-comp/hpwc-{row}.xml"));
        let wrong = Some(if name.contains("U0") { "safe" } else { "unsafe" });
        Job {
            peer: Peer::phaverlite(name),
            ..job(name, wrong, "verify --timeout 60", &[&path.to_string_lossy()])
        }
    };
    rows.split_whitespace().map(row).collect()
}

/// Safe networks whose product cannot be listed.
fn networks(corpus: Option<PathBuf>) -> Vec<Job> {
    let own = |(file, constant): (&str, &str), size: u32| {
        let command = format!("verify tests/networks/{file}.ha --timeout 60 --set {constant}={size}");
        job(format!("{file}, {size} {constant}"), Some("unsafe"), &command, &[])
    };
    let families = [("star", "processes"), ("relay", "stations")];
    let mut jobs: Vec<_> =
        families.into_iter().flat_map(|it| [10, 20, 30].map(|size| own(it, size))).collect();
    for (folder, stem) in [("fisher-star", "fisher_star_"), ("ring", "ring"), ("motorcycle", "motorcycle_")] {
        for (corpus, size) in corpus.iter().flat_map(|corpus| [(corpus, 10), (corpus, 20)]) {
            let path = corpus.join(format!("arch-comp/hbmc-{folder}/unreachable/{stem}{size}.xml"));
            jobs.push(job(
                format!("{stem}{size}"),
                Some("unsafe"),
                "verify --timeout 60",
                &[&path.to_string_lossy()],
            ));
        }
    }
    jobs
}

/// The benchmarks of Schupp's thesis on HyPro.
fn small(corpus: &Path) -> Vec<Job> {
    let models = [
        ("Bouncing ball", "bouncing-ball/bouncing_ball"),
        ("Rod reactor", "rod-reactor/rod_reactor"),
        ("Five-dimensional switching", "switching/switching_5"),
        ("Two tanks", "two-tanks/two_tanks"),
        ("Thermostat", "thermostat/thermostat"),
    ];
    let path = |model| corpus.join(format!("hypro/{model}.model"));
    models
        .map(|(name, model)| {
            job(format!("{name}, reach"), None, "reach --timeout 60", &[&path(model).to_string_lossy()])
        })
        .into()
}

fn large(corpus: &Path) -> Vec<Job> {
    let file = |name: &str| corpus.join(name).to_string_lossy().into_owned();
    let pair = |folder: &str, model: &str, cfg: &str, wrong, extra: &[&str]| {
        let files = [
            file(&format!("{folder}/{model}.xml")),
            "--cfg".to_owned(),
            file(&format!("{folder}/{cfg}.cfg")),
        ];
        job(cfg, Some(wrong), "verify --timeout 60", &[&files.each_ref().map(String::as_str), extra].concat())
    };
    let mut jobs = Vec::new();
    for cfg in ["BLDC01-BDS01", "BLDC01-BDU02", "BLDF01-BDS01", "BLDF01-BDU01", "BLDF01-BDU02"] {
        jobs.push(pair(
            "arch-comp/building",
            &cfg[..6],
            cfg,
            if cfg.starts_with("BLDF01-BDU") { "safe" } else { "unsafe" },
            &[],
        ));
    }
    jobs.push(pair("arch-comp/gearbox", "GRBX01-MES01", "GRBX01-MES01", "unsafe", &[]));
    for (model, bound) in [("PLAD01-BND", 42), ("PLAD01-BND", 30), ("PLAN01-UNB", 50)] {
        let forbid = format!("e1 < -{bound} or e2 < -{bound} or e3 < -{bound}");
        jobs.push(pair(
            "arch-comp/platoon",
            model,
            &format!("{model}{bound}"),
            "unsafe",
            &["--forbid", &forbid],
        ));
    }
    let rendezvous = |cfg, wrong, extra| {
        pair("reachability-benchmarks/rendezvous/4d", "model_passive_4d", cfg, wrong, extra)
    };
    for cfg in ["COLLISION", "LOS1", "LOS2", "LOS3", "VEL1", "VEL3", "VEL5"] {
        jobs.push(Job {
            name: format!("Rendezvous {cfg} to 240"),
            ..rendezvous(cfg, "unsafe", &["--horizon", "240"])
        });
    }
    jobs.push(Job { name: "Rendezvous COLLISION".to_owned(), ..rendezvous("COLLISION", "safe", &[]) });
    jobs.push(job(
        "Helicopter, reach",
        None,
        "reach --timeout 60",
        &[&file("reachability-benchmarks/helicopter/helicopter.xml")],
    ));
    jobs.push(job(
        "ISS01 to 20",
        Some("unsafe"),
        "verify --timeout 60 --horizon 20",
        &[&file("hypro/space-station/ISS01.model")],
    ));
    jobs.push(job(
        "Heat, 1,001 variables, to 40",
        Some("unsafe"),
        "verify --timeout 60 --horizon 40",
        &[&file("hypro/heat3d/heat_10.model")],
    ));
    jobs
}
