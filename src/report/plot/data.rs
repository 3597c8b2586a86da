//! What a plot shows, as coordinates, for a program that draws it itself.

use crate::api::{Plot, Trajectory};
use crate::projection::Polygon;

/// The corners of a convex polygon, or the points of a line.
type Path = Vec<[f64; 2]>;

/// The shapes of a [`Plot`], in the model's own units. Polygons are convex, and may reach far beyond the frame.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PlotData {
    /// The names of the horizontal and the vertical axis.
    pub axes: [String; 2],
    /// The part of each axis that is worth showing.
    pub frame: [[f64; 2]; 2],
    /// The proved regions of each mode, by its name.
    pub regions: Vec<(String, Vec<Path>)>,
    /// The polygons of the initial set.
    pub initial: Vec<Path>,
    /// The polygons of the bad set.
    pub bad: Vec<Path>,
    /// A line for each stay of each sample run.
    pub runs: Vec<Path>,
    /// The same for the first counterexample.
    pub counterexample: Vec<Path>,
    /// What the regions are, and what is not drawn.
    pub caption: String,
}

impl Plot {
    /// The shapes that [`Self::to_svg`] draws in the plane.
    pub fn data(&self) -> PlotData {
        let picture = &self.0;
        let view = &picture.views[0];
        let corners = |polygons: &[Polygon]| polygons.iter().map(|polygon| polygon.0.clone()).collect();
        let point = |sample| view.axes.map(|i| picture.axes[i].value(sample));
        let stays = |run| Trajectory::stays(run).map(|stay| stay.iter().map(point).collect());
        let region = |(mode, polygons): &(usize, Vec<_>)| {
            (picture.model.network.describe(&picture.modes[*mode]), corners(polygons))
        };
        PlotData {
            axes: view.axes.map(|i| picture.axes[i].name.clone()),
            frame: view.frame,
            regions: view.regions.iter().map(region).collect(),
            initial: corners(&view.initial),
            bad: corners(&view.bad),
            runs: picture.runs.iter().flat_map(stays).collect(),
            counterexample: picture.counterexamples.iter().take(1).flat_map(stays).collect(),
            caption: format!("{} {}", view.caption, view.omissions).trim_end().to_owned(),
        }
    }
}
