//! The instances of ARCH-COMP, large sparse systems, and large networks.

use std::time::Duration;

use timecone::{LoadOptions, Model, Options, Verdict, parse_number};

use crate::arch::{self, Instance};
use crate::common::{assert_verdict, open, parse, path, timecone, verify};

fn up_to(horizon: &str) -> Options {
    let mut options = Options::default();
    options.horizon = Some(parse_number(horizon).unwrap());
    options.timeout = Some(Duration::from_secs(120));
    options
}

fn assert_instances(is_wanted: impl Fn(&str) -> bool) -> usize {
    let instances = arch::instances(is_wanted);
    for Instance { name, text, constants, horizon, is_safe } in &instances {
        let mut loading = LoadOptions::default();
        let pairs = constants.split_whitespace().filter_map(|it| it.split_once('='));
        loading.set = pairs.map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        let verification = verify(&Model::parse(text, &loading).unwrap(), &up_to(horizon));
        assert_eq!(verification.verdict(), if *is_safe { Verdict::Safe } else { Verdict::Unsafe }, "{name}");
    }
    instances.len()
}

const LARGER: [&str; 10] =
    ["HEAT03", "CBC02", "CBC03", "CBF02", "CBF03", "DTN04", "DTN05", "DTN06", "SRA08", "BRKNP01"];

#[test]
fn the_smaller_instances_get_their_verdicts() {
    assert_eq!(assert_instances(|name| !LARGER.contains(&name) && name != "HEAT04"), 22);
}

#[test]
#[ignore = "takes a minute; CI runs it"]
fn the_larger_instances_get_their_verdicts() {
    assert_eq!(assert_instances(|name| LARGER.contains(&name)), LARGER.len());
}

/// The published peak at the centre of this cube is 0.10369885.
#[test]
fn the_heat_is_bracketed_around_its_published_peak() {
    let with_limit = |limit: &str| parse(&arch::heat(5, &format!("{limit} - 1e-4")));
    for (limit, expected) in [("0.1037", Verdict::Safe), ("0.10369", Verdict::Unsafe)] {
        let verification = verify(&with_limit(limit), &up_to("40"));
        assert_eq!(verification.verdict(), expected);
        assert_eq!(verification.properties()[0].operator(), Some("sparse-products"));
    }
}

/// A chain of undamped masses that starts in its lowest mode stays in it. The middle one then moves as `cos(ω·t)`, with
/// `ω = 2000·sin(π/8000)`, and gets to `−1` at about time 4. The dense matrices would be past their limit.
#[test]
fn a_chain_of_eight_thousand_variables_is_decided_on_both_sides_of_its_closed_form() {
    let chain = |bad: &str| {
        parse(&format!(
            "const n = 3999; var u[n], v[n]; let place(i) = u[i] if 1 <= i <= n else 0;
             mode m {{ for i in 1..n {{ flow u[i]' = v[i], v[i]' = 1e6 * (place(i - 1) - 2 * u[i] + place(i + 1)); }} }}
             init m where all(u[i] == sin(pi * i / 4000) and v[i] == 0 for i in 1..n); forbid bad: {bad};"
        ))
    };
    // At time ¼ it is at `cos(π/16) = 0.980785`.
    assert_verdict(&chain("u[2000] + u[2001] <= 2 * 0.9806"), &up_to("0.25"), Verdict::Safe);
    assert_verdict(&chain("u[2000] + u[2001] <= 2 * 0.9809"), &up_to("0.25"), Verdict::Unsafe);
    let mut options = Options::default();
    options.timeout = Some(Duration::from_secs(10));
    let open = chain("u[2000] <= -1.1").verify(&options).unwrap();
    assert!(
        open.properties()[0].reason().is_some_and(|it| it.contains("--horizon")),
        "{}",
        open.to_text(false)
    );
}

