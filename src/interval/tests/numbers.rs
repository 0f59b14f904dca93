//! The sets themselves, exact numbers and formats.

use crate::interval::{Format, Grid, Interval, Mode, Rational, exact, sample};

#[test]
fn the_empty_set_absorbs_and_vanishes() {
    let (x, empty) = (Interval::new(-1.0, 2.0), Interval::EMPTY);
    for result in [
        x.meet(empty),
        empty.meet(x),
        x.min(empty),
        empty.max(x),
        empty.abs(),
        empty.scale(0.0),
    ] {
        assert!(result.lo().is_nan() && result.hi().is_nan());
    }
    assert_eq!((x.hull(empty), empty.hull(x)), (x, x));
    assert!(Interval::point(f64::INFINITY).is_empty() && !empty.is_bounded());
}

#[test]
fn the_middle_is_finite_and_the_radius_reaches_both_ends() {
    let mut rng = fastrand::Rng::with_seed(5);
    for _ in 0..10_000 {
        let t = sample::number(&mut rng);
        let x = sample::around(&mut rng, t);
        assert!(x.mid().is_finite() && x.contains(x.mid()), "{x:?}");
        assert!(
            x.is_subset(Interval::point(x.mid()) + Interval::new(-x.rad(), x.rad())),
            "{x:?}"
        );
    }
}

#[test]
fn literals_are_read_exactly() {
    let fraction = |top: i32, bottom: u32| Some(Rational::from_parts(top.into(), bottom.into()));
    assert_eq!(exact::parse_decimal("0.1"), fraction(1, 10));
    assert_eq!(exact::parse_decimal("-.25E+1"), fraction(-5, 2));
    assert_eq!(exact::parse_decimal("0x1.8p-1"), fraction(3, 4));
    for bad in [
        "",
        ".",
        "1e",
        "e5",
        "1_0",
        "--1",
        "0x",
        "1.2.3",
        "1e999999999",
        "1e-9223372036854775808",
    ] {
        assert_eq!(exact::parse_decimal(bad), None, "{bad}");
    }
}

#[test]
fn powers_stop_at_the_size_limit() {
    assert_eq!(exact::power(&9.into(), &387_420_489.into()), None);
    assert_eq!(exact::power(&0.into(), &(-1).into()), None);
    assert_eq!(
        exact::power(&(-1).into(), &(-387_420_489).into()),
        Some((-1).into())
    );
    assert_eq!(
        exact::power(&(-2).into(), &(-3).into()),
        exact::parse_decimal("-0.125")
    );
}

#[test]
fn rounding_agrees_with_the_standard_library() {
    let mut rng = fastrand::Rng::with_seed(6);
    for _ in 0..5_000 {
        let text = format!(
            "{}e{}",
            rng.i64(..) >> rng.u32(..64),
            rng.i32(-345..310) >> rng.u32(..4)
        );
        let value = exact::parse_decimal(&text).unwrap();
        let double: f64 = text.parse().unwrap();
        assert_eq!(exact::to_f64(&value), double, "{text}");
        let single = Grid::SINGLE.round_rational(&value, Mode::Nearest);
        assert_eq!(single, f64::from(text.parse::<f32>().unwrap()), "{text}");
        assert_eq!(
            Grid::SINGLE.round(double, Mode::Nearest),
            f64::from(double as f32),
            "{text}"
        );
    }
}

#[test]
fn snapping_goes_inward() {
    let snapped = Format::Single.snap(Interval::new(5e-324, f64::INFINITY));
    assert_eq!(
        snapped,
        Interval::new(f32::from_bits(1).into(), f32::MAX.into())
    );
    assert!(Format::Single.snap(Interval::point(0.1)).is_empty());
}
