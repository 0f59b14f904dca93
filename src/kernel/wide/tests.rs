use fastrand::Rng;
use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use super::arithmetic::Wide;
use super::functions::Elementary;
use super::program::halves;
use super::{Sheaf, WideReviser};
use crate::interval::sample::{around, number};
use crate::interval::{Function, Interval, exact};
use crate::ir::random::{self, Operators};
use crate::kernel::Reviser;
use crate::linalg::lanes::{WIDTH, greater, lesser};

/// Runs the body at each width of vector that the processor has, and lists what it gave.
macro_rules! at_each_width {
    ($simd:ident => $body:expr) => {{
        let mut results = vec![dispatch!(Level::new(), $simd => $body)];
        #[cfg(target_arch = "x86_64")]
        {
            results.extend(Level::new().as_avx2().map(|$simd| $body));
            results.extend(Level::new().as_sse4_2().map(|$simd| $body));
            results.extend(Level::new().as_sse2().map(|$simd| $body));
        }
        results
    }};
}

#[test]
fn a_nan_never_replaces_a_bound_and_is_never_replaced() {
    fn holds<S: Simd>(simd: S) -> bool {
        let [one, nan] = std::hint::black_box([1.0, f64::NAN]).map(|x| f64x8::splat(simd, x));
        [lesser::<S>, greater].iter().all(|pick| {
            pick(one, nan).to_array() == [1.0; WIDTH]
                && pick(nan, one).to_array().iter().all(|x| x.is_nan())
        })
    }
    assert!(!at_each_width!(simd => holds(simd)).contains(&false));
}

/// Each operation, forward and backward, on intervals around two numbers and around its true result.
fn keeps_the_true_result<S: Simd>(simd: S, rng: &mut Rng) {
    let (a, b) = (number(rng), number(rng));
    let (p, q) = (exact::from_f64(a).unwrap(), exact::from_f64(b).unwrap());
    let mut widened = |x: Interval| match rng.bool() {
        true => Wide::splat(simd, halves(x)),
        false => Wide::splat(simd, halves(x.hull(around(rng, x.mid())))),
    };
    let (x, y) = (widened(Interval::point(a)), widened(Interval::point(b)));
    let degree = 3 + 2 * (a.to_bits() % 4) as u32;
    let [product, square, power] = [
        &p * &q,
        p.sqr(),
        (1..degree).fold(p.clone(), |power, _| power * &p),
    ]
    .map(|value| Interval::from_rational(&value));
    for (name, found, truth) in [
        ("product", x.multiply(y), product),
        ("square", x.square(), square),
        ("power", x.odd_power(degree), power),
        ("factor", x.factor(widened(product), y), Interval::point(a)),
        (
            "quotient",
            Wide::entire(simd).factor(widened(product), y),
            Interval::point(a),
        ),
        ("root", x.square_root(widened(square)), Interval::point(a)),
        (
            "odd root",
            widened(power).odd_root(degree),
            Interval::point(a),
        ),
    ] {
        let found = Wide::entire(simd).meet(found);
        let found = Interval::new(-found.minus[0], found.plus[0]);
        assert!(
            truth.is_subset(found),
            "{name} of {a:e} and {b:e}: {found:?}"
        );
    }
}

#[test]
fn every_operation_keeps_its_true_result() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..30_000 {
        dispatch!(Level::new(), simd => keeps_the_true_result(simd, &mut rng));
    }
}

