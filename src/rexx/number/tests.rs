use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};

use super::*;

fn number() -> impl Strategy<Value = String> {
    prop_oneof![
        "-?[1-9][0-9]{0,3}",
        "-?[1-9][0-9]{5,17}",
        "-?[0-9]{0,4}\\.[0-9]{1,8}",
        "-?(9{1,12}|10{1,12}|0)(\\.[059]{1,4})?",
        "-?(0|[1-9][0-9]{0,8})\\.[0-9]{1,12}",
        "-?[0-9]{1,25}\\.[0-9]{0,25}E[-+][0-9]{1,2}",
    ]
}

fn whole() -> impl Strategy<Value = String> {
    prop_oneof!["-?[0-9]{1,3}", "-?[0-9]{15,45}", "9{17,42}", "10{17,42}[01]", "-?922337203685477580[789]"]
}

fn numeric() -> impl Strategy<Value = Numeric> {
    (prop_oneof![Just(9), 1..45u32], prop_oneof![Just(Form::Scientific), Just(Form::Engineering)])
        .prop_map(|(digits, form)| Numeric::new(digits, 0, form))
}

fn spelled(result: Result<Value, Refusal>) -> Result<Vec<u8>, Refusal> {
    result.map(|value| value.to_vec())
}

proptest! {
    #![proptest_config(Config { cases: 3000, rng_seed: RngSeed::Fixed(1995), failure_persistence: None, ..Config::default() })]

    #[test]
    fn long_whole_numbers_take_their_short_cuts_exactly(left in whole(), right in whole(), digits in 18..70u32, fuzz in 0..3u32) {
        let (numeric, ample) = (Numeric::new(digits, fuzz, Form::Scientific), Numeric::new(99, 0, Form::Scientific));
        let forms = |text: &str| {
            let computed = ample.apply_with::<BigUint>(Arithmetic::Add, &text.into(), &Value::Int(0)).unwrap();
            [Value::from(text), computed]
        };
        let (lefts, rights) = (forms(&left), forms(&right));
        for (a, b) in lefts.iter().flat_map(|a| rights.iter().map(move |b| (a, b))) {
            for operation in Arithmetic::ALL {
                if let Some(quick) = numeric.apply_to_wholes(operation, a, b, &Default::default()) {
                    prop_assert_eq!(Ok(quick.to_vec()), spelled(numeric.apply_with::<BigUint>(operation, a, b)), "{:?}", operation);
                }
            }
            if let Some(quick) = numeric.compare_wholes(a, b) {
                prop_assert_eq!(Ok(quick), numeric.compare_with::<BigUint>(a, b));
            }
        }
    }

    #[test]
    fn every_path_gives_the_same_string(left in number(), right in number(), numeric in numeric()) {
        let (left_text, right_text) = (Value::from(left.as_str()), Value::from(right.as_str()));
        let (left, right) = (Value::constant(left.as_bytes()), Value::constant(right.as_bytes()));
        for operation in Arithmetic::ALL {
            let long = spelled(numeric.apply_with::<BigUint>(operation, &left_text, &right_text));
            let narrow = spelled(numeric.apply_with::<u64>(operation, &left, &right));
            let wide = spelled(numeric.apply_with::<u128>(operation, &left, &right));
            for small in [narrow, wide].into_iter().filter(|small| *small != Err(Refusal::TooWide)) {
                prop_assert_eq!(&small, &long, "{:?}", operation);
            }
            for (left, right) in [(&left, &right), (&left_text, &right_text)] {
                let operands = Small::of(left).zip(Small::of(right));
                if let Some(small) = operands.and_then(|(left, right)| numeric.apply_small(operation, left, right)) {
                    prop_assert_eq!(&Ok(Value::from(small).to_vec()), &long, "{:?}", operation);
                }
            }
            if let (&Value::Int(left), &Value::Int(right)) = (&left, &right)
                && let Some(exact) = numeric.exact(operation, left, right)
            {
                prop_assert_eq!(&Ok(exact.to_string().into_bytes()), &long, "{:?}", operation);
            }
        }
        let plus_zero = numeric.apply_with::<BigUint>(Arithmetic::Add, &left_text, &Value::Int(0));
        prop_assert_eq!(Ok(numeric.normalized(&left).unwrap().to_vec()), spelled(plus_zero));
        let difference = numeric.apply_with::<BigUint>(Arithmetic::Subtract, &left_text, &right_text).unwrap();
        prop_assert_eq!(numeric.compare(&left, &right).unwrap(), Some(numeric.long(&difference).unwrap().sign()));
    }

    #[test]
    fn small_decimals_follow_the_rules_of_each_level(left in number(), right in number(), digits in 1..21u32) {
        let (left, right) = (Value::constant(left.as_bytes()), Value::constant(right.as_bytes()));
        for level in [Level::Classic, Level::Imc, Level::Standard] {
            let numeric = Numeric::new(digits, 0, Form::Scientific).at_level(level);
            for operation in Arithmetic::ALL {
                let operands = Small::of(&left).zip(Small::of(&right));
                if let Some(small) = operands.and_then(|(left, right)| numeric.apply_small(operation, left, right)) {
                    let long = spelled(numeric.apply_with::<BigUint>(operation, &left, &right));
                    prop_assert_eq!(Ok(Value::from(small).to_vec()), long, "{:?} {:?}", level, operation);
                }
            }
        }
    }

    #[test]
    fn an_exact_power_is_what_the_general_way_gives(base in "-?[0-9]{1,3}(\\.[0-9]{1,3})?", power in 1..12i64, numeric in numeric()) {
        let base = Value::constant(base.as_bytes());
        if let Some(exact) = numeric.exact_power(Small::of(&base), Some(power)) {
            let general = numeric.power(&base, &Value::Int(power), &mut |_| true).unwrap();
            prop_assert_eq!(Value::from(exact).to_vec(), general.to_vec());
        }
    }

    #[test]
    fn near_numbers_compare_alike_on_every_path(left in number(), step in "-?0\\.0{0,12}[1459]", digits in 1..20u32, fuzz in 0..3u32) {
        let left = Value::constant(left.as_bytes());
        let right = Numeric::new(18, 0, Form::Scientific).apply(Arithmetic::Add, &left, &step.into()).unwrap();
        let numeric = Numeric::new(digits, fuzz.min(digits - 1), Form::Scientific);
        prop_assert_eq!(numeric.compare(&left, &right).unwrap(), numeric.compare_with::<BigUint>(&left, &right).ok());
    }

    #[test]
    fn a_result_behaves_like_its_text(left in number(), right in number(), third in number(), numeric in numeric()) {
        let (left, right, third) = (Value::from(left), Value::from(right), Value::from(third));
        for first in Arithmetic::ALL {
            let Ok(held) = numeric.apply(first, &left, &right) else { continue };
            let text = Value::from(held.to_vec());
            for second in [Arithmetic::Add, Arithmetic::Multiply] {
                let next = |value| spelled(numeric.apply_with::<BigUint>(second, value, &third));
                prop_assert_eq!(next(&held), next(&text));
            }
        }
    }
}

