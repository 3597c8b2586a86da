//! Everything that decides how precise a round is. Refinement changes it between rounds.

use super::grid::Grid;
use super::templates::{TemplateOptions, Templates};
use crate::search::problem::Problem;
use crate::search::tuning;

pub struct Abstraction<'a> {
    /// The directions of the entry sets.
    pub templates: Templates<'a>,
    /// How finely the entry sets are divided.
    pub grid: Grid,
    /// Runs with up to this many jumps are kept apart from those with more, as if cycles were unrolled.
    pub unrolling: u32,
    /// How often the templates on the paths to the bad set have been given more directions.
    pub direction_rounds: u32,
}

impl<'a> Abstraction<'a> {
    pub fn new(problem: Problem<'a>, options: TemplateOptions) -> Self {
        let templates = Templates::new(problem, options);
        Self { grid: Grid::new(&templates), templates, unrolling: 0, direction_rounds: 0 }
    }

    /// Whether dividing the entry sets is the main way to make the round more precise.
    pub fn relies_on_grid(&self) -> bool {
        self.grid.is_complete && self.templates.options.abandons_coarse_rounds
    }

    /// Whether refinement adds directions that the property suggests. A complete grid does better without
    /// them.
    pub fn adds_directions(&self) -> bool {
        self.templates.options.may_add_directions && !self.grid.is_complete
    }

    /// The precision of the time-elapse operator. Where sets are divided, it rises every second round.
    /// Dividing a set shortens its time steps too, so with a complete grid it rises one round later.
    pub fn precision(&self) -> u32 {
        match self.grid.level {
            level if !self.templates.options.divides => level + 1,
            level if self.relies_on_grid() => level / 2,
            level => level.div_ceil(2),
        }
    }

    /// By how many more halvings than at first the offsets are rounded. Around a cycle that contracts slowly,
    /// each rounding is magnified many times, so sets that stay whole get fine roundings early.
    pub fn fineness(&self) -> u32 {
        self.precision() * if self.templates.options.divides { 1 } else { tuning::WHOLE_SET_FINENESS }
    }

    /// Whether refinement has nothing more to offer.
    pub fn is_finest(&self) -> bool {
        self.grid.level + 1
            >= if self.templates.options.divides { tuning::MOST_ROUNDS } else { tuning::WHOLE_SET_ROUNDS }
    }

    /// The generation of the states that jump from a set of `generation`.
    pub fn next_generation(&self, generation: u32) -> u32 {
        (generation + 1).min(self.unrolling)
    }
}
