//! Lays out a plot's axes, sets, runs and legend as a [`Drawing`], and renders that as SVG or PNG.

mod data;
mod drawing;
mod map;
mod page;
mod png;
mod svg;

pub use self::data::PlotData;
use self::drawing::{Colour, Drawing};
use self::page::{AREA, BAD, INK, LEGEND_LEFT, LEGEND_LENGTH, MUTED, Page, SIZE, dot, is_thin, outline};
use super::run;
use crate::api::{Ending, Model, OPACITY, Picture, Plot, Quantity, Strip, Trajectory};
use crate::model::{LocationId, Network};
use crate::projection::{Point, Polygon};
use crate::source::plain_text;

/// The colours of the modes. They are from the palettes of Okabe and Ito and of Tol, which colour-blind
/// readers can tell apart. The bad set is hatched and the counterexample is thick, so that neither depends on
/// colour.
pub const MODES: [Colour; 8] =
    [0x0072b2, 0xe69f00, 0x009e73, 0xcc79a7, 0x56b4e9, 0xf0e442, 0x332288, 0x999933];
/// The height of a strip below the plane, and the space between two.
const STRIP: f64 = 84.0;
const STRIP_GAP: f64 = 12.0;
/// The space below the last strip, for its axis.
const STRIP_AXIS: f64 = 46.0;
const CAPTION_ROW: f64 = 17.0;
/// A counterexample with more stays than this has no dots at their ends, which would hide its line.
const MAX_DOTTED: usize = 40;
/// The most modes in the legend.
const LEGEND_MODES: usize = 16;

impl Plot {
    /// The text of an SVG file.
    pub fn to_svg(&self) -> String {
        svg::render(&draw(&self.0))
    }

    /// The bytes of a PNG file.
    pub fn to_png(&self) -> Vec<u8> {
        png::render(&draw(&self.0))
    }
}

fn file_name(model: &Model) -> String {
    model.files().next().and_then(|path| path.file_name()).unwrap_or_default().to_string_lossy().into_owned()
}

/// The name of the model's file, and its verdict.
pub fn title(picture: &Picture) -> String {
    let file = file_name(&picture.model);
    picture.verification.as_ref().map_or(file.clone(), |it| format!("{file}: {}", it.conclusion(false)))
}

fn draw(picture: &Picture) -> Drawing {
    let view = &picture.views[0];
    let title = title(picture);
    let strips = picture.strips.first().map_or(&[][..], Vec::as_slice);
    let violation = picture.counterexamples.first().and_then(|run| violation(picture, run));
    let below = if strips.is_empty() { 0.0 } else { strips.len() as f64 * (STRIP + STRIP_GAP) + STRIP_AXIS };
    let clauses: Vec<_> = violation.iter().flat_map(|text| text.split_inclusive("; ")).collect();
    let first_strip =
        SIZE[1] + clauses.len() as f64 * CAPTION_ROW + if clauses.is_empty() { 0.0 } else { STRIP_GAP };
    let size = [SIZE[0], first_strip + below];
    let mut page = Page::new(size, &title, AREA, view.frame);
    let [horizontal, vertical] = view.axes.map(|i| &*picture.axes[i].name);
    page.axes(Some(horizontal), 9.0);
    page.vertical_name(vertical);
    for (count, (mode, polygons)) in view.regions.iter().enumerate() {
        let colour = MODES[mode % MODES.len()];
        let polygons = page.placed(polygons);
        if count < LEGEND_MODES {
            let key = page.key(&legend_name(&picture.model.network, &picture.modes[*mode]));
            page.fill(vec![key], colour, OPACITY);
        } else if count == LEGEND_MODES {
            page.key(&format!("and {} more", view.regions.len() - count));
        }
        page.fill(polygons, colour, view.opacity);
    }
    let [mut bad, mut border] = [&view.bad, &view.border].map(|polygons| page.placed(polygons));
    let key = (!bad.is_empty()).then(|| page.key("bad set"));
    bad.extend(key.clone());
    border.extend(key);
    page.stripe(&bad, 0.8);
    page.stroke(border.into_iter().map(outline).collect(), BAD, 1.5);
    let lines = |page: &Page, run: &Trajectory| {
        let point = |sample| page.place(view.axes.map(|i| picture.axes[i].value(sample)));
        let is_shown = |point: &Point| (0..2).all(|i| (0.0..SIZE[i]).contains(&point[i]));
        run.stays().map(|stay| stay.iter().map(point).take_while(is_shown).collect()).collect::<Vec<Vec<_>>>()
    };
    let mut runs: Vec<_> = picture.runs.iter().flat_map(|run| lines(&page, run)).collect();
    runs.push(across(&page.key("sample runs")));
    page.stroke(runs, MUTED, 1.0);
    let mut initial = page.placed(&view.initial);
    let has_sets = view.axes.iter().all(|&i| picture.axes[i].form.is_some());
    initial.extend(has_sets.then(|| page.key("initial set")));
    let widened = |polygon: Polygon| if is_thin(&polygon, 3.0) { polygon.padded(1.5) } else { polygon };
    page.stroke(initial.into_iter().map(widened).map(outline).collect(), INK, 1.5);
    if let Some(run @ Trajectory { ending: Ending::Violates(_), .. }) = picture.counterexamples.first() {
        let mut stays = lines(&page, run);
        let key = page.key("counterexample");
        let mut ends: Vec<_> = stays
            .iter()
            .filter(|stay| stays.len() <= MAX_DOTTED || stay.len() == 1)
            .flat_map(|stay| [stay.first(), stay.last()])
            .flatten()
            .map(|at| dot(*at, 3.0))
            .collect();
        ends.extend(stays.iter().flatten().last().map(|at| dot(*at, 6.0)));
        stays.push(across(&key));
        page.stroke(stays, INK, 3.0);
        page.fill(ends, INK, 1.0);
    }
    page.stroke(vec![outline(Polygon::rectangle(AREA))], MUTED, 1.0);
    for (caption, line) in [&view.caption, &view.omissions].into_iter().filter(|it| !it.is_empty()).zip(0..) {
        page.text(
            caption,
            120,
            [AREA[0][0], SIZE[1] - 30.0 + CAPTION_ROW * f64::from(line)],
            12.0,
            MUTED,
            0.0,
        );
    }
    for (clause, line) in clauses.into_iter().zip(1..) {
        page.text(clause, 125, [AREA[0][0], SIZE[1] + CAPTION_ROW * f64::from(line)], 12.0, INK, 0.0);
    }
    for (index, strip) in strips.iter().enumerate() {
        let top = first_strip + index as f64 * (STRIP + STRIP_GAP);
        page.strip(strip, top, index + 1 == strips.len());
    }
    Drawing { size, title, marks: page.marks }
}

