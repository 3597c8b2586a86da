//! Models of linear plants, open or under sampled state feedback, made from their matrices.
//!
//! A plant becomes a short text in the modelling language whose matrices are loaded from memory. So it is read,
//! checked and questioned like any other model.

mod text;

use num_rational::BigRational;

use self::text::{Ends, Signals, Text};
use super::number::private;
use super::{Error, Matrix, Model};
use crate::export::number;
use crate::number::Rational;

/// The least and the greatest value of something.
type Range = (BigRational, BigRational);

/// The plant `x' = A·x + B·u`, `y = C·x + D·u`. With a `period` it is `x[k + 1] = A·x[k] + B·u[k]`.
///
/// Its states are named `x[1]`, `x[2]` and so on, its inputs `u[1]`… and its outputs `y[1]`…, unless names are given.
///
/// ```
/// use timecone::{BoundOptions, Matrix, Options, StateSpace, parse_number};
///
/// let range = |low, high| Ok::<_, timecone::Error>((parse_number(low)?, parse_number(high)?));
/// let mut plant = StateSpace::new(Matrix::from_rows([[-2]])?, vec![range("0", "0")?]);
/// plant.b = Some(Matrix::from_rows([[1]])?);
/// plant.inputs = vec![range("-1", "1")?];
/// let bounds = plant.model()?.bound(&BoundOptions::default(), &Options::default())?;
///
/// // The state comes as near to 1/2 as one likes.
/// let proved = bounds.extremes().next().unwrap().max.proved.unwrap();
/// assert!(parse_number("0.5")? <= proved && proved < parse_number("0.52")?);
/// # Ok::<(), timecone::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StateSpace {
    /// The state matrix.
    pub a: Matrix,
    /// The input matrix. With none, the plant has no input.
    pub b: Option<Matrix>,
    /// The output matrix. With none, the plant has no output.
    pub c: Option<Matrix>,
    /// The feedthrough matrix: zero by default.
    pub d: Option<Matrix>,
    /// For a plant in discrete time, the length of a step. The state is `x[k]` from the time `k · period` to the
    /// next such time. Both ends count, and a further variable, the clock `tick`, is zero at the first.
    pub period: Option<BigRational>,
    /// The range in which each state starts.
    pub init: Vec<Range>,
    /// The range of each input, which takes any value in it at every instant or step. If there are none, all are zero.
    pub inputs: Vec<Range>,
    /// A name for each state, if there are any. A name is any text with no backquote and no control character.
    pub state_names: Vec<String>,
    /// The same for the inputs.
    pub input_names: Vec<String>,
    /// The same for the outputs.
    pub output_names: Vec<String>,
}

/// The controller `u = −K·x`, which samples the state at time 0 and after each period, and holds `u` in between.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Feedback {
    /// `K`. With `k` rows, it drives the plant's first `k` inputs.
    pub gain: Matrix,
    /// The least and the greatest time between two samples. A plant in discrete time is sampled at each step, and
    /// needs none.
    pub period: Option<Range>,
    /// The range to which each entry of `u` is clamped, where `None` is no limit. If there are none, no entry is.
    pub limits: Vec<(Option<BigRational>, Option<BigRational>)>,
}

impl Feedback {
    /// A controller with no period yet, and no limits.
    pub fn new(gain: Matrix) -> Self {
        Self { gain, period: None, limits: Vec::new() }
    }

    /// The exact limits of each row of the gain.
    fn exact_limits(&self) -> Result<Vec<[Option<Rational>; 2]>, Error> {
        let rows = self.gain.shape().0;
        if self.limits.is_empty() {
            return Ok(vec![[None, None]; rows]);
        } else if self.limits.len() != rows {
            return Err(Error::input(format!(
                "there must be a pair of limits for each row of the gain, which makes {rows}, and there are {}",
                self.limits.len()
            )));
        }
        let exact = |((low, high), row): (&(Option<_>, Option<_>), usize)| {
            let [low, high] = [low, high].map(|end| end.as_ref().map(private).transpose());
            match [low?, high?] {
                [Some(low), Some(high)] if low > high => Err(Error::input(format!(
                    "the lower limit for row {row} of the gain is above the upper one"
                ))),
                limits => Ok(limits),
            }
        };
        self.limits.iter().zip(1..).map(exact).collect()
    }
}

