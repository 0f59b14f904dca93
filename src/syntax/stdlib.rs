//! The standard library's source, embedded so that an installed binary needs no files.

macro_rules! modules {
    ($($name:literal,)*) => {
        &[$(($name, include_str!(concat!("../../stdlib/", $name, ".bxl")))),*]
    };
}

/// The name and text of each module that `library(Name)` finds.
pub const MODULES: &[(&str, &str)] = modules![
    "linear_algebra",
    "geometry",
    "kinematics",
    "polynomials",
    "calculus",
    "discrete",
    "csv",
    "floats",
    "assoc",
    "ordsets",
    "clpBNR",
    "clpBNR_toolkit",
];
