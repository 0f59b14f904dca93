//! What the compiler makes of a problem, in words and source notation.

use std::collections::BTreeMap;

use super::roots::Orbits;
use super::{Options, SearchError};
use crate::contract::{Effort, Feature, Propagator};
use crate::ir::{Constraint, Problem};
use crate::passes::cse;
use crate::passes::inline::inline_products;

/// With `machine_code`, the Cranelift IR of each kernel follows.
pub fn explain(
    problem: &Problem,
    options: &Options,
    machine_code: bool,
) -> Result<String, SearchError> {
    let group = super::roots::symmetries(problem, options)?;
    let summary = format!(
        "{}, {}.",
        count(problem.variables.len(), "variable"),
        count(problem.constraints.len(), "constraint")
    );
    let mut sections = vec![summary];
    if problem.objective.is_some() {
        sections.push(super::optimum::explain(problem, options));
    }
    let inlines = problem.objective.is_none() && options.features.has(Feature::Substitution);
    let inlined = inlines.then(|| inline_products(problem)).flatten();
    let searched = inlined.as_ref().unwrap_or(problem);
    sections.extend(sharing(searched, options));
    sections.push(Orbits::describe(problem, group));
    sections.extend(kernels(searched, options, machine_code));
    let sections: Vec<&str> = sections
        .iter()
        .map(|section| section.trim_end())
        .filter(|section| !section.is_empty())
        .collect();
    Ok(sections.join("\n\n") + "\n")
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

fn section(title: &str, lines: impl Iterator<Item = String>) -> String {
    let lines: String = lines.map(|line| format!("\n  {line}")).collect();
    if lines.is_empty() {
        lines
    } else {
        format!("{title}:{lines}")
    }
}

fn listing(title: &str, problem: &Problem, constraints: &[Constraint]) -> String {
    section(
        title,
        constraints
            .iter()
            .map(|&constraint| problem.show_constraint(constraint)),
    )
}

fn sharing(problem: &Problem, options: &Options) -> Vec<String> {
    let shared = options
        .features
        .has(Feature::Cse)
        .then(|| cse::share(problem));
    let Some(cse::Shared {
        problem: form,
        definitions,
    }) = shared.filter(|shared| !shared.definitions.is_empty())
    else {
        return vec![
            "Shared subexpressions: none.".into(),
            listing("System", problem, &problem.constraints),
        ];
    };
    let names = form.variables[problem.variables.len()..]
        .iter()
        .map(|variable| &variable.name);
    let defined = names.zip(&definitions).map(|(name, (first, others))| {
        let forms: Vec<String> = [first]
            .into_iter()
            .chain(others)
            .map(|&node| form.show(node))
            .collect();
        format!("{name} == {}", forms.join(", also "))
    });
    let own = &form.constraints[form.constraints.len() - problem.constraints.len()..];
    vec![
        section("Shared subexpressions", defined),
        listing("Rewritten system", &form, own),
    ]
}

fn kernels(problem: &Problem, options: &Options, machine_code: bool) -> Vec<String> {
    let propagator = Propagator::new(problem, options.features, Effort::Economical);
    let mut shapes = BTreeMap::new();
    for (place, reviser) in propagator.revisers().iter().enumerate() {
        shapes.entry(reviser.shape_number()).or_insert((place, 0)).1 += 1;
    }
    let mut shapes: Vec<(usize, usize)> = shapes.into_values().collect();
    shapes.sort_unstable();
    let kernels = || {
        shapes
            .iter()
            .zip(1..)
            .map(|(&(first, users), number)| (number, &propagator.revisers()[first], users))
    };
    let lines = kernels().map(|(number, reviser, users)| {
        format!(
            "{number}: {} for {}",
            count(reviser.operations() as usize, "operation"),
            count(users, "constraint")
        )
    });
    let mut sections = vec![section("Kernels", lines)];
    if machine_code {
        sections.extend(kernels().filter_map(|(number, reviser, _)| {
            Some(format!("Kernel {number}:\n{}", reviser.listing()?))
        }));
    }
    sections
}
