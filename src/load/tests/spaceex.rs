//! SpaceEx models, against the same models in the modelling language.

use super::*;

const TANK: [(&str, &str); 2] = [("m.xml", TANK_XML), ("m.cfg", TANK_CFG)];

/// A base component. A name that ends in `?` is uncontrolled, and one that ends in `!` is `const`.
fn component(id: &str, params: &str, body: &str) -> String {
    let param = |name: &str| match name.split_at(name.len() - 1) {
        (name, "?") => format!("<param name='{name}' type='real' controlled='false'/>"),
        (name, "!") => format!("<param name='{name}' type='real' dynamics='const'/>"),
        ("g", "o") => "<param name='go' type='label'/>".to_owned(),
        _ => format!("<param name='{name}' type='real'/>"),
    };
    format!("<component id='{id}'>{}{body}</component>", params.split(' ').map(param).collect::<String>())
}

fn body(invariant: &str, flow: &str, guard: &str, assignment: &str) -> String {
    let [i, f, g, a] =
        [invariant, flow, guard, assignment].map(|text| text.replace('&', "&amp;").replace('<', "&lt;"));
    format!(
        "<location id='1' name='m'><invariant>{i}</invariant><flow>{f}</flow></location>
         <transition source='1' target='1'><guard>{g}</guard><assignment>{a}</assignment></transition>"
    )
}

fn read(components: &str, initially: &str) -> Result<Loaded, String> {
    let cfg = format!("system = top\ninitially = {initially}");
    load_files(
        &[("m.xml", &format!("<sspaceex>{components}</sspaceex>")), ("m.cfg", &cfg)],
        &Request::default(),
    )
}

#[test]
fn a_network_with_an_input_an_output_and_constants() {
    let loaded = load_files(&TANK, &Request::default()).unwrap();
    assert_same(&loaded.network, &ha(TANK_HA), "tank");
    assert_warns(&loaded, "--horizon 20");
}

#[test]
fn what_a_file_omits_keeps_its_meaning() {
    let x = "x' == 1";
    for (params, [invariant, flow, guard, assignment], initially, expected) in [
        (
            "x y",
            ["", x, "y > 1", ""],
            "y == 0",
            "var x, y; mode m { flow x' = 1, y' = *; jump m when y > 1; } init where y == 0;",
        ),
        ("x?", ["", x, "", ""], "true", "var x; mode m { flow x' = 1; jump m do x := *; } init where true;"),
        (
            "x",
            ["", "false", "", "x = -2^2"],
            "true",
            "var x; urgent mode m { jump m do x := 4; } init where true;",
        ),
        (
            "x y",
            ["", "x' = 1 & y' = 0", "", "x' := y & 0 <= y' <= x"],
            "true",
            "clock x; discrete y; mode m { jump m do x := y, y := [0, x]; } init where true;",
        ),
        (
            "x k!",
            ["", "x' == k", "", ""],
            "1 <= k <= 2",
            "var x; param k in [1, 2]; mode m { flow x' = k; jump m; } init where true;",
        ),
        (
            "x a! b!",
            ["", "x' == b*x", "", ""],
            "b == a*sqrt(a) & a >= 4 & a <= 4",
            "var x; mode m { flow x' = 8 * x; jump m; } init where true;",
        ),
        (
            "x k!",
            ["", x, "", "k := k + 1"],
            "k == 0",
            "clock x; discrete k; mode m { jump m do k := k + 1, k' == k; } init where k == 0;",
        ),
        (
            "x y",
            ["", "x' = 1 & y' = 0", "", "(x, y') := (y, (x + 1) * 2)"],
            "true",
            "clock x; discrete y; mode m { jump m do x := y, y := 2 * x + 2; } init where true;",
        ),
        (
            "x y",
            ["", "x' = 1 & y' = 0", "", "(x) := (0) & (y' >= 1)"],
            "true",
            "clock x; discrete y; mode m { jump m do x := 0, y' >= 1; } init where true;",
        ),
        // An output follows its definition at a jump only if nothing controls it.
        (
            "x y?",
            ["y == 2*x", x, "", "x := 0"],
            "true",
            "clock x; output y = 2 * x; mode m { jump m do x := 0; } init where true;",
        ),
        (
            "x y",
            ["y == 2*x", x, "", ""],
            "true",
            "clock x; output y = 2 * x; mode m { jump m; } init where true;",
        ),
        (
            "y u?",
            ["y == u & u <= 1", "false", "", ""],
            "y == 0",
            "var y; output u = y; urgent mode m { flow y' = *; invariant y <= 1; jump m; } init where y == 0;",
        ),
        (
            "x y",
            ["y == 2*x", x, "", "x := 0"],
            "true",
            "var x, y; mode m { flow x' = 1, y' = *; invariant y == 2 * x; jump m do x := 0; } init where true;",
        ),
        (
            "x u",
            ["0 <= u <= 1", "x' == u", "", ""],
            "u == 1",
            "var x; input u in [0, 1]; mode m { flow x' = u; jump m; } init where true;",
        ),
        (
            "x u?",
            ["-1 <= u <= 1 & x + u <= 5", x, "x + u >= 4", "x := u"],
            "true",
            "var x; input u in [-1, 1]; mode m { flow x' = 1; invariant x + u <= 5; jump m when x + u >= 4 do x := u; }
             init where true;",
        ),
        // None of these is an input: the bound is strict, it depends on the state, or a reset reads the
        // start.
        (
            "x u",
            ["u < 1", "x' == u", "", ""],
            "true",
            "var x, u; mode m { flow x' = u, u' = *; invariant u < 1; jump m; } init where true;",
        ),
        (
            "x u",
            ["u <= x", "x' == u", "", ""],
            "true",
            "var x, u; mode m { flow x' = u, u' = *; invariant u <= x; jump m; } init where true;",
        ),
        (
            "x u",
            ["", x, "", "x := u"],
            "u == 0",
            "var x, u; mode m { flow x' = 1, u' = *; jump m do x := u; } init where u == 0;",
        ),
    ] {
        let loaded =
            read(&component("top", params, &body(invariant, flow, guard, assignment)), initially).unwrap();
        assert_same(&loaded.network, &ha(expected), expected);
        assert_round_trips(&loaded.network, expected);
    }
}

