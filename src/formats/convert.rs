//! Writes an unrolled problem as a Boxlog model.

use rustc_hash::{FxHashMap, FxHashSet};

use super::unrolled::{Bounds, Unrolled};
use crate::interval::{Interval, exact};
use crate::ir::{Constraint, Dag, Kind, Node, NodeId, Sense, Shape, VarId};

/// An expression with this many nodes gets a name if it is used twice.
const SHARED_SIZE: usize = 12;
/// An expression that is this deep or this large gets a name anyway.
const NAMED_DEPTH: usize = 12;
const NAMED_SIZE: usize = 2_000;
const LINE_WIDTH: usize = 96;

struct Writer<'a> {
    model: &'a Unrolled,
    /// The Prolog name of each variable, and after those, of each named expression.
    names: Vec<String>,
    taken: FxHashSet<String>,
    goals: Vec<String>,
}

impl Unrolled {
    /// The text of a Boxlog model with the same answers.
    pub fn to_boxlog(&self) -> String {
        let mut writer = Writer {
            model: self,
            names: vec![String::new(); self.problem.variables.len()],
            taken: FxHashSet::default(),
            goals: Vec::new(),
        };
        let outputs: Vec<String> = self
            .bindings
            .iter()
            .map(|(name, _)| writer.claim(name))
            .collect();
        for (name, (_, shape)) in outputs.iter().zip(&self.bindings) {
            writer.declare(name, shape);
        }
        let objective = writer.constrain();
        let list = outputs.join(", ");
        let (head, query) = match objective {
            Some(objective) => {
                let cost = writer.claim("cost");
                writer.goals.push(wrap(&format!("{cost} = {objective}"), 8));
                let options = writer.start(&outputs);
                let hidden = format!("model([{list}], _{cost})");
                (
                    format!("model([{list}], {cost})"),
                    format!("{hidden}, {}(_{cost}, _{options})", self.optimiser()),
                )
            }
            None => (
                format!("model([{list}])"),
                format!("model([{list}]), solve([{list}])"),
            ),
        };
        if writer.goals.is_empty() {
            writer.goals.push("true".into());
        }
        let (head, query) = (wrap(&head, 8), wrap(&query, 4));
        let body = writer.goals.join(",\n    ");
        let format = self.format;
        format!("% Converted from {format:?}.\n\n{head} :-\n    {body}.\n\n?- {query}.\n")
    }
}

