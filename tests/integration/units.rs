//! Models in extreme units, and stiff ones. The expected values come from closed forms.

use serde_json::{Value, json};
use timecone::{Engine, Model, Options, Proof, SimulationOptions, Verdict, parse_number};

use crate::common::{assert_verdict, parse, verify};

/// A spring with the damping ratio ½, with its position, its speed and time each multiplied by a power of
/// ten. From 2 at rest, it swings back to `−2·exp(−π/√3) = −0.32607`.
fn spring([x, v, time]: [i32; 3], limit: &str) -> Model {
    parse(&format!(
        "const m = 1e{x}, speed = 1e{v}, s = 1e{time}; var x, v;
         mode free {{ flow x' = m * v / speed / s, v' = -speed * (x / m + v / speed) / s; }}
         init free where x in [m, 2 * m] and v == 0; forbid far: x <= {limit} * m;"
    ))
}

/// The level rises from 1 nm by at most 2 mm/s, so it gets to 4 nm after 1.5 µs at the earliest.
const TANK: &str = "var x, y; input u in [0, 2e-3];
    mode fill { flow x' = u, y' = 0; invariant x <= 4e-9; jump full when x >= 3e-9 do y := 1e15 * x; }
    urgent mode full { } init fill where x == 1e-9 and y == 0;";

fn tank(bad: &str) -> Model {
    parse(&format!("{TANK} forbid bad: {bad};"))
}

fn until(horizon: &str) -> Options {
    let mut options = Options::default();
    options.horizon = Some(parse_number(horizon).unwrap());
    options
}

#[track_caller]
fn assert_near(value: f64, expected: f64) {
    assert!((value / expected - 1.0).abs() < 1e-6, "{value} is not {expected}");
}

#[test]
fn a_spring_is_decided_in_any_units() {
    for corner in 0..8 {
        let units = [1, 2, 4].map(|bit| if corner & bit == 0 { -9 } else { 9 });
        assert_verdict(&spring(units, "-0.33"), &Options::default(), Verdict::Safe);
        assert_verdict(&spring(units, "-0.32"), &Options::default(), Verdict::Unsafe);
    }
}

#[test]
fn bounds_and_horizons_stay_exact() {
    assert_verdict(&tank("y > 4e6"), &Options::default(), Verdict::Safe);
    assert_verdict(&tank("y >= 4e6"), &until("1.499e-6"), Verdict::Safe);
    assert_verdict(&tank("y >= 4e6"), &until("1.501e-6"), Verdict::Unsafe);
    let reach = tank("false").reach(&Options::default()).unwrap();
    let range = |low, high| Some((parse_number(low).ok(), parse_number(high).ok()));
    assert_eq!(reach.bounds("x"), range("1e-9", "4e-9"));
    assert_eq!(reach.bounds("y"), range("0", "4e6"));
    assert!(reach.to_text().contains("1e-9 <= x <= 4e-9"), "{}", reach.to_text());
}

#[test]
fn a_run_is_shown_in_the_models_own_units() {
    let verification = verify(&tank("y >= 4e6"), &Options::default());
    assert!(verification.to_text(false).contains("4.000e-9  4.000e6"));
    let json: Value = serde_json::from_str(&verification.to_json()).unwrap();
    let run = &json["properties"][0]["run"];
    assert_eq!(run["start"], json!({"x": "1/1000000000", "y": "0"}));
    let mut level = 1e-9;
    let mut time = 0.0;
    for step in run["steps"].as_array().unwrap() {
        let end = step["time"].as_f64().unwrap();
        if let Some(rate) = step["choices"]["u"].as_str() {
            level += (end - time) * num_traits::ToPrimitive::to_f64(&parse_number(rate).unwrap()).unwrap();
        }
        time = end;
        assert_near(step["state"]["x"].as_f64().unwrap(), level);
    }
    assert_near(level, 4e-9);
    let replayed = verification.counterexamples(None).unwrap();
    let last = replayed.runs()[0].samples.last().unwrap();
    assert_near(last.time, time);
    assert_near(last.state[1], 4e6);
}

