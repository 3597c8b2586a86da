//! Time elapse: one mode, one entry set, all time. Nothing here is trusted.

mod fragment;
mod stop;

pub use fragment::{Elapse, Fragment};
pub use stop::Stop;
