//! The time that certificates take to write and to check, and their size.

use std::time::{Duration, Instant};

use timecone::{LoadOptions, Model, Options, Verdict};

use crate::families::models;
use crate::measure::short;
use crate::rates::Question;
use crate::{loops, plants};

/// Random models of each kind.
const SEEDS: u64 = 5;
/// For the search, and again for the elaboration.
const TIMEOUT: Duration = Duration::from_secs(30);

/// The seconds of the elaboration, the megabytes, and the seconds of the stand-alone checker. The outer `None` is for a
/// model that is not decided.
fn measure(model: &Model) -> Option<Option<[f64; 3]>> {
    let mut options = Options::default();
    options.timeout = Some(TIMEOUT);
    let verification = model.verify(&options).ok().filter(|it| it.verdict() != Verdict::Unknown)?;
    let started = Instant::now();
    let Ok(certificate) = verification.certificate(&options) else { return Some(None) };
    let writing = started.elapsed().as_secs_f64();
    let started = Instant::now();
    let checked = timecone_check::check(certificate.as_json().as_bytes(), &mut String::new());
    assert_eq!(checked.map(|it| format!("{it:?}")), Ok(format!("{:?}", verification.verdict())));
    Some(Some([writing, certificate.as_json().len() as f64 / 1e6, started.elapsed().as_secs_f64()]))
}

/// One row, with the greatest value of each figure.
fn row(name: &str, models: impl IntoIterator<Item = Model>) {
    let decided: Vec<_> = models.into_iter().filter_map(|model| measure(&model)).collect();
    let most =
        [0, 1, 2].map(|column| short(decided.iter().flatten().map(|it| it[column]).fold(0.0, f64::max)));
    println!("| {name} | {} of {} | {} |", decided.iter().flatten().count(), decided.len(), most.join(" | "));
}

fn both(Question { above, below }: Question) -> [Model; 2] {
    [above, below].map(|text| Model::parse(&text, &LoadOptions::default()).expect("a model"))
}

pub fn table() {
    println!("\n| certificates | Confirmed | Writing s | MB | Checking s |\n| --- | --: | --: | --: | --: |");
    let open = |path: &str, options: &LoadOptions| {
        Model::open(format!("{}/{path}", env!("CARGO_MANIFEST_DIR")), options)
    };
    let plain = LoadOptions::default();
    for folder in ["tests/cases", "tests/textbook", "tests/notation"] {
        row(&format!("`{folder}/`"), models(folder).iter().filter_map(|path| Model::open(path, &plain).ok()));
    }
    for k in 1..=10 {
        row(&format!("NAV{k:02}"), open(&format!("examples/nav/nav{k:02}.ha"), &plain));
    }
    let mut four = LoadOptions::default();
    four.set = vec![("processes".to_owned(), "4".to_owned())];
    row("Fischer, 4 processes", open("examples/fischer.ha", &four));
    for (kind, questions) in loops::questions(SEEDS) {
        row(&format!("Loops: {kind:?}"), questions.into_iter().flat_map(both));
    }
    for (kind, questions) in plants::questions(SEEDS) {
        row(&format!("Plants: {kind:?}"), questions.into_iter().flat_map(both));
    }
}