#[test]
fn lengths_are_exact_around_powers_of_ten() {
    for places in 1..400 {
        let power = BigUint::from(1u8).shifted_up(places).unwrap();
        assert_eq!(((&power - 1u8).length(), power.length()), (places, places + 1));
        if let Some(power) = u64::from_long(&power) {
            assert_eq!(((power - 1).length(), power.length()), (places, places + 1));
        }
    }
    assert_eq!((0u64.length(), u64::MAX.length(), u128::MAX.length()), (0, 20, 39));
}

fn apply(left: &str, operation: Arithmetic, right: &str) -> Vec<u8> {
    Numeric::default().apply(operation, &left.into(), &right.into()).unwrap().to_vec()
}

#[test]
fn an_operand_far_below_the_other_leaves_it_as_it_is() {
    assert_eq!(apply("1E+999999999", Arithmetic::Add, "1E-999999999"), b"1E+999999999");
    assert_eq!(apply("1E-20", Arithmetic::Subtract, "1.5"), b"-1.5");
}

#[test]
fn a_power_may_have_more_than_nine_digits_when_the_precision_allows() {
    let power = |digits| {
        Numeric::new(digits, 0, Form::Scientific).power(&"-1".into(), &"12345678901".into(), &mut |_| true)
    };
    assert_eq!(power(20).unwrap().to_vec(), b"-1");
    assert!(power(9).is_err());
}