/// No fixed force takes this beam to 73, since its published peak is 71.6.
#[test]
fn a_force_that_switches_breaks_a_limit_that_a_fixed_one_keeps() {
    for (varying, expected) in [("0", Verdict::Safe), ("1", Verdict::Unsafe)] {
        let beam = open("tests/arch/beam.ha", &[("varying", varying), ("limit", "73")]);
        assert_verdict(&beam, &up_to("0.01"), expected);
    }
}

/// Heat never gathers, so no point gets warmer than the warmest start.
#[test]
fn a_property_of_every_variable_carries_the_start_forward() {
    let rod = |limit: &str| {
        parse(&format!(
            "const n = 300; var T[n]; let place(i) = T[i] if 1 <= i <= n else 0;
             mode m {{ for i in 1..n {{ flow T[i]' = place(i - 1) - 2 * T[i] + place(i + 1); }} }}
             init m where T[100] in [1, 2] and all(T[i] == 0 for i in 1..n if i != 100);
             forbid hot: any(T[i] >= {limit} for i in 1..n);"
        ))
    };
    assert_eq!(verify(&rod("2.001"), &up_to("1")).properties()[0].operator(), Some("sparse-products"));
    assert_verdict(&rod("1.999"), &up_to("1"), Verdict::Unsafe);
}

/// Each has over 10⁹ vectors of locations. The files say when they are safe.
#[test]
fn a_large_network_is_proved_on_a_few_automata_or_up_to_symmetry() {
    for (file, size, constant, [safe, broken], reduction) in [
        ("star", "processes", "wait", ["23/11", "2.09"], "symmetry"),
        ("relay", "stations", "patience", ["5.01", "5"], "projection"),
    ] {
        let with = |value| open(&format!("tests/networks/{file}.ha"), &[(size, "15"), (constant, value)]);
        for options in [Options::default(), up_to("100")] {
            let verification = verify(&with(safe), &options);
            let proof = verification.proof();
            assert_eq!(verification.verdict(), Verdict::Safe, "{file}");
            assert!(proof.to_json().contains(reduction) && verification.warnings().is_empty(), "{file}");
            assert_eq!(with(broken).check(&proof, &options).unwrap().verdict(), Verdict::Unknown, "{file}");
            assert_verdict(&with(broken), &options, Verdict::Unsafe);
        }
    }
}

/// A declaration at the top gives the first process one more rate, and the two labels `lock.spare` are spelt alike.
#[test]
fn declarations_at_the_top_leave_a_network_symmetric() {
    let text = std::fs::read_to_string(path("tests/networks/star.ha")).unwrap();
    let text = text
        .replace("processes = 3", "processes = 12")
        .replace("automaton lock {", "automaton lock { label spare;");
    let model = parse(&format!("discrete unused; clock age; label `lock.spare`;\n{text}"));
    assert!(verify(&model, &up_to("100")).proof().to_json().contains("symmetry"));
}

/// The kept automaton has two pieces of an invariant where the network has one, since the others start in urgent modes.
#[test]
fn a_projection_proves_a_bound() {
    let model = parse(
        "automaton k { clock x; mode a { urgent jump a when x >= 5 do x := 0; } init a where x == 0; }
         automaton P(p) {
           clock t;
           urgent mode boot { jump lo; }
           mode lo { invariant t <= p; jump hi when t >= 1 do t := 0; }
           mode hi { invariant t <= p; jump lo when t >= 1 do t := 0; }
           init boot where t == 0;
         }
         for i in 1..12 { instance p[i] = P(i + 1); }",
    );
    let file = tempfile::Builder::new().suffix(".ha").tempfile().unwrap();
    std::fs::write(&file, model.to_ha()).unwrap();
    let output =
        timecone(&["bound", file.path().to_str().unwrap(), "--of", "k.x", "--json", "--timeout", "10"]);
    let proved = parse_number(output.json()["bounds"]["k.x"]["max"]["proved"].as_str().unwrap()).unwrap();
    assert!(parse_number("5").unwrap() <= proved && proved <= parse_number("5.1").unwrap());
}
