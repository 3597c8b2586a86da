//! Counterexamples that sampling alone does not find, and what `unknown` says when there is none.

use timecone::{Options, Verdict};

use crate::common::{assert_verdict, parse, timecone};

#[track_caller]
fn assert_unsafe(models: &[&str]) {
    models.iter().for_each(|model| assert_verdict(&parse(model), &Options::default(), Verdict::Unsafe));
}

#[test]
fn slow_growth_is_followed_for_a_long_time() {
    assert_unsafe(&[
        // The amplitude is exp(t/200,000).
        "var p, q; mode m { flow p' = q, q' = 1e-5 * q - p; } init m where p == 0 and q == 1; forbid bad: q >= 3;",
        // Each half turn can add 0.02 to the amplitude.
        "var p, q; input f in [-0.01, 0.01]; mode m { flow p' = q, q' = f - p; }
         init m where p == 0 and q == 0; forbid bad: p >= 1;",
    ]);
}

#[test]
fn an_unbounded_value_is_made_as_large_as_it_must_be() {
    assert_unsafe(&[
        "var a, b; input u; mode m { flow a' = u - a, b' = a - 2 * b; }
         init m where a == 0 and b == 0; forbid bad: b <= -1e12 and a >= 1;",
        "var a, b; mode m { flow a' = -a, b' = 1e-9 * a - b; } init m where a >= 0 and b == 0; forbid bad: b >= 1e9;",
        "var a; clock c; input u >= 0; mode m { flow a' = -a; jump m when c >= 1 do c := 0, a := u; }
         init m where a == 0 and c == 0; forbid bad: a >= 1e8;",
    ]);
}

#[test]
fn a_stiff_mode_is_followed_at_its_slow_rate() {
    assert_unsafe(&[
        // The sensor follows the level, which rises towards 4 and then falls towards 0.
        "var sensor, level;
         mode fill { flow sensor' = 1e7 * (level - sensor), level' = (4 - level) / 500; invariant sensor <= 3;
                     jump drain when sensor == 3; }
         mode drain { flow sensor' = 1e7 * (level - sensor), level' = -level / 500; invariant sensor >= 0.5; }
         init fill where sensor == 0 and level == 0; forbid bad: at drain and level <= 1;",
    ]);
}

#[test]
fn a_bad_set_is_found_where_it_is_only_touched() {
    assert_unsafe(&[
        // The top of a throw is at v²/2g.
        "var h, v; mode m { flow h' = v, v' = -3; } init m where h == 0 and v in [0, 1]; forbid bad: h >= 1/6;",
        // 4p² + q² = 4.
        "var p, q; mode m { flow p' = q, q' = -4 * p; } init m where p == 1 and q == 0; forbid bad: q >= 2;",
        // The circle touches its wall once in each turn, and goes on.
        "var p, q; clock t; mode m { flow p' = q, q' = -p; invariant p <= 13; }
         init m where p == 5 and q == 12 and t == 0; forbid bad: t >= 10;",
    ]);
}

/// With the damping 0.2, the worst input drives `p` towards `coth(πζ / 2√(1 − ζ²))` = 6.387, where ζ = 0.1.
#[test]
fn the_worst_input_is_found_within_a_percent() {
    let plant = "var p, q; input f in [-1, 1]; init m where p == 0 and q == 0; mode m { flow p' = q, q' = f - p - 0.2 * q;";
    assert_unsafe(&[
        &format!("{plant} }} forbid bad: p >= 6.33;"),
        &format!(
            "{plant} jump alarm when p <= -6.33; }} mode alarm {{ flow p' = 0, q' = 0; }} forbid bad: at alarm;"
        ),
    ]);
}

/// From rest to rest in a time of 10, it can go 25.
#[test]
fn a_small_box_is_hit_by_a_deadline() {
    assert_unsafe(&["var p, v; clock t; input a in [-1, 1]; mode m { flow p' = v, v' = a; }
         init m where p == 0 and v == 0 and t == 0; forbid bad: p in [24.5, 24.6] and v in [-0.01, 0.01] and t <= 10;"]);
}

/// It reaches the speed limit at `t = ln 1.5`, and can then go 9.81 by `t = 10`.
#[test]
fn a_run_slides_along_its_invariant() {
    assert_unsafe(&[
        "var p, v; clock t; input a in [-1, 3]; mode m { flow p' = v, v' = a - v; invariant v <= 1; }
         init m where p == 0 and v == 0 and t == 0; forbid bad: p >= 9.3 and t <= 10;",
    ]);
}

/// Each mode is stable. A switch at each axis gains `2·exp(−π/20)` in each quarter turn.
#[test]
fn switching_makes_stable_modes_unstable() {
    assert_unsafe(&["var p, q;
         mode wide { flow p' = 4 * q - p / 5, q' = -p - q / 5; jump tall; }
         mode tall { flow p' = q - p / 5, q' = -4 * p - q / 5; jump wide; }
         init wide where p == 1 and q == 0; forbid bad: p >= 100;"]);
}

/// What the command says about a model that one engine cannot decide.
fn reason(model: &str, engine: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("open.ha");
    std::fs::write(&file, model).unwrap();
    let output = timecone(&["verify", file.to_str().unwrap(), "--engine", engine, "--timeout", "3600"]);
    assert_eq!(output.code, 3, "{}", output.stdout);
    output.stdout
}

/// On the circle of radius 5, `3p + 4q` is at most 25. Conic abstraction does not apply to a rotation.
#[test]
fn unknown_says_how_near_the_best_run_came() {
    let model = "var p, q; output sum = 3 * p + 4 * q + 1; mode turn { flow p' = q, q' = -p; }
                 init turn where p == 0 and q == 5; assert low: sum <= 26.5;";
    let text = reason(model, "conic");
    assert!(text.contains("in mode turn, has sum = 26, which is 0.5 short of sum > 26.5"), "{text}");
    assert!(text.contains("try --engine auto\n"), "{text}");
}

/// The radius is 5·10⁻⁹ and the period 2π·10⁶. `p` peaks after a quarter of that.
#[test]
fn the_nearest_run_is_told_in_the_units_of_the_model() {
    let model = "var p, q; mode turn { flow p' = 1e-6 * q, q' = -1e-6 * p; invariant p >= -1e-9; }
                 init turn where p == 0 and q == 5e-9; assert low: p <= 6e-9;";
    let text = reason(model, "conic");
    assert!(text.contains("time 1.571e6 in mode turn, has p = 5.000e-9, which is 1.000e-9 short"), "{text}");
}

/// `level = t·exp(−t)` peaks at 1/e, which is less than 10⁻¹⁴ below the bound.
#[test]
fn unknown_says_which_bound_is_proved() {
    let model = "var level, feed; mode m { flow level' = feed - level, feed' = -feed; }
                 init m where level == 0 and feed == 1; forbid spill: level >= 0.36787944117145;";
    let text = reason(model, "timepass");
    assert!(text.contains("at time 1 in mode m, is within rounding of level >="), "{text}");
    let proved = text.split("it is proved that no run reaches level >= ").nth(1).expect(&text);
    let proved: f64 = proved.lines().next().unwrap().parse().unwrap();
    assert!((-1f64).exp() < proved && proved < 0.5, "{proved}");
}
