//! Tests that large models are read, and that one past a limit is refused with a message that names the
//! limit.

use super::*;
use crate::testing::constraints;

/// The same flow in each format.
fn with_rate(rate: &str, check: impl Fn(&[(&str, &str)])) {
    check(&[("m.ha", &format!("var x; mode m {{ flow x' = {rate}; }} init m;"))]);
    let body = format!("<param name='x' type='real'/><location id='1'><flow>x' == {rate}</flow></location>");
    check(&[
        ("m.xml", &format!("<sspaceex><component id='a'>{body}</component></sspaceex>")),
        ("m.cfg", "initially = true"),
    ]);
    check(&[(
        "m.model",
        &format!("continuous reachability {{ state var x poly ode {{ x' = {rate} }} init {{ x = 0 }} }}"),
    )]);
}

#[test]
fn long_sums_and_deep_brackets_within_the_limit_are_read() {
    let nested = format!("{}x{}", "(x + ".repeat(190), ")".repeat(190));
    for (rate, expected) in [(["0.5 * x"; 100_000].join(" + "), "X == 50000x"), (nested, "X == 191x")] {
        with_rate(&rate, |files| {
            let network = load_files(files, &Request::default()).unwrap().network;
            assert_eq!(network.automata[0].locations[0].flow, constraints("xX", expected));
        });
    }
}

#[test]
fn deep_nesting_takes_little_of_the_callers_stack() {
    let rate = format!("{}x{}", "(".repeat(190), ")".repeat(190));
    let read = move || with_rate(&rate, |files| assert!(load_files(files, &Request::default()).is_ok()));
    std::thread::Builder::new().stack_size(64 << 10).spawn(read).unwrap().join().unwrap();
}

#[test]
fn a_long_run_of_comments_takes_no_stack() {
    assert_eq!(ha(&format!("{}discrete x; mode m {{ }}", "// a comment\n".repeat(500_000))).variables, ["x"]);
}

#[test]
fn many_modes_and_many_variables_are_read() {
    let map = vec![format!("\"{}\"", "01234".repeat(25)); 50].join(", ");
    let text = format!(
        "const map = [{map}], A = [[-1, 0], [0, -1]], x0 = [0, 1], y0 = x0, vx0 = x0, vy0 = x0; {}",
        include_str!("../../../examples/nav/navigation.ha")
    );
    assert_eq!(ha(&text).automata[0].locations.len(), 6_250);
    let text = "discrete x[20000]; mode m { } init m where all(x[i] in [0, 1] for i in 1..20000);";
    assert_eq!(load_files(&[("m.ha", text)], &Request::default()).unwrap().network.variables.len(), 20_000);
}

#[test]
fn many_initial_modes_and_many_instances_are_placed() {
    let starts = |text: &str| crate::model::System::new(ha(text)).starts().map(|starts| starts.len());
    assert_eq!(starts("discrete x; for i in 1..20000 { mode m[i] { } init m[i] where x == i; }"), Ok(20_000));
    let instances = "automaton P() { discrete x; mode a { } mode b { } init a where x == 0; }
        for i in 1..20000 { instance p[i] = P(); }";
    assert_eq!(starts(instances), Ok(1));
    assert!(starts(&instances.replace("init a", "init b; init a")).is_err());
}

#[test]
fn expressions_past_a_limit_are_refused() {
    for (rate, part) in [
        (format!("{}1{}", "(".repeat(100_000), ")".repeat(100_000)), "200 levels deep"),
        (format!("{}1", "- ".repeat(100_000)), "200 levels deep"),
        ("1e999999999".to_owned(), "exponent within"),
        ("9^(9^9)".to_owned(), "1048576 bits"),
        (["1e5000"; 20_000].join("+"), "8000000 steps"),
        ("1+".repeat(2_000_001), "4000000 words and signs"),
    ] {
        with_rate(&rate, |files| assert_refused(files, &Request::default(), &[part]));
    }
}

