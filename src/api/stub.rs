//! An AMPL problem as the solver protocol poses it: for one point, even if it is a system.

use std::path::Path;

use super::loader::checked;
use super::{Error, Model, Options};
use crate::formats::{Input, ReadError, ampl};
use crate::ir::{Relation, Sense};
use crate::syntax::{Sources, read_bytes};

pub struct Stub {
    pub header: ampl::Header,
    /// Absent if a limit stopped the reading.
    pub model: Option<Model>,
    pub has_objective: bool,
    pub is_maximum: bool,
    pub has_equations: bool,
}

impl Stub {
    pub fn read(path: &Path, options: Options) -> Result<Stub, Error> {
        let (mut options, mut sources) = (checked(options)?, Sources::default());
        options.start_clock();
        let (name, bytes) = (
            &path.display().to_string(),
            &read_bytes(path).map_err(Error::plain)?,
        );
        let input = Input {
            path: Some(path),
            ..Input::new(name, bytes)
        };
        let read = ampl::open(input, &mut sources).map(|(header, mut words)| {
            (
                ampl::read_rest(input, &header, &mut words, &options.limits),
                header,
            )
        });
        let (mut unrolled, header) = match read {
            Ok((Ok(unrolled), header)) => (unrolled, header),
            Ok((Err(ReadError::Stopped), header)) => {
                return Ok(Stub {
                    header,
                    model: None,
                    has_objective: false,
                    is_maximum: false,
                    has_equations: false,
                });
            }
            Ok((Err(error), _)) | Err(error) => return Err(Error::of_reading(error, &sources)),
        };
        let problem = &mut unrolled.problem;
        let (has_objective, zero) = (problem.objective.is_some(), problem.dag.integer(0));
        problem.objective.get_or_insert(zero);
        let has_equations = problem
            .constraints
            .iter()
            .any(|constraint| constraint.relation == Relation::Equal);
        Ok(Stub {
            header,
            is_maximum: unrolled.sense == Sense::Maximum,
            model: Some(Model::of_file(unrolled.into_file(), sources, options)),
            has_objective,
            has_equations,
        })
    }
}