/// Which property a counterexample violates, when and how.
fn violation(picture: &Picture, run: &Trajectory) -> Option<String> {
    let Trajectory { ending: Ending::Violates(name), violation: Some(violation), samples } = run else {
        return None;
    };
    let model = &picture.model;
    let sentence = run::sentence(&model.network, &model.balanced_units(), violation, samples.last()?);
    Some(format!("{} is {sentence}", plain_text(name)))
}

/// What the horizontal axis of a strip is, and what kind of quantity it shows.
pub fn strip_labels(strip: &Strip) -> [&'static str; 2] {
    let kind = match strip.quantity {
        Some(Quantity::Input(_)) => "input",
        Some(Quantity::Output(_)) => "output",
        Some(Quantity::Time | Quantity::Variable(_)) => "variable",
        None => "limited by the property",
    };
    [if strip.counts_jumps { "jumps" } else { "time" }, kind]
}

/// The name of a mode in the legend. If the full name is too long, the names of the automata are left out.
fn legend_name(network: &Network, mode: &[LocationId]) -> String {
    let names =
        network.automata.iter().zip(mode).map(|(automaton, at)| &*automaton.locations[at.index()].name);
    Some(network.describe(mode))
        .filter(|name| name.chars().count() <= LEGEND_LENGTH)
        .unwrap_or_else(|| names.collect::<Vec<_>>().join(", "))
}

/// A horizontal line through the middle of a legend's sample.
fn across(key: &Polygon) -> Vec<Point> {
    key.range(0).map(|x| [x, key.range(1).iter().sum::<f64>() / 2.0]).into()
}

impl Page {
    fn strip(&mut self, strip: &Strip, top: f64, is_last: bool) {
        let [horizontal, kind] = strip_labels(strip);
        self.area = [AREA[0], [top, top + STRIP]];
        self.frame = strip.frame;
        self.axes(is_last.then_some(horizontal), 4.0);
        self.text(&strip.name, LEGEND_LENGTH, [LEGEND_LEFT, top + 38.0], 14.0, INK, 0.0);
        self.text(kind, LEGEND_LENGTH, [LEGEND_LEFT, top + 56.0], 12.0, MUTED, 0.0);
        let level = |limit| strip.frame[0].map(|end| self.place([end, limit])).to_vec();
        self.stroke(strip.limit.map(level).into_iter().collect(), BAD, 1.5);
        let points =
            strip.points.iter().filter(|point| point[1].abs() < 1e290).map(|point| self.place(*point));
        let colour = if matches!(strip.quantity, Some(Quantity::Input(_))) { MODES[0] } else { INK };
        self.stroke(vec![points.collect()], colour, 2.0);
        self.stroke(vec![outline(Polygon::rectangle(self.area))], MUTED, 1.0);
    }
}
