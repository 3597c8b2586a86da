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
            "var x, y; mode m { flow x' in [4 * y - 2, 4 * y], y' = 0; } init where x in [0, 1] and y == 0;",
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
        ("h' = v ", "h' = v^h ", "a variable in an exponent"),
        ("air -> air", "air -> aire", "`air`?"),
        ("h >= 0  -v", "h >= v <= v", "not clear where this constraint ends"),
        ("-0.75*v", "-0,75*v", "decimal comma"),
        ("time 3", "time 2,5", "decimal comma"),
        ("h' = v ", "h' = v h' = 1 ", "two values"),
        ("urgent", "stochastic", "found `stochastic`"),
    ] {
        assert_refused(&[("m.model", &BALL_MODEL.replace(from, to))], &Request::default(), &[part]);
    }
}

/// A hybrid model that both tools accept, with one part replaced.
fn common(from: &str, to: &str) -> String {
    let text = "hybrid reachability { state var x, y, z setting { fixed steps 0.1 }
        modes { m { poly ode 1 { x' = 1 y' = 0 z' = 0 } inv { x <= 9 } } }
        jumps { m -> m guard { x = 9 } reset { x' := 0 } interval aggregation }
        init { m { x in [0, 1] y in [2, 3] z in [4, 4] } } } unsafe set { m { x >= 10 } }";
    assert!(text.contains(from), "{from}");
    text.replacen(from, to, 1)
}

fn continuous(flow: &str, init: &str) -> String {
    format!("continuous reachability {{ state var x, y par {{ c = 2 }} {flow} init {{ {init} }} }}")
}

#[track_caller]
fn read(text: &str) -> Loaded {
    load_files(&[("m.model", text)], &Request::default()).unwrap_or_else(|errors| panic!("{errors}"))
}

/// Asserts that a formula over `x`, `y` and `z`, in a model with the one mode `m`, is the expected one.
#[track_caller]
fn assert_formula(found: &Formula, expected: &str) {
    let network = ha(&format!("discrete x, y, z; mode m {{ }} forbid p: {expected};"));
    assert_eq!(canonical(found), canonical(&network.properties[0].bad), "{expected}");
}

#[test]
fn a_form_that_only_one_tool_has_tells_how_an_omitted_variable_starts() {
    let signs_of_hypro = [
        ("setting", "settings"),
        ("poly ode 1", "nonlinear ode"),
        ("x' = 1", "x' in [1, 2]"),
        ("inv { x <= 9 }", ""),
        ("x <= 9", "x < 9"),
        ("x <= 9", "x <= y"),
        ("x <= 9", "true"),
        ("reset { x' := 0 }", ""),
        ("interval aggregation", ""),
        ("interval aggregation", "box aggregation { }"),
        ("interval aggregation", "interval aggregation urgent"),
        ("interval aggregation", "interval aggregation label { a }"),
        ("m { x >= 10 }", "x >= 10"),
    ];
    let signs_of_flowstar = [
        ("x' = 1", "x' = 1^2"),
        ("poly ode 1", "poly ode 1 { 100 }"),
        ("poly ode 1", "ltv ode"),
        ("m { poly", "m setting { adaptive orders { min 2, max 4 } } { poly"),
    ];
    let omitting = |text: String| read(&text.replace("z in [4, 4]", ""));
    for (from, to) in signs_of_hypro {
        let loaded = omitting(common(from, to));
        assert_formula(&loaded.network.initial, "at m and x in [0, 1] and y in [2, 3]");
        assert_warns(&loaded, "as in HyPro, what is omitted starts anywhere");
        assert_warns(&loaded, "this marks the file as one for HyPro");
    }
    let in_both = signs_of_flowstar.map(|(from, to)| common(from, to).replace("x <= 9", "x < 9"));
    for text in signs_of_flowstar
        .map(|(from, to)| common(from, to))
        .into_iter()
        .chain(in_both)
        .chain([common("", "")])
    {
        let loaded = omitting(text);
        assert_formula(&loaded.network.initial, "at m and x in [0, 1] and y in [2, 3] and z == 0");
        assert_warns(&loaded, "as in Flow*, what is omitted starts at 0");
    }
    assert_no_warning(&read(&common("", "")));
    // Flow* has no such initial set, so nothing is implied.
    let constraints = read(&continuous("poly ode 1 { x' = 1 y' = 0 }", "x >= 1"));
    assert_formula(&constraints.network.initial, "x >= 1");
}

#[test]
fn a_variable_with_two_ranges_has_the_last_in_flowstar_and_both_in_hypro() {
    let text = common("z in [4, 4]", "z in [4, 4] x in [0.5, 2]");
    let rest = "at m and y in [2, 3] and z == 4 and x in [0.5, 2]";
    assert_formula(&read(&text).network.initial, rest);
    assert_formula(
        &read(&text.replace("setting", "settings")).network.initial,
        &format!("{rest} and x in [0, 1]"),
    );
    assert_warns(&read(&text), "several ranges");
}

#[test]
fn each_tool_ends_a_constraint_in_its_own_place() {
    let flowstar = "x <= 1 and -y - z <= 0";
    let hypro = "x <= 1 - y and -z <= 0";
    // The syntax that shows which tool the file is for comes only after the ambiguous constraints.
    for (constraints, sign, expected, reading) in [
        ("x <= 1 - y - z <= 0", "", flowstar, Some("Flow*")),
        ("x <= 1 \n -y - z <= 0", "", flowstar, Some("Flow*")),
        ("x <= 1 - y \n -z <= 0", "", hypro, Some("HyPro")),
        ("x <= 1 - y \n -z <= 0", "m { x >= 2^4 }", flowstar, Some("Flow*")),
        ("x <= 1 \n -y - z <= 0", "x >= 16", hypro, Some("HyPro")),
        ("x <= 1 + y -z <= 0", "", "x <= 1 + y and -z <= 0", Some("HyPro")),
        ("x <= y - 2 * (z - 1) + -3 * z <= 0", "", "x <= y - 2 * (z - 1) and -3 * z <= 0", Some("HyPro")),
        ("0 <= x + y <= 1", "", "0 <= x and y <= 1", Some("HyPro")),
        ("x <= -1 -y <= 0 -z in [-5, 0]", "", "x <= -1 and -y <= 0 and -z in [-5, 0]", None),
        ("x <= y \n -z <= 0", "", "x <= y and -z <= 0", None),
        ("x <= 1 - y 0 - z <= 0", "", hypro, None),
    ] {
        let text = common("x = 9", constraints)
            .replace("m { x >= 10 }", if sign.is_empty() { "m { }" } else { sign });
        let loaded = read(&text);
        assert_formula(&loaded.network.automata[0].locations[0].transitions[0].guard, expected);
        match reading {
            Some(tool) => assert_warns(&loaded, &format!("as in {tool}, the next one begins here")),
            None => assert_no_warning(&loaded),
        }
    }
}

#[test]
fn blocks_that_repeat_all_hold() {
    let loaded = read(&common("guard { x = 9 }", "guard { x = 9 } guard { y <= 2 }"));
    assert_formula(&loaded.network.automata[0].locations[0].transitions[0].guard, "x == 9 and y <= 2");
    assert_warns(&loaded, "more than one `guard`");
}

#[test]
fn an_unsafe_block_is_a_union() {
    for (block, expected, warning) in [
        ("x >= 1 y >= 2", "x >= 1 and y >= 2", None),
        ("{ x >= 1 y >= 2 } { z >= 3 }", "x >= 1 and y >= 2 or z >= 3", None),
        ("x >= 1 { y >= 2 }", "x >= 1 or y >= 2", None),
        ("m { }", "at m", None),
        ("{ }", "true", None),
        ("x >= 1 m { y >= 2 } z >= 3", "x >= 1 or at m and y >= 2 or z >= 3", Some("set of their own")),
        ("m { x >= 1 } m { y >= 2 }", "at m and x >= 1 or at m and y >= 2", Some("their union is read")),
        ("", "false", Some("no state is unsafe")),
    ] {
        let loaded = read(&common("m { x >= 10 }", block));
        assert_formula(&loaded.network.properties[0].bad, expected);
        warning.map_or_else(|| assert_no_warning(&loaded), |warning| assert_warns(&loaded, warning));
    }
    let empty = read(&(continuous("lti ode { x' = 1 y' = 0 }", "") + " unsafe { }"));
    assert_formula(&empty.network.properties[0].bad, "true");
    assert_warns(&empty, "every state is unsafe");
}

#[test]
fn the_flows_and_initial_sets_of_flowstar() {
    let still = "lti ode { x' = 0 y' = 0 }";
    let origin = "x in [0, 0] y in [0, 0]";
    for (flow, init, expected) in [
        (
            "nonpoly ode { 50 } { x' = [c, c] * y + [1, 1] y' = -c^2 }",
            origin,
            "var x, y; mode m { flow x' = 2 * y + 1, y' = -4; } init where x == 0 and y == 0;",
        ),
        (
            "lti ode { time-inv { p } time-var { u, w } { x' = u + 2 * p y' = u - w + [0, 1] } }",
            origin,
            "var x, y, p; input u in [-1, 1], w in [-1, 1];
             mode m { flow x' = u + 2 * p, y' in [u - w, u - w + 1], p' = 0; }
             init where x == 0 and y == 0 and p in [-1, 1];",
        ),
        (
            "ltv ode { x' = (2 * t + 1) + (3) * y y' = (t) }",
            origin,
            "var x, y; clock t; mode m { flow x' = 2 * t + 1 + 3 * y, y' = t; } init where x == 0 and y == 0 and t == 0;",
        ),
        (
            still,
            "{ x in [0, 1] } { y in [2, 3] }",
            "discrete x, y; mode m { } init where x in [0, 1] and y == 0 or x == 0 and y in [2, 3];",
        ),
        (
            still,
            "tm var a, b  x = c * a + 1 + [-0.5, 0.5]  y = b + [0, 0]  a in [0, 1]  b in [3, 4]",
            "discrete x, y; mode m { } init where x in [0.5, 3.5] and y in [3, 4];",
        ),
        (
            still,
            "tm var x, y  x = x + y  y = x - y  x in [-1, 1]  y in [0, 1]",
            "discrete x, y; mode m { } init where x + y in [-2, 2] and x - y in [0, 2];",
        ),
        (
            still,
            "tm var a  x = a  a in [1, 2]",
            "discrete x, y; mode m { } init where x in [1, 2] and y == 0;",
        ),
        // Eliminating `a` would add constraints.
        (
            still,
            "{ tm var a  x = a + [0, 1]  y = a + [0, 2]  a in [0, 3] } { x in [9, 9] y in [9, 9] }",
            "discrete x, y, a; mode m { }
             init where x - a in [0, 1] and y - a in [0, 2] and a in [0, 3] or x == 9 and y == 9 and a == 0;",
        ),
    ] {
        let network = read(&continuous(flow, init)).network;
        assert_same(&network, &ha(expected), expected);
        assert_round_trips(&network, expected);
    }
}

#[test]
fn an_input_keeps_its_place_when_an_output_is_taken_out() {
    let text = common(
        "poly ode 1 { x' = 1 y' = 0 z' = 0 } inv { x <= 9 }",
        "lti ode { time-var { u } { x' = u z' = y } } inv { y - x = 2 }",
    );
    let expected = "var x, z; input u in [-1, 1]; output y = x + 2;
        mode m { flow x' = u, z' = y; jump m when x == 9 do x := 0; }
        init m where x in [0, 1] and z == 4; forbid p: at m and x >= 10;";
    assert_same(&read(&text.replace("y in [2, 3]", "")).network, &ha(expected), "output");
}

#[test]
fn an_invariant_may_read_an_input() {
    let text = common(
        "poly ode 1 { x' = 1 y' = 0 z' = 0 } inv { x <= 9 }",
        "lti ode { time-var { u } { x' = 1 y' = 0 z' = 0 } } inv { x + 2 * u <= 9 }",
    );
    let network = read(&text).network;
    assert_eq!(
        network.automata[0].locations[0].invariant.cases("").unwrap(),
        [crate::testing::rows("x <= 11")]
    );
}

#[test]
fn time_in_an_ltv_ode_is_explained_where_it_could_be_misread() {
    let jumping = read(&common("poly ode 1 { x' = 1", "ltv ode { x' = (t)"));
    assert_warns(&jumping, "the time since the start of the run");
    let declared = read(
        &continuous("ltv ode { x' = (y) y' = (1) }", "x in [0, 0] y in [5, 5]")
            .replace(" y", " t")
            .replace("(y)", "(t)"),
    );
    assert_eq!(declared.network.variables, ["x", "t"]);
    assert_warns(&declared, "`t` is read as the model declares it");
}

#[test]
fn faults_in_the_forms_of_flowstar_are_named() {
    let still = "lti ode { x' = 0 y' = 0 }";
    for (flow, init, part) in [
        ("lti ode { x' = t }", "", "there is no variable `t`"),
        ("lti ode { time-var { x } { x' = 1 } }", "", "`x` is declared twice"),
        ("lti ode { time-inv { u } time-var { u } { x' = u } }", "", "`u` is declared twice"),
        (still, "tm var a  x = a * a  a in [0, 1]", "nonlinear"),
        (still, "tm var a  x = a", "has no range"),
        (still, "tm var a  x = y  a in [0, 1]", "the Taylor model has no variable `y`"),
        (still, "tm var a  x = a  x = 1  a in [0, 1]", "`x` is given twice"),
        (still, "x in [0, 1] run { y in [0, 1] }", "both inside and outside"),
        (still, "run { y in [0, 1] } x in [0, 1]", "both inside and outside"),
    ] {
        assert_refused(&[("m.model", &continuous(flow, init))], &Request::default(), &[part]);
    }
}
