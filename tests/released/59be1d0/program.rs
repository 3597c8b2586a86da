// A user's program that touches the whole public API of this release. It must keep compiling and passing.

use std::time::Duration;

use timecone::*;

const BALL: &str = "const k = 0.5; var h, v;
    mode air { flow h' = v, v' = -10; invariant h >= 0; jump air when h == 0 and v < 0 do v := -k * v; }
    init air where h == 5 and v == 0; forbid high: h >= 6;";

fn main() -> Result<(), Error> {
    let mut options = Options::default();
    (options.engine, options.timeout, options.memory, options.threads) =
        (Engine::Auto, Some(Duration::from_secs(30)), None, Some(1));
    options.cancellation = Cancellation::default();
    options.on_progress(|progress: Progress| {
        let _ = (progress.activity, progress.elapsed);
    });
    let mut expert = options.clone();
    (expert.lambdas, expert.steps, expert.narrowing, expert.join) =
        (vec![parse_number("0")?], Some(2), Some(Narrowing::Standard), Some(Join::Hull));
    (expert.slices, expert.tolerance, expert.sets, expert.clustering) =
        (Some(2), Some(0.01), Some(Sets::Box), Some(Clustering::Convex));
    (expert.template, expert.directions, expert.horizon) = (Some(Template::Box), vec![], None);
    expert.cancellation = Cancellation::default();
    expert.cancellation.cancel();
    assert!(expert.cancellation.is_cancelled());

    let mut load = LoadOptions::default();
    (load.cfg, load.forbid, load.properties, load.describe_only) = (None, None, vec![], false);
    let model = Model::parse(BALL, &load)?;
    assert_eq!(model.variables(), ["h", "v"]);
    assert_eq!(model.properties().collect::<Vec<&str>>(), ["high"]);
    let _ = (model.files().count(), model.warnings(false), model.describe(), model.describe_json(), model.to_spaceex()?);
    Model::parse(&model.to_ha(), &load)?;

    let verification: Verification = model.verify(&options)?;
    let result: &PropertyResult = &verification.properties()[0];
    assert_eq!((result.name(), result.verdict()), ("high", Verdict::Safe));
    let _: (Option<&str>, Option<&str>, bool) = (result.engine(), result.reason(), result.safe_until().is_some());
    let _ = (verification.horizon(), verification.warnings(), verification.elapsed(), verification.to_json());
    let _ = (verification.to_text(false), verification.summary(false), verification.statistics());
    let path = std::env::temp_dir().join(format!("released-{}.proof", std::process::id()));
    Proof::from_json(&verification.proof().to_json())?.save(&path)?;
    assert_eq!(model.check(&Proof::open(&path)?, &options)?.verdict(), Verdict::Safe);
    write_atomically(&[(&path, BALL.as_bytes())])?;
    std::fs::remove_file(path).expect("it was just written");

    let reach: Reach = model.reach(&options)?;
    assert!(reach.bounds("h").and_then(|(_, high)| high) >= Some(parse_number("5")?));
    for Region { mode, constraints, .. } in reach.regions() {
        assert_eq!(mode, "air");
        for Inequality { coefficients, relation, bound, .. } in constraints {
            let _: (Vec<(String, _)>, Relation, String) = (coefficients, relation, bound.to_string());
        }
    }
    let _ = (reach.horizon(), reach.to_json(), reach.to_text(), reach.to_dot());

    let mut wanted = SimulationOptions::default();
    (wanted.runs, wanted.seed, wanted.start, wanted.mode, wanted.step, wanted.jumps) = (2, 1, vec![], None, None, 5);
    let simulation: Simulation = model.simulate(&wanted, &options)?;
    let run: &Trajectory = &simulation.runs()[1];
    let _: (&Ending, &Sample, f64, &str) = (&run.ending, &run.samples[0], run.samples[0].time, &run.samples[0].mode);
    assert!(simulation.is_initial() && run.samples[0].state == [5.0, 0.0]);
    let _ = (simulation.to_text(), simulation.to_csv(), simulation.to_json(), simulation.remarks());

    let mut axes = PlotOptions::default();
    (axes.x, axes.y) = (Some("v".into()), Some("h".into()));
    let (plot, report): (Plot, Report) = (model.plot(&axes, &options)?, model.report(&options)?);
    assert!(plot.to_svg().contains("<svg") && !plot.to_png().is_empty() && report.to_html().contains("high"));
    assert!(plot.verification().is_some() && report.verification().is_some());

    load.set.push(("k".into(), "1.25".into()));
    let lively = Model::parse(BALL, &load)?.verify(&options)?;
    assert_eq!((lively.verdict(), lively.counterexamples(None)?.runs().len()), (Verdict::Unsafe, 1));
    let error = Model::open("absent.ha", &load).err().expect("there is no such file");
    assert!(!error.is_inconclusive() && error.render(false).contains("absent.ha"));
    Ok(())
}
