//! Finds how lively a ball may be, by verifying one model for several values of a constant.
//!
//! Run it with `cargo run --example sweep`.

use std::time::Duration;

use timecone::{Error, LoadOptions, Model, Options, Verdict};

const BALL: &str = "
    const restitution = 0.5;
    var h, v;
    mode air {
      flow h' = v, v' = -10;
      invariant h >= 0;
      jump air when h == 0 and v < 0 do v := -restitution * v;
    }
    init air where h == 5 and v == 0;
    forbid too_high: h >= 6;";

fn main() -> Result<(), Error> {
    let mut options = Options::default();
    options.timeout = Some(Duration::from_secs(30));
    for restitution in ["0.25", "0.5", "0.75", "1.25"] {
        let mut load = LoadOptions::default();
        load.set.push(("restitution".to_owned(), restitution.to_owned()));
        let verification = Model::parse(BALL, &load)?.verify(&options)?;
        println!("restitution {restitution}: {}", verification.verdict());
        if verification.verdict() == Verdict::Unsafe {
            for run in verification.counterexamples(None)?.runs() {
                let last = run.samples.last().expect("a run has a start");
                println!("  the ball is at height {:.2} at time {:.2}", last.state[0], last.time);
            }
        }
    }
    Ok(())
}
