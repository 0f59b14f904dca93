use super::{Program, Side, Standing};
use crate::interval::Interval;

const INFINITY: f64 = f64::INFINITY;

fn program(bounds: &[(f64, f64)], rows: &[(&[f64], f64, f64)]) -> Program {
    let mut program = Program::default();
    let bounds: Vec<_> = bounds.iter().map(|b| Interval::new(b.0, b.1)).collect();
    program.reset(&bounds);
    for &(factors, lower, upper) in rows {
        let terms: Vec<_> = factors.iter().copied().enumerate().collect();
        program.add_row(&terms, Interval::new(lower, upper));
    }
    program
}

fn assert_encloses(bound: Interval, lower: f64, upper: f64) {
    let near = Interval::new(lower - 1e-8, upper + 1e-8);
    assert!(Interval::new(lower, upper).is_subset(bound), "{bound:?}");
    assert!(bound.is_subset(near), "{bound:?}");
}

#[test]
fn solves_a_square_system() {
    let rows: [(&[f64], _, _); 3] = [
        (&[1.0, 1.0, 1.0], 6.0, 6.0),
        (&[1.0, -1.0, 2.0], 5.0, 5.0),
        (&[3.0, 2.0, -1.0], 4.0, 4.0),
    ];
    let mut program = program(&[(-100.0, 100.0); 3], &rows);
    assert!(program.tighten(0..3, 0.0).is_ok());
    for (&bound, root) in program.bounds().iter().zip([1.0, 2.0, 3.0]) {
        assert_encloses(bound, root, root);
    }
}

#[test]
fn narrows_both_ends_around_a_solution_at_the_centre() {
    let rows: [(&[f64], _, _); 2] = [(&[1.0, 1.0], 5.0, 5.0), (&[-1.0, 1.0], 1.0, 1.0)];
    let mut program = program(&[(-6.0, 10.0), (-97.0, 103.0)], &rows);
    assert!(program.tighten([0], 0.02).is_ok());
    assert_encloses(program.bounds()[0], 2.0, 2.0);
}

#[test]
fn refutes_parallel_planes_even_without_bounds() {
    let rows: [(&[f64], _, _); 2] = [(&[1.0, 1.0], 9.0, 9.0), (&[1.0, 1.0], 8.0, 8.0)];
    for reach in [100.0, INFINITY] {
        assert!(
            program(&[(-reach, reach); 2], &rows)
                .tighten(0..2, 0.0)
                .is_err()
        );
    }
}

#[test]
fn bounds_an_objective_over_half_bounded_columns() {
    let rows: [(&[f64], _, _); 3] = [
        (&[3.0, 1.0, 0.0], 5.0, INFINITY),
        (&[1.0, 7.0, 0.0], 15.0, INFINITY),
        (&[1.0, 1.0, -1.0], 0.0, 0.0),
    ];
    let bounds = [(0.0, INFINITY), (0.0, INFINITY), (-INFINITY, INFINITY)];
    let mut program = program(&bounds, &rows);
    assert!(program.optimise(2, Side::Lower).is_ok());
    assert_encloses(program.bounds()[2], 3.0, INFINITY);
}

#[test]
fn takes_new_rows_and_bounds_between_solves() {
    let mut program = program(&[(0.0, 10.0); 2], &[(&[1.0, -2.0], 0.0, 0.0)]);
    assert!(program.tighten(0..2, 0.0).is_ok());
    assert_encloses(program.bounds()[1], 0.0, 5.0);
    program.add_row(&[(0, 1.0), (1, 1.0)], Interval::new(3.0, INFINITY));
    program.set_bounds(0, Interval::new(0.0, 8.0));
    assert!(program.tighten(0..2, 0.0).is_ok());
    assert_encloses(program.bounds()[1], 1.0, 4.0);
    program.set_bounds(0, Interval::new(0.0, 1.0));
    assert!(program.optimise(1, Side::Lower).is_err());
}

