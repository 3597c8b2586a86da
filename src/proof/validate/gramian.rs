//! Bounds on `∫(c·exp(Ms)·v)² ds` over long times, from the observability Gramian of a form `c`.
//!
//! They let one test cover a stretch of any length in which a form changes little. The Gramian is applied to
//! the state itself, so a fast mode that has died away adds nothing, however fast it is.

use super::refusal::Refusal;
use crate::limits::Budget;
use crate::number::Ball;

/// A square matrix, by rows.
type Rows = Vec<Vec<Ball>>;

/// The matrices `Wₖ` for one form. With `δ` the integrator's unit, the integral from 0 to `2ᵏ·δ` is at most
/// `(4/3)·δ·vᵀWₖv`.
pub struct Gramian {
    bits: u64,
    levels: Vec<Rows>,
}

impl Gramian {
    /// `stretch` multiplies a row by `2δ·M`, whose norm must be at most one.
    ///
    /// With `bₖ = c·(2δM)ᵏ/k!`, the form is at most `Σ 2⁻ᵏ·|bₖ·v|` in magnitude throughout the first unit. By
    /// the Cauchy–Schwarz inequality its square is at most `(4/3)·Σ (bₖ·v)²`, so `W₀ = Σ bₖᵀbₖ`. From `b₁` on
    /// each row is at most half as large as the one before, in the sum of its magnitudes. So the square of
    /// that sum for the last row bounds each entry of the omitted terms.
    pub fn new(
        form: Vec<Ball>,
        stretch: impl Fn(&[Ball]) -> Vec<Ball>,
        bits: u64,
        budget: &Budget,
    ) -> Result<Self, Refusal> {
        let size = form.len();
        let mut terms = vec![form];
        let rest = loop {
            budget.poll()?;
            let order = terms.len() as u64;
            let term: Vec<_> =
                stretch(&terms[terms.len() - 1]).iter().map(|entry| entry.over(order)).collect();
            let total = term.iter().fold(Ball::default(), |total, entry| total.widened(entry));
            terms.push(term);
            if total.sizes().0 <= bits / 2 || order >= bits {
                break Ball::dot([(&total, &total)], bits);
            }
        };
        let entry = |i: usize, j: usize| {
            Ball::dot(terms.iter().map(|term| (&term[i], &term[j])), bits).widened(&rest)
        };
        Ok(Self { bits, levels: vec![tabulate(size, budget, entry)?] })
    }

    /// The highest level that has been computed.
    pub fn top(&self) -> usize {
        self.levels.len() - 1
    }

    /// Adds the next level, `W + ΦᵀWΦ`. Here `Φ` must be the transition matrix over the time of the top level.
    pub fn double(&mut self, transition: &[Vec<Ball>], budget: &Budget) -> Result<(), Refusal> {
        let last = &self.levels[self.top()];
        let column = |j: usize| transition.iter().map(move |row| &row[j]);
        let columns =
            tabulate(last.len(), budget, |j, i| Ball::dot(last[i].iter().zip(column(j)), self.bits))?;
        let next = tabulate(last.len(), budget, |i, j| {
            let mut entry = Ball::dot(column(i).zip(&columns[j]), self.bits);
            entry.add(&last[i][j]);
            entry
        })?;
        self.levels.push(next);
        Ok(())
    }

    /// Encloses `vᵀWv` at a level that has been computed.
    pub fn at(&self, level: usize, v: &[Ball]) -> Ball {
        let image: Vec<_> =
            self.levels[level].iter().map(|row| Ball::dot(row.iter().zip(v), self.bits)).collect();
        Ball::dot(image.iter().zip(v), self.bits)
    }
}

fn tabulate(size: usize, budget: &Budget, entry: impl Fn(usize, usize) -> Ball) -> Result<Rows, Refusal> {
    let row = |i| {
        budget.poll()?;
        Ok((0..size).map(|j| entry(i, j)).collect())
    };
    (0..size).map(row).collect()
}

#[cfg(test)]
mod tests {
    use super::super::integrator::Integrator;
    use super::*;
    use crate::linear::Linear;
    use crate::number::Rational;
    use crate::testing::{mode, system};

    /// The bound for `x` over a time, from the derivative `(x′, y′)`.
    fn bound(flow: &str, rate: [i64; 2], time: i64) -> f64 {
        let system = system(&format!("var x, y; mode m {{ flow {flow}; }} init m where true;"));
        let mut integrator = Integrator::new(system.mode(&mode(0)).unwrap().flow.as_ref().unwrap(), 128);
        let rate = [rate[0], rate[1], 0].map(|entry| Ball::new(&Rational::from(entry), 128));
        let bound = integrator.squared_change(&Linear::unit(0), &rate, &time.into(), &Budget::default());
        bound.ok().unwrap().center(128).to_f64()
    }

    #[test]
    fn the_bound_is_at_least_the_squared_variation_and_not_far_above() {
        for time in [1, 3, 8, 21] {
            let t = time as f64;
            for (flow, rate, variation) in [
                ("x' = y, y' = 0", [1, 0], t),
                ("x' = y, y' = 1", [0, 1], 0.5 * t * t),
                ("x' = -x, y' = 0", [1, 0], 1.0 - (-t).exp()),
                ("x' = x / 8, y' = 0", [1, 0], 8.0 * ((t / 8.0).exp() - 1.0)),
            ] {
                let ratio = bound(flow, rate, time) / variation.powi(2);
                assert!((1.0..64.0).contains(&ratio), "{flow}, {time}: {ratio}");
            }
        }
    }
}
