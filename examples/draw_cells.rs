//! Draws the graph of conic cells for `conic-example.ha` over the cells themselves, as an SVG picture.
//!
//! Run it with `cargo run --example draw_cells > docs/pictures/cells.svg`.

use num_traits::ToPrimitive;
use timecone::{Engine, Error, Inequality, LoadOptions, Model, Options};

type Point = [f64; 2];

const SLICES: u32 = 10;
/// The corners of the part of the plane that is shown.
const WINDOW: [Point; 4] = [[-36.0, -72.0], [30.0, -72.0], [30.0, -20.0], [-36.0, -20.0]];
const PIXELS_PER_UNIT: f64 = 10.0;

fn pixel([x, y]: Point) -> Point {
    [(x - WINDOW[0][0]) * PIXELS_PER_UNIT, (WINDOW[2][1] - y) * PIXELS_PER_UNIT]
}

fn points(corners: impl IntoIterator<Item = Point>) -> String {
    corners.into_iter().map(pixel).map(|[x, y]| format!("{x:.1},{y:.1}")).collect::<Vec<_>>().join(" ")
}

/// The part of a convex polygon that satisfies an inequality.
fn clipped(polygon: Vec<Point>, side: &Inequality) -> Vec<Point> {
    let float = |value: &num_rational::BigRational| value.to_f64().unwrap_or(f64::NAN);
    let excess = |[x, y]: Point| {
        let terms = side.coefficients.iter().map(|(name, c)| float(c) * if name == "x" { x } else { y });
        terms.sum::<f64>() - float(&side.bound)
    };
    let mut kept = Vec::new();
    for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        kept.extend((excess(from) <= 0.0).then_some(from));
        if excess(from) * excess(to) < 0.0 {
            let share = excess(from) / (excess(from) - excess(to));
            kept.push([0, 1].map(|i| from[i] + share * (to[i] - from[i])));
        }
    }
    kept
}

/// A point on the cell's middle ray, above the reachable states, where its node is drawn.
fn node(polygon: &[Point]) -> Point {
    let slopes = || polygon.iter().map(|[x, y]| x / y);
    let slope = 0.5 * (slopes().fold(f64::INFINITY, f64::min) + slopes().fold(f64::NEG_INFINITY, f64::max));
    [-25.0 * slope, -25.0]
}

/// The run from the middle of the initial box. The eigenvectors are (1, 1) for −4 and (2, −5) for 3.
fn run(time: f64) -> Point {
    let stable = -233.0 / 7.0 * (-4.0 * time).exp();
    let unstable = 15.0 / 7.0 * (3.0 * time).exp();
    [stable + 2.0 * unstable, stable - 5.0 * unstable]
}

fn main() -> Result<(), Error> {
    let mut options = Options::default();
    options.engine = Engine::Conic;
    options.slices = Some(SLICES);
    let reach = Model::parse(include_str!("conic-example.ha"), &LoadOptions::default())?.reach(&options)?;
    // With no jumps, there is one region for each node of the graph, in the same order.
    let cells: Vec<_> =
        reach.regions().map(|region| region.constraints.iter().fold(WINDOW.into(), clipped)).collect();

    let [width, height] = pixel(WINDOW[1]);
    println!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" font-family="sans-serif" font-size="12">"#
    );
    println!(
        r#"<marker id="head" refX="6" refY="3" markerWidth="6" markerHeight="6" orient="auto"><path d="M0 0 6 3 0 6z"/></marker>"#
    );
    println!(r##"<rect width="{width}" height="{height}" fill="#fff" stroke="#999"/>"##);
    for (index, cell) in cells.iter().enumerate() {
        let fill = if index % 2 == 0 { "#9ecae1" } else { "#deebf7" };
        println!(r##"<polygon points="{}" fill="{fill}" stroke="#3182bd"/>"##, points(cell.iter().copied()));
    }
    // An edge of the graph reads `n0 -> n1 [label="x - 0.5 y = 0"];`.
    for line in reach.to_dot().lines().filter(|line| line.contains("-> n") && line.contains("label")) {
        let words: Vec<_> = line.split_whitespace().collect();
        let [from, to] = [words[0], words[2]].map(|name| node(&cells[name[1..].parse().unwrap_or(0_usize)]));
        let slope = -format!("{}{}", words[4], words[5]).parse().unwrap_or(0.0);
        println!(
            r##"<polyline points="{}" stroke="#888" stroke-dasharray="4 3"/>"##,
            points([[0.0, 0.0], [-80.0 * slope, -80.0]])
        );
        println!(
            r##"<polyline points="{}" stroke="#000" marker-end="url(#head)"/>"##,
            points([from, [to[0] - 0.8, to[1]]])
        );
    }
    for (index, [x, y]) in cells.iter().map(|cell| pixel(node(cell))).enumerate() {
        println!(r##"<circle cx="{x:.1}" cy="{y:.1}" r="8" fill="#fff" stroke="#000"/>"##);
        println!(r#"<text x="{x:.1}" y="{y:.1}" dy="4" text-anchor="middle">{index}</text>"#);
    }
    let start = [[-30.0, -45.0], [-28.0, -45.0], [-28.0, -43.0], [-30.0, -43.0]];
    println!(r##"<polygon points="{}" fill="#31a354"/>"##, points(start));
    let states = (0..=70).map(|step| run(f64::from(step) / 100.0));
    println!(r##"<polyline points="{}" fill="none" stroke="#d94801" stroke-width="2"/>"##, points(states));
    for x in [-30.0, -20.0, -10.0, 0.0, 10.0, 20.0] {
        println!(
            r#"<text x="{}" y="{}" text-anchor="middle">x = {x}</text>"#,
            pixel([x, 0.0])[0],
            height - 6.0
        );
    }
    for y in [-30.0, -40.0, -50.0, -60.0] {
        println!(r#"<text x="4" y="{}" dy="4">y = {y}</text>"#, pixel([0.0, y])[1]);
    }
    println!("</svg>");
    Ok(())
}
