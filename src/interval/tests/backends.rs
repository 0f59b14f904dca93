//! One suite for every back end: the standard's vectors, and tightness against exact arithmetic.

use crate::interval::{Interval, backend, exact, sample, vectors};

type Binary = fn(Interval, Interval) -> Interval;
type Unary = fn(Interval) -> Interval;

fn check_vectors(add: Binary, mul: Binary, div: Binary, sqr: Unary, sqrt: Unary) {
    for vector in vectors::read() {
        let result = match (vector.operation.as_str(), &vector.operands[..]) {
            ("add", &[x, y]) => add(x, y),
            ("sub", &[x, y]) => add(x, -y),
            ("mul", &[x, y]) => mul(x, y),
            ("div", &[x, y]) => div(x, y),
            ("recip", &[x]) => div(Interval::ONE, x),
            ("sqr", &[x]) => sqr(x),
            ("sqrt", &[x]) => sqrt(x),
            _ => continue,
        };
        assert_eq!(result, vector.expected, "{vector:?}");
    }
}

fn check_tightness(add: Binary, mul: Binary, div: Binary, sqr: Unary, sqrt: Unary) {
    let mut rng = fastrand::Rng::with_seed(1788);
    let value = |x| exact::from_f64(x).unwrap();
    for _ in 0..20_000 {
        let (a, b) = (sample::number(&mut rng), sample::number(&mut rng));
        let (x, y) = (Interval::point(a), Interval::point(b));
        let (p, q) = (value(a), value(b));
        assert_eq!(
            add(x, y),
            Interval::from_rational(&(&p + &q)),
            "{a:e} + {b:e}"
        );
        assert_eq!(
            mul(x, y),
            Interval::from_rational(&(&p * &q)),
            "{a:e} * {b:e}"
        );
        assert_eq!(sqr(x), Interval::from_rational(&p.sqr()), "{a:e} squared");
        if b != 0.0 {
            assert_eq!(
                div(x, y),
                Interval::from_rational(&(&p / &q)),
                "{a:e} / {b:e}"
            );
        }
        let (root, square) = (sqrt(x.abs()), value(a.abs()));
        let (below, above) = (value(root.lo()).sqr(), value(root.hi()).sqr());
        let is_adjacent = below < square && square < above && root.lo().next_up() == root.hi();
        assert!(
            is_adjacent || (below == square && above == square),
            "root of {a:e}"
        );

        let (x, y) = (sample::around(&mut rng, a), sample::around(&mut rng, b));
        assert_eq!((mul(x, y), div(x, y)), (x * y, x / y), "{x:?} and {y:?}");
        assert_eq!(y.scale(a), y * Interval::point(a), "{y:?} scaled by {a:e}");
    }
}

macro_rules! suite {
    ($name:ident, $($module:ident)::+) => {
        #[test]
        fn $name() {
            use $($module)::+::{add, div, mul, sqr, sqrt};
            check_vectors(add, mul, div, sqr, sqrt);
            check_tightness(add, mul, div, sqr, sqrt);
        }
    };
}

suite!(the_chosen_back_end_is_tightest, backend);
suite!(the_portable_back_end_is_tightest, backend::portable);
#[cfg(any(
    target_arch = "aarch64",
    all(target_feature = "avx", target_feature = "fma")
))]
suite!(inari_is_tightest, backend::native);

/// Wide intervals reach the choices of sign that points do not.
#[cfg(target_arch = "x86_64")]
#[test]
fn fused_operations_agree_with_the_portable_ones() {
    use backend::{error_free, portable};
    backend::detect();
    let Some(fused) = backend::fused::Fused::detect() else {
        return eprintln!("skipped: the processor has no FMA");
    };
    let mut rng = fastrand::Rng::with_seed(2);
    let mut side = || {
        let [a, b] = [(); 2].map(|()| match rng.u32(..12) {
            0 => [
                0.0,
                -0.0,
                f64::INFINITY,
                f64::NEG_INFINITY,
                f64::MAX,
                f64::MIN,
            ][rng.usize(..6)],
            1..6 => sample::number(&mut rng),
            _ => rng.f64() * 8.0 - 4.0,
        });
        Interval::new(a.min(b), a.max(b))
    };
    for _ in 0..200_000 {
        let (x, y) = (side(), side());
        let (a, b) = (x.lo(), y.hi());
        let size = y.mid().abs().max(f64::MIN_POSITIVE);
        let (own, other) = (fused.mul_up(a, b), error_free::mul_up(a, b));
        assert!(
            own == other || own.is_nan() && other.is_nan(),
            "{a:e} {b:e}"
        );
        let own = [
            fused.add(x, y),
            fused.mul(x, y),
            fused.div(x, y),
            fused.sqr(x),
            fused.stretch(x, size),
        ];
        assert_eq!(
            own,
            [
                portable::add(x, y),
                portable::mul(x, y),
                portable::div(x, y),
                portable::sqr(x),
                error_free::stretch(x, size)
            ],
            "{x:?} {y:?}"
        );
    }
}