#[test]
fn expansion_past_a_limit_is_refused() {
    for (text, part) in [
        ("for i in 1..1000000000 { }", "at most 1000000 numbers"),
        ("for i in 1..1000000, j in 1..1000000 { }", "8000000 steps"),
        ("let a = a; const b = a;", "400 levels deep"),
        ("var x[1000, 1000];", "at most 150000 variables"),
        ("include \"m.ha\";", "includes itself"),
        (
            "discrete x[40]; mode m { } init m where all(x[i] == 0 or x[i] == 1 for i in 1..40);",
            "100000 cases",
        ),
        (
            "discrete x[4000]; mode m { } init m where all(x[i] == 0 for i in 17..4000)
                and all(x[i] == 0 or x[i] == 1 for i in 1..16);",
            "5000000 constraints",
        ),
        // Only one case in two survives each factor, so the result would stay within its limits.
        (
            "discrete x; mode m { } init m where all(x <= i or x > i for i in 1..2000);",
            "20000000 steps of expansion",
        ),
        ("discrete x[4000]; mode m { } init m where sum(x) == 0;", "3000 variables"),
        (&" ".repeat((20 << 20) + 1), "20 MiB"),
    ] {
        assert_refused(&[("m.ha", text)], &Request::default(), &[part]);
    }
    let chain: Vec<_> = (0..40).map(|i| (format!("{i}.ha"), format!("include \"{}.ha\";", i + 1))).collect();
    assert_refused(
        &Vec::from_iter(chain.iter().map(|(name, text)| (&**name, &**text))),
        &Request::default(),
        &["32 levels"],
    );
}

#[test]
fn each_use_of_a_long_number_is_paid_for() {
    let literal = "7".repeat(100_000);
    for test in ["x >= long", "x in range", "not far", &format!("x >= {literal}")] {
        let text = format!(
            "const long = 2^300000, range = [long, long]; discrete x; mode m {{ }} init m;
             let each(far) = any({test} for i in 1..100000); forbid bad: each(x >= long);"
        );
        assert_refused(&[("m.ha", &text)], &Request::default(), &["8000000 steps"]);
    }
    let guard = "x >= long ".repeat(100_000);
    let text =
        format!("continuous reachability {{ state var x par {{ long = 2^300000 }} init {{ {guard} }} }}");
    assert_refused(&[("m.model", &text)], &Request::default(), &["8000000 steps"]);
}

#[test]
fn many_blocks_add_up_to_one_set() {
    let blocks: String = (0..200_000).map(|k| format!("unsafe set {{ x = {k} }} ")).collect();
    let text = format!("continuous reachability {{ state var x poly ode {{ }} init {{ x = 0 }} }} {blocks}");
    let network = load_files(&[("m.model", &text)], &Request::default()).unwrap().network;
    assert!(matches!(&network.properties[0].bad, Formula::Any(parts) if parts.len() == 200_000));
}

#[test]
fn xml_past_a_limit_is_refused() {
    let tower = |height: usize, names: &[&str]| {
        let level = |i| {
            let binds: String =
                names.iter().map(|name| format!("<bind component='c{i}' as='{name}'/>")).collect();
            format!("<component id='c{}'>{binds}</component>", i + 1)
        };
        format!(
            "<sspaceex><component id='c0'><location id='1'/></component>{}</sspaceex>",
            (0..height).map(level).collect::<String>()
        )
    };
    for (xml, part) in [
        ("<a>".repeat(100_000), "200 levels deep"),
        ("<!DOCTYPE a [<!ENTITY b 'c'>]><sspaceex/>".to_owned(), "entities cannot be declared"),
        (tower(1, &["a"]).replace("component='c0'", "component='c1'"), "contains itself"),
        (tower(70, &["a"]), "64 levels deep"),
        (tower(40, &["a", "b"]), "8000000 steps"),
    ] {
        assert_refused(&[("m.xml", &xml)], &lenient(), &[part]);
    }
}
