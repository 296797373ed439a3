//! Reading and writing floats as the C library does.

use tidelog_engine::{Type, Value};

/// The longest float that `text` starts with, as `strtod` reads it, and the rest of the text. There is none if
/// it is NaN or too large for `ty`.
pub fn read_float(text: &str, ty: Type) -> Option<(Value, &str)> {
    let text = text.trim_ascii_start();
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (bytes, sign) = (unsigned.as_bytes(), text.len() - unsigned.len());
    let starts_with = |word: &str| {
        bytes.get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word.as_bytes()))
    };
    let digits =
        |from: usize| from + bytes[from..].iter().take_while(|it| it.is_ascii_digit()).count();
    let infinity = ["infinity", "inf"].into_iter().find(|it| starts_with(it));
    let mut end = infinity.map_or_else(|| digits(0), str::len);
    if infinity.is_none() {
        end = if bytes.get(end) == Some(&b'.') { digits(end + 1) } else { end };
        if let [b'e' | b'E', rest @ ..] = &bytes[end..] {
            let start = end + 1 + usize::from(matches!(rest, [b'+' | b'-', ..]));
            end = if digits(start) > start { digits(start) } else { end };
        }
    }
    let (number, rest) = text.split_at(sign + end);
    let value = if ty == Type::F32 {
        Value::f32(number.parse().ok()?)
    } else {
        Value::f64(number.parse().ok()?)
    }?;
    (infinity.is_some() || value.as_f64()?.is_finite()).then_some((value, rest))
}

/// `number` as `%.*g` writes it with so many significant `digits`.
pub fn general_form(number: f64, digits: usize) -> String {
    let scientific = format!("{number:.*e}", digits - 1);
    let Some((mantissa, exponent)) = scientific
        .split_once('e')
        .and_then(|(it, exponent)| Some((it, exponent.parse::<i32>().ok()?)))
    else {
        return scientific;
    };
    let trimmed = |text: &str| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }
            .to_owned()
    };
    if (-4..digits as i32).contains(&exponent) {
        trimmed(&format!("{number:.*}", (digits as i32 - 1 - exponent) as usize))
    } else {
        format!("{}e{exponent:+03}", trimmed(mantissa))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_are_written_as_printf_writes_them() {
        let numbers = [0.1, 3.0, 1_234_567_890.0, 0.00001, f32::INFINITY, -0.000_125, 0.0];
        let expected =
            ["0.100000001", "3", "1.23456794e+09", "9.99999975e-06", "inf", "-0.000125000006", "0"];
        assert_eq!(numbers.map(|it| general_form(it.into(), 9)), expected);
    }

    #[test]
    fn the_longest_float_is_read() {
        let read =
            |text| read_float(text, Type::F32).map(|(value, rest)| (value.as_f64().unwrap(), rest));
        assert_eq!(
            [" .5x", "1e3", "-Inf,", "2e+"].map(read),
            [(0.5, "x"), (1e3, ""), (f64::NEG_INFINITY, ","), (2.0, "e+")].map(Some)
        );
        assert_eq!(["", ".", "nan", "1e99", "-e1"].map(read), [None; 5]);
    }
}