fn check_shape(name: &str, matrix: &Matrix, wanted: (usize, usize), why: &str) -> Result<(), Error> {
    let (rows, columns) = matrix.shape();
    if rows == 0 || columns == 0 {
        Err(Error::input(format!("{name} is empty, with size {rows} × {columns}")))
    } else if (rows, columns) != wanted {
        Err(Error::input(format!(
            "{name} is {rows} × {columns}, and must be {} × {}: {why}",
            wanted.0, wanted.1
        )))
    } else {
        Ok(())
    }
}

/// The exact ends of some ranges, of which there must be one for each of `count` things.
fn ends(name: &str, ranges: &[Range], count: usize, things: &str) -> Result<Vec<Ends>, Error> {
    if ranges.len() != count {
        return Err(Error::input(format!(
            "`{name}` must have one range for each {things}, which makes {count}, and it has {}",
            ranges.len()
        )));
    }
    let exact = |((low, high), place): (&Range, usize)| match [private(low)?, private(high)?] {
        [low, high] if low > high => Err(Error::input(format!(
            "range {place} of `{name}` is empty: it goes from {} down to {}",
            number(&low),
            number(&high)
        ))),
        ends => Ok(ends),
    };
    ranges.iter().zip(1..).map(exact).collect()
}

fn period(value: &BigRational) -> Result<Rational, Error> {
    Some(private(value)?)
        .filter(Rational::is_positive)
        .ok_or_else(|| Error::input("a period or a step must be positive"))
}

impl StateSpace {
    /// The plant `x' = A·x`, whose states start in these ranges.
    pub fn new(a: Matrix, init: Vec<Range>) -> Self {
        Self {
            a,
            b: None,
            c: None,
            d: None,
            period: None,
            init,
            inputs: Vec::new(),
            state_names: Vec::new(),
            input_names: Vec::new(),
            output_names: Vec::new(),
        }
    }

    /// The plant in open loop. It has no property: give one by [`Model::with`], or ask for [`Model::bound`].
    pub fn model(&self) -> Result<Model, Error> {
        let mut plant = self.begin()?;
        let mut sources = Vec::new();
        if let Some(inputs) = &plant.inputs {
            plant.text.inputs(inputs, &self.input_ranges(inputs)?)?;
            sources.push(inputs.clone());
        }
        self.finish(plant, &sources)
    }

    /// The plant under a sampled controller.
    ///
    /// The model's `u[1]`, `u[2]`… are the controller's outputs, after the limits. The plant's [`Self::inputs`] become the
    /// disturbances `w[1]`, `w[2]`…, and each is added to the controller's output for that input, if there is one. With
    /// [`Self::input_names`], a driven input's name goes to the controller's output, and its disturbance has
    /// `_disturbance` appended. If all disturbances are zero, the model has none.
    pub fn close_loop(&self, feedback: &Feedback) -> Result<Model, Error> {
        let mut plant = self.begin()?;
        let Some(inputs) = &plant.inputs else {
            return Err(Error::input(
                "the plant has no B, so there is no input that a controller could drive",
            ));
        };
        let driven = feedback.gain.shape().0;
        let why = "it has a column for each state, and at most a row for each input";
        check_shape("the gain", &feedback.gain, (driven.min(inputs.count()), plant.states.count()), why)?;
        let (commands, disturbances) = inputs.under_control(driven);
        let ranges = self.input_ranges(inputs)?;
        let text = &mut plant.text;
        let gain = text.matrix("K", feedback.gain.clone());
        let state = plant.states.vector();
        let limited = |(limits, row)| text.limited(format!("-{gain}[{row}] * {state}"), limits);
        let laws: Vec<_> = feedback.exact_limits()?.into_iter().zip(1..=driven).map(limited).collect();
        let law = |row: Option<usize>| {
            row.map_or_else(|| format!("[{}]", laws.join(", ")), |row| laws[row - 1].clone())
        };
        match self.sampling(feedback)? {
            Some(periods) => {
                text.variables("discrete", &commands)?;
                text.task(&periods, &commands, &law(None));
            }
            None => text.outputs(&commands, law)?,
        }
        let mut sources = vec![commands];
        if !ranges.iter().flatten().all(Rational::is_zero) {
            text.inputs(&disturbances, &ranges)?;
            sources.push(disturbances);
        }
        self.finish(plant, &sources)
    }

