//! The engine through its session. Each table has a goal and what it must give.

mod constraints;
mod prolog;

use super::{Mode, Outcome, Session, Settings};

fn session(program: &str, settings: Settings) -> Session {
    let mut session = Session::new(settings, Box::new(std::io::sink()), |_, _, _| {
        Err(String::new())
    });
    let source = session.sources_mut().add("program", program);
    assert_eq!(session.load_source(source).diagnostics, []);
    session
}

/// The values of each answer, with any status but `exact`; then any outcome but `complete`.
/// An interval is shown to four decimals.
fn ask(session: &mut Session, goal: &str) -> String {
    let loaded = session.parse_query("goal", goal);
    let query = loaded
        .queries
        .first()
        .unwrap_or_else(|| panic!("{goal}: {:?}", loaded.diagnostics));
    let (mut run, mut parts) = (session.start(query, Mode::Solve), Vec::new());
    while let Some(answer) = run.next() {
        let interval = |range: crate::interval::Interval| {
            format!("{:.4}..{:.4}", range.lo() + 0.0, range.hi() + 0.0)
        };
        let mut words: Vec<String> = answer
            .values
            .iter()
            .map(|value| run.session().show(value, &interval))
            .collect();
        words.extend(
            Some(answer.status.name().to_owned())
                .filter(|status| status != "exact" || answer.values.is_empty()),
        );
        parts.push(words.join(" "));
    }
    parts.extend(match run.finish().outcome {
        Outcome::Complete => None,
        Outcome::Partial(_) => Some("partial".to_owned()),
        Outcome::Stopped { .. } => Some("stopped".to_owned()),
        Outcome::Error(error) => Some(error.message),
    });
    parts.join(" | ")
}

fn assert_answers(program: &str, settings: Settings, table: &[(&str, &str)]) {
    let mut session = session(program, settings);
    let results = table
        .iter()
        .map(|&(goal, expected)| (goal, expected, ask(&mut session, goal)));
    let wrong: Vec<String> = results
        .filter(|(_, expected, found)| expected != found)
        .map(|(goal, expected, found)| format!("{goal}\n  gave {found}\n   not {expected}"))
        .collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