impl Writer<'_> {
    /// A Prolog variable's name that is like `name` and not yet in use.
    fn claim(&mut self, name: &str) -> String {
        let is_letter = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
        let words = name
            .split(|letter| !is_letter(letter))
            .filter(|word| !word.is_empty());
        let name = words.collect::<Vec<_>>().join("_");
        let mut letters = name.chars();
        let mut name: String = letters
            .next()
            .into_iter()
            .flat_map(char::to_uppercase)
            .chain(letters)
            .collect();
        if !name.starts_with(char::is_uppercase) {
            name.insert(0, 'V');
        }
        let (stem, mut copy) = (name.clone(), 1);
        while !self.taken.insert(name.clone()) {
            copy += 1;
            name = format!("{stem}_{copy}");
        }
        name
    }

    /// Names the variables of `shape`, adds them to `found`, and gives the term that holds them.
    fn spell(&mut self, name: &str, shape: &Shape, found: &mut Vec<VarId>) -> String {
        match shape {
            Shape::Scalar(variable) => {
                found.push(*variable);
                self.names[variable.index()] = name.to_owned();
                name.to_owned()
            }
            Shape::List(items) => {
                let joint = if name.ends_with(|last: char| last.is_ascii_digit()) {
                    "_"
                } else {
                    ""
                };
                let item = |(index, item)| {
                    let name = self.claim(&format!("{name}{joint}{}", index + 1_usize));
                    self.spell(&name, item, found)
                };
                format!(
                    "[{}]",
                    items
                        .iter()
                        .enumerate()
                        .map(item)
                        .collect::<Vec<_>>()
                        .join(", ")
                )
            }
        }
    }

    fn declare(&mut self, name: &str, shape: &Shape) {
        let mut variables = Vec::new();
        let term = self.spell(name, shape, &mut variables);
        if let Shape::List(_) = shape {
            self.goals.push(wrap(&format!("{name} = {term}"), 8));
        }
        let problem = &self.model.problem;
        let domain = |variable: &VarId| {
            let kind = problem.variables[variable.index()].kind;
            domain(&problem.dag, kind, self.model.bounds[variable.index()])
        };
        let domains: Vec<String> = variables.iter().map(domain).collect();
        if domains.iter().all(|domain| *domain == domains[0]) {
            self.goals.push(format!("{name} :: {}", domains[0]));
            return;
        }
        for (variable, domain) in variables.iter().zip(domains) {
            self.goals
                .push(format!("{} :: {domain}", self.names[variable.index()]));
        }
    }

    /// The options that give the starting point, if there is one, with a comma before them.
    fn start(&self, outputs: &[String]) -> String {
        let pair = |(name, (_, shape)): (&String, &(String, Shape))| {
            let Shape::Scalar(variable) = shape else {
                return None;
            };
            let start = self.model.problem.variables[variable.index()].start?;
            Some(format!(
                "{name} = {}",
                exact::literal(&exact::shortest(start)?)
            ))
        };
        let pairs: Vec<String> = outputs
            .iter()
            .zip(&self.model.bindings)
            .filter_map(pair)
            .collect();
        match pairs.is_empty() {
            true => String::new(),
            false => format!(", [start([{}])]", pairs.join(", ")),
        }
    }

    /// Adds the constraints, and gives the text of the objective.
    fn constrain(&mut self) -> Option<String> {
        let problem = &self.model.problem;
        let roots = problem
            .constraints
            .iter()
            .map(|constraint| constraint.expression);
        let (mut dag, copies) = self.outline(roots.chain(problem.objective).collect());
        let name = |variable: VarId| self.names[variable.index()].clone();
        let show = |constraint: &Constraint| {
            let expression = copies[&constraint.expression];
            wrap(
                &dag.show_constraint(
                    Constraint {
                        expression,
                        ..*constraint
                    },
                    &name,
                ),
                10,
            )
        };
        let labelled =
            |(place, constraint): (usize, &Constraint)| match self.model.labels.get(place) {
                Some(label) => format!("% {}\n      {}", label, show(constraint)),
                None => show(constraint),
            };
        let constraints: Vec<String> = problem
            .constraints
            .iter()
            .enumerate()
            .map(labelled)
            .collect();
        let objective = problem.objective.map(|objective| {
            let asked = match self.model.sense {
                Sense::Minimum => copies[&objective],
                Sense::Maximum => dag.negate(copies[&objective]),
            };
            dag.show(asked, &name)
        });
        if !constraints.is_empty() {
            self.goals
                .push(format!("{{ {} }}", constraints.join(",\n      ")));
        }
        objective
    }

    /// Copies the roots to a DAG in which shared and deep parts are variables, and defines those.
    fn outline(&mut self, roots: Vec<NodeId>) -> (Dag, FxHashMap<NodeId, NodeId>) {
        let source = &self.model.problem.dag;
        let nodes = source.reachable(roots.iter().copied());
        let mut uses = vec![0_u32; source.size()];
        for &id in &nodes {
            source
                .node(id)
                .for_each_child(|child| uses[child.index()] += 1);
        }
        let (mut dag, mut copies) = (Dag::new(), FxHashMap::default());
        let mut extents = vec![(1, 1); source.size()];
        for id in nodes {
            let (mut size, mut depth) = (1, 1);
            source.node(id).for_each_child(|child| {
                size += extents[child.index()].0;
                depth = depth.max(extents[child.index()].1 + 1);
            });
            let mut copy = dag.rebuild(source.node(id), |child| copies[&child]);
            let uses = uses[id.index()];
            let unwieldy = uses > 0 && (depth >= NAMED_DEPTH || size >= NAMED_SIZE);
            let definition = if let Node::Enclosure { lo, hi, .. } = *source.node(id) {
                let range = Interval::new(f64::from_bits(lo), f64::from_bits(hi));
                let ends = [range.lo(), range.hi()];
                let ends = ends.map(|end| exact::from_f64(end).map(|end| dag.constant(end)));
                Some(("Interval", format!(":: {}", domain(&dag, Kind::Real, ends))))
            } else if unwieldy || (uses > 1 && size >= SHARED_SIZE) {
                let text = dag.show(copy, &|variable| self.names[variable.index()].clone());
                Some(("Part", format!("= {text}")))
            } else {
                extents[id.index()] = (size, depth);
                None
            };
            if let Some((stem, definition)) = definition {
                let number = self.names.len() + 1 - self.model.problem.variables.len();
                let name = self.claim(&format!("{stem}{number}"));
                self.goals.push(wrap(&format!("{name} {definition}"), 8));
                copy = dag.variable(VarId(self.names.len() as u32));
                self.names.push(name);
            }
            copies.insert(id, copy);
        }
        (dag, copies)
    }
}

fn domain(dag: &Dag, kind: Kind, bounds: Bounds) -> String {
    let kind = if kind == Kind::Integer {
        "integer"
    } else {
        "real"
    };
    let show = |bound: Option<NodeId>, infinite: &str| {
        bound.map_or(infinite.to_owned(), |bound| {
            dag.show(bound, &|_| String::new())
        })
    };
    match bounds {
        [None, None] => kind.to_owned(),
        [lower, upper] => format!("{kind}({}, {})", show(lower, "-inf"), show(upper, "inf")),
    }
}

/// Breaks a long goal at spaces, indenting the lines after the first.
fn wrap(text: &str, indent: usize) -> String {
    let (mut wrapped, mut column) = (String::new(), indent);
    for word in text.split(' ') {
        if column + word.len() > LINE_WIDTH && !wrapped.is_empty() {
            wrapped += "\n";
            wrapped += &" ".repeat(indent);
            column = indent;
        } else if !wrapped.is_empty() {
            wrapped += " ";
        }
        wrapped += word;
        column += word.len() + 1;
    }
    wrapped
}
