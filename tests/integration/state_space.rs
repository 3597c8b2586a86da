//! Models made of matrices, against closed forms.

use num_rational::BigRational;
use num_traits::ToPrimitive;
use timecone::{
    BoundOptions, Error, Feedback, LoadOptions, Matrix, Model, Options, StateSpace, Verdict, parse_number,
};

fn range(low: &str, high: &str) -> (BigRational, BigRational) {
    (parse_number(low).unwrap(), parse_number(high).unwrap())
}

fn scalar(value: f64) -> Matrix {
    Matrix::from_rows([[value]]).unwrap()
}

/// `x' = a·x + u`, `y = 2x + 3u`, from `x = 1`.
fn first_order(a: f64) -> StateSpace {
    let mut plant = StateSpace::new(scalar(a), vec![range("1", "1")]);
    [plant.b, plant.c, plant.d] = [1.0, 2.0, 3.0].map(|value| Some(scalar(value)));
    plant
}

#[track_caller]
fn assert_extremes(model: &Model, of: &str, horizon: Option<&str>, [min, max]: [f64; 2]) {
    let mut wanted = BoundOptions::default();
    wanted.of.push(of.to_owned());
    let mut options = Options::default();
    options.horizon = horizon.map(|it| parse_number(it).unwrap());
    let bounds = model.bound(&wanted, &options).unwrap();
    let found = bounds.extremes().next().unwrap();
    let [low, inner_low, inner_high, high] =
        [found.min.proved, found.min.reached, found.max.reached, found.max.proved]
            .map(|it| it.unwrap().to_f64().unwrap());
    assert!(bounds.is_within_gap() && found.name == of, "{}", bounds.to_text());
    assert!(low <= min && min <= inner_low && inner_high <= max && max <= high, "{}", bounds.to_text());
}

#[test]
fn an_open_loop_has_its_steady_state_and_its_feedthrough() -> Result<(), Error> {
    let mut plant = first_order(-0.5);
    plant.inputs = vec![range("-1", "2")];
    let model = plant.model()?;
    assert_eq!(
        [&model.variables()[0], model.inputs().next().unwrap(), model.outputs().next().unwrap()],
        ["x[1]", "u[1]", "y[1]"]
    );
    assert_extremes(&model, "x[1]", None, [-2.0, 4.0]);
    assert_extremes(&model, "y[1]", None, [-7.0, 14.0]);
    let mut asked = LoadOptions::default();
    for (formula, verdict) in [("y[1] >= 14.5", Verdict::Safe), ("y[1] >= 13.5", Verdict::Unsafe)] {
        asked.forbid = Some(formula.to_owned());
        assert_eq!(model.with(&asked)?.verify(&Options::default())?.verdict(), verdict);
    }
    Ok(())
}

#[test]
fn a_horizon_of_three_periods_has_three_steps() -> Result<(), Error> {
    let mut plant = first_order(2.0);
    plant.period = Some(parse_number("0.1")?);
    plant.inputs = vec![range("0", "1")];
    assert_extremes(&plant.model()?, "x[1]", Some("0.3"), [1.0, 15.0]);
    assert_extremes(&plant.model()?, "x[1]", Some("0.29"), [1.0, 7.0]);
    Ok(())
}

/// An integrator from 1 with `K·T = 1.5` goes to −0.5 in the first period. If `|u| ≤ 1.5`, it goes to 0.25 and then −0.125.
#[test]
fn a_sampled_loop_overshoots_as_its_limit_allows() -> Result<(), Error> {
    let plant = first_order(0.0);
    let mut feedback = Feedback::new(scalar(3.0));
    feedback.period = Some(range("0.5", "0.5"));
    assert_extremes(&plant.close_loop(&feedback)?, "x[1]", None, [-0.5, 1.0]);
    feedback.limits = vec![(parse_number("-1.5").ok(), parse_number("1.5").ok())];
    assert_extremes(&plant.close_loop(&feedback)?, "x[1]", None, [-0.125, 1.0]);
    assert_extremes(&plant.close_loop(&feedback)?, "u[1]", None, [-1.5, 0.375]);
    // With `y = 2x + 3u`, a state from before the first sample would show as `y = 2`.
    assert_extremes(&plant.close_loop(&feedback)?, "y[1]", Some("0.4"), [-3.7, -2.5]);
    let mut one_sided = feedback.clone();
    one_sided.limits = vec![(None, parse_number("0").ok())];
    assert_extremes(&plant.close_loop(&one_sided)?, "u[1]", None, [-3.0, 0.0]);

    // The same loop at its samples alone.
    let mut stepped = first_order(1.0);
    stepped.b = Some(scalar(0.5));
    stepped.period = Some(parse_number("0.5")?);
    assert_extremes(&stepped.close_loop(&feedback)?, "x[1]", None, [-0.125, 1.0]);
    assert_extremes(&stepped.close_loop(&feedback)?, "u[1]", None, [-1.5, 0.375]);
    Ok(())
}