#[test]
fn an_instance_that_controls_a_variable_keeps_it_against_a_partner() {
    let labelled =
        |flow, assignment| body("", flow, "", assignment).replace("<guard>", "<label>go</label><guard>");
    let bind =
        |id| format!("<bind component='{id}' as='{id}'><map key='x'>x</map><map key='go'>go</map></bind>");
    for (params, kept) in [("x go", "do x := x"), ("x? go", "")] {
        let parts = [
            component("a", "x go", &labelled("x' == 1", "x := 0")),
            component("b", params, &labelled("", "")),
            component("top", "x go", &(bind("a") + &bind("b"))),
        ];
        let expected = format!(
            "var x; label go; automaton a {{ mode m {{ flow x' = 1; jump m sync go do x := 0; }} }}
             automaton b {{ mode m {{ jump m sync go {kept}; }} }} init where true;"
        );
        assert_same(&read(&parts.concat(), "true").unwrap().network, &ha(&expected), params);
    }
}

/// A network of the components `a` and `b`, in which each parameter is mapped to the one of its name.
fn pair(top: &str, [a, b]: [(&str, String); 2]) -> Loaded {
    let bind = |id: &str, params: &str| {
        let names = params.split(' ').map(|name| name.trim_end_matches(['?', '!']));
        let maps: String = names.map(|name| format!("<map key='{name}'>{name}</map>")).collect();
        format!("<bind component='{id}' as='{id}'>{maps}</bind>")
    };
    let binds = bind("a", a.0) + &bind("b", b.0);
    read(
        &[component("a", a.0, &a.1), component("b", b.0, &b.1), component("top", top, &binds)].concat(),
        "true",
    )
    .unwrap()
}

#[test]
fn an_instance_that_controls_a_variable_keeps_it_while_it_rests() {
    for (owner, label, assignment, reset, is_blocked) in [
        ("x", "", "x := 5", "x := 5, x' == x", true),
        ("x go", "", "x := 5", "x := 5, x' == x", true),
        ("x", "go", "x := 5", "x := 5, x' == x", true),
        ("x?", "", "x := 5", "x := 5", false),
        ("x", "", "x := x", "x := x", false),
    ] {
        let writer =
            body("", "", "", assignment).replace("<guard>", &format!("<label>{label}</label><guard>"));
        let resting = "<location id='1' name='m'><flow>x' == 1</flow></location>".to_owned();
        let loaded = pair("x go", [(owner, resting), ("x go", writer)]);
        let listens = if owner.contains("go") { "sync go;" } else { "" };
        let sync = if label.is_empty() { "" } else { "sync go" };
        let expected = format!(
            "var x; label go; automaton a {{ {listens} mode m {{ flow x' = 1; }} }}
             automaton b {{ sync go; mode m {{ jump m {sync} do {reset}; }} }} init where true;"
        );
        assert_same(&loaded.network, &ha(&expected), &expected);
        assert_round_trips(&loaded.network, &expected);
        if is_blocked {
            assert_warns(&loaded, "`a` controls `x`, and takes no part")
        } else {
            assert_no_warning(&loaded)
        }
    }
}

