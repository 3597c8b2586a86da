//! The small models that a textbook decides by an energy or an invariant set, with no options.

use std::time::Duration;

use timecone::{LoadOptions, Model, Options, Verdict};

use crate::common::{assert_verdict, files, parse, path, verify};
use crate::random_plants::{Kind, Plant};

fn options() -> Options {
    let mut options = Options::default();
    options.timeout = Some(Duration::from_secs(240));
    options
}

/// Each model's comment derives its worst case, and its first line has a limit that is a little below that.
#[test]
fn each_model_is_proved_and_its_proof_is_refused_for_a_limit_that_a_run_breaks() {
    let models = files(&path("tests/textbook"), "ha");
    assert_eq!(models.len(), 14);
    for file in models {
        let verification = verify(&Model::open(&file, &LoadOptions::default()).unwrap(), &options());
        assert_eq!(verification.verdict(), Verdict::Safe, "{file:?}\n{}", verification.to_text(false));

        let text = std::fs::read_to_string(&file).unwrap();
        let broken = text.lines().next().unwrap().strip_prefix("// A run breaks the limit ").unwrap();
        let mut lower = LoadOptions::default();
        lower.set = vec![("limit".to_owned(), broken.trim_end_matches('.').to_owned())];
        let model = Model::open(&file, &lower).unwrap();
        let checked = model.check(&verification.proof(), &options()).unwrap();
        assert_eq!(checked.verdict(), Verdict::Unknown, "{file:?}");
    }
}

#[test]
fn a_common_lyapunov_function_and_an_energy_are_found_in_many_variables() {
    for (kind, size) in [(Kind::Switched, 12), (Kind::Elastic, 12)] {
        let plant = Plant::random(kind, 0, Some(size));
        let verification = verify(&parse(&plant.model(1.1 * plant.ceiling)), &options());
        let result = &verification.properties()[0];
        assert_eq!((result.engine(), result.operator()), (Some("invariant"), Some("quadratic-forms")));
    }
}

/// The first impact is at the speed 2, and the next flight reaches 1.0001² times the height.
#[test]
fn an_impact_that_gains_a_little_energy_is_not_taken_for_elastic() {
    let model = parse(
        "var h, v; mode air { flow h' = v, v' = -1; invariant h >= 0; jump air when h == 0 and v < 0 do v := -1.0001 * v; }
         init air where h == 2 and v == 0; assert low: h <= 2.002;",
    );
    assert_verdict(&model, &options(), Verdict::Unsafe);
}
