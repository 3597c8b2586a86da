//! Flow* and HyPro models, against the same models in the modelling language.

use super::*;

const BALL_HA: &str = "var h, v; output e = h + 2 * v;
    mode air { flow h' = v, v' in [-9.91, -9.71]; invariant h >= 0 and v >= -20;
               urgent jump air when h == 0 and v <= 0 do v := -0.75 * v; }
    init air where h in [10, 10.2] and v == 0; forbid p: at air and e >= 50 or h >= 11;";

#[test]
fn a_hybrid_model_with_its_options() {
    for (request, from, to) in [
        (Request::default(), "", ""),
        (setting("g", "1"), "[-9.91, -9.71]", "[-1.1, -0.9]"),
        (forbidding("at air and v > g"), "at air and e >= 50 or h >= 11", "at air and v > 9.81"),
    ] {
        let loaded = load_files(&[("m.model", BALL_MODEL)], &request).unwrap();
        assert_same(&loaded.network, &ha(&BALL_HA.replace(from, to)), to);
        assert_warns(&loaded, "--horizon 3");
    }
}

#[test]
fn other_dialects() {
    for (text, expected) in [
        (
            "continuous reachability { state var x, y linear ode { x' = -2^2 * y - 2 * [0, 1] } init { x in [0, 1] } }",
            "var x, y; mode m { flow x' in [-4 * y - 2, -4 * y], y' = 0; } init where x in [0, 1];",
        ),
        (
            "hybrid reachability { state var x discrete var P+ settings { } modes { a { poly ode 1 { x' in [1, 2] } } }
             jumps { start a end a guard { P+ <= 0 } reset { P+' := 0 P+' := [1, 2] } time 5 } init { a { } } }",
            "var x; discrete p; clock t; mode a { flow x' in [1, 2]; jump a when p <= 0 and t == 5 do p := [1, 2], t := 0; }
             init a where t == 0;",
        ),
    ] {
        assert_same(&load_files(&[("m.model", text)], &Request::default()).unwrap().network, &ha(expected), text);
    }
}

#[test]
fn faults_are_named() {
    for (from, to, part) in [
        ("h' = v ", "h' = v*h ", "nonlinear"),
        ("air -> air", "air -> aire", "`air`?"),
        ("h >= 0  -v", "h >= v  -v", "not clear where this constraint ends"),
        ("-0.75*v", "-0,75*v", "decimal comma"),
        ("time 3", "time 2,5", "decimal comma"),
        ("h' = v ", "h' = v h' = 1 ", "two values"),
        ("urgent", "stochastic", "found `stochastic`"),
    ] {
        assert_refused(&[("m.model", &BALL_MODEL.replace(from, to))], &Request::default(), &[part]);
    }
}
