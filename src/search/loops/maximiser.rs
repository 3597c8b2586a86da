//! The main loop of the search for a counterexample of a time-triggered loop.
//!
//! For each initial set and each regular schedule, it scans for the first moment at which the support
//! function reaches the bad set, and offers its maximiser as a run. If there is none, it varies the timing
//! around the nearest miss. Then it does all of that again with shorter stages.

use super::Clocks;
use super::ascent::improve;
use super::lasso::Lasso;
use super::moves::MoveFinder;
use super::scan::Scan;
use super::timetable::Timetable;
use crate::elapse::Stop;
use crate::limits::work;
use crate::proof::Run;
use crate::search::problem::{Candidate, Problem};
use crate::search::strategy::{Search, Turn};
use crate::search::tuning;

/// The levels of detail of the timetables.
const DETAILS: u32 = 3;
/// The most runs that one scan offers. If the checker refuses these, a guard that the timetable ignores is in
/// the way.
const MAX_OFFERS: u32 = 4;
/// The most switches on the way from an initial set.
const MAX_SWITCHES: u32 = 8;

pub struct Maximiser<'a> {
    problem: Problem<'a>,
    clocks: Clocks,
    /// How often an initial set has been begun with, and the number of switches since.
    begun: usize,
    switches: u32,
    detail: u32,
    timetable: Option<Timetable>,
    /// The schedules of that timetable that have yet to be scanned.
    schedules: Vec<Lasso<usize>>,
    scan: Option<Scan>,
    /// The fewest laps at which the scan tries another run, and how many it has offered.
    next_try: u64,
    offers: u32,
}

impl<'a> Maximiser<'a> {
    pub fn new(problem: Problem<'a>, clocks: Clocks) -> Self {
        Self {
            problem,
            clocks,
            begun: 0,
            switches: 0,
            detail: 0,
            timetable: None,
            schedules: Vec::new(),
            scan: None,
            next_try: 0,
            offers: 0,
        }
    }

    /// Takes the next schedule, or else the next timetable: the one after a switch, or that of another start.
    fn begin(&mut self) -> Result<(), Stop> {
        if let (Some(schedule), Some(timetable)) = (self.schedules.pop(), &self.timetable) {
            self.scan = Scan::new(self.problem, &self.clocks, timetable, schedule)?;
            self.next_try = 0;
            self.offers = 0;
            return Ok(());
        }
        let is_switching = self.timetable.is_some() && self.switches < MAX_SWITCHES;
        self.switches = if is_switching { self.switches + 1 } else { 0 };
        self.timetable = match self.timetable.take().filter(|_| is_switching) {
            Some(earlier) => {
                earlier.switched(&mut MoveFinder::new(self.problem, &self.clocks, self.detail))?
            }
            None => {
                let starts = self.problem.system().starts()?;
                let count = starts.len().clamp(1, tuning::LOOP_STARTS);
                self.detail = (self.begun / count) as u32;
                let start =
                    starts.get(self.begun % count).filter(|_| self.detail < DETAILS).ok_or(Stop::NoRun)?;
                self.begun += 1;
                Timetable::new(&mut MoveFinder::new(self.problem, &self.clocks, self.detail), start)?
            }
        };
        self.schedules = self.timetable.iter().flat_map(Timetable::schedules).rev().collect();
        Ok(())
    }

    /// Looks at the laps so far, and adds a block of them.
    fn step(&mut self) -> Option<Run> {
        let timetable = self.timetable.as_ref()?;
        let scan = self.scan.as_mut()?;
        let mut run = None;
        if let Some(end) = scan.reached().filter(|_| scan.laps >= self.next_try).map(|end| &scan.ends[end]) {
            run = scan.route(timetable, end).run_into(&end.case);
            self.next_try = scan.laps + scan.laps / if run.is_some() { 2 } else { 32 } + 1;
            self.offers += u32::from(run.is_some());
        }
        if self.offers < MAX_OFFERS && scan.advance() {
            return run;
        }
        let scan = self.scan.take()?;
        let nearest = scan.nearest.filter(|_| timetable.moves.len() > timetable.nodes.len());
        run.or_else(|| {
            nearest.and_then(|(end, laps, _)| improve(timetable, &scan.schedule, &scan.ends[end], laps))
        })
    }
}

impl Search for Maximiser<'_> {
    fn resume(&mut self, turn: &Turn<'_>) -> Result<Option<Candidate>, Stop> {
        while !turn.is_over() {
            self.problem.budget.poll()?;
            if self.scan.is_none() {
                self.begin()?;
            } else if let Some(run) = self.step() {
                work::charge(tuning::REFUSAL as usize);
                return Ok(Some(Candidate::Run(run)));
            }
        }
        Ok(None)
    }

    fn failed_rounds(&self) -> u32 {
        self.detail
    }
}
