//! The special functions, against values from mpmath at 50 digits.

use crate::interval::{Function, Interval};

#[test]
fn values_slopes_and_curvatures_are_tight_and_true() {
    #[rustfmt::skip]
    let known = [
        (Function::Erf, -2.25, [-0.9985372834133188, 0.007142319022017983, 0.032140435599080926]),
        (Function::Erf, 0.375, [0.4041169094348223, 0.9803528095459079, -0.7352646071594309]),
        (Function::Erfc, -2.25, [1.9985372834133188, -0.007142319022017983, -0.032140435599080926]),
        (Function::Erfc, 0.375, [0.5958830905651777, -0.9803528095459079, 0.7352646071594309]),
        (Function::Gamma, -2.25, [-1.7428148657282527, -7.247641256859103, -63.91464654244721]),
        (Function::Gamma, 0.375, [2.370436184416601, -6.528178997942551, 37.32557178284301]),
        (Function::Gamma, 40.5, [1.2860502482549915e+47, 4.744117824975987e+47, 1.753275188570429e+48]),
        (Function::Lgamma, -2.25, [0.5555015450206475, 4.158583564657972, 19.37941051186914]),
        (Function::Lgamma, 0.375, [0.8630739822706475, -2.7539990491451394, 8.161777632761508]),
        (Function::Lgamma, 40.5, [108.47307506906539, 3.6889054929332334, 0.02499869820135674]),
        (Function::Digamma, -2.25, [4.158583564657972, 19.37941051186914, 123.89694977406016]),
        (Function::Digamma, 0.375, [-2.7539990491451394, 8.161777632761508, -38.96211849703415]),
        (Function::Digamma, 40.5, [3.6889054929332334, 0.02499869820135674, -0.0006249023793292329]),
        (Function::Trigamma, -2.25, [19.37941051186914, 123.89694977406016, 1558.4550231887144]),
        (Function::Trigamma, 0.375, [8.161777632761508, -38.96211849703415, 305.3540950613543]),
        (Function::Trigamma, 40.5, [0.02499869820135674, -0.0006249023793292329, 3.124023971065594e-05]),
        (Function::Cbrt, -2.25, [-1.3103706971044482, 0.19412899216362198, 0.05751970138181392]),
        (Function::Cbrt, 0.375, [0.7211247851537042, 0.6409998090255148, -1.1395552160453597]),
        (Function::Expm1, -2.25, [-0.8946007754381357, 0.10539922456186433, 0.10539922456186433]),
        (Function::Expm1, 0.375, [0.45499141461820136, 1.4549914146182013, 1.4549914146182013]),
        (Function::Log1p, 0.375, [0.3184537311185346, 0.7272727272727273, -0.5289256198347108]),
        (Function::Log1p, 13.5, [2.6741486494265287, 0.06896551724137931, -0.0047562425683709865]),
        (Function::Log2, 0.375, [-1.415037499278844, 3.847186775703902, -10.259164735210407]),
        (Function::Log2, 13.5, [3.7548875021634687, 0.1068662993251084, -0.007916022172230253]),
        (Function::Log10, 0.375, [-0.42596873227228116, 1.1581186184086716, -3.0883163157564573]),
        (Function::Log10, 13.5, [1.130333768495006, 0.0321699616224631, -0.0023829601201824516]),
    ];
    for (function, x, truths) in known {
        let x = Interval::point(x);
        let value = function.image(x);
        for (found, truth) in [value, function.slope(x), function.curvature(x, value)]
            .into_iter()
            .zip::<[f64; 3]>(truths)
        {
            assert!(
                found.contains(truth) && found.width() <= 1e-11 * truth.abs(),
                "{function:?} {x:?}: {found:?} for {truth}"
            );
        }
        let near = x + Interval::new(-0.05, 0.06);
        let preimage = function.preimage(value, near);
        assert!(
            x.is_subset(preimage) && preimage.width() < 1e-11,
            "{function:?} {x:?}: {preimage:?}"
        );
    }
}

#[test]
fn gamma_keeps_every_point_across_its_poles() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..40_000 {
        let function = [
            Function::Gamma,
            Function::Lgamma,
            Function::Digamma,
            Function::Trigamma,
        ][rng.usize(..4)];
        let t = rng.f64() * 14.0 - 10.0;
        let mut end = |sign: f64| match rng.u8(..4) {
            0 => sign * (sign * t).ceil(),
            _ => t + sign * rng.f64() * [0.01, 0.6, 5.0][rng.usize(..3)],
        };
        let (x, value) = (
            Interval::new(end(-1.0), end(1.0)),
            function.image(Interval::point(t)),
        );
        assert!(
            function.image(x).contains(value.mid()),
            "{function:?} {t} {x:?}"
        );
        assert!(
            function.preimage(value, x).contains(t),
            "{function:?} {t} {x:?}"
        );
    }
    let least = Function::Gamma.image(Interval::new(-1.0, 0.0)).hi();
    assert!(
        (-3.544_643_611_156..-3.544_643_611_154).contains(&least),
        "{least}"
    );
}