#[test]
fn the_outermost_declaration_says_what_is_constant() {
    let flowing = |flow: &str| format!("<location id='1' name='m'><flow>{flow}</flow></location>");
    let with = |top, inner, rate| pair(top, [(inner, flowing("x' == k")), ("k", flowing(rate))]);
    let expected = |of_a: &str, of_b: &str| {
        ha(&format!(
            "var x, k; automaton a {{ mode m {{ flow x' = k {of_a}; }} }} automaton b {{ mode m {{ {of_b} }} }} init where true;"
        ))
    };
    let loose = with("x k", "x k!", "k' == 1");
    assert_same(&loose.network, &expected("", "flow k' = 1;"), "inner");
    assert_warns(&loose, "`k` is not constant");
    let held = with("x k!", "x k", "");
    assert_same(&held.network, &expected(", k' = 0", ""), "outer");
    assert_no_warning(&held);
    assert_warns(&with("x k!", "x k", "k' == 1"), "no time passes in `m`");
}

#[test]
fn a_jump_that_would_change_a_constant_cannot_fire() {
    let inner = component("a", "x k", &body("", "x' == 1", "", "k := x"));
    let bind = "<bind component='a' as='a'><map key='x'>x</map><map key='k'>3</map></bind>";
    let mapped = read(&(inner + &component("top", "x", bind)), "true").unwrap();
    assert_same(&mapped.network, &ha("clock x; mode m { jump m when x == 3; } init where true;"), "mapped");
    assert_warns(&mapped, "cannot fire if it would change `a.k`");

    let own =
        |assignment| read(&component("top", "x k!", &body("", "x' == 1", "", assignment)), "k == 3").unwrap();
    assert_warns(&own("k := x"), "cannot fire if it would change `k`");
    assert_no_warning(&own("k := k"));
}

#[test]
fn of_an_element_that_repeats_only_the_last_is_read() {
    let once = body("x <= 2", "x' == 1", "x >= 1", "x := 0").replace("<guard>", "<label>go</label><guard>");
    let with = |body: &str| read(&component("top", "x go", body), "true").unwrap();
    assert_no_warning(&with(&once));
    for (tag, dropped) in [
        ("invariant", "x == 7"),
        ("flow", "x' == 7"),
        ("guard", "x == 7"),
        ("assignment", "x := 7"),
        ("label", "stop"),
    ] {
        let twice = with(&once.replace(&format!("<{tag}>"), &format!("<{tag}>{dropped}</{tag}><{tag}>")));
        assert_eq!(twice.network, with(&once).network, "{tag}");
        assert_warns(&twice, &format!("only the last `<{tag}>` is read"));
    }
}

#[test]
fn the_default_system_is_the_one_with_that_name_or_else_the_last() {
    let with = |first: &str| {
        let [a, b] = [(first, "x"), ("other", "y")]
            .map(|(id, x)| component(id, x, &body("", &format!("{x}' == 1"), "", "")));
        let xml = format!("<sspaceex>{a}{b}</sspaceex>");
        load_files(&[("m.xml", &xml), ("m.cfg", "initially = true")], &Request::default()).unwrap()
    };
    assert_eq!([with("system").network.variables, with("sys").network.variables], [["x"], ["y"]]);
    assert_no_warning(&with("system"));
    assert_warns(&with("sys"), "the last component is taken");
}

#[test]
fn likely_slips_in_a_formula_are_named() {
    let with = |assignment| read(&component("top", "x", &body("", "x' == 1", "", assignment)), "true");
    assert_warns(&with("x := -2^2").unwrap(), "this power is positive");
    assert_no_warning(&with("x := -2^3 - 2^2 + (-2)^2").unwrap());
    assert!(with("(x) := (1, 2)").unwrap_err().contains("1 on the left, and 2 on the right"));
    let output = read(&component("top", "x y", &body("y == x", "x' == 1", "", "x := 0")), "true").unwrap();
    assert_warns(&output, "no jump can fire that would change `y`");
}