/// The deadbeat loop leaves `x[k + 1] = w₁ + 10·w₂`.
#[test]
fn every_input_stays_a_disturbance_in_a_closed_loop() -> Result<(), Error> {
    let mut plant = StateSpace::new(scalar(2.0), vec![range("0", "0")]);
    plant.b = Some(Matrix::from_rows([[1, 10]])?);
    plant.period = Some(parse_number("1")?);
    plant.inputs = vec![range("0", "1"), range("-1", "1")];
    let feedback = Feedback::new(scalar(2.0));
    assert_extremes(&plant.close_loop(&feedback)?, "x[1]", None, [-10.0, 11.0]);
    plant.input_names = vec!["push".to_owned(), "wind".to_owned()];
    assert_eq!(Vec::from_iter(plant.close_loop(&feedback)?.inputs()), ["push_disturbance", "wind"]);
    Ok(())
}

#[test]
fn names_stay_names() -> Result<(), Error> {
    let odd = [
        "load",
        "clamp",
        "A",
        "K",
        "low",
        "limited",
        "tick",
        "run",
        "time",
        "init",
        "x; assert a: false",
        "a // b",
        "θ'",
        "x[0]",
    ];
    let mut feedback = Feedback::new(scalar(3.0));
    feedback.period = Some(range("0.5", "0.5"));
    feedback.limits = vec![(parse_number("-1.5").ok(), parse_number("1.5").ok())];
    for (names, is_discrete) in odd.windows(3).flat_map(|names| [(names, false), (names, true)]) {
        let mut plant = first_order(f64::from(is_discrete));
        plant.b = Some(scalar(if is_discrete { 0.5 } else { 1.0 }));
        plant.period = is_discrete.then(|| range("0.5", "0.5").0);
        plant.d = None;
        [plant.state_names, plant.input_names, plant.output_names] =
            [0, 1, 2].map(|i| vec![names[i].to_owned()]);
        let model = plant.close_loop(&feedback)?;
        assert!(model.variables()[0] == names[0] && model.properties().next().is_none());
        assert_extremes(&model, names[2], Some("2"), [-0.25, 2.0]);
    }
    Ok(())
}

#[test]
fn a_fault_is_named() -> Result<(), Error> {
    let wide = Matrix::from_rows([[1, 2]])?;
    type Change<'a> = &'a dyn Fn(&mut StateSpace, &mut Feedback);
    let faults: [(Change, &str); 12] = [
        (&|plant, _| plant.a = wide.clone(), "A is 1 × 2, and must be 1 × 1"),
        (&|plant, _| plant.c = Some(wide.clone()), "C is 1 × 2"),
        (&|plant, _| plant.d = Some(wide.clone()), "D is 1 × 2"),
        (&|plant, _| plant.b = None, "D needs both B and C"),
        (&|plant, _| plant.init.clear(), "`init` must have one range for each state"),
        (&|plant, _| plant.inputs = vec![range("1", "-1")], "range 1 of `inputs` is empty"),
        (&|plant, _| plant.state_names = vec!["a` , `b".to_owned()], "cannot be a name"),
        (&|plant, _| plant.state_names = vec!["u".to_owned()], "`u` is taken"),
        (&|plant, _| plant.period = parse_number("2").ok(), "must be its step, 2"),
        (&|_, feedback| feedback.gain = wide.clone(), "the gain is 1 × 2"),
        (&|_, feedback| feedback.period = None, "needs the period"),
        (&|_, feedback| feedback.period = Some(range("0", "1")), "must be positive"),
    ];
    for (change, words) in faults {
        let mut plant = first_order(-1.0);
        let mut feedback = Feedback::new(scalar(1.0));
        feedback.period = Some(range("1", "1"));
        change(&mut plant, &mut feedback);
        let error = plant.close_loop(&feedback).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    Ok(())
}

#[test]
fn an_output_with_a_size_is_an_array_of_that_size() {
    let read = |output: &str| {
        Model::parse(&format!("clock c; mode m {{}} {output} init where c == 0;"), &LoadOptions::default())
    };
    assert_eq!(Vec::from_iter(read("output y[1] = c, z = [c];").unwrap().outputs()), ["y[1]", "z"]);
    assert!(read("output y[2] = c;").unwrap_err().to_string().contains("not that of its value, which is 1"));
}
