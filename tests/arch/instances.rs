//! The linear instances of ARCH-COMP that are built from their published parameters.

use std::fmt::Write;
use std::path::Path;

pub struct Instance {
    pub name: String,
    /// The text of the model.
    pub text: String,
    /// Constants as `--set` takes them, separated by spaces.
    pub constants: String,
    pub horizon: &'static str,
    pub is_safe: bool,
}

fn read(file: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(file)).expect("the model")
}

/// For each point of a cube with this `side`: its neighbours, and what it loses beside its exchange with them.
pub fn cube(side: usize) -> impl Iterator<Item = (Vec<usize>, bool)> {
    (0..side.pow(3)).map(move |point| {
        let along = |stride: usize| {
            let at = point / stride % side;
            [(at > 0).then(|| point - stride), (at + 1 < side).then(|| point + stride)]
        };
        ([1, side, side * side].into_iter().flat_map(along).flatten().collect(), point % side == side - 1)
    })
}

/// Heat that starts in one corner of a cube, and escapes through the far face. The limit on the centre's temperature is
/// `10⁻⁴` above its published `peak`.
pub fn heat(side: usize, peak: &str) -> String {
    let mut text = format!(
        "const step = 1 / {}, rate = 0.01 / step^2, leak = 1 - 1 / (1 + step / 2), limit = {peak} + 1e-4;\nvar T0",
        side + 1
    );
    (1..side.pow(3)).for_each(|point| write!(text, ",T{point}").unwrap());
    text += ";\nmode run {\n";
    let mut start = Vec::new();
    for (point, (around, leaks)) in cube(side).enumerate() {
        let sum = around.iter().map(|other| format!("T{other}")).collect::<Vec<_>>().join(" + ");
        let loss = if leaks { format!("({} + leak)", around.len()) } else { around.len().to_string() };
        writeln!(text, "flow T{point}' = rate * ({sum} - {loss} * T{point});").unwrap();
        let corner = [4 * side / 10, 2 * side / 10, (side / 10).max(1)];
        let is_hot = [point % side, point / side % side, point / side / side]
            .iter()
            .zip(corner)
            .all(|(at, last)| *at <= last);
        start.push(format!("T{point} {}", if is_hot { "in [0.9, 1.1]" } else { "== 0" }));
    }
    let centre = side / 2 * (1 + side + side * side);
    text + &format!("}}\ninit run where {};\nforbid hot: T{centre} >= limit;\n", start.join(" and "))
}

/// The instances whose names `is_wanted` accepts.
pub fn instances(is_wanted: impl Fn(&str) -> bool) -> Vec<Instance> {
    let mut all = Vec::new();
    let mut add = |name: String, text: &dyn Fn() -> String, constants: String, horizon| {
        let is_safe = !name.starts_with("SRU");
        all.extend(is_wanted(&name).then(|| Instance { name, text: text(), constants, horizon, is_safe }));
    };
    for (k, (side, peak)) in
        (1..).zip([(5, "0.10369885"), (10, "0.02966"), (20, "0.01716509"), (50, "0.01161")])
    {
        add(format!("HEAT0{k}"), &|| heat(side, peak), String::new(), "40");
    }
    // The competition asks for the top speed with no margin. Each limit is 1% above it.
    for (kind, varying, limits) in [("C", 0, [72.32, 68.93, 68.93]), ("F", 1, [74.52, 74.39, 74.39])] {
        for (k, (nodes, limit)) in (1..).zip([100, 500, 1_000].into_iter().zip(limits)) {
            let constants = format!("nodes={nodes} varying={varying} limit={limit}");
            add(format!("CB{kind}0{k}"), &|| read("tests/arch/beam.ha"), constants, "0.01");
        }
    }
    let sizes = [2, 22]
        .into_iter()
        .flat_map(|masses| [0.05, 0.3, 1.0].map(|scale| format!("masses={masses} scale={scale}")));
    for (k, constants) in (1..).zip(sizes) {
        add(format!("DTN0{k}"), &|| read("tests/arch/powertrain.ha"), constants, "2");
    }
    let rendezvous = || read("tests/arch/rendezvous.ha");
    add("SRNA01".to_owned(), &rendezvous, "aborts=0".to_owned(), "300");
    let safe = [(120, 120), (120, 125), (120, 145), (240, 240), (235, 240), (230, 240), (50, 150), (0, 240)];
    for (kind, aborts) in [("A", &safe[..]), ("U", &[(260, 260), (0, 260)])] {
        for (k, (first, last)) in (1..).zip(aborts) {
            add(format!("SR{kind}0{k}"), &rendezvous, format!("first={first} last={last}"), "300");
        }
    }
    for distance in [50, 42] {
        add(
            format!("PLAA01-BND{distance}"),
            &|| read("tests/arch/platoon.ha"),
            format!("distance={distance}"),
            "20",
        );
    }
    add("GRBX02".to_owned(), &|| read("tests/arch/gearbox.ha"), String::new(), "0.2");
    let brake = || read("tests/loops/brake-jitter.ha");
    add("BRKDC01".to_owned(), &brake, "limit=0.05 early=0 late=0".to_owned(), "0.1");
    add("BRKNC01".to_owned(), &brake, "limit=0.05".to_owned(), "0.1");
    add("BRKNP01".to_owned(), &|| read("tests/nonlinear/brake-tolerance.ha"), String::new(), "0.1");
    all
}
