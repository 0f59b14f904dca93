//! Loads a model, asks a query and reads typed answers: `cargo run --release --example embed`.

use boxlog::{Error, Model, Outcome, Value};

fn main() -> Result<(), Error> {
    let mut model = Model::from_source("meet(X, Y) :- { X**2 + Y**2 == 1, Y == X**2 }.")?;
    let mut answers = model.query("meet(X, Y), solve([X, Y])")?;
    for answer in &mut answers {
        let answer = answer?;
        if let Some((lo, hi)) = answer.get("X").and_then(Value::bounds) {
            println!("{:?}: {lo} <= X <= {hi}", answer.status);
        }
    }
    if answers.outcome() == Some(Outcome::Complete) {
        println!("There are no others.");
    }
    Ok(())
}
