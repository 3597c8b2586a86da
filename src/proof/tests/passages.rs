//! Passages between the pieces of a mode, across a boundary that the flow can or cannot cross.

use super::*;
use crate::testing::number;

/// Time passes in the pieces `x < 2` and `y > 1`, numbered 0 and 1, and stops in piece 2.
fn flagged(rate: &str, y: &str) -> String {
    format!(
        "var x, y; input u in [0, 1]; mode m {{ flow x' = 1, y' = {rate}; urgent jump m when x >= 2 and y <= 1 do x := 0; }}
         init m where x == 0 and y == {y}; forbid late: x > 2;"
    )
}

fn piece(piece: usize) -> ModeId {
    ModeId { piece, ..mode(0) }
}

/// Whether a passage from one piece to another is enabled at a state.
fn passes(rate: &str, [from, to]: [usize; 2], state: [&str; 2]) -> bool {
    let mode = system(&flagged(rate, "1")).mode(&piece(from)).unwrap();
    let mut passages = mode.jumps.iter().filter(|jump| jump.target == piece(to) && jump.reset.is_identity());
    passages.any(|jump| jump.enabled.iter().all(|row| row.holds_at(&state.map(number))))
}

/// Each rate of `y`, whether it can rise from `y = 1`, and whether it can fall to `y = 1` in a finite time.
const RATES: [(&str, bool, bool); 13] = [
    ("0", false, false),
    ("1e-9", true, false),
    ("-1e-9", false, true),
    ("u", true, false),
    ("-u", false, true),
    ("u - 1", false, true),
    ("u - 0.999", true, true),
    ("1 - y", false, false),
    ("3 * (y - 1)", false, false),
    ("1.001 - y", true, false),
    ("0.999 - y", false, true),
    ("x - 1", true, true),
    ("*", true, true),
];

#[test]
fn an_open_piece_is_entered_from_its_boundary_only_if_the_flow_can_leave_that() {
    for (rate, can_rise, _) in RATES {
        assert_eq!(passes(rate, [0, 1], ["1.5", "1"]), can_rise, "{rate}");
        assert!(passes(rate, [0, 1], ["1.5", "1.001"]), "{rate}");
    }
}

#[test]
fn an_open_piece_is_left_by_its_boundary_only_if_the_flow_can_get_there() {
    // A rate that depends on another variable counts as able to do anything.
    for (rate, _, can_fall) in RATES {
        assert_eq!(passes(rate, [1, 2], ["3", "1"]), can_fall, "{rate}");
    }
}

#[test]
fn a_proof_that_ignores_a_piece_holds_only_if_the_flag_cannot_get_into_it() {
    let with = |rate| {
        let system = system(&flagged(rate, "1"));
        let node = |at: usize, entry: &str| {
            let jumps = &system.mode(&piece(at)).unwrap().jumps;
            let exit = |(jump, target): (usize, &ModeId)| {
                let part = if at == 0 { Part::Flow(0) } else { Part::Entry };
                (target.piece != 1).then(|| Exit { part, jump, target: to(target.piece / 2) })
            };
            let exits = jumps.iter().map(|jump| &jump.target).enumerate().filter_map(exit).collect();
            Node { mode: piece(at), exits, ..closed(0, entry, "y <= 1") }
        };
        judge(&flagged(rate, "1"), vec![node(0, "y <= 1"), node(2, "x <= 2, y <= 1")])
    };
    assert_eq!([with("0"), with("-u"), with("1 - y")], [Ok(()), Ok(()), Ok(())]);
    assert!(with("1e-9").is_err() && with("1e-9 * u").is_err() && with("1.000001 - y").is_err());
}

/// The first release accepted such a detour, so a saved run may have one.
#[test]
fn a_run_may_take_a_passage_that_it_does_not_need() {
    let system = system(&flagged("0", "1").replace("x > 2", "x == 0"));
    let passage = |from: usize, to: usize, rank: usize| {
        let jumps = &system.mode(&piece(from)).unwrap().jumps;
        let mut found =
            (0..jumps.len()).filter(|&k| jumps[k].target == piece(to) && jumps[k].reset.is_identity());
        Step::Jump { jump: found.nth(rank).unwrap(), choices: Vec::new() }
    };
    let follow = |steps| {
        let run = Run { mode: piece(0), state: vec![number("0"), number("1")], steps };
        validate(&system, &system.network().properties[0].bad, run, &Budget::default()).map(drop)
    };
    assert_eq!(follow(vec![passage(0, 1, 1), passage(1, 0, 0)]), Ok(()));
    let wait = Step::Wait { duration: Duration::Exactly(number("3")), choices: Vec::new() };
    assert_fault!(follow(vec![passage(0, 1, 1), wait]), Fault::InvalidRun { .. });
}
