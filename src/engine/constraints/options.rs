//! The options of the goals that search.

use crate::engine::machine::{Machine, Signal};
use crate::engine::term::Cell;
use crate::search::{Filter, NAMED_OPTIONS, Options, Setter, Switch};
use crate::syntax::boxlog::Atom;

const FILTERS: [(&str, Filter); 4] = [
    ("hc4", Filter::Hc4),
    ("shave", Filter::Shave),
    ("linear", Filter::Linear),
    ("fplp", Filter::Fplp),
];

/// An option that only one goal takes, and where its value goes.
pub(super) enum OwnOption<'a> {
    Filter(&'a mut Filter),
    Start(&'a mut Vec<(Cell, f64)>),
}

impl OwnOption<'_> {
    fn form(&self) -> &'static str {
        match self {
            OwnOption::Filter(_) => "with(Filter)",
            OwnOption::Start(_) => "start(Pairs)",
        }
    }
}

impl Machine {
    /// The query's options with those in the argument at `index`, if the goal has one.
    pub(super) fn search_options(
        &mut self,
        index: usize,
        mut own_option: Option<OwnOption>,
    ) -> Result<Options, Signal> {
        let mut options = self.settings.search.clone();
        options.limits.max_boxes = options
            .limits
            .max_boxes
            .map(|most| most.saturating_sub(self.record.stats.boxes));
        let given = if index < self.arity() {
            self.expect_list(self.argument(index))?
        } else {
            Vec::new()
        };
        for option in given {
            let (name, value) = match self.parts(option) {
                Some((name, &[value])) => (name.to_owned(), value),
                _ => (String::new(), option),
            };
            let is_named = |form: &str| form.split_once('(').is_some_and(|(own, _)| own == name);
            let setter = NAMED_OPTIONS.iter().find(|(form, _)| is_named(form));
            match (setter, &mut own_option) {
                (Some(&(_, setter)), _) => options = self.set_option(options, setter, value)?,
                (None, Some(OwnOption::Start(start))) if name == "start" => {
                    **start = self.start_point(value)?
                }
                (None, Some(OwnOption::Filter(filter))) if name == "with" => {
                    **filter = self.choose("a_filter", value, &FILTERS)?
                }
                (None, own_option) => {
                    let forms = NAMED_OPTIONS.into_iter().map(|(form, _)| form);
                    let forms: Vec<&str> = forms
                        .chain(own_option.as_ref().map(OwnOption::form))
                        .collect();
                    return Err(self.not_one_of("an_option", option, &forms));
                }
            }
        }
        Ok(options)
    }

    /// Reads a list of `Variable = Value`. A variable that has got its value meanwhile is left out.
    fn start_point(&mut self, list: Cell) -> Result<Vec<(Cell, f64)>, Signal> {
        let mut point = Vec::new();
        for pair in self.expect_list(list)? {
            let Some(("=", &[variable, value])) = self.parts(pair) else {
                let help = "write `Variable = Value`".to_owned();
                return Err(self.error(
                    "domain_error",
                    &["starting_value"],
                    Some(pair),
                    Some(help),
                ));
            };
            let number = self.evaluate(value)?.to_float();
            if !number.is_finite() {
                return Err(self.domain_error("finite_number", value));
            }
            let variable = self.heap.resolve(variable);
            if !variable.is_variable() && !self.heap.is_number(variable) {
                return Err(self.type_error("variable_or_number", variable));
            }
            point.push((variable, number));
        }
        Ok(point)
    }

    fn set_option(
        &mut self,
        mut options: Options,
        setter: Setter,
        value: Cell,
    ) -> Result<Options, Signal> {
        Ok(match setter {
            Setter::Width(set) if self.parts(value) == Some(("auto", &[])) => set(options, None),
            Setter::Width(set) => set(options, Some(self.amount(value, false)?)),
            Setter::Amount(set) => set(options, self.amount(value, true)?),
            Setter::Count(set) => set(options, self.expect_count(value)? as u64),
            Setter::Boolean(set) => set(
                options,
                self.choose("boolean", value, &[("true", true), ("false", false)])?,
            ),
            Setter::Switches => {
                let is_list = value == Cell::NIL || self.heap.pair(value, Atom::CONS).is_some();
                let names = if is_list {
                    self.expect_list(value)?
                } else {
                    vec![value]
                };
                let switches = Switch::ALL.map(|switch| (switch.name, switch));
                for name in names {
                    options.features =
                        options
                            .features
                            .switch_off(self.choose("a_feature", name, &switches)?);
                }
                options
            }
        })
    }

    fn amount(&mut self, term: Cell, may_be_zero: bool) -> Result<f64, Signal> {
        match self.evaluate(term)?.to_float() {
            value if value.is_finite() && (value > 0.0 || may_be_zero && value == 0.0) => Ok(value),
            _ => Err(self.domain_error(
                if may_be_zero {
                    "not_less_than_zero"
                } else {
                    "positive_number"
                },
                term,
            )),
        }
    }

    /// The choice that an atom names.
    pub fn choose<T: Copy>(
        &mut self,
        domain: &str,
        term: Cell,
        choices: &[(&str, T)],
    ) -> Result<T, Signal> {
        match choices
            .iter()
            .find(|(name, _)| self.parts(term) == Some((name, &[])))
        {
            Some(&(_, choice)) => Ok(choice),
            None => Err(self.not_one_of(
                domain,
                term,
                &choices.iter().map(|(name, _)| *name).collect::<Vec<_>>(),
            )),
        }
    }
}
