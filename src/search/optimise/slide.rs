//! Local search for models too large for dense steps.

use super::local::Local;
use super::model::Model;
use crate::interval::Interval;

impl Local {
    /// Projected gradient descent with spectral step
    /// lengths, on the objective while the constraints hold and on their violation otherwise.
    pub fn slide(&mut self, model: &Model, point: &mut [f64], bounds: &[Interval]) {
        const STEPS: usize = 400;
        let (mut length, mut trial) = (1.0, point.to_vec());
        let Some((mut merit, mut slopes)) = self.steepest(model, point) else {
            return;
        };
        for _ in 0..STEPS {
            for (variable, x) in trial.iter_mut().enumerate() {
                let moved = point[variable] - length * slopes[variable];
                *x = moved.max(bounds[variable].lo()).min(bounds[variable].hi());
            }
            if trial == point || self.limits.reached(0) {
                return;
            }
            match self
                .steepest(model, &trial)
                .filter(|(reached, _)| *reached < merit)
            {
                Some((reached, next)) => {
                    let moves = || trial.iter().zip(&*point).map(|(to, from)| to - from);
                    let bend: f64 = (moves().zip(next.iter().zip(&slopes)))
                        .map(|(by, (after, before))| by * (after - before))
                        .sum();
                    let spectral = moves().map(|by| by * by).sum::<f64>() / bend;
                    length = if spectral.is_normal() && bend > 0.0 {
                        spectral
                    } else {
                        2.0 * length
                    };
                    point.copy_from_slice(&trial);
                    (merit, slopes) = (reached, next);
                }
                None => length *= 0.25,
            }
        }
    }

    /// The squared violation and the objective, and the gradient of the first that can fall.
    fn steepest(&mut self, model: &Model, point: &[f64]) -> Option<((f64, f64), Vec<f64>)> {
        let value = self.evaluate(model, point)?;
        self.work += 2 * model.form.cost;
        self.derivatives.prepare(&model.form, &self.ranges);
        let mut weights: Vec<f64> = (self.violations(model).zip(model.constraints()))
            .map(|(by, root)| by.copysign(self.ranges.of[root.slot].mid()))
            .collect();
        let violation: f64 = weights.iter().map(|by| by * by).sum();
        weights.push(f64::from(violation == 0.0));
        let mut slopes = vec![0.0; model.form.variables];
        for (cone, weight) in model
            .cones
            .iter()
            .zip(weights)
            .filter(|entry| entry.1 != 0.0)
        {
            self.derivatives
                .gradient(&model.form, cone, |at, slope| slopes[at] += weight * slope);
        }
        Some(((violation, value), slopes))
    }
}