#[test]
fn a_simulation_starts_and_is_sampled_in_the_models_own_units() {
    let mut wanted = SimulationOptions::default();
    wanted.start = vec![("x".to_owned(), parse_number("2e-9").unwrap())];
    wanted.step = Some(1e-9);
    let simulation = spring([-9, 9, -9], "-1").simulate(&wanted, &until("3e-9")).unwrap();
    let samples = &simulation.runs()[0].samples;
    assert_eq!(samples.len(), 4);
    for (sample, time) in samples.iter().zip([0.0, 1.0, 2.0, 3.0]).skip(1) {
        let (sin, cos) = (0.75f64.sqrt() * time).sin_cos();
        assert_near(sample.time, 1e-9 * time);
        assert_near(sample.state[0], 2e-9 * (-time / 2.0).exp() * (cos + sin / 3f64.sqrt()));
    }
}

#[test]
fn a_proof_file_states_its_units_and_other_ones_prove_nothing_false() {
    let saved = |model: &Model| -> Value {
        serde_json::from_str(&verify(model, &Options::default()).proof().to_json()).unwrap()
    };
    assert!(saved(&spring([0, 0, 0], "-0.4")).get("units").is_none());
    let mut proof = saved(&tank("y > 4e6"));
    assert_eq!(proof["version"], 2);
    let stated = proof["units"]["variables"]["y"].as_i64().unwrap();
    let mut check = |exponent: i64, bad| {
        proof["units"]["variables"]["y"] = exponent.into();
        let proof = Proof::from_json(&proof.to_string()).ok()?;
        Some(tank(bad).check(&proof, &Options::default()).unwrap().verdict())
    };
    assert_eq!(check(stated, "y > 4e6"), Some(Verdict::Safe));
    for exponent in [stated - 1, stated, stated + 1, 0, -300, 300] {
        assert_eq!(check(exponent, "y >= 4e6"), Some(Verdict::Unknown));
    }
    for exponent in [301, -301, i32::MIN.into(), i64::MAX] {
        assert_eq!(check(exponent, "y > 4e6"), None);
    }
}

fn by_flowpipes() -> Options {
    let mut options = Options::default();
    options.engine = Engine::Flowpipe;
    options
}

#[test]
fn stiff_modes_are_proved_by_flowpipes() {
    // The slow part has the damping ratio 0.2, so its step response peaks at 1 + exp(−π/√24) = 1.5266.
    let follower = |fast: &str, drive: &str, limit: &str| {
        parse(&format!(
            "var a, b, y, z; input u in [0.999, 1.001];
             mode m {{ flow {fast}, y' = z, z' = {drive} - a - 0.4 * z; }}
             init m where a in [-0.5, 0.5] and b == 0 and y == 0 and z == 0; forbid high: a >= {limit};"
        ))
    };
    let lag = "a' = 1e9 * (y - a), b' = 0";
    let ringing = "a' = 1e9 * b, b' = 1e9 * (y - a - 0.2 * b)";
    for (fast, drive) in [(lag, "1"), (lag, "u"), (ringing, "1"), (ringing, "u")] {
        let proof = verify(&follower(fast, drive, "1.56"), &by_flowpipes()).proof();
        let check =
            |limit| follower(fast, drive, limit).check(&proof, &Options::default()).unwrap().verdict();
        assert_eq!([check("1.56"), check("1.526")], [Verdict::Safe, Verdict::Unknown], "{fast}, {drive}");
    }
}

#[test]
fn a_fast_sensor_switches_a_slow_plant() {
    // The sensor lags by 1 µs, in which the room warms by less than 10⁻⁸.
    let room = parse(
        "var room, sensor;
         mode on { flow room' = 1e-3 * (30 - room), sensor' = 1e6 * (room - sensor);
           invariant sensor <= 22; jump off when sensor >= 22; }
         mode off { flow room' = 1e-3 * (10 - room), sensor' = 1e6 * (room - sensor);
           invariant sensor >= 18; jump on when sensor <= 18; }
         init on where room == 20 and sensor == 20; forbid hot: room >= 22.5;",
    );
    assert_verdict(&room, &by_flowpipes(), Verdict::Safe);
}

#[test]
fn a_wall_that_a_circle_barely_crosses_ends_the_wait() {
    // x = sin t is beyond the wall only from 1.557 to 1.585, and y = cos t is positive before.
    let circle = parse(
        "var x, y; mode m { flow x' = y, y' = -x; invariant x <= 0.9999; }
         init m where x == 0 and y == 1; forbid behind: y <= -0.1;",
    );
    assert_verdict(&circle, &by_flowpipes(), Verdict::Safe);
}
