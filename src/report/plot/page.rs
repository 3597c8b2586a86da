//! A page with axes and a legend, on which plots and maps are laid out.

use super::drawing::{Colour, Mark};
use crate::api::round_step;
use crate::projection::{Frame, Point, Polygon};
use crate::report::style;
use crate::source::plain_text;

pub const BAD: Colour = 0xd55e00;
pub const INK: Colour = 0x111111;
pub const MUTED: Colour = 0x555555;
const GRID: Colour = 0xe6e6e6;
const WHITE: Colour = 0xffffff;

pub const SIZE: [f64; 2] = [920.0, 600.0];
/// The part of the page inside the axes, as `[[left, right], [top, bottom]]`.
pub const AREA: Frame = [[84.0, 700.0], [46.0, 506.0]];
pub const LEGEND_LEFT: f64 = 716.0;
const LEGEND_ROW: f64 = 22.0;
/// The most characters of a name in the legend.
pub const LEGEND_LENGTH: usize = 26;

pub fn is_thin(polygon: &Polygon, width: f64) -> bool {
    2.0 * polygon.area() <= width * polygon.perimeter()
}

pub fn outline(Polygon(mut corners): Polygon) -> Vec<Point> {
    corners.extend_from_within(..corners.len().min(2));
    corners
}

pub fn dot([x, y]: Point, radius: f64) -> Polygon {
    let angles = (0..16).map(|k| f64::from(k) * std::f64::consts::TAU / 16.0);
    Polygon(angles.map(|angle| [x + radius * angle.cos(), y + radius * angle.sin()]).collect())
}

/// The ticks of an axis: up to `count` round values in the range, each labelled with enough digits to tell it
/// from the next.
fn ticks([low, high]: [f64; 2], count: f64) -> Vec<(f64, String)> {
    let step = round_step((high - low) / count);
    let size = low.abs().max(high.abs());
    let places = |size: f64| (size.log10().floor() - step.log10().floor()).clamp(0.0, 15.0) as usize;
    let label = |value: f64| match value {
        0.0 => "0".to_owned(),
        _ if (1e-3..1e6).contains(&size) => format!("{value:.*}", places(1.0)),
        _ => format!("{value:.*e}", places(size)),
    };
    let values =
        (0..12).map(|k| ((low / step).ceil() + f64::from(k)) * step).take_while(|value| *value <= high);
    values.map(|value| (value, label(value))).collect()
}

/// A drawing under construction.
pub struct Page {
    pub marks: Vec<Mark>,
    /// The part of the page that is being drawn on, as [`AREA`] is.
    pub area: Frame,
    /// The ranges of the model's coordinates that are mapped onto it.
    pub frame: Frame,
    /// The number of rows that the legend has so far.
    rows: f64,
}

impl Page {
    /// A white page with a title.
    pub fn new(size: [f64; 2], title: &str, area: Frame, frame: Frame) -> Self {
        let mut page = Self { marks: Vec::new(), area, frame, rows: 0.0 };
        page.fill(vec![Polygon::rectangle([[0.0, size[0]], [0.0, size[1]]])], WHITE, 1.0);
        page.text(title, 80, [AREA[0][0], 30.0], 16.0, INK, 0.0);
        page
    }

    /// Maps a point from the model's coordinates to pixels.
    pub fn place(&self, [x, y]: Point) -> Point {
        let share = |value: f64, [low, high]: [f64; 2]| (value - low) / (high - low);
        let [[left, right], [top, bottom]] = self.area;
        [left + share(x, self.frame[0]) * (right - left), bottom - share(y, self.frame[1]) * (bottom - top)]
    }

    /// The polygons in pixels, clipped to the axes. Very thin ones are widened so that they can be seen.
    pub fn placed(&self, polygons: &[Polygon]) -> Vec<Polygon> {
        let inside = polygons
            .iter()
            .map(|it| it.map(|point| self.place(point)).within(AREA))
            .filter(|it| !it.0.is_empty());
        inside.map(|it| if is_thin(&it, 1.5) { it.padded(1.0) } else { Polygon::hull(it.0) }).collect()
    }

    pub fn fill(&mut self, polygons: Vec<Polygon>, colour: Colour, opacity: f32) {
        self.marks.extend((!polygons.is_empty()).then_some(Mark::Fill { polygons, colour, opacity }));
    }

    pub fn stroke(&mut self, mut lines: Vec<Vec<Point>>, colour: Colour, width: f32) {
        lines.retain(|line| line.len() > 1);
        self.marks.extend((!lines.is_empty()).then_some(Mark::Stroke { lines, colour, width }));
    }

    /// Adds horizontal text. If it has more than `most` characters, its middle is left out.
    pub fn text(&mut self, text: &str, most: usize, at: Point, size: f64, colour: Colour, anchor: f64) {
        let text = style::shortened(&plain_text(text), most);
        self.marks.push(Mark::Text { text, at, size, colour, anchor, is_upright: true });
    }

    /// Adds a row to the legend, and gives the place for its sample.
    pub fn key(&mut self, name: &str) -> Polygon {
        let top = AREA[1][0] + self.rows * LEGEND_ROW;
        self.rows += 1.0;
        self.text(name, LEGEND_LENGTH, [LEGEND_LEFT + 28.0, top + 11.0], 12.0, INK, 0.0);
        Polygon::rectangle([[LEGEND_LEFT, LEGEND_LEFT + 20.0], [top, top + 13.0]])
    }

    /// Draws slanting stripes in the colour of the bad set.
    pub fn stripe(&mut self, polygons: &[Polygon], opacity: f32) {
        let stripe = |polygon: &Polygon, k: i32| {
            let offset = 9.0 * f64::from(k);
            polygon.clone().cut([1.0, 1.0], offset + 1.5).cut([-1.0, -1.0], -offset)
        };
        let stripes = polygons.iter().flat_map(|polygon| (0..170).map(move |k| stripe(polygon, k)));
        self.fill(stripes.filter(|stripe| !stripe.0.is_empty()).collect(), BAD, opacity);
    }

    /// Draws the grid, with up to `count` values on the vertical axis. The horizontal one has values only if it
    /// has a name.
    pub fn axes(&mut self, horizontal: Option<&str>, count: f64) {
        let [[left, right], [top, bottom]] = self.area;
        let mut grid = Vec::new();
        for (value, label) in ticks(self.frame[0], 9.0) {
            let [x, _] = self.place([value, 0.0]);
            grid.push(vec![[x, top], [x, bottom]]);
            if horizontal.is_some() {
                self.text(&label, 24, [x, bottom + 18.0], 12.0, MUTED, 0.5);
            }
        }
        for (value, label) in ticks(self.frame[1], count).into_iter().filter(|_| count > 0.0) {
            let [_, y] = self.place([0.0, value]);
            grid.push(vec![[left, y], [right, y]]);
            self.text(&label, 24, [left - 7.0, y + 4.0], 12.0, MUTED, 1.0);
        }
        self.stroke(grid, GRID, 1.0);
        if let Some(name) = horizontal {
            self.text(name, 60, [(left + right) / 2.0, bottom + 40.0], 14.0, INK, 0.5);
        }
    }

    pub fn vertical_name(&mut self, name: &str) {
        let text = style::shortened(&plain_text(name), 50);
        let at = [22.0, (self.area[1][0] + self.area[1][1]) / 2.0];
        self.marks.push(Mark::Text { text, at, size: 14.0, colour: INK, anchor: 0.5, is_upright: false });
    }
}
