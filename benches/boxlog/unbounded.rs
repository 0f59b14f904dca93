//! Random systems without bounds. An answer that is not proved is spurious.

use fastrand::Rng;

use crate::measure::{self, Outcome};

const TIMEOUT: &str = "10";
/// The degree, the number of systems, and the most unknowns.
const FAMILIES: [(usize, usize, usize); 2] = [(1, 50, 12), (2, 150, 4)];

/// A dense square system with small whole coefficients, and a solution that is planted in it.
fn system(rng: &mut Rng, degree: usize, size: usize) -> (String, Vec<i64>) {
    let point: Vec<i64> = (0..size).map(|_| rng.i64(-9..10)).collect();
    let mut monomials: Vec<(String, i64)> =
        (0..size).map(|i| (format!("X{i}"), point[i])).collect();
    let names: Vec<String> = monomials.iter().map(|(name, _)| name.clone()).collect();
    for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        monomials.extend((degree == 2).then(|| (format!("X{i}*X{j}"), point[i] * point[j])));
    }
    let equation = |_| {
        let (mut terms, mut level) = (Vec::new(), 0);
        for (monomial, value) in &monomials {
            let coefficient = rng.i64(1..20) * [-1, 1][rng.usize(..2)];
            terms.push(format!("({coefficient})*{monomial}"));
            level += coefficient * value;
        }
        format!("{} == {level}", terms.join(" + "))
    };
    let equations: Vec<String> = (0..size).map(equation).collect();
    let text = format!(
        "?- {{ {} }}, solve([{}]).",
        equations.join(", "),
        names.join(", ")
    );
    (text, point)
}

pub fn run(_: &[String]) -> Outcome<()> {
    let (mut rng, folder) = (Rng::with_seed(1), tempfile::tempdir()?);
    let path = folder.path().join("system.bxl");
    println!(
        "| Degree | Systems | Proved roots | Spurious answers | Planted roots lost | Stopped | Median ms | Most ms |"
    );
    for (degree, count, most) in FAMILIES {
        let (mut proved, mut spurious, mut lost, mut stopped, mut times) = (0, 0, 0, 0, Vec::new());
        for index in 0..count {
            let (text, point) = system(&mut rng, degree, 2 + index % (most - 1));
            std::fs::write(&path, text)?;
            let run = measure::once(measure::boxlog(&path, 1).args(["--timeout", TIMEOUT]))?;
            let query = run.queries()?.pop().ok_or("no query")?;
            let answers = query["answers"].as_array().ok_or("no answers")?;
            let is_planted = |answer: &serde_json::Value| {
                point.iter().enumerate().all(|(index, &x)| {
                    let value = &answer["bindings"][format!("X{index}")];
                    let end = |name: &str| value.get(name).unwrap_or(value).as_f64();
                    end("lo") <= Some(x as f64) && Some(x as f64) <= end("hi")
                })
            };
            let open = answers
                .iter()
                .filter(|answer| answer["status"] == "possible")
                .count();
            (proved, spurious) = (proved + answers.len() - open, spurious + open);
            lost += usize::from(!answers.iter().any(is_planted));
            stopped += usize::from(query["outcome"] != "complete");
            times.push(1e3 * run.seconds);
        }
        times.sort_by(f64::total_cmp);
        let (median, slowest) = (times[count / 2], times[count - 1]);
        println!(
            "| {degree} | {count} | {proved} | {spurious} | {lost} | {stopped} | {median:.1} | {slowest:.1} |"
        );
    }
    Ok(())
}
