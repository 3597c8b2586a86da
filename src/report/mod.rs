//! Results as text and JSON. Each module adds methods to the public type that it presents.

mod dot;
mod dynamics;
mod info;
mod page;
mod plot;
mod reach;
mod run;
mod simulation;
mod style;
mod verification;