/// Narrow arguments show the error of a series, and wide ones its turns.
fn keeps_a_functions_value<S: Simd>(simd: S, rng: &mut Rng) {
    let function = [Function::Exp, Function::Log, Function::Sin, Function::Cos][rng.usize(..4)];
    let elementary = Elementary::of(function).unwrap();
    let t = match rng.u8(..4) {
        0 => number(rng),
        1 => f64::from(rng.i32(-40..40)) * std::f64::consts::FRAC_PI_6 + (rng.f64() - 0.5).powi(31),
        _ => (rng.f64() - 0.5) * [1.0, 14.0, 1600.0][rng.usize(..3)],
    };
    let (point, value) = (Interval::point(t), function.image(Interval::point(t)));
    if value.is_empty() {
        return;
    }
    let mut widened = |x: Interval| {
        let mut reach =
            || [0.0, 0.0, 1e-9, 0.4, 3.0, 7.0, f64::INFINITY][rng.usize(..7)] * (1.0 - rng.f64());
        x + Interval::new(-reach(), reach())
    };
    let (x, z) = (
        widened(point),
        widened(value).meet(function.image(Interval::ENTIRE)),
    );
    let [wide_x, wide_z] = [x, z].map(|side| Wide::splat(simd, halves(side)));
    let [image, preimage] = [
        elementary.image(wide_x),
        elementary.preimage(wide_z, wide_x),
    ]
    .map(|found| {
        let found = Wide::entire(simd).meet(found);
        Interval::new(-found.minus[0], found.plus[0])
    });
    let truth = function.image(x);
    // Far out, the scalar image of a wave is the coarser of the two, so points stand in for it.
    let points = (0..=16)
        .map(|step| x.lo() + x.width() * f64::from(step) / 16.0)
        .chain([t, x.hi()]);
    for at in points.filter(|&at| at.is_finite() && x.contains(at)) {
        assert!(
            function.image(Interval::point(at)).is_subset(image),
            "{function:?} {at:e} {x:?}: {image:?}"
        );
    }
    assert!(
        truth.is_subset(image) || x.mag() > 1e6,
        "{function:?} {x:?}: {image:?}"
    );
    assert!(
        preimage.contains(t),
        "{function:?} {t:e} {x:?} {z:?}: {preimage:?}"
    );
    if x.mag() < 100.0 && x.mig() > 1e-9 && function.is_defined_on(x) {
        let blur = Interval::new(-1e-10, 1e-10).scale(1.0 + truth.mag());
        assert!(
            image.is_subset(truth + blur),
            "{function:?} {x:?}: {image:?}"
        );
    }
}

#[test]
fn elementary_functions_keep_their_values_and_are_tight() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..400_000 {
        dispatch!(Level::new(), simd => keeps_a_functions_value(simd, &mut rng));
    }
}

fn revised<S: Simd>(simd: S, mut sheaf: Sheaf, reviser: &WideReviser) -> Vec<[Interval; 3]> {
    sheaf.revise(simd, reviser);
    let is_alive = |lane: &usize| sheaf.alive >> lane & 1 != 0;
    (0..WIDTH)
        .filter(is_alive)
        .map(|lane| [0, 1, 2].map(|index| sheaf.get(index, lane)))
        .collect()
}

#[test]
fn a_revise_keeps_a_planted_solution_and_is_the_same_at_every_width() {
    let (mut rng, mut shrunk) = (Rng::with_seed(2), 0);
    for round in 0..6000 {
        let operators = [Operators::All, Operators::Polynomial][round % 2];
        let size =
            |_| f64::from(rng.i32(-24..25)) * 2f64.powi([-3, -3, -3, 30, -50, 170][rng.usize(..6)]);
        let point: Vec<f64> = (0..3).map(size).collect();
        let problem = random::planted_at(&mut rng, &point, 1, operators);
        let constraint = problem.constraints[problem.constraints.len() - 1];
        let Some(reviser) = WideReviser::new(
            &Reviser::thorough(&problem.dag, constraint, &|_| false, false),
            3,
        ) else {
            continue;
        };
        let mut sheaf = Sheaf::default();
        sheaf.reset(&[Interval::ENTIRE; 3], reviser.room());
        for lane in 0..WIDTH {
            for (index, side) in random::box_around(&mut rng, &point).into_iter().enumerate() {
                sheaf.set(
                    index,
                    lane,
                    if rng.u8(..4) == 0 {
                        around(&mut rng, point[index])
                    } else {
                        side
                    },
                );
            }
        }
        let results = at_each_width!(simd => revised(simd, sheaf.clone(), &reviser));
        assert!(
            results.iter().all(|other| *other == results[0]),
            "round {round}"
        );
        let kept = results[0]
            .iter()
            .filter(|sides| random::holds_point(*sides, &point));
        assert_eq!(kept.count(), WIDTH, "round {round}");
        shrunk += usize::from((0..3).any(|index| results[0][0][index] != sheaf.get(index, 0)));
    }
    assert!(shrunk > 1500, "{shrunk}");
}
