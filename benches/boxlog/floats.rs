//! FP2B, FP3B and FPLP on the floating-point examples, beside Z3 proving the bounds that FPLP finds.

use std::fmt::Write;
use std::process::Command;

use serde_json::Value;

use crate::measure::{Outcome, best, boxlog, once, repository};

const Z3_SECONDS: u32 = 60;
const FILTERS: [(&str, &str); 3] = [("FP2B", "hc4"), ("FP3B", "shave"), ("FPLP", "fplp")];

struct Question {
    name: &'static str,
    example: &'static str,
    /// Posts the program, whose result is `R`.
    goal: &'static str,
    /// States the same program for Z3, and gives its result.
    formula: fn(&mut Formula) -> String,
}

const QUESTIONS: [Question; 6] = [
    Question {
        name: "x + y - x",
        example: "absorption",
        goal: "cancel(_, _, R)",
        formula: cancel,
    },
    Question {
        name: "absorption",
        example: "absorption",
        goal: "absorbed(_, R)",
        formula: absorbed,
    },
    Question {
        name: "cosine",
        example: "cosine",
        goal: "cosine(_, R)",
        formula: cosine,
    },
    Question {
        name: "Heron, 3 rounds",
        example: "square_root",
        goal: "heron(3, _, R)",
        formula: heron,
    },
    Question {
        name: "coupled, 5 rounds",
        example: "square_root",
        goal: "coupled(5, _, R)",
        formula: coupled::<5>,
    },
    Question {
        name: "coupled, 20 rounds",
        example: "square_root",
        goal: "coupled(20, _, R)",
        formula: coupled::<20>,
    },
];

/// The argument is the path of Z3, which `pip install z3-solver` provides.
pub fn run(arguments: &[String]) -> Outcome<()> {
    print!("{:20}", "program");
    FILTERS
        .iter()
        .for_each(|(name, _)| print!("{name:>9} ms{:>16}", "width"));
    println!("{:>12}", "Z3 ms");
    for question in &QUESTIONS {
        print!("{:20}", question.name);
        let mut bounds = (0.0, 0.0);
        for (_, filter) in FILTERS {
            let mut command = boxlog(
                &repository(&format!("examples/floats_{}.bxl", question.example)),
                1,
            );
            let goal = format!("{}, narrow([R], [with({filter})])", question.goal);
            let run = best(command.args(["-g", &goal]))?;
            let result =
                run.queries()?.pop().unwrap_or_default()["answers"][0]["bindings"]["R"].take();
            let end = |name: &str| {
                Value::as_f64(&result[name]).ok_or(format!("no bounds in {}", run.output))
            };
            bounds = (end("lo")?, end("hi")?);
            print!(
                "{:12.1}{:16.8e}",
                1e3 * run.cpu_seconds,
                bounds.1 - bounds.0
            );
        }
        let peer = arguments
            .first()
            .map(|z3| prove(z3, question, bounds))
            .transpose()?;
        println!("{:>12}", peer.unwrap_or_else(|| "-".into()));
    }
    Ok(())
}

/// The time that Z3 takes to show that no finite result lies outside the bounds.
fn prove(z3: &str, question: &Question, (lo, hi): (f64, f64)) -> Outcome<String> {
    let mut formula = Formula::default();
    let result = (question.formula)(&mut formula);
    let (lo, hi) = (number(lo as f32), number(hi as f32));
    writeln!(formula.text, "(assert (not (fp.isInfinite {result})))")?;
    writeln!(
        formula.text,
        "(assert (or (fp.lt {result} {lo}) (fp.gt {result} {hi})))\n(check-sat)"
    )?;
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, format!("(set-logic QF_FP)\n{}", formula.text))?;
    let run = once(
        Command::new(z3)
            .arg(format!("-T:{Z3_SECONDS}"))
            .arg("-smt2")
            .arg(file.path()),
    )?;
    match run.output.trim() {
        "unsat" => Ok(format!("{:.0}", 1e3 * run.cpu_seconds)),
        "timeout" => Ok(format!("> {:.0}", 1e3 * run.cpu_seconds)),
        other => Err(format!("Z3 answers `{other}` on {}", question.name).into()),
    }
}

/// SMT-LIB text in single precision.
#[derive(Default)]
struct Formula {
    text: String,
}

fn number(value: f32) -> String {
    format!("((_ to_fp 8 24) #x{:08x})", value.to_bits())
}

impl Formula {
    fn input(&mut self, name: &str, lo: f32, hi: f32) -> String {
        let (lo, hi) = (number(lo), number(hi));
        self.text +=
            &format!("(declare-const {name} Float32)\n(assert (fp.leq {lo} {name} {hi}))\n");
        name.into()
    }

    fn step(&mut self, operation: &str, a: &str, b: &str) -> String {
        let name = format!("t{}", self.text.len());
        self.text += &format!("(define-fun {name} () Float32 (fp.{operation} RNE {a} {b}))\n");
        name
    }
}

fn cancel(formula: &mut Formula) -> String {
    let (x, y) = (formula.input("x", 0.0, 10.0), formula.input("y", 0.0, 10.0));
    let sum = formula.step("add", &x, &y);
    formula.step("sub", &sum, &x)
}

fn absorbed(formula: &mut Formula) -> String {
    let (x, y) = (
        formula.input("x", 1e7, 1e8),
        formula.input("y", 0.0, 1000.0),
    );
    let sum = formula.step("add", &x, &y);
    formula.text += &format!("(assert (fp.eq {sum} {x}))\n");
    y
}

fn cosine(formula: &mut Formula) -> String {
    let x = formula.input("x", 0.0, 1.5);
    let square = formula.step("mul", &x, &x);
    let (mut sum, mut power) = (number(1.0), square.clone());
    for (sign, factorial) in [
        ("sub", 2.0),
        ("add", 24.0),
        ("sub", 720.0),
        ("add", 40320.0),
    ] {
        let term = formula.step("div", &power, &number(factorial));
        sum = formula.step(sign, &sum, &term);
        power = formula.step("mul", &power, &square);
    }
    sum
}

fn heron(formula: &mut Formula) -> String {
    let x = formula.input("x", 0.5, 2.5);
    (0..3).fold(number(1.0), |guess, _| {
        let quotient = formula.step("div", &x, &guess);
        let sum = formula.step("add", &guess, &quotient);
        formula.step("mul", &sum, &number(0.5))
    })
}

fn coupled<const ROUNDS: usize>(formula: &mut Formula) -> String {
    let mut a = formula.input("x", 0.5, 2.5);
    let mut c = formula.step("sub", &a, &number(1.0));
    for _ in 0..ROUNDS {
        let product = formula.step("mul", &a, &c);
        let half = formula.step("div", &product, &number(2.0));
        a = formula.step("sub", &a, &half);
        let (square, less) = (
            formula.step("mul", &c, &c),
            formula.step("sub", &c, &number(3.0)),
        );
        let cubic = formula.step("mul", &square, &less);
        c = formula.step("div", &cubic, &number(4.0));
    }
    a
}
