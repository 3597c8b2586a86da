//! The cone iteration on its own, on the navigation instances of its paper and beyond.

use timecone::{Engine, Model, Narrowing, Options, Verdict, parse_number};

use crate::common::{open, parse, timecone, verify};

fn extrapolating() -> Options {
    let mut options = Options::default();
    options.engine = Engine::TimePass;
    options.narrowing = Some(Narrowing::Extrapolating);
    options
}

fn navigation(instance: u32) -> Model {
    open(&format!("examples/nav/nav{instance:02}.ha"), &[])
}

#[track_caller]
fn assert_proved(model: &Model, options: &Options) {
    let verification = verify(model, options);
    let result = &verification.properties()[0];
    assert_eq!(
        (result.verdict(), result.engine(), result.operator()),
        (Verdict::Safe, Some("timepass"), Some("cone-iteration")),
        "{:?}\n{}",
        model.files().next(),
        verification.to_text(false)
    );
}

#[test]
fn proves_the_instances_of_the_paper_with_no_tuning() {
    (1..=4).for_each(|instance| assert_proved(&navigation(instance), &extrapolating()));
}

#[test]
fn proves_them_with_the_scale_factors_of_the_paper() {
    let mut options = Options::default();
    options.engine = Engine::TimePass;
    options.lambdas = ["0", "10"].map(|lambda| parse_number(lambda).unwrap()).into();
    (1..=4).for_each(|instance| assert_proved(&navigation(instance), &options));
}

#[test]
fn proves_the_two_instances_that_the_paper_left_open() {
    (5..=6).for_each(|instance| assert_proved(&navigation(instance), &extrapolating()));
}

/// From rest, `x = 1 − (1 + k·t)·e^(−k·t)` rises to 1, and `x′/k` peaks at `1/e = 0.368`, whatever `k` is.
#[test]
fn the_parameters_follow_the_time_scale_and_rise_until_the_property_is_proved() {
    for rate in ["0.001", "1", "1000"] {
        let model = parse(&format!(
            "const k = {rate}; var x, v; mode m {{ flow x' = k * v, v' = k * (1 - x - 2 * v); }}
             init m where x == 0 and v == 0; assert peak: v <= 0.385;"
        ));
        assert_proved(&model, &extrapolating());
    }
}

#[test]
fn the_output_names_the_operator() {
    for (narrowing, operator, words) in [
        ("frozen", "frozen-normals", "timepass by frozen normals"),
        ("extrapolating", "cone-iteration", "timepass by cone iteration"),
    ] {
        for command in ["verify", "reach"] {
            let arguments = [command, "examples/thermostat.ha", "--narrowing", narrowing, "--json"];
            let json = timecone(&arguments).json();
            let result = if command == "verify" { &json["properties"][0] } else { &json };
            assert_eq!((&result["engine"], &result["operator"]), (&"timepass".into(), &operator.into()));
            assert!(timecone(&arguments[..4]).stdout.contains(words));
        }
    }
}
