//! The functions of one argument. Each has one [`Definition`], and a line in the table below.
//!
//! `core-math` rounds correctly, so the truth is within one step of what it returns.

mod algebraic;
mod circular;
mod error;
mod exponential;
mod gamma;
mod quotients;

use serde::{Deserialize, Serialize};

use super::ball::Long;
use super::{Cardinal, Interval, Rational};

macro_rules! functions {
    ($($name:ident: $definition:path,)* ; $($inner:ident: $inner_definition:path,)*) => {
        /// A function of one real argument, with its principal values.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum Function {
            $($name,)*
            $($inner,)*
        }

        impl Function {
            /// Every function that a model can name.
            pub const ALL: [Function; [$(Function::$name),*].len()] = [$(Function::$name),*];
        }

        static DEFINITIONS: &[Definition] = &[$($definition,)* $($inner_definition,)*];
    };
}

functions! {
    Sqrt: algebraic::SQRT,
    Abs: algebraic::ABS,
    Sign: algebraic::SIGN,
    Floor: algebraic::FLOOR,
    Ceiling: algebraic::CEILING,
    Exp: exponential::EXP,
    Log: exponential::LOG,
    Sin: circular::SIN,
    Cos: circular::COS,
    Tan: circular::TAN,
    Asin: circular::ASIN,
    Acos: circular::ACOS,
    Atan: circular::ATAN,
    Sinh: exponential::SINH,
    Cosh: exponential::COSH,
    Tanh: exponential::TANH,
    Asinh: exponential::ASINH,
    Acosh: exponential::ACOSH,
    Atanh: exponential::ATANH,
    Sinc: quotients::SINC,
    Atanhc: quotients::ATANHC,
    Atanhccc: quotients::ATANHCCC,
    Cbrt: algebraic::CBRT,
    Expm1: exponential::EXPM1,
    Log1p: exponential::LOG1P,
    Log2: exponential::LOG2,
    Log10: exponential::LOG10,
    Erf: error::ERF,
    Erfc: error::ERFC,
    Gamma: gamma::GAMMA,
    Lgamma: gamma::LGAMMA,
    Digamma: gamma::DIGAMMA,
    Trigamma: gamma::TRIGAMMA,
    ; // Only passes make these.
    Entropy: exponential::ENTROPY,
}

/// All that the solver knows of a function. The methods of [`Function`] state what each field owes.
struct Definition {
    name: &'static str,
    at: fn(f64) -> f64,
    long: fn(&Long) -> Option<Long>,
    exact: fn(&Rational) -> Option<Rational>,
    is_defined_on: fn(Interval) -> bool,
    jumps: bool,
    parity: Parity,
    image: fn(Interval) -> Interval,
    preimage: fn(Interval, Interval) -> Interval,
    slope: fn(Interval) -> Interval,
    curvature: fn(Interval, Interval) -> Interval,
    derivative: Formula,
}

/// What negating the argument does to the value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parity {
    Odd,
    Even,
    Neither,
}

