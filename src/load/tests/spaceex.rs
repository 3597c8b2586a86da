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
            "clock x; discrete k; mode m { jump m do k := k + 1; } init where k == 0;",
        ),
        (
            "x u",
            ["0 <= u <= 1", "x' == u", "", ""],
            "u == 1",
            "var x; input u in [0, 1]; mode m { flow x' = u; jump m; } init where true;",
        ),
        // None of these is an input: the bound is strict, it depends on the state, or a reset reads the start.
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
        (" & leak == 0.5", "", &["nonlinear", "m.xml:13:19"]),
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
        let (xml, cfg) = (TANK_XML.replace(from, to), TANK_CFG.replace(from, to));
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
        let (jump, row) =
            (&automaton.locations[0].transitions[0], |text| crate::testing::constraints("xyXY", text));
        assert_eq!((jump.guard.cases("").unwrap(), &jump.reset), (vec![row(old)], &row(new)));
    }
}