#[test]
fn options_use_the_names_of_the_file() {
    for (request, from, to) in [
        (setting("leak", "1/4"), "leak = 0.5", "leak = 0.25"),
        (setting("supply", "5"), "supply = 4", "supply = 5"),
        (
            forbidding("loc(tank) != filling & tank.volume < 1"),
            "volume > 6",
            "not at tank.filling and h < 0.5",
        ),
        (
            forbidding("at tank.filling or not h in [leak, 2]"),
            "volume > 6",
            "at tank.filling or h < 0.5 or h > 2",
        ),
    ] {
        assert_same(&load_files(&TANK, &request).unwrap().network, &ha(&TANK_HA.replace(from, to)), to);
    }
    let negated = TANK_CFG.replace("leak == 0.5", "leak == 0.5 & !(leak < 0.5)");
    let loaded = load_files(&[TANK[0], ("m.cfg", &negated)], &setting("leak", "1/4")).unwrap();
    assert_same(&loaded.network, &ha(&TANK_HA.replace("leak = 0.5", "leak = 0.25")), "negated");
    assert_refused(&TANK, &setting("leek", "1"), &["no constant `leek`", "`leak`?"]);
}

#[test]
fn a_repeated_forbidden_is_a_union_and_an_empty_one_is_no_property() {
    let properties =
        |cfg: &str| load_files(&[TANK[0], ("m.cfg", cfg)], &Request::default()).unwrap().network.properties;
    assert_eq!(properties(&TANK_CFG.replace("volume > 6", "\"\"")), []);
    let expected = ha(&TANK_HA.replace("volume > 6", "volume > 6 or h < 0")).properties;
    assert_eq!(properties(&format!("{TANK_CFG}Forbidden = h < 0"))[0].bad, expected[0].bad);
}

#[test]
fn faults_point_into_the_xml_or_the_cfg() {
    let cases: [(&str, &str, &[&str]); 10] = [
        ("-leak*h + rain", "-leak^h + rain", &["in an exponent", "m.xml:13:20"]),
        ("&amp; volume == 2*h", "&amp; volume == 2*hh", &["`hh`", "m.xml:12:59", "`h`?"]),
        ("level &lt;= 1.5", "level &lt;= 1,5", &["decimal comma"]),
        ("level &lt;= 1.5", "level <= 1.5", &["not well-formed", "m.xml:27:"]),
        ("<guard>level &lt;= 1.5</guard>", "<gaurd/>", &["`guard`?"]),
        ("asap=", "timedriven=", &["is not supported"]),
        ("source=\"2\"", "source=\"7\"", &["no location with the id 7"]),
        ("loc(tank)", "loc(tonk)", &["m.cfg:4:5", "`tank`?"]),
        ("system = plant", "system = world", &["no component `world`"]),
        ("h == 2 &", "h == 0 &", &["no initial state"]),
    ];
    for (from, to, parts) in cases {
        let xml = TANK_XML.replace(from, to);
        let cfg = TANK_CFG.replace(from, to);
        assert_refused(&[("m.xml", &xml), ("m.cfg", &cfg)], &Request::default(), parts);
    }
    assert_refused(&TANK[..1], &Request::default(), &["--cfg"]);
}

#[test]
fn a_repeated_text_is_read_for_its_own_place_and_instance() {
    let xml = "<sspaceex><component id='a'><param name='x' type='real' local='true'/>
        <location id='1'><invariant>x = 1</invariant><flow>x' == 0</flow></location>
        <transition source='1' target='1'><guard>x = 1</guard><assignment>x = 1</assignment></transition>
        </component><component id='s'><bind component='a' as='p'/><bind component='a' as='q'/></component></sspaceex>";
    let network = load_files(&[("m.xml", xml), ("m.cfg", "initially = true")], &lenient()).unwrap().network;
    for (automaton, [old, new]) in network.automata.iter().zip([["x == 1", "X == 1"], ["y == 1", "Y == 1"]]) {
        let jump = &automaton.locations[0].transitions[0];
        let row = |text| crate::testing::constraints("xyXY", text);
        assert_eq!((jump.guard.cases("").unwrap(), &jump.reset), (vec![row(old)], &row(new)));
    }
}

/// Were `u` read as an input or an output, its old and its new value would become one.
#[test]
fn a_new_value_within_a_nonlinear_term_is_refused() {
    for invariant in ["-1 <= u & u <= 1", "u == x"] {
        let top = component("top", "x u?", &body(invariant, "x' == 1", "", "x' == u' * u"));
        let errors = read(&top, "x == 0").map(drop).unwrap_err();
        assert!(errors.contains("new value"), "{errors}");
    }
}

#[test]
fn a_flow_may_multiply_a_derivative_and_may_not_limit_a_product() {
    let with = |flow: &str| read(&component("top", "x m", &body("", flow, "", "")), "x == 0 & m == 2");
    assert!(with("m * x' == 1 & m' == 1").unwrap().network.is_nonlinear());
    let errors = with("x' == 1 & m' == 1 & x * m <= 1").map(drop).unwrap_err();
    assert!(errors.contains("gives no derivative"), "{errors}");
}