/// A derivative, in the function's argument and value.
#[derive(Clone, Copy, Debug)]
pub enum Formula {
    Argument,
    Value,
    Whole(i64),
    Pi,
    Plus(&'static Formula, &'static Formula),
    Minus(&'static Formula, &'static Formula),
    Times(&'static Formula, &'static Formula),
    Over(&'static Formula, &'static Formula),
    Square(&'static Formula),
    Apply(Function, &'static Formula),
    /// That of a quotient whose gap at zero is filled.
    Filled(Cardinal),
    /// One that no function here can write.
    Unknown,
}

impl Function {
    #[inline]
    fn definition(self) -> &'static Definition {
        &DEFINITIONS[self as usize]
    }

    /// The name in a model.
    pub fn name(self) -> &'static str {
        self.definition().name
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|function| function.name() == name)
    }

    /// The value at `x`, rounded to nearest unless it is a quotient or a product, which may be a few
    /// doubles off; NaN or infinite outside the domain.
    #[inline]
    pub fn at(self, x: f64) -> f64 {
        (self.definition().at)(x)
    }

    /// The value at an `x` of its domain, to within a few units of that number's last place, if it has
    /// such a form.
    pub fn long(self, x: &Long) -> Option<Long> {
        (self.definition().long)(x)
    }

    /// The value at `x`, where it is defined and rational.
    pub fn exact(self, x: &Rational) -> Option<Rational> {
        (self.definition().exact)(x)
    }

    /// Whether the function is defined for every real.
    pub fn is_total(self) -> bool {
        self.is_defined_on(Interval::ENTIRE)
    }

    /// Whether the function is surely defined at every member of `x`.
    #[inline]
    pub fn is_defined_on(self, x: Interval) -> bool {
        (self.definition().is_defined_on)(x)
    }

    /// Whether the function, restricted to `x`, is surely defined and continuous.
    pub fn is_continuous_on(self, x: Interval) -> bool {
        self.is_defined_on(x) && (!self.jumps() || self.image(x).is_point())
    }

    /// Whether it is constant between jumps. Any other function is continuous where it is defined.
    pub fn jumps(self) -> bool {
        self.definition().jumps
    }

    pub fn parity(self) -> Parity {
        self.definition().parity
    }

    /// Encloses the values at the members of `x` that lie in the domain.
    #[inline]
    pub fn image(self, x: Interval) -> Interval {
        (self.definition().image)(x)
    }

    /// Encloses the members of `x` whose value lies in `y`.
    #[inline]
    pub fn preimage(self, y: Interval, x: Interval) -> Interval {
        (self.definition().preimage)(y, x)
    }

    /// Encloses every difference quotient within `x`, and the derivative wherever there is one.
    pub fn slope(self, x: Interval) -> Interval {
        if !self.is_continuous_on(x) {
            return Interval::ENTIRE;
        }
        // Only a single point with a vertical tangent leaves nothing.
        (self.definition().slope)(x).or_entire()
    }

    /// Encloses the second derivative on an `x` where the function is continuous and `y` holds its
    /// values. It is unbounded across a kink.
    pub fn curvature(self, x: Interval, y: Interval) -> Interval {
        (self.definition().curvature)(x, y).or_entire()
    }

    /// At a kink or a jump, it is that of one side.
    pub fn derivative(self) -> Formula {
        self.definition().derivative
    }
}

impl Interval {
    /// Everything, in place of an enclosure of a derivative that came out empty.
    #[inline]
    pub fn or_entire(self) -> Interval {
        if self.is_empty() {
            Interval::ENTIRE
        } else {
            self
        }
    }
}

fn everywhere(x: Interval) -> bool {
    !x.is_empty()
}

/// The image of an interval in the closure of the domain, on which `at` is monotone. It is exact at
/// the one point where it is rational.
#[inline(always)]
fn monotone(at: impl Fn(f64) -> f64, rational_point: f64, x: Interval) -> Interval {
    at_ends(|t| around(at(t), t == rational_point), x)
}

/// The hull of some enclosures at the ends of an interval.
#[inline(always)]
fn at_ends(at: impl Fn(f64) -> Interval, x: Interval) -> Interval {
    let first = at(x.lo());
    if x.is_point() {
        first
    } else {
        first.hull(at(x.hi()))
    }
}

/// The exact values of a function that is rational only at `POINT`.
fn only_at<const POINT: u8, const VALUE: u8>(x: &Rational) -> Option<Rational> {
    (*x == Rational::from(POINT)).then(|| Rational::from(VALUE))
}

/// Factored, 1 - x² keeps its digits near ±1.
fn one_less_square(x: Interval) -> Interval {
    (Interval::ONE - x.abs()) * (Interval::ONE + x.abs())
}

/// 1 - x², for an `x` within ±1.
fn unit_gap(x: Interval) -> Interval {
    one_less_square(x).meet(Interval::ONE - x.sqr())
}

fn three_halves(base: Interval) -> Interval {
    base.sqrt().powi(3)
}

/// Encloses the real that was correctly rounded to `nearest`, which may have overflowed.
#[inline(always)]
pub(super) fn around(nearest: f64, is_exact: bool) -> Interval {
    if is_exact {
        Interval::raw(-nearest, nearest)
    } else {
        Interval::raw((-nearest).next_up(), nearest.next_up())
    }
}
