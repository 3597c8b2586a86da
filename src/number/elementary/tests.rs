use super::Elementary::*;
use super::*;

const ALL: [Elementary; 10] = [Sqrt, Exp, Ln, Sin, Cos, Tan, Tanh, Asin, Acos, Atan];

fn number(text: &str) -> Rational {
    text.parse().unwrap()
}

fn nearest(value: f64) -> Result<Rounded, Undefined> {
    Ok(Rounded::Nearest(Rational::from_f64(value).unwrap()))
}

/// `tests/fixtures/matrices/make.py` writes the table, from values with 5,000 bits.
#[test]
fn values_are_those_of_mpmath() {
    let table = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/elementary.txt"));
    assert!(table.lines().count() > 100);
    for line in table.lines() {
        let words: Vec<_> = line.split(' ').collect();
        let function = ALL.into_iter().find(|it| format!("{it:?}").eq_ignore_ascii_case(words[0])).unwrap();
        let expected = f64::from_bits(u64::from_str_radix(words[2], 16).unwrap());
        assert_eq!(function.of(&number(words[1])), nearest(expected), "{line}");
    }
}

#[test]
fn rational_values_are_exact() {
    let roots = [(Sqrt, "9/4", "3/2"), (Sqrt, "0.01", "0.1"), (Sqrt, "1e-800", "1e-400")];
    let others = [(Exp, "0", "1"), (Cos, "0", "1"), (Ln, "1", "0"), (Acos, "1", "0")];
    let zeros = [Sqrt, Sin, Tan, Tanh, Asin, Atan].map(|function| (function, "0", "0"));
    for (function, x, value) in roots.into_iter().chain(others).chain(zeros) {
        assert_eq!(function.of(&number(x)), Ok(Rounded::Exact(number(value))), "{function:?} {x}");
    }
}

#[test]
fn a_root_beside_the_middle_of_two_doubles_is_rounded_to_its_side() {
    let middle = Rational::ONE + Rational::power_of_two(-53);
    let nudge = Rational::power_of_two(-1001);
    assert_eq!(Sqrt.of(&(&middle * &middle + &nudge)), nearest(1f64.next_up()));
    assert_eq!(Sqrt.of(&(&middle * &middle - &nudge)), nearest(1.0));
}

#[test]
fn pi_is_the_nearest_double() {
    assert_eq!(Some(pi()), Rational::from_f64(std::f64::consts::PI));
    assert_eq!(Acos.of(&number("-1")), Ok(Rounded::Nearest(pi())));
}

#[test]
fn arguments_outside_the_domain_or_the_range_are_refused() {
    for (function, x) in
        [(Sqrt, "-1e-9"), (Ln, "0"), (Ln, "-1"), (Asin, "1.000000000000000001"), (Acos, "-2")]
    {
        assert_eq!(function.of(&number(x)), Err(Undefined::OutsideDomain), "{function:?} {x}");
    }
    for (function, x) in
        [(Exp, "710"), (Exp, "-709"), (Exp, "1e1000"), (Sin, "1e-400"), (Sqrt, "2e700"), (Cos, "1e5000")]
    {
        assert_eq!(function.of(&number(x)), Err(Undefined::OutOfRange), "{function:?} {x}");
    }
}
