//! Face lifting: an inductive invariant from given normals, by moving each face until no flow crosses it.
//!
//! A face moves in one of two ways. It is *lifted* if its offset rises. It is *tilted* if it turns towards a
//! *clock*, a form that rises along every wait: `a·x ≤ b` becomes `a·x − α·clock ≤ b′`, and the slope `α`
//! rises until the face is steeper than every velocity on it. A lifted face has to hold however long a wait
//! lasts, while a tilted one profits from a short stay.
//!
//! The iteration runs in floats, and the checker's `closed` rule has the last word.

mod clock;
mod face;
mod iteration;

pub(super) use clock::Clock;
pub(super) use iteration::FaceLifting;
