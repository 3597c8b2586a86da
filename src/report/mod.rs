//! Results as text and JSON. Each module adds methods to the public type that it presents.

mod info;
mod reach;
mod run;
mod style;
mod verification;
