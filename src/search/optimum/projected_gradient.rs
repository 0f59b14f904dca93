//! Local search for programs too large for dense steps, and too dense for sparse ones.

use std::sync::Arc;

use super::local::{Local, functions};
use crate::interval::Interval;

impl Local {
    /// Projected gradient descent with spectral step lengths, on the objective while the constraints
    /// hold and on their violation otherwise.
    pub fn descend_by_gradient(&mut self, point: &mut [f64], bounds: &[Interval]) {
        const STEPS: usize = 400;
        let (mut length, mut trial) = (1.0, point.to_vec());
        let Some((mut merit, mut slopes)) = self.steepest(point) else {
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
                .steepest(&trial)
                .filter(|(reached, _)| *reached < merit)
            {
                Some((reached, next)) => {
                    let moves = || trial.iter().zip(&*point).map(|(to, from)| to - from);
                    let curvature: f64 = (moves().zip(next.iter().zip(&slopes)))
                        .map(|(by, (after, before))| by * (after - before))
                        .sum();
                    let spectral = moves().map(|by| by * by).sum::<f64>() / curvature;
                    length = if spectral.is_normal() && curvature > 0.0 {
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
    fn steepest(&mut self, point: &[f64]) -> Option<((f64, f64), Vec<f64>)> {
        let value = self.evaluate(point)?;
        let violations = self.violations().zip(&self.values);
        let mut weights: Vec<f64> = violations
            .map(|(by, value)| by.copysign(value.mid()))
            .collect();
        let violation: f64 = weights.iter().map(|by| by * by).sum();
        weights.push(f64::from(violation == 0.0));
        let (nlp, mut slopes) = (Arc::clone(&self.nlp), vec![0.0; point.len()]);
        for (function, weight) in functions(&nlp).zip(weights).filter(|entry| entry.1 != 0.0) {
            self.add_gradient(function, weight, &mut slopes);
        }
        Some(((violation, value), slopes))
    }
}
