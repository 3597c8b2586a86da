//! Time elapse: one mode, one entry set, all time. Nothing here is trusted.

mod constant_rate;
mod fragment;
mod stop;
mod timepass;

pub use constant_rate::Rates;
pub use fragment::{Elapse, Fragment};
pub use stop::Stop;
pub use timepass::{ConeIteration, ConeNarrowing};
