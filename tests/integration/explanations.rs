//! Counterexamples and sample runs as they are shown: shortened, with their inputs and outputs, and with nothing
//! that lowering has added.

use serde_json::{Value, json};
use timecone::{Ending, Options, Sample, SimulationOptions, Verdict, Verification, parse_number};

use crate::common::{parse, verify};

const LAG: &str =
    "var x; input u in [-1, 1]; output y = 2 * x + 1; mode m { flow x' = u - x; } init m where x == 0;";

fn refute(model: &str) -> Verification {
    let verification = verify(&parse(model), &Options::default());
    assert_eq!(verification.verdict(), Verdict::Unsafe, "{}", verification.to_text(false));
    verification
}

fn run(verification: &Verification) -> Value {
    serde_json::from_str::<Value>(&verification.to_json()).unwrap()["properties"][0]["run"].take()
}

fn samples(verification: &Verification) -> Vec<Sample> {
    verification.counterexamples(None).unwrap().runs()[0].samples.clone()
}

fn until(horizon: &str) -> Options {
    let mut options = Options::default();
    options.horizon = Some(parse_number(horizon).unwrap());
    options
}

#[track_caller]
fn assert_near(value: &Value, expected: f64, share: f64) {
    assert!(
        (value.as_f64().unwrap() - expected).abs() <= share * expected.abs(),
        "{value} is not {expected}"
    );
}

/// The fastest way up is `x = 1 − exp(−t)`, which is 0.9 at `ln 10`.
#[test]
fn the_input_that_causes_a_failure_is_shown_and_held() {
    let verification = refute(&format!("{LAG} forbid high: x >= 0.9;"));
    let run = run(&verification);
    let [wait] = &run["steps"].as_array().unwrap()[..] else { panic!("{run}") };
    assert_eq!((&wait["inputs"], &run["outputs"]), (&json!({"u": 1.0}), &json!({"y": 1.0})));
    assert_near(&wait["time"], 10f64.ln(), 1e-9);
    assert_near(&wait["outputs"]["y"], 2.8, 1e-9);
    let text = verification.to_text(false);
    assert!(text.contains("time   mode  x    y    u\n  0      m     0    1    1\n"), "{text}");
    assert!(text.contains("violated at time 2.303: x reaches 0.9\n"), "{text}");
    let by_output = refute(&format!("{LAG} forbid high: y >= 2.8;")).to_text(false);
    assert!(by_output.contains("violated at time 2.303: y reaches 2.8\n"), "{by_output}");
    let csv = verification.counterexamples(None).unwrap().to_csv();
    assert!(csv.starts_with("run,time,mode,x,y,u\n1,0,m,0,1,1\n"), "{csv}");
}

/// `p = sin t` passes 1/2 at π/6, and peaks at π/2.
#[test]
fn a_run_ends_just_inside_an_open_bad_set_and_says_how_far_it_would_go() {
    let model =
        "var p, q; mode m { flow p' = q, q' = -p; } init m where p == 0 and q == 1; assert low: p <= 0.5;";
    let violation = &run(&refute(model))["violation"];
    assert_eq!([&violation["quantity"], &violation["relation"], &violation["limit"]], ["p", ">", "1/2"]);
    assert_near(&violation["time"], std::f64::consts::FRAC_PI_6, 0.005);
    assert_near(&violation["excess"], violation["time"].as_f64().unwrap().sin() - 0.5, 1e-9);
    assert_near(&violation["peak"]["value"], 1.0, 1e-3);
    assert_near(&violation["peak"]["time"], std::f64::consts::FRAC_PI_2, 0.02);
}

/// The earliest run starts at `x = 3`, and takes 7. Neither `w` nor a jump has any effect.
#[test]
fn needless_jumps_and_digits_are_left_out() {
    let run = run(&refute(
        "var x, w; mode a { flow x' = 1, w' = 0; jump b; } mode b { flow x' = 1, w' = 0; jump a; }
         init a where x in [0, 3] and w in [1.234, 2.718]; forbid far: x >= 10;",
    ));
    assert_eq!(run["start"], json!({"x": "3", "w": "2"}));
    assert_eq!(run["steps"].as_array().unwrap().len(), 1, "{run}");
    assert_near(&run["violation"]["time"], 7.0, 1e-9);
}

/// From rest, each half turn adds at most 2 to the amplitude. So 5 takes three pushes, and less than 3π.
#[test]
fn a_resonance_keeps_only_the_switches_that_it_needs() {
    let samples = samples(&refute(
        "var p, q; input f in [-1, 1]; mode m { flow p' = q, q' = f - p; }
         init m where p == 0 and q == 0; forbid far: p >= 5;",
    ));
    assert_eq!(samples.chunk_by(|a, b| a.inputs == b.inputs).count(), 3);
    assert!(samples.last().unwrap().time < 3.0 * std::f64::consts::PI);
}

/// The first two laps and the last two are shown, and 196 lie between.
#[test]
fn laps_are_folded_and_counted() {
    let text = refute(
        "clock t; discrete n; mode m { invariant t <= 0.5; jump m when t == 0.5 do t := 0, n := n + 1; }
         init m where t == 0 and n == 0; forbid many: n >= 200;",
    )
    .to_text(false);
    assert!(text.contains("… 196 more times like the last 2 rows, every 0.5\n"), "{text}");
    assert!(text.contains("violated at time 100: n reaches 200\n") && text.lines().count() < 16, "{text}");
}

