//! Domains with holes, for integers that have few values left.
//!
//! A box holds only bounds, so the holes are worked out anew for each box. They follow from the variables
//! that have their values. They move bounds, and tell the search which variable has fewest values.

mod matching;
mod rules;
#[cfg(test)]
mod tests;
mod values;

use std::collections::VecDeque;
use std::sync::Arc;

use self::matching::Matching;
pub use self::rules::is_covered;
use self::rules::{Linear, Rule};
use self::values::Values;
use super::{Context, Contractor};
use crate::interval::{Empty, Interval};
use crate::ir::{Kind, Problem};
use crate::kernel::Scratch;
use crate::runtime::poll;

/// A variable that has several values left, its coefficient, and those values.
type OpenTerm = (usize, i64, Values);

struct Network {
    rules: Vec<Rule>,
    /// For each variable, the rules to run once it has its value, and those to run at any change.
    on_value: Vec<Vec<usize>>,
    on_change: Vec<Vec<usize>>,
    /// The rules that may act while no variable has its value.
    first: Vec<usize>,
    /// For each variable, whether a rule of its own can make holes in it.
    has_holes: Vec<bool>,
    /// Whether every variable is an integer, but perhaps the level of a minimisation.
    is_pure: bool,
}

impl Network {
    fn has(&self, variable: usize) -> bool {
        !(self.on_value[variable].is_empty() && self.on_change[variable].is_empty())
    }
}

#[derive(Clone)]
pub struct Finite {
    network: Arc<Network>,
    /// Absent for a variable that is in no rule, or has too many values.
    domains: Vec<Option<Values>>,
    /// The cheap rules are at the front.
    agenda: VecDeque<usize>,
    is_waiting: Vec<bool>,
    matching: Matching,
    /// The box before it was last contracted.
    before: Vec<Interval>,
    scratch: Scratch,
    work: u64,
}

impl Finite {
    pub fn new(problem: &Problem) -> Option<Finite> {
        let rules = Some(Rule::all(problem)).filter(|rules| !rules.is_empty())?;
        let none = vec![Vec::new(); problem.variables.len()];
        let (mut on_value, mut on_change, mut first) = (none.clone(), none, Vec::new());
        let mut has_holes = vec![false; problem.variables.len()];
        let is_pure = problem
            .variables
            .iter()
            .rev()
            .skip(1)
            .all(|variable| variable.kind == Kind::Integer);
        for (index, rule) in rules.iter().enumerate() {
            let (variables, sees_holes) = (
                rule.variables(),
                matches!(rule, Rule::Zero(_) | Rule::Pairs(_) | Rule::AllDifferent(_)),
            );
            first.extend((sees_holes || variables.len() == 1).then_some(index));
            variables
                .iter()
                .for_each(|&variable| has_holes[variable] |= !matches!(rule, Rule::Zero(_)));
            let watchers = if sees_holes {
                &mut on_change
            } else {
                &mut on_value
            };
            variables
                .into_iter()
                .for_each(|variable| watchers[variable].push(index));
        }
        Some(Finite {
            domains: vec![None; problem.variables.len()],
            agenda: VecDeque::new(),
            is_waiting: vec![false; rules.len()],
            network: Arc::new(Network {
                rules,
                on_value,
                on_change,
                first,
                has_holes,
                is_pure,
            }),
            matching: Matching::default(),
            before: Vec::new(),
            scratch: Scratch::default(),
            work: 0,
        })
    }

    /// How many values a variable had left in the last box, if it is one that holes are made in.
    pub fn count(&self, variable: usize) -> Option<u32> {
        (*self.domains.get(variable)?)
            .filter(|_| self.network.has_holes[variable])
            .map(|values| values.count)
    }

    /// Whether the problem is one of integers alone, where holes do most of the pruning.
    pub fn is_pure(&self) -> bool {
        self.network.is_pure
    }

    fn wake(&mut self, network: &Network, rules: &[usize]) {
        self.work += 2 * rules.len() as u64;
        for &rule in rules {
            match network.rules[rule] {
                _ if std::mem::replace(&mut self.is_waiting[rule], true) => {}
                Rule::Nonzero(_) => self.agenda.push_front(rule),
                _ => self.agenda.push_back(rule),
            }
        }
    }

    /// Gives a variable a part of its values.
    fn set(&mut self, network: &Network, variable: usize, values: Values) -> Result<(), Empty> {
        if self.domains[variable]
            .replace(values)
            .is_none_or(|old| old.count != values.count)
        {
            self.wake(network, &network.on_change[variable]);
            if values.count == 1 {
                self.wake(network, &network.on_value[variable]);
            }
        }
        Empty::unless(values.count > 0)
    }

    fn retain(
        &mut self,
        network: &Network,
        variable: usize,
        mut keeps: impl FnMut(&mut Finite, i64) -> bool,
    ) -> Result<(), Empty> {
        let Some(mut values) = self.domains[variable] else {
            return Ok(());
        };
        self.work += 3 * u64::from(values.count);
        for value in values.iter() {
            if !keeps(self, value) {
                values.remove(value);
            }
        }
        self.set(network, variable, values)
    }

    /// The sum of all that is known, and the terms that are open, if there are at most `N`.
    #[inline]
    fn split<const N: usize>(&self, linear: &Linear) -> Option<(i64, [Option<OpenTerm>; N])> {
        let (mut sum, mut open, mut count) = (linear.constant, [None; N], 0);
        for &(variable, coefficient) in &linear.terms {
            let values = self.domains[variable].as_ref()?;
            if values.count == 1 {
                sum += coefficient * values.least();
            } else {
                *open.get_mut(count)? = Some((variable, coefficient, *values));
                count += 1;
            }
        }
        Some((sum, open))
    }

