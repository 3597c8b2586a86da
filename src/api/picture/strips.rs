//! The courses of a counterexample's inputs and outputs, which are drawn one below the other.

use crate::api::{Ending, Quantity, Sample, Trajectory};
use crate::model::{Formula, Network};
use crate::projection::{Frame, Point};

/// The most strips of tested quantities, of other outputs, and of inputs.
const MAX_TESTED: usize = 1;
const MAX_OUTPUTS: usize = 2;
const MAX_INPUTS: usize = 3;

/// One quantity along a run.
#[derive(Clone, Debug)]
pub(crate) struct Strip {
    pub name: String,
    /// `None` for an expression that a property limits.
    pub quantity: Option<Quantity>,
    /// For each sample: its time, and the quantity's value.
    pub points: Vec<Point>,
    /// Whether the points have the number of jumps in place of the time, since none passes.
    pub counts_jumps: bool,
    /// The limit that it violates.
    pub limit: Option<f64>,
    pub frame: Frame,
}

/// The strips of a counterexample: what it violates, then outputs, and then the inputs that cause it.
pub(super) fn of(network: &Network, run: &Trajectory) -> Vec<Strip> {
    let written = network.written();
    let samples = &run.samples;
    let own = written
        .properties
        .iter()
        .find(|it| matches!(&run.ending, Ending::Violates(name) if *name == it.name));
    let tested = Quantity::tested_by(written, own.map_or(&Formula::FALSE, |it| &it.bad));
    let breach = run.violation.as_ref().and_then(|violation| violation.breach.as_ref());
    let states =
        tested.iter().copied().filter(|it| matches!(it, Quantity::Variable(_) | Quantity::Output(_)));
    let mut quantities: Vec<_> =
        breach.and_then(|it| it.quantity).into_iter().chain(states).take(MAX_TESTED).collect();
    for (count, kind, most) in [
        (written.outputs.len(), Quantity::Output as fn(usize) -> Quantity, MAX_OUTPUTS),
        (written.inputs.len(), Quantity::Input, MAX_INPUTS),
    ] {
        let others = (0..count).map(kind).filter(|it| !quantities.contains(it));
        quantities.extend(Quantity::most_telling(others, &tested, samples, most));
    }
    let counts_jumps = samples.iter().all(|sample| sample.time == 0.0);
    let strip = |name: &str, quantity: Option<Quantity>, value: &dyn Fn(&Sample) -> f64| {
        let place =
            |sample: &Sample| [if counts_jumps { sample.jumps as f64 } else { sample.time }, value(sample)];
        let points: Vec<Point> = samples.iter().map(place).collect();
        let limit = breach.filter(|it| it.quantity == quantity).map(|it| it.limit.to_f64());
        let mut levels = Vec::from_iter(limit);
        if let Some(Quantity::Input(k)) = quantity {
            levels
                .extend(written.inputs[k].low.iter().chain(&written.inputs[k].high).map(|end| end.to_f64()));
        }
        let across = span(points.iter().map(|point| point[0]), 0.01);
        let up = span(points.iter().map(|point| point[1]).chain(levels), 0.12);
        Strip { name: name.to_owned(), quantity, points, counts_jumps, limit, frame: [across, up] }
    };
    let expression = breach.filter(|it| it.quantity.is_none());
    let expression = expression.map(|it| strip(&it.subject, None, &|sample| it.value_in(written, sample)));
    let named =
        quantities.into_iter().map(|it| strip(it.name(written), Some(it), &|sample| it.value(sample)));
    if samples.len() > 1 { expression.into_iter().chain(named).collect() } else { Vec::new() }
}

/// A range around some values, with a share of its width to spare on each side.
fn span(values: impl Iterator<Item = f64>, spare: f64) -> [f64; 2] {
    let values = values.filter(|value| value.abs() < 1e290);
    let [low, high] =
        values.map(|x| [x, x]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or_default();
    let margin = match high - low {
        width if width > 1e-9 * high.abs() => spare * width,
        _ if high == 0.0 => 1.0,
        _ => 0.5 * high.abs(),
    };
    [low - margin, high + margin]
}
