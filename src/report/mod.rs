//! Results as text and JSON. Each module adds methods to the public type that it presents.

mod dot;
mod dynamics;
mod info;
mod reach;
mod run;
mod style;
mod verification;