#[test]
fn keeps_a_planted_solution_at_every_scale() {
    let mut random = fastrand::Rng::with_seed(4);
    let mut programs = [Program::default(), Program::sparse()];
    let mut narrowed = 0;
    for round in 0..3000 {
        let program = &mut programs[round % 2];
        let columns = random.usize(1..20);
        let spread = random.choice([0, 0, 10, 60, 480]).unwrap();
        // Small integers times powers of two keep each row's value at the solution exact.
        let units: Vec<_> = (0..columns)
            .map(|_| 2f64.powi(random.i32(-spread..=spread)))
            .collect();
        let whole: Vec<_> = (0..columns)
            .map(|_| f64::from(random.i32(-99..99)))
            .collect();
        let room = |random: &mut fastrand::Rng| match random.u8(..40) {
            0 => INFINITY,
            1..10 => 0.0,
            10..14 => random.f64() * 1e-12,
            _ => random.f64() * 50.0,
        };
        let bounds: Vec<_> = (whole.iter().zip(&units))
            .map(|(x, unit)| {
                Interval::new(
                    (x - room(&mut random)) * unit,
                    (x + room(&mut random)) * unit,
                )
            })
            .collect();
        let standings = [Standing::Basic, Standing::Lower, Standing::Upper];
        let guess: Vec<_> = (0..columns).map(|_| standings[random.usize(..3)]).collect();
        program.reset_from(&bounds, &guess);
        for _ in 0..random.usize(1..20) {
            let unit = 2f64.powi(random.i32(-spread..=spread));
            let factors: Vec<_> = (0..columns).map(|_| f64::from(random.i32(-3..4))).collect();
            let value: f64 = factors.iter().zip(&whole).map(|(a, x)| a * x).sum();
            let terms: Vec<_> = (0..columns)
                .map(|j| (j, factors[j] * unit / units[j]))
                .collect();
            let (below, above) = (room(&mut random), room(&mut random));
            program.add_row_from(
                &terms,
                Interval::new((value - below) * unit, (value + above) * unit),
                standings[random.usize(..3)],
            );
        }
        assert!(program.tighten(0..columns, 0.0).is_ok(), "round {round}");
        for column in 0..columns {
            assert!(program.bounds()[column].contains(whole[column] * units[column]));
        }
        narrowed += usize::from(program.bounds() != bounds);
    }
    assert!(narrowed > 2000, "only {narrowed} programs narrowed");
}

#[test]
fn a_zero_factor_of_an_unbounded_column_refutes_nothing() {
    let mut program = Program::default();
    program.reset(&[Interval::new(0.0, 4.0), Interval::ENTIRE]);
    program.add_row(&[(0, 1.0), (1, 0.0)], Interval::new(1.0, 2.0));
    assert!(program.tighten(0..1, 0.0).is_ok());
    assert!(program.bounds()[0].contains(1.5) && program.bounds()[0].hi() < 2.001);
}

#[test]
fn the_sparse_simplex_reaches_the_bounds_of_the_dense_one() {
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..100 {
        let (columns, mut programs) =
            (random.usize(2..60), [Program::default(), Program::sparse()]);
        programs
            .iter_mut()
            .for_each(|program| program.reset(&vec![Interval::new(-5.0, 9.0); columns]));
        for _ in 0..columns {
            let term = |column| {
                (random.usize(..columns) < 4).then(|| (column, f64::from(random.i32(-3..4))))
            };
            let terms: Vec<_> = (0..columns).filter_map(term).collect();
            let range = Interval::new(-f64::from(random.u8(..2)), f64::from(random.u8(..3)));
            programs
                .iter_mut()
                .for_each(|program| _ = program.add_row(&terms, range));
        }
        for column in 0..columns {
            let [dense, sparse] = programs.each_mut().map(|program| {
                program.optimise(column, Side::Upper).unwrap();
                program.bounds()[column].hi()
            });
            assert!(sparse < dense + 1e-6, "{sparse} {dense}");
        }
    }
}
