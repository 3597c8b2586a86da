//! Presents results as text, JSON, CSV, Graphviz graphs, plots and an HTML page. The modules add these
//! formats as methods of the public result types, and export nothing themselves.

mod bounds;
mod dot;
mod dynamics;
mod folding;
mod info;
mod invariant;
mod page;
mod plot;
mod reach;
mod run;
mod simulation;
mod style;
mod synthesis;
mod table;
mod verification;

pub use plot::PlotData;
