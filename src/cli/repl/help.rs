//! `help` and `help(Name)`, from the doc comments of built-ins, libraries and loaded files.

use crate::api::Model;
use crate::engine::BUILTIN_DOCS;
use crate::report::doc::{self, Entry};
use crate::syntax::{closest, stdlib};

const OVERVIEW: &str = "\
Type a query and end it with a full stop. It may run over several lines.

    ?- { X**2 == 2 }, solve([X]).

After an answer, ; gives the next, a gives all, and Enter stops. Ctrl-C stops a search.

    consult(File).  :load FILE    Load a file
    make.           :reload       Load the files again
    Head :- Body.   :add CLAUSE.  Add a clause
    [user].         :add          Enter several clauses
    use_module(library(Name)).    Import a library
    help(Name).     :help NAME    Read about a predicate or a library, or list the `builtins`
    :time [GOAL]                  Time a goal, or switch timing on and off
    :explain GOAL                 Show what the compiler makes of a goal
    :digits [N]                   Round numbers to N digits, or show all that is known
    :all                          Switch between listing the boxes of a paving and summing them up
    :plot FILE.svg [X Y] [SCALE]  Run the last query again and draw it; SCALE is equal, log, log-x or log-y
    halt.           :quit         Leave, as Ctrl-D does
";

/// The width at which a list of names wraps.
const PAGE_WIDTH: usize = 90;

pub fn about(topic: &str, model: &Model) -> Result<String, String> {
    let topic = topic
        .strip_prefix("library(")
        .and_then(|name| name.strip_suffix(')'))
        .unwrap_or(topic);
    let builtins: Vec<Entry> = BUILTIN_DOCS
        .iter()
        .flat_map(|text| doc::entries(text))
        .collect();
    if topic.is_empty() {
        let libraries: Vec<&str> = stdlib::MODULES.iter().map(|(name, _)| *name).collect();
        return Ok(format!("{OVERVIEW}\nLibraries: {}\n", libraries.join(", ")));
    }
    if topic == "builtins" {
        return Ok(index(&builtins));
    }
    if let Some((_, text)) = stdlib::MODULES.iter().find(|(name, _)| *name == topic) {
        let (about, predicates): (Vec<_>, Vec<_>) =
            doc::entries(text).into_iter().partition(Entry::is_module);
        return Ok(about.iter().map(Entry::help).collect::<String>() + "\n" + &index(&predicates));
    }

    let mut shelves = vec![(String::new(), builtins)];
    for (name, text) in stdlib::MODULES {
        shelves.push((format!("In library({name}):\n"), doc::entries(text)));
    }
    for (name, text) in model.doc_comments() {
        let mut entries = doc::entries(&text);
        entries.retain(|entry| !shelves.iter().any(|(_, known)| known.contains(entry)));
        shelves.push((format!("In {name}:\n"), entries));
    }
    let name = topic
        .rsplit_once('/')
        .filter(|(_, arity)| arity.parse::<u32>().is_ok())
        .map_or(topic, |(name, _)| name);
    let name = name.trim_matches(['(', ')', '\'']);
    let all = || {
        shelves
            .iter()
            .flat_map(|(origin, entries)| entries.iter().map(move |entry| (origin, entry)))
    };
    let found = all().filter(|(_, entry)| entry.subjects().any(|subject| subject == name));
    let pages: Vec<String> = found
        .map(|(origin, entry)| format!("{origin}{}", entry.help()))
        .collect();
    if !pages.is_empty() {
        return Ok(pages.join("\n"));
    }
    Err(
        match closest(name, all().flat_map(|(_, entry)| entry.subjects())) {
            Some(known) => format!("there is no help on {name}; did you mean {known}?"),
            None => {
                format!("there is no help on {name}; help(builtins) lists the built-in predicates")
            }
        },
    )
}

fn index(entries: &[Entry]) -> String {
    let mut names: Vec<&str> = entries.iter().flat_map(Entry::subjects).collect();
    names.sort_unstable();
    names.dedup();
    let mut page = String::new();
    let mut column = 0;
    for name in names {
        if column + name.len() > PAGE_WIDTH {
            page += "\n";
            column = 0;
        }
        page += &format!("  {name}");
        column += name.len() + 2;
    }
    page + "\n"
}
