//! The source of a run's decisions: which jump to take and when, and the values of the inputs.

use super::events::Event;
use super::mode::SimulatedMode;
use super::stay::Stay;
use crate::number::Rational;

/// Makes a run's decisions.
pub trait Pilot {
    /// The sampled jump by which the run leaves a stay that began at a time of the run, and where it does.
    fn exit(&mut self, simulated: &SimulatedMode, stay: &Stay, began: f64) -> Option<(usize, Event)>;

    /// The values of the flow's choices from this time of the run on, and how long they last.
    fn flow_choices(&mut self, simulated: &SimulatedMode, time: f64) -> (Vec<Rational>, f64);

    /// How many silent jumps the run may take that do not count towards its limit on jumps.
    fn free_jumps(&self) -> usize {
        0
    }
}
