//! Lays out the map of a synthesis: which values of one or two parameters are safe, unsafe and undecided.

use super::drawing::{Colour, Drawing};
use super::page::{AREA, BAD, INK, MUTED, Page, SIZE, dot, outline};
use super::{file_name, png, svg};
use crate::api::{Error, Synthesis, shares_in_words};
use crate::linear::Constraint;
use crate::number::Rational;
use crate::projection::Polygon;
use crate::report::style;

const SAFE: Colour = 0x0072b2;
const UNDECIDED: Colour = 0xc8c8c8;
/// Opaque tints, which hide the undecided ground below them.
const SAFE_TINT: Colour = 0x9fcbe3;
const UNSAFE_TINT: Colour = 0xf7dfcc;
/// The top and the bottom of the bar that shows one parameter.
const BAR: [f64; 2] = [46.0, 146.0];

impl Synthesis {
    /// The text of an SVG file with the map. It is an error if more than two values vary.
    pub fn to_svg(&self) -> Result<String, Error> {
        Ok(svg::render(&draw(self)?))
    }

    /// The same as the bytes of a PNG file.
    pub fn to_png(&self) -> Result<Vec<u8>, Error> {
        Ok(png::render(&draw(self)?))
    }
}

fn draw(synthesis: &Synthesis) -> Result<Drawing, Error> {
    let ranges: Vec<_> =
        synthesis.space.ranges.iter().map(|ends| ends.each_ref().map(Rational::to_f64)).collect();
    let (frame, area) = match ranges[..] {
        [only] => ([only, [0.0, 1.0]], [AREA[0], BAR]),
        [first, second] => ([first, second], AREA),
        _ => return Err(Error::input(format!("a map shows one or two values, and {} vary", ranges.len()))),
    };
    let size = [SIZE[0], SIZE[1] - AREA[1][1] + area[1][1]];
    let title =
        format!("{}: safe values {}", file_name(&synthesis.model), style::span(synthesis.exact_horizon()));
    let mut page = Page::new(size, &title, area, frame);
    page.axes(Some(&synthesis.names[0]), if ranges.len() == 1 { 0.0 } else { 9.0 });
    synthesis.names.iter().skip(1).for_each(|name| page.vertical_name(name));

    let polygon = |rows: &[Constraint]| {
        rows.iter().flat_map(Constraint::inequalities).fold(Polygon::rectangle(frame), |polygon, row| {
            polygon.cut([0, 1].map(|axis| row.normal.coefficient(axis).to_f64()), row.bound.to_f64())
        })
    };
    let safe = page.placed(&Vec::from_iter(synthesis.safe.iter().map(|region| polygon(region.rows()))));
    let cells = synthesis.estimate.iter().flat_map(|(_, cells)| cells);
    let unsafe_ = page.placed(&Vec::from_iter(cells.map(|cell| polygon(&cell.rows))));
    let ground = page.placed(&[polygon(&synthesis.domain.rows)]);
    let keys = ["safe (proved)", "unsafe (estimated)", "undecided", "unsafe (validated run)"]
        .map(|name| page.key(name));
    let [safe_key, unsafe_key, undecided_key, point_key] = keys;
    let with = |mut polygons: Vec<Polygon>, key: Polygon| {
        polygons.push(key);
        polygons
    };
    page.fill(with(ground, undecided_key), UNDECIDED, 1.0);
    let unsafe_ = with(unsafe_, unsafe_key);
    page.fill(unsafe_.clone(), UNSAFE_TINT, 1.0);
    page.stripe(&unsafe_, 0.5);
    let safe = with(safe, safe_key);
    page.fill(safe.clone(), SAFE_TINT, 1.0);
    page.stroke(safe.into_iter().map(outline).collect(), SAFE, 1.0);
    page.stroke(vec![outline(Polygon::rectangle(area))], MUTED, 1.0);
    let place =
        |values: &[Rational]| page.place([0, 1].map(|axis| values.get(axis).map_or(0.5, Rational::to_f64)));
    let centre = [0, 1].map(|axis| point_key.range(axis).iter().sum::<f64>() / 2.0);
    let points: Vec<_> = synthesis.points.iter().map(|point| place(point.values())).chain([centre]).collect();
    page.fill(points.iter().map(|at| dot(*at, 3.5)).collect(), INK, 1.0);
    page.fill(points.iter().map(|at| dot(*at, 2.5)).collect(), BAD, 1.0);
    if let Some((shares, _)) = &synthesis.estimate {
        page.text(&shares_in_words(shares), 120, [AREA[0][0], size[1] - 24.0], 12.0, MUTED, 0.0);
    }
    Ok(Drawing { size, title, marks: page.marks })
}
