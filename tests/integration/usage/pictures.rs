//! `plot` and `report`, against sets that are known in closed form.

use serde_json::Value;

use super::{AWKWARD, Folder};

const SPIRAL: &str = "var x, y; mode m { flow x' = -x / 4 - y, y' = x - y / 4; }
    init m where x in [1, 2] and y == 0; forbid far: x <= -1.2;";

type Polygon = Vec<[f64; 2]>;

/// The data that the page's scripts draw.
fn data(model: &str) -> Value {
    let page = Folder::with(&[("m.ha", model)]).succeed("report m.ha").stdout;
    let text = page.split_once("application/json\">").unwrap().1.split_once("</script>").unwrap().0;
    serde_json::from_str(text).unwrap()
}

fn regions(view: &Value) -> Vec<Polygon> {
    let of_mode = |mode: &Value| serde_json::from_value::<Vec<Polygon>>(mode["polygons"].clone()).unwrap();
    view["regions"].as_array().unwrap().iter().flat_map(of_mode).collect()
}

/// Whether a point is, within rounding, in the box around a polygon and to the left of each of its edges.
fn covers(polygons: &[Polygon], [x, y]: [f64; 2]) -> bool {
    let is_left = |(a, b): (&[f64; 2], &[f64; 2])| {
        let [across, up] = [b[0] - a[0], b[1] - a[1]];
        across.hypot(up) < 1e-3 || across * (y - a[1]) - up * (x - a[0]) >= -1e-4 * across.hypot(up)
    };
    let spans = |it: &Polygon, i: usize, at: f64| {
        it.iter().any(|c| c[i] <= at + 1e-4) && it.iter().any(|c| c[i] >= at - 1e-4)
    };
    polygons
        .iter()
        .any(|it| spans(it, 0, x) && spans(it, 1, y) && it.iter().zip(it.iter().cycle().skip(1)).all(is_left))
}

#[test]
fn regions_hold_the_true_runs_in_every_plane() {
    let data = data(SPIRAL);
    assert_eq!(data["axes"], serde_json::json!(["time", "x", "y"]));
    for view in data["views"].as_array().unwrap() {
        let axes = [0, 1].map(|i| view["axes"][i].as_u64().unwrap() as usize);
        let polygons = regions(view);
        for (start, time) in
            [1.0, 1.4, 2.0].into_iter().flat_map(|x| (0..100).map(move |k| (x, f64::from(k) / 20.0)))
        {
            let radius: f64 = start * (-time / 4.0).exp();
            let state = [time, radius * time.cos(), radius * time.sin()];
            assert!(covers(&polygons, axes.map(|i| state[i])), "{axes:?} {state:?}");
        }
    }
    assert!(!covers(&regions(&data["views"][0]), [-1.21, 0.0]));
}

#[test]
fn a_flat_unbounded_region_runs_off_the_frame() {
    let data = data(
        "var x, y; mode m { flow x' = 1, y' = 2; } init m where x == 0 and y == 0; assert p: y == 2 * x and x >= 0;",
    );
    let polygons = regions(&data["views"][0]);
    let right = data["views"][0]["frame"][0][1].as_f64().unwrap();
    assert!(covers(&polygons, [1.0, 2.0]) && covers(&polygons, [5.0 * right, 10.0 * right]));
    assert!(!covers(&polygons, [1.0, 2.1]) && !covers(&polygons, [-1.0, -2.0]));
}

#[test]
fn names_stay_text() {
    let folder = Folder::with(&AWKWARD);
    let svg = folder.succeed("plot odd.xml").stdout;
    let document = roxmltree::Document::parse(&svg).unwrap();
    let texts: Vec<_> = document.descendants().filter_map(|node| node.text()).collect();
    assert!(
        ["=1+1", "x", "time", "counterexample", "odd.xml: unsafe"].iter().all(|text| texts.contains(text))
    );
    assert!(texts.iter().any(|text| text.starts_with("<script>")) && !svg.contains("<script"));
    let page = folder.succeed("report odd.xml").stdout;
    assert_eq!((page.matches("<script").count(), page.matches("</script").count()), (2, 2));
}

#[test]
fn there_is_a_picture_without_regions_properties_or_variables() {
    let folder = Folder::with(&[
        ("spiral.ha", SPIRAL),
        ("plain.ha", "var x; mode m { flow x' = 0; } init m where x == 1e30;"),
        ("growing.ha", "var x; mode m { flow x' = 1000 * x; } init m where x == 1; assert p: x > 0;"),
        ("discrete.ha", "mode a { jump b; } mode b {} init a; forbid p: at b;"),
    ]);
    for arguments in
        ["spiral.ha --timeout 0", "plain.ha", "growing.ha --horizon 10 --timeout 1", "discrete.ha"]
    {
        let svg = folder.succeed(&format!("plot {arguments}")).stdout;
        assert!(svg.contains("sample runs") && !svg.contains("NaN") && !svg.contains("inf"), "{arguments}");
        folder.succeed(&format!("report {arguments} -o page.html"));
    }
    folder.succeed("plot spiral.ha -y x -o x.png");
    assert!(std::fs::read(folder.path("x.png")).unwrap().starts_with(b"\x89PNG"));
    for wrong in [
        "plot spiral.ha -x z",
        "plot spiral.ha -o x.pdf",
        "plot spiral.ha -o spiral.ha",
        "report spiral.ha -o spiral.ha",
    ] {
        assert_eq!(folder.run(wrong).code, 2, "{wrong}");
    }
}

#[test]
fn the_caption_says_when_a_set_is_not_drawn_whole() {
    let caption = |starts: usize, bad: usize| {
        let union = |count: usize, sign: &str| {
            (1..=count).map(|i| format!("x == {sign}{i}")).collect::<Vec<_>>().join(" or ")
        };
        let data = data(&format!(
            "var x, y; mode m {{ flow x' = 0, y' = 0; }} init m where y == 0 and ({}); forbid b: {};",
            union(starts, ""),
            union(bad, "-")
        ));
        data["views"][0]["caption"].as_str().unwrap().to_owned()
    };
    assert!(!caption(256, 1).contains("too large"));
    assert!(caption(257, 1).contains("The initial set is too large"));
    assert!(caption(1, 257).contains("The bad set is too large"));
}

/// With `u = 1`, the output `2·(1 − exp(−t))` reaches 1 at `ln 2`.
#[test]
fn a_counterexample_is_drawn_with_its_inputs_and_outputs() {
    let model = "var x; input u in [-1, 1]; output y = 2 * x; mode m { flow x' = u - x; }
        init m where x == 0; forbid high: x >= 0.5;";
    let strips = data(model)["counterexamples"][0]["strips"].take();
    for (strip, (name, end)) in strips.as_array().unwrap().iter().zip([("x", 0.5), ("y", 1.0), ("u", 1.0)]) {
        let last = |side: usize| strip["values"][side].as_array().unwrap().last().unwrap().as_f64().unwrap();
        assert!(strip["name"] == name && (last(0) - 2f64.ln()).abs() < 1e-5 && (last(1) - end).abs() < 1e-5);
    }
    assert_eq!((strips.as_array().unwrap().len(), &strips[0]["limit"]), (3, &0.5.into()));
    let folder = Folder::with(&[("m.ha", model)]);
    let svg = folder.succeed("plot m.ha").stdout;
    assert!(
        [">u<", ">y<", "high is violated at time 0.6931: x reaches 0.5"].iter().all(|it| svg.contains(it))
    );
    assert!(folder.succeed("plot m.ha -y u").stdout.contains("Only runs are drawn"));
}