    /// The range of the times between samples. `None` if the controller acts at each step of a plant in discrete time.
    fn sampling(&self, feedback: &Feedback) -> Result<Option<Ends>, Error> {
        let periods =
            feedback.period.as_ref().map(|(low, high)| Ok([period(low)?, period(high)?])).transpose()?;
        match (self.period.as_ref().map(period).transpose()?, periods) {
            (None, None) => {
                Err(Error::input("a plant in continuous time needs the period of its controller"))
            }
            (None, Some([low, high])) if low > high => Err(Error::input("the range of periods is empty")),
            (None, periods) => Ok(periods),
            (Some(step), periods) if periods.iter().flatten().all(|period| *period == step) => Ok(None),
            (Some(step), _) => Err(Error::input(format!(
                "the plant is in discrete time, so the controller's period must be its step, {}",
                number(&step)
            ))),
        }
    }

    fn input_ranges(&self, inputs: &Signals) -> Result<Vec<Ends>, Error> {
        if self.inputs.is_empty() {
            return Ok(vec![Ends::default(); inputs.count()]);
        }
        ends("inputs", &self.inputs, inputs.count(), "column of B")
    }

    /// Checks the shapes and the names, and declares the states.
    fn begin(&self) -> Result<Plant, Error> {
        let n = self.a.shape().0;
        check_shape("A", &self.a, (n, n), "it is square")?;
        let m = self.b.as_ref().map_or(0, |b| b.shape().1);
        let p = self.c.as_ref().map_or(0, |c| c.shape().0);
        self.b.iter().try_for_each(|b| check_shape("B", b, (n, m), "it has a row for each state"))?;
        self.c.iter().try_for_each(|c| check_shape("C", c, (p, n), "it has a column for each state"))?;
        if self.d.is_some() && (m == 0 || p == 0) {
            return Err(Error::input("D needs both B and C"));
        }
        let why = "it has the rows of C and the columns of B";
        self.d.iter().try_for_each(|d| check_shape("D", d, (p, m), why))?;
        if m == 0 && !self.inputs.is_empty() {
            return Err(Error::input("`inputs` has ranges, and the plant has no B"));
        }
        let states = Signals::new("x", n, "state_names", &self.state_names)?;
        let inputs = Signals::new("u", m, "input_names", &self.input_names)?;
        let outputs = Signals::new("y", p, "output_names", &self.output_names)?;
        let mut text =
            Text::avoiding([&self.state_names, &self.input_names, &self.output_names].into_iter().flatten());
        let keyword = if self.period.is_some() { "discrete" } else { "var" };
        text.variables(keyword, &states)?;
        text.start_within(&states, &ends("init", &self.init, n, "state")?)?;
        Ok(Plant { text, states, inputs: (m > 0).then_some(inputs), outputs })
    }

    /// Adds the dynamics and the outputs. Each of the `sources` drives the first inputs, as many as it has entries.
    fn finish(
        &self,
        Plant { mut text, states, outputs, .. }: Plant,
        sources: &[Signals],
    ) -> Result<Model, Error> {
        // Each term is the name of a matrix, and the vector that it multiplies.
        let mut terms = |own: (&str, &Matrix), (name, driving): (&str, &Option<Matrix>)| {
            let mut terms = vec![(text.matrix(own.0, own.1.clone()), states.vector())];
            for (matrix, source) in
                driving.iter().flat_map(|matrix| sources.iter().map(move |it| (matrix, it)))
            {
                terms.push((text.matrix(name, matrix.leading_columns(source.count())), source.vector()));
            }
            terms
        };
        let sum = |terms: &[(String, String)], row: Option<usize>| {
            let index = row.map(|row| format!("[{row}]")).unwrap_or_default();
            Vec::from_iter(terms.iter().map(|(matrix, vector)| format!("{matrix}{index} * {vector}")))
                .join(" + ")
        };
        let next = sum(&terms(("A", &self.a), ("B", &self.b)), None);
        if let Some(measured) = self.c.as_ref().map(|c| terms(("C", c), ("D", &self.d))) {
            text.outputs(&outputs, |row| sum(&measured, row))?;
        }
        match &self.period {
            Some(step) => text.steps(&period(step)?, &states, &next),
            None => text.flow(&states, &next),
        }
        text.read()
    }
}

/// A model under way, whose states have been declared.
struct Plant {
    text: Text,
    states: Signals,
    inputs: Option<Signals>,
    outputs: Signals,
}
