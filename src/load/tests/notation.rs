//! Tests of the notation of a textbook. A model in it must give the same network as one that spells it out.

use super::*;
use crate::model::{LocationId, System};
use crate::number::Rational;
use crate::testing::constraints;

#[test]
fn linear_algebra_and_higher_derivatives_mean_their_spelled_out_forms() {
    for (short, long) in [
        (
            "const A = [[0, 1], [-2, -3]], B = [0, 1], K = [4, 1.5]; var x[2]; input d in [-1, 1];
             flow x' = A * x + B * (d - K * x); init where x == [1, 0]; assert p: abs(x) <= [2, 3];",
            "var a, b; input d in [-1, 1]; mode m { flow a' = b, b' = -6 * a - 4.5 * b + d; }
             init m where a == 1 and b == 0; assert p: a <= 2 and -a <= 2 and b <= 3 and -b <= 3;",
        ),
        (
            "const A = [[1, 2], [3, 4]], B = [0, 1], K = [1, 2]; const low = [0, -1];
             var x[2]; input u[2] in [low, [1, 2]];
             flow x' = (inv(A) * A^2 - B * K' + A' / 2 - eye(2)) * x + diag([1, 2]) * u; init where x in [0, 1];",
            "var a, b; input u in [0, 1], w in [-1, 2];
             mode m { flow a' = 0.5 * a + 3.5 * b + u, b' = 3 * a + 3 * b + 2 * w; }
             init m where a in [0, 1] and b in [0, 1];",
        ),
        (
            "var p, q; output y = [[1, 1]] * [p, q];
             mode m { flow [p', q'] = 0; jump m do [p, q] := [[0, 1], [1, 0]] * [p, q]; } init where [p, q] != 0;",
            "var p, q; output y = p + q; mode m { flow p' = 0, q' = 0; jump m do p := q, q := p; }
             init m where p != 0 or q != 0;",
        ),
        (
            "var q; output speed = q'; mode m { flow 2 * q'' + q' = -4 * q; jump m when speed < 0 do q' := -q'; }
             init where q' == 1;",
            "var q, v; output speed = v; mode m { flow q' = v, v' = -2 * q - v / 2; jump m when v < 0 do v := -v; }
             init m where v == 1;",
        ),
        ("var q; flow q''' = -q″; init where q'' == 1;", "var q, v, a; mode m { flow q' = v, v' = a, a' = -a; } init m where a == 1;"),
        (
            "var x; flow x' = 1; init where x == 0; assert p: x > 1 => x > 2 -> x > 3;",
            "var x; mode m { flow x' = 1; } init m where x == 0; forbid p: x > 1 and x > 2 and x <= 3;",
        ),
        (
            "discrete u; every [1, 2] do u := u + time; init where u == 0;",
            "var u, c, t; mode m { flow u' = 0, t' = 1; }
             automaton a { mode m { flow c' = 1; invariant c <= 2; jump m when c >= 1 do u := u + t, c := 0; } }
             init where u == 0 and c == 2 and t == 0;",
        ),
        (
            "var x; input n in [-1, 2]; mode a { flow x' = 1; invariant x + n <= 5; jump a when x + n >= 4; }
             init where x == 0; forbid p: n >= 1.5;",
            "var x; input n in [-1, 2]; mode a { flow x' = 1; invariant x <= 6; jump a when x >= 2 and x <= 6; }
             init where x == 0; forbid p: x <= 3.5;",
        ),
    ] {
        let mut lowered = ha(short);
        let mut long = ha(long);
        // An `init` that names the only mode says nothing.
        for network in [&mut lowered, &mut long] {
            network.initial = network.initial.at(&[LocationId(0); 2]);
        }
        assert_same(&lowered, &long, short);
    }
}

#[test]
fn a_declared_name_wins_over_a_built_in_one() {
    let network = ha("const pi = 3; clock time; discrete every, algebraic; let clamp(a) = 2 * a;
        mode m { } init where time == pi and every == clamp(algebraic);");
    assert!(network.written.is_none());
    assert_eq!(network.initial.cases("").unwrap(), [constraints("tea", "t == 3, e == 2a")]);
}

#[test]
fn an_irrational_constant_is_the_nearest_double_and_is_recorded() {
    let text = "var x; flow x' = 0; init where x == sqrt(2.25) + cos(0) + pi + sqrt(2) * π;";
    let loaded = load_files(&[("m.ha", text)], &Request::default()).unwrap();
    let [pi, root] =
        [std::f64::consts::PI, std::f64::consts::SQRT_2].map(|it| Rational::from_f64(it).unwrap());
    assert_eq!(loaded.network.initial.constraints()[0].bound, Rational::new(5, 2) + &pi + root * &pi);
    assert_eq!(Vec::from_iter(loaded.rounded.iter().map(|it| &*it.expression)), ["pi", "sqrt(2)"]);
}

#[test]
fn a_loaded_column_or_row_serves_as_a_vector() {
    let model = r#"const A = load("a.mtx"), B = load("b.csv"), K = load("k.csv"); var x[len(A)];
        flow x' = A * x - B * (K * x) + B * A[2, 1]; init where x == B;"#;
    let sparse = "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n2 1 -0.5\n";
    let files = [("m.ha", model), ("a.mtx", sparse), ("b.csv", "0\n1\n"), ("k.csv", "1,5;2,5\n")];
    let long = "var a, b; flow a' = b, b' = -2 * a - 2.5 * b - 0.5; init where a == 0 and b == 1;";
    assert_same(&load_files(&files, &Request::default()).unwrap().network, &ha(long), model);
    let doubtful = load_files(&[files[0], files[1], ("b.csv", "0\n0.5\n"), files[3]], &Request::default());
    assert_warns(&doubtful.unwrap(), "read as data");
    assert_refused(&files[..3], &Request::default(), &["k.csv", "m.ha:1:"]);
}

#[test]
fn faults_of_notation_are_named() {
    let cases: [(&str, &[&str]); 29] = [
        ("var x; algebraic w; flow w == x, x' = -sign(w);", &["constrains the input `w`"]),
        ("var x; algebraic w; flow w == 2 * x, x' = -w; assert p: w <= 5;", &["constrains the input `w`"]),
        (
            "var x; algebraic w; mode m { flow w == x, x' = 1; jump m do x := w; }",
            &["constrains the input `w`"],
        ),
        (
            "var x; input u; mode m { flow u <= x, x' = u; jump m when u >= 1; }",
            &["constrains the input `u`"],
        ),
        ("var x[2]; flow x' = 0; init where x in [[0, 1], [2, 3]];", &["two intervals, or the two ends"]),
        ("var x[2], y; flow x' = 0, y' = clamp(x, 0, 1);", &["a scalar and a vector of 2"]),
        ("const A = [[1, 2], [3, 4]]; var x[3]; flow x' = A * x;", &["a 2×2 matrix and a vector of 3"]),
        ("var x[2]; flow x' = x + [1, 2, 3];", &["a vector of 2 and a vector of 3"]),
        ("var x[2]; flow x' = [1, 2] * x;", &["a vector of 2 and a scalar"]),
        ("var x[2]; flow x' = (eye(2) - [0, 1] * [1, 2]) * x;", &["a 2×2 matrix and a scalar", "B * K'"]),
        ("const A = [[1, 2], [3]] * 2;", &["equally long"]),
        ("const A = inv([[1, 2], [2, 4]]);", &["no inverse"]),
        ("const A = [0, 1; 2, 3];", &["list of its rows"]),
        ("var x[2]; flow x' = 0; assert p: x * x * x[1] <= 1;", &["quadratic terms, and no others"]),
        ("var x; flow x' = 0; init where sin(x) <= 1;", &["quadratic terms, and no others", "1:32"]),
        ("var x; mode m { flow x' = 0; invariant x^2 <= 1; }", &["an invariant cannot", "1:40"]),
        ("var x; mode m { flow x' = 0; jump m when 1 / x <= 1; }", &["a guard cannot", "1:42"]),
        ("var x; flow x' = sign(x^3);", &["the argument of `sign`", "1:23"]),
        ("var x; flow x' = 2^x;", &["a variable in an exponent", "exp("]),
        ("var x; flow x' = x^0.12345678;", &["a fraction of two numbers"]),
        ("var x; flow x' = clamp(x, 1, -1);", &["lower limit"]),
        ("var x; flow x' = asin(x);", &["nonlinear", "`asin` of a variable"]),
        ("const c = sqrt(-1);", &["`sqrt(-1)` is not defined"]),
        ("var x, y; flow x' = 1, y' = abs(x');", &["cannot mention `x'`"]),
        ("var q; mode a { flow q'' = 1; } mode b { flow q' = 0; }", &["`q'` is a state"]),
        ("var x; flow x' = 1; assert p: x <= 1 if x > 0 else 2;", &["parentheses"]),
        ("discrete x; every 0 do x := 1;", &["period must be positive"]),
        ("var x; input u in [0, 1]; flow x' = u; init where x == abs(u);", &["the input `u`"]),
        ("const turn = 2 * pi, pi = 3; var x; flow x' = 1;", &["used before it is declared"]),
    ];
    cases.iter().for_each(|(text, parts)| assert_refused(&[("m.ha", text)], &Request::default(), parts));
}

#[test]
fn a_habit_from_paper_or_another_language_gets_its_own_help() {
    for (line, help) in [
        ("assert p: |x| <= 1;", "`abs(x)`"),
        ("assert x <= 1;", "has a name"),
        ("always x <= 1;", "`assert name: formula;`"),
        ("assert p: norm([x], inf) <= 1;", "`max(abs(x))`"),
        ("init x == 1;", "`init where x == 1;`"),
        ("init where x == 1, x <= 2;", "joined with `and`"),
        ("init where x(0) = 1;", "needs no `(0)`"),
        ("x' = 2;", "begins with `flow`"),
        ("x[k+1] = 2 * x[k];", "`every 1 do"),
        ("mode m { when x > 1 do x := 0; }", "names its target"),
        ("output y = if x > 1 then 1 else 0;", "`a if condition else b`"),
        ("output y = x > 1 ? 1 : 0;", "`a if condition else b`"),
        ("output y = 1 if x > 1;", "`a if condition else b`"),
        ("output y = 2 @ x;", "with `*`"),
        ("output y = 2 ** 3;", "with `^`"),
        ("output y = d(x);", "with a prime"),
        ("const A = [0 1; -2 -3], B = [0; 1];", "list of its rows"),
    ] {
        let text = format!("# A comment.\nvar x; flow x' = 1;\n// Another.\n{line}\n");
        let errors = load_files(&[("m.ha", &text)], &Request::default()).map(drop).unwrap_err();
        assert!(errors.contains(help) && errors.matches("error:").count() == 1, "{line}\n{errors}");
    }
}

#[test]
fn too_many_cases_are_refused_with_their_place() {
    for (rest, place) in [
        ("flow x' = 0; assert p: sum(abs(x)) <= 1;", "the property `p`"),
        (
            "flow x' = max(sum(x[j] / (3^900 + i * j + j^i) for j in 1..12) for i in 1..30) * ones(40);",
            "a flow",
        ),
        ("mode m { flow x' = 0; jump m do x[1] := abs(sum(abs(x))); }", "the mode `m`"),
    ] {
        let text = format!("var x[40]; {rest} init where x == 0;");
        assert_refused(&[("m.ha", &text)], &Request::default(), &[place, "more than"]);
    }
}

/// Three saturations choose their cases at once, in 27 ways, and each further one in a step of its own.
#[test]
fn many_saturations_are_not_multiplied_out() {
    let network = ha("var x[30]; mode m { flow x' = -clamp(x, -1, 1); jump m do x := clamp(2 * x, -3, 3); }
        init where x in [-2, 2];");
    assert!(network.locations().count() < 300);
    let system = System::new(network);
    let starts = system.starts().unwrap();
    assert_eq!(starts.len(), 27);
    assert!(system.mode(&starts[0].mode).unwrap().jumps.len() < 20);
}

#[test]
fn a_lowered_model_is_read_back_as_it_was_written_out() {
    for text in [
        "var x, v; input n in [-1, 1]; flow x' = v, v' = clamp(n - x, -1, 1) - sign(v); init where x == 0;",
        "var x; discrete u; output y = abs(x) + time; mode a { flow x' = max(u, x); jump b; } mode b { flow x' = 0; }
         every 1 do u := min(x, 1); init a;",
    ] {
        let mut lowered = ha(text);
        let mut back = ha(&export::ha(&lowered));
        assert_eq!(back.written().outputs.len(), lowered.written().outputs.len());
        for network in [&mut lowered, &mut back] {
            network.outputs.clear();
        }
        assert_same(&back, &lowered, text);
    }
}
