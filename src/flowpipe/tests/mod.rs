//! The enclosures against closed forms and simulated waits.

pub mod enclosures;
mod flowpipes;

use super::{Flowpipe, ModeCache};
use crate::geometry::{ConvexSet, Segment};
use crate::limits::Budget;
use crate::linear::Constraint;
use crate::testing::{mode, rows, system};
