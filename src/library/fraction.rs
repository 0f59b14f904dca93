//! Exact numbers in a compiled library.

use serde::{Deserialize, Serialize};

use crate::interval::{Integer, Rational};

/// A rational, stored as the decimal digits of its numerator and its denominator.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "(String, String)", into = "(String, String)")]
pub struct Fraction(pub Rational);

impl From<Fraction> for (String, String) {
    fn from(Fraction(value): Fraction) -> Self {
        (
            value.numerator().to_string(),
            value.denominator().to_string(),
        )
    }
}

impl TryFrom<(String, String)> for Fraction {
    type Error = &'static str;

    fn try_from((above, below): (String, String)) -> Result<Self, Self::Error> {
        match (above.parse::<Integer>(), below.parse::<Integer>()) {
            (Ok(above), Ok(below)) if below > Integer::ZERO => {
                Ok(Self(Rational::from_parts_signed(above, below)))
            }
            _ => Err("not a fraction"),
        }
    }
}