/// Between two rows, `x − u` shrinks by `exp(−Δt)`.
#[test]
fn a_simulated_run_follows_its_inputs_and_never_rests_while_they_could_move_it() {
    let mut wanted = SimulationOptions::default();
    wanted.runs = 30;
    let simulation = parse(LAG).simulate(&wanted, &Options::default()).unwrap();
    assert!(simulation.inputs().eq(["u"]) && simulation.outputs().eq(["y"]));
    for run in simulation.runs() {
        assert!(run.ending == Ending::Horizon && run.samples[1].state[0] != 0.0, "{run:?}");
        for pair in run.samples.windows(2) {
            let input = pair[0].inputs[0];
            let expected = input + (pair[0].state[0] - input) * (pair[0].time - pair[1].time).exp();
            assert!((pair[1].state[0] - expected).abs() < 1e-9);
            assert!((pair[1].outputs[0] - 2.0 * expected - 1.0).abs() < 1e-9);
        }
    }
}

/// `x` cannot pass 1, so the output reaches 1.4 only if the input is at least 0.8 then.
#[test]
fn an_input_that_only_formulas_read_gets_a_value_that_fits_them() {
    let sensor = samples(&refute(
        "var temp; input noise in [-0.5, 0.5];
         mode warm { flow temp' = 30 - temp; invariant temp + noise <= 22; }
         init warm where temp == 20; forbid hot: temp >= 22.4;",
    ));
    assert!(sensor.iter().all(|it| it.state[0] + it.inputs[0] <= 22.0 + 1e-9 && it.inputs[0].abs() <= 0.5));
    let output = samples(&refute(
        "var x; input n in [-1, 1]; output y = x + n / 2; mode m { flow x' = 1 - x; }
         init m where x == 0; forbid high: y >= 1.4;",
    ));
    let last = output.last().unwrap();
    assert!(last.inputs[0] >= 0.8 && last.outputs[0] >= 1.4 - 1e-9, "{last:?}");
    let guard = samples(&refute(
        "var x; input n in [-1, 1]; mode a { flow x' = 1; invariant x <= 1; jump b when x + n >= 1.5; }
         mode b { flow x' = 0; } init a where x == 0; forbid there: at b;",
    ));
    let before = guard.iter().rfind(|it| it.mode == "a").unwrap();
    assert!(before.state[0] + before.inputs[0] >= 1.5 - 1e-9, "{before:?}");
}

/// `x` falls at the rate 1 from 3 to 1, and then as `exp(2 − t)`.
#[test]
fn what_lowering_adds_is_neither_shown_nor_counted() {
    let model = "var x; mode m { flow x' = -clamp(x, -1, 1); } init m where x == 3;";
    let run = run(&refute(&format!("{model} forbid low: time >= 1 and x <= 0.5;")));
    assert_eq!(run["start"], json!({"x": "3"}));
    assert!(run["steps"].as_array().unwrap().iter().all(|step| step["kind"] == "wait"), "{run}");
    assert_near(&run["violation"]["time"], 2.0 + 2f64.ln(), 1e-9);
    assert_eq!(run["violation"]["text"], "x reaches 0.5, while time >= 1");
    let mut wanted = SimulationOptions::default();
    wanted.jumps = 0;
    wanted.step = Some(1.0);
    let simulation = parse(model).simulate(&wanted, &until("4")).unwrap();
    let states: Vec<_> = simulation.runs()[0].samples.iter().map(|it| it.state.clone()).collect();
    let expected = [3.0, 2.0, 1.0, (-1f64).exp(), (-2f64).exp()];
    assert_eq!(states.len(), expected.len(), "{states:?}");
    assert!(states.iter().zip(expected).all(|(state, x)| state.len() == 1 && (state[0] - x).abs() < 1e-9));
}

#[test]
fn a_sampled_input_is_shown_where_the_task_reads_it() {
    let samples = samples(&refute(
        "discrete sum; input w in [-1, 1]; mode m {} every 1 do sum := sum + w;
         init m where sum == 0; forbid big: sum >= 3;",
    ));
    let jumps: Vec<_> = samples.windows(2).filter(|pair| pair[0].time == pair[1].time).collect();
    assert_eq!(jumps.len(), 3);
    assert!(jumps.iter().all(|pair| pair[1].state[0] == pair[0].state[0] + pair[0].inputs[0]));
}

/// The run meets `x + v = 0` at time 1, where `x = 1/2`, and then slides along it with `x' = −x`.
#[test]
fn a_sliding_run_goes_on_until_its_time_is_up() {
    let model = parse(
        "var x, v; mode m { flow x' = v, v' = -1 if x + v > 0 else 1; } init m where x == 0.5 and v == 0.5;",
    );
    let simulation = model.simulate(&SimulationOptions::default(), &until("30")).unwrap();
    let last = simulation.runs()[0].samples.last().unwrap();
    assert_eq!(simulation.runs()[0].ending, Ending::Horizon);
    assert_near(&last.state[0].into(), 0.5 * (-29f64).exp(), 1e-6);
}

/// `x = 10⁻⁹·(1 − exp(−10⁶·t))` under the greatest input, and the searches work in other units.
#[test]
fn a_violation_is_told_in_the_units_of_the_model() {
    let run = run(&refute(
        "var x; input u in [0, 1e-3]; output y = 1e12 * x; mode m { flow x' = u - 1e6 * x; }
         init m where x == 0; forbid high: y >= 500;",
    ));
    let violation = &run["violation"];
    assert_eq!([&violation["text"], &violation["limit"]], ["y reaches 500", "500"]);
    assert_near(&violation["time"], 1e-6 * 2f64.ln(), 1e-9);
    assert_near(&violation["inputs"]["u"], 1e-3, 1e-12);
}