    fn apply(
        &mut self,
        network: &Network,
        rule: &Rule,
        sides: &mut [Interval],
    ) -> Result<(), Empty> {
        // The value that makes `rest + coefficient * value` zero.
        let root = |rest: i64, coefficient: i64| match coefficient {
            -1 | 1 => Some(-rest * coefficient),
            _ => (rest % coefficient == 0).then(|| -rest / coefficient),
        };
        match rule {
            Rule::Nonzero(linear) => match self.split(linear) {
                Some((sum, [None])) => Empty::unless(sum != 0)?,
                Some((sum, [Some((variable, coefficient, mut values))])) => {
                    let is_removed =
                        root(sum, coefficient).is_some_and(|value| values.remove(value));
                    if is_removed {
                        self.set(network, variable, values)?;
                    }
                }
                None => {}
            },
            Rule::Zero(linear) => match self.split(linear) {
                Some((sum, [None, _])) => Empty::unless(sum == 0)?,
                Some((sum, [Some((variable, own, _)), None])) => {
                    self.retain(network, variable, |_, value| sum + own * value == 0)?
                }
                Some((sum, [Some(a), Some(b)])) => {
                    for ((variable, own, _), (_, other, values)) in [(a, b), (b, a)] {
                        self.retain(network, variable, |_, value| {
                            root(sum + own * value, other).is_some_and(|root| values.has(root))
                        })?;
                    }
                }
                None => {}
            },
            Rule::Tested(reviser) => {
                let is_open = |at: &usize| self.domains[*at].is_none_or(|values| values.count > 1);
                let variables = || reviser.variables().iter().map(|at| at.index());
                let mut open = variables().filter(is_open);
                let (Some(variable), None) = (open.next(), open.next()) else {
                    return Ok(());
                };
                variables().for_each(|at| {
                    sides[at] = self.domains[at].map_or(sides[at], |values| values.hull())
                });
                let side = sides[variable];
                self.retain(network, variable, |finite, value| {
                    finite.work += u64::from(reviser.cost());
                    sides[variable] = Interval::point(value as f64);
                    reviser.decide(sides, &mut finite.scratch) != Some(false)
                })?;
                sides[variable] = side;
            }
            Rule::Pairs(pairs) => {
                let ([a, b], supports) = (pairs.variables, |x: i64| {
                    usize::try_from(x - pairs.least)
                        .ok()
                        .and_then(|place| pairs.supports.get(place))
                });
                let (Some(_), Some(second), Some(mut allowed)) = (
                    self.domains[a],
                    self.domains[b],
                    pairs.supports.first().copied(),
                ) else {
                    return Ok(());
                };
                let second = second.aligned_with(&allowed);
                allowed.clear();
                self.retain(network, a, |_, x| {
                    supports(x)
                        .inspect(|own| allowed.join(own))
                        .is_some_and(|own| own.meets(&second))
                })?;
                self.retain(network, b, |_, y| allowed.has(y))?;
            }
            // The rules for its pairs take out the values of those that have one.
            Rule::AllDifferent(variables) => {
                let is_open =
                    |at: &&usize| self.domains[**at].is_some_and(|values| values.count > 1);
                let open: Vec<usize> = variables.iter().filter(is_open).copied().collect();
                self.matching.domains.clear();
                self.matching
                    .domains
                    .extend(open.iter().filter_map(|&at| self.domains[at]));
                self.work += self
                    .matching
                    .domains
                    .iter()
                    .map(|values| 4 * u64::from(values.count) + 2 * open.len() as u64)
                    .sum::<u64>();
                self.matching.filter()?;
                for (place, variable) in open.into_iter().enumerate() {
                    self.set(network, variable, self.matching.domains[place])?;
                }
            }
        }
        Ok(())
    }

    /// Runs the rules to their fixed point.
    fn settle(&mut self, network: &Network, sides: &mut [Interval]) -> Result<(), Empty> {
        while let Some(rule) = self.agenda.pop_front() {
            let work = self.work;
            // One run leaves a rule nothing more to do, so its own changes need not wake it.
            let result = self.apply(network, &network.rules[rule], sides);
            (self.is_waiting[rule], self.work) = (false, self.work + 8);
            poll((self.work - work) as usize);
            result?;
        }
        Ok(())
    }

    /// Whether the variables of the rules are as it last saw them.
    pub fn is_current(&self, sides: &[Interval]) -> bool {
        (sides.iter().zip(&self.before).enumerate())
            .all(|(variable, (side, before))| side == before || !self.network.has(variable))
    }
}

impl Contractor for Finite {
    /// Takes turns with propagation until neither changes an integer.
    fn contract(&mut self, context: &mut Context, sides: &mut [Interval]) -> Result<(), Empty> {
        let network = &*Arc::clone(&self.network);
        self.agenda.clear();
        self.is_waiting.fill(false);
        self.domains.fill(None);
        self.wake(network, &network.first);
        loop {
            for (variable, &side) in sides[..context.own].iter().enumerate() {
                match self.domains[variable] {
                    _ if !network.has(variable) => {}
                    Some(values) if values.hull() == side => {}
                    Some(_) => {
                        self.retain(network, variable, |_, value| side.contains(value as f64))?
                    }
                    None => Values::of(side)
                        .map_or(Ok(()), |values| self.set(network, variable, values))?,
                }
            }
            sides[..context.own].clone_into(&mut self.before);
            self.settle(network, sides)?;
            for (side, values) in sides.iter_mut().zip(&self.domains) {
                *side = values.map_or(*side, |values| values.hull());
            }
            if self.is_current(sides) {
                return Ok(());
            }
            context.propagator.propagate_since(sides, &self.before)?;
        }
    }

    fn work(&self) -> u64 {
        self.work
    }
}
