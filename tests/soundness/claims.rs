//! `prove` never proves a claim with a planted counterexample, and never refutes a true one.

use boxlog::Status;
use fastrand::Rng;

use crate::expression::Expression::{self, Number, Variable};
use crate::expression::{Generator, call};
use crate::planted::{planted, point};
use crate::question::{Question, ask, case, options};
use crate::{Case, Verdict, campaign};

/// An expression that is never negative where it is defined, and is zero where `part` is.
fn touching_zero(rng: &mut Rng, part: Expression) -> Expression {
    let one = || Number(1.0);
    let of = |name| call(name, [part.clone()]);
    match rng.u8(..7) {
        0 => of("abs"),
        1 => call("-", [call("-", [of("exp"), one()]), part]),
        2 => call("-", [one(), of("cos")]),
        3 => call("-", [of("cosh"), one()]),
        4 => call("-", [of("abs"), call("abs", [of("sin")])]),
        5 => call("*", [part.clone(), of("atan")]),
        _ => call("**", [part, Number(2.0)]),
    }
}

/// `fails` tells whether the claim is known to fail somewhere, or to hold wherever it is defined.
fn judged(rng: &mut Rng, question: Question, claim: Expression, fails: bool) -> Option<Case> {
    let last = format!("prove({claim}, Verdict, {})", options(rng, ""));
    case(question.goal(&last), move |goal| {
        let (answers, _) = ask(goal)?;
        let Some(found) = answers.first() else {
            return Ok(Verdict::Inconclusive);
        };
        match found.verdict.as_deref() {
            Some("proved") if fails => Err("FALSE PROOF of the claim".into()),
            Some("proved") => Ok(Verdict::Checked),
            // A fraction that is no double comes as its two neighbours, which need be no counterexamples.
            Some("refuted")
                if found.status == Status::Possible
                    || found.sides.iter().any(|(lo, hi)| lo.next_up() == *hi) =>
            {
                Ok(Verdict::Inconclusive)
            }
            Some("refuted") => {
                let holds = |point: &Vec<f64>| claim.holds(point) == Some(true);
                match question.claimed(found).iter().any(holds) {
                    true => Err(format!("FALSE counterexample {:?}", found.sides)),
                    false => question.check(&answers, true, &[]),
                }
            }
            _ => Ok(Verdict::Inconclusive),
        }
    })
}

#[test]
fn a_claim_that_just_fails_is_not_proved() {
    campaign("claims", 150, |rng| {
        let point = point(rng, 2);
        let mut generator = Generator::new(rng, point.len());
        let equations = usize::from(rng.u8(..4) == 0);
        let mut question = planted(rng, &mut generator, &point, equations)?;
        question.constraints.truncate(rng.usize(..3));
        let depth = rng.u32(..3);
        let part = generator.expression(rng, depth);
        let distance = call("-", [part.clone(), part.fixed_at(&point)?]);
        let height = touching_zero(rng, distance);
        let (relation, level) =
            [(">=", 0.0), (">", 0.0), (">=", 1e-40), ("=\\=", 0.0)][rng.usize(..4)];
        let fails = (relation, level) != (">=", 0.0);
        judged(
            rng,
            question,
            call(relation, [height, Number(level)]),
            fails,
        )
    });
}

/// The claim touches equality along a line, and a factor that is negative in a tiny place spoils it.
#[test]
fn a_claim_that_fails_beside_its_line_of_equality_is_not_proved() {
    campaign("anchors", 100, |rng| {
        let point = [0, 1].map(|_| f64::from(rng.i8(-8..17)) / 4.0);
        let question = Question::around(rng, &point);
        let (anchor, there) = [
            (Variable(1), point[1]),
            (Number(0.0), 0.0),
            (Number(1.0), 1.0),
        ][rng.usize(..3)]
        .clone();
        (there != point[0]).then_some(())?;
        let height = touching_zero(rng, call("-", [Variable(0), anchor]));
        let offset = call("-", [Variable(0), Number(point[0])]);
        let dip = [0.0, 1e-30, 1e-3][rng.usize(..3)];
        let factor = call("-", [touching_zero(rng, offset), Number(dip)]);
        let claim = call(">=", [call("*", [height, factor]), Number(0.0)]);
        judged(rng, question, claim, dip > 0.0)
    });
}
