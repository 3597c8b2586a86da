//! Tests of the modelling language. A model with loops, templates or other shorthand must give the same
//! network as one that spells them out.

use super::*;
use crate::linear::Linear;
use crate::model::LocationId;
use crate::testing::{constraints, number};

const BASE: &str = "var x, y; mode run { flow x' = 1, y' = 0; } init run where x == 0;";

fn holds(text: &str) -> Vec<Formula> {
    constraints("xy", text).into_iter().map(Formula::Holds).collect()
}

#[test]
fn the_core_gives_exact_constraints() {
    let network = ha("const g = 9.81; var x, y; input u in [-1e-1, .1];
        mode a { jump b when x == 0 and y < 0 do y := -3/4 * y, x := [1, 2.]; invariant 0 <= x < 5;
                 flow x' = y; flow y' = -g + u; }
        mode b { flow x' in [1, 2], y' = 0; }
        init a where x == 1; assert p: not at a or y <= 1;");
    // X and Y are the primed variables.
    let list = |text| constraints("xyXYu", text);
    let [a, b] = &network.automata[0].locations[..] else { panic!() };
    assert_eq!(a.flow, list("X == y, Y == u - 9.81"));
    assert_eq!(b.flow, list("X >= 1, X <= 2, Y == 0"));
    assert_eq!(a.invariant, Formula::All(holds("x >= 0, x < 5")));
    let jump = &a.transitions[0];
    assert_eq!((jump.target, &jump.assigned[..]), (LocationId(1), &[0, 1][..]));
    assert_eq!(jump.guard, Formula::All(holds("x == 0, y < 0")));
    assert_eq!(jump.reset, list("Y == -3/4y, X >= 1, X <= 2"));
    assert_eq!(network.inputs[0].low, Some(number("-1/10")));
    let at_a = Formula::At { automaton: 0, location: LocationId(0), is: true };
    assert_eq!(network.properties[0].bad, Formula::all([at_a].into_iter().chain(holds("y > 1"))));
}

#[test]
fn constant_expressions_have_their_usual_values() {
    for (text, value) in [
        ("2 - 3 - 4", "-5"),
        ("12 / 2 / 3 * 5", "10"),
        ("-2^2 + 2^3^2 + 2^-1", "508.5"),
        ("0.1 + 0.2", "0.3"),
        ("sum(i * j for i in 1..3, j in i..3 if i != j)", "11"),
        ("mod(-1, 4) + abs(-2) + floor(-0.5) + ceil(0.5) + max(1, 7) + min([2, 3])", "14"),
        ("len(\"né\") + number(\"7\") + len([i for i in 5..4])", "9"),
        ("1 if 1 > 2 or not true and true else 2 if true else 3", "2"),
    ] {
        let bad = &ha(&format!("{BASE} forbid p: x <= ({text});")).properties[0].bad;
        assert_eq!(*bad, Formula::Holds(Constraint::at_most(Linear::unit(0), number(value))), "{text}");
    }
}

#[test]
fn abbreviations_mean_their_spelled_out_forms() {
    for (short, long) in [
        (
            "const k = [[1, 2], [3, 4]]; var x[0..1]; let high(i) = x[i] >= k[2][i + 1];
             for i in 0..1 { mode m[i] { for j in 0..1 { flow x[j]' = k[i + 1, j + 1]; }
               if i == 0 { jump m[1] when high(0); } else if i == 1 { jump m[0] when not high(1); } } }
             init m[0] where all(x[i] == i for i in 0..1);",
            "var a, b; mode p { flow a' = 1, b' = 2; jump q when a >= 3; }
             mode q { flow a' = 3, b' = 4; jump p when b < 4; } init p where a == 0 and b == 1;",
        ),
        (
            "clock t; discrete n; param k in [1, 2]; mode m { jump m when t >= k do n := n + 1; } init m;",
            "var t, n, k; mode m { flow t' = 1, n' = 0, k' = 0; jump m when t >= k do n := n + 1; }
             init m where k in [1, 2];",
        ),
        (
            "discrete s; label go[2]; automaton A(id, shared, tick) { clock t;
               mode on { jump on sync tick when t > id do shared := id; } init on where t == 0; }
             for i in 1..2 { instance a[i] = A(i, s, go[i]); } forbid p: at a[2].on and a[1].t > 1;",
            "var s, t, u; label g, h;
             automaton one { mode m { flow t' = 1, s' = 0; jump m sync g when t > 1 do s := 1; } }
             automaton two { mode m { flow u' = 1; jump m sync h when u > 2 do s := 2; } }
             init where at one.m and at two.m and t == 0 and u == 0; forbid p: at two.m and t > 1;",
        ),
    ] {
        assert_same(&ha(short), &ha(long), short);
    }
}

#[test]
fn added_keywords_stay_free_as_names() {
    let words = "on off run time step rate sum all any len automaton clock discrete else for if include \
                 instance label let output param sync urgent température";
    for w in words.split(' ') {
        let text = format!(
            "var {w}; mode {w} {{ flow {w}' = -{w}; invariant {w} >= 0; jump {w} when {w} <= 1 do {w} := 2 * {w}; }}
             init {w} where {w} == 1; forbid {w}: at {w} and {w} > 5;"
        );
        assert_eq!(ha(&text).variables, [w]);
    }
}

#[test]
fn faults_are_named_with_their_place() {
    let cases: [(&str, &[&str]); 20] = [
        ("var x, y;\nmode run { flow x' = 1; }", &["`run` has no flow for `y`", "m.ha:2:6"]),
        ("var x; mode a { flow x' = 1; flow x' in [0, 1]; }", &["second flow"]),
        (
            "var x; mode a { flow x' = x^x; jump colling; } mode cooling { flow x' = xx; }",
            &["nonlinear", "`cooling`?", "`x`?"],
        ),
        ("var x\nmode a { flow x' = 2x; }", &["needs a `;`", "`2 * x`"]),
        ("var x; mode a { flow x' = 0,5 * x; }", &["decimal comma"]),
        ("var x; mode a { flow x' in [0,5, 1]; }", &["decimal comma"]),
        ("var x; mode a { flow x' in [2, 1]; }", &["interval is empty"]),
        ("var x; mode a { flow x' = 1 / (1 - 1); }", &["division by zero"]),
        ("var x; mode a { flow x' = 1; invariant x' <= x; }", &["cannot mention `x'`"]),
        ("var x; mode a { flow x' = 1; jump a when at a; }", &["cannot mention a mode"]),
        ("var x; mode a { flow x' = 1; jump a do x == 0; }", &["constrains no new value"]),
        ("param k; mode a { jump a do k := 1; }", &["never changes"]),
        (
            "var x; automaton a { mode m { flow x' = 1; } } automaton b { mode m { flow x' = 2; } }",
            &["two automata"],
        ),
        ("var x; automaton a { mode m { } } automaton b { mode m { } }", &["no automaton has a flow"]),
        ("var x; flow x' = 1; automaton a { clock t; }", &["an automaton needs a mode"]),
        ("automaton a { param k; } automaton b { clock t; mode m { } }", &["an automaton needs a mode"]),
        ("automaton a { } automaton b { clock t; mode m { } init m; }", &["an automaton needs a mode"]),
        (
            "discrete x, y; mode a { invariant x + y < 2; } init a where x >= 1 and y >= 1;",
            &["no initial state"],
        ),
        ("discrete x; mode a { }", &["no initial state"]),
        ("var `\u{1b}[2J`; mode a { }", &["no flow for `\u{fffd}[2J`"]),
    ];
    cases.iter().for_each(|(text, parts)| assert_refused(&[("m.ha", text)], &Request::default(), parts));
}

#[test]
fn a_sign_is_not_suggested_for_a_word() {
    let text = "var x; mode a { flow x' = 1; } init a where (x i);";
    let error = super::load_files(&[("m.ha", text)], &Request::default()).err().unwrap();
    assert!(error.contains("found `i`") && !error.contains("did you mean `'`"), "{error}");
}

#[test]
fn likely_slips_are_warned_of() {
    let text = "clock t; mode a { invariant t < 1; jump a when t >= 1; } mode b { jump b; } init a;";
    let loaded = load_files(&[("m.ha", text)], &Request::default()).unwrap();
    assert_warns(&loaded, "can never be taken");
    assert_warns(&loaded, "nothing jumps to the mode `b`");
    assert!(load_files(&[("m.ha", TANK_HA)], &Request::default()).unwrap().warnings.render(false).is_empty());
}

#[test]
fn options_replace_constants_and_properties() {
    let files = [
        ("m.ha", "include \"data.ha\"; include \"data.ha\"; var x; mode m { flow x' = rate; } init m;"),
        ("data.ha", "const rate = 1;"),
    ];
    let loaded = load_files(&files, &setting("rate", "-1/3")).unwrap();
    assert_eq!(loaded.network.automata[0].locations[0].flow, constraints("xX", "X == -1/3"));
    assert_eq!(Vec::from_iter(loaded.contents.texts.iter().map(|file| &*file.1)), files.map(|file| file.1));
    assert_refused(&files, &setting("rat", "2"), &["no constant `rat`", "`rate`?"]);

    let network = load_files(&[("m.ha", TANK_HA)], &forbidding("volume > 1")).unwrap().network;
    assert_eq!((network.properties.len(), &*network.properties[0].name), (1, "forbidden"));
    assert_eq!(network.properties[0].bad, holds("2x > 1")[0]);
}

#[test]
fn a_dotted_name_is_what_the_automaton_declares_before_it_is_a_name_in_backquotes() {
    let text = "discrete `p.x`, `p.y`; automaton p { discrete x; mode m { } } init where p.x == 1 and `p.x` == 2 and p.y == 3;";
    let loaded = load_files(&[("m.ha", text)], &Request::default()).unwrap();
    assert_eq!(loaded.network.variables, ["p.x#1", "p.y", "p.x"]);
    let expected = crate::testing::constraints("abc", "c == 1, a == 2, b == 3");
    assert_eq!(loaded.network.initial.cases("").unwrap(), [expected]);
    assert_warns(&loaded, "`p.x` has two meanings");
    assert_warns(&loaded, "shown as `p.x#1`");
}
