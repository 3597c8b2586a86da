//! The tests that use timecone from outside, through its public API and its command.
//!
//! They are modules of one program, so that what they share is compiled and linked once. To run one
//! module, name it: `cargo test --test integration verdicts::`. The other folders of `tests/` hold the
//! files that they read.

#[path = "../arch/instances.rs"]
mod arch;
mod bounds;
mod bundles;
mod campaign;
mod certificates;
mod command_line;
mod common;
mod conic;
mod corpus;
mod counterexamples;
mod explanations;
mod flowpipe;
mod formats;
mod fuzz;
#[path = "../fuzz/targets.rs"]
mod fuzz_targets;
mod info;
mod invariants;
mod large;
mod layers;
mod loops;
mod nonlinear;
mod notation;
mod notices;
mod proofs;
#[path = "../loops/random.rs"]
mod random_loops;
#[path = "../nonlinear/random.rs"]
mod random_nonlinear;
#[path = "../textbook/random.rs"]
mod random_plants;
mod released;
mod sets;
mod state_space;
#[path = "../synth/cases.rs"]
mod synth_cases;
mod synthesis;
mod textbook;
mod timepass;
mod units;
mod usage;
mod verdicts;
