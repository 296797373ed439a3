//! A sum or mean of many floats is exact, and one of few is folded from the left.

use itertools::Itertools;

use crate::harness::Folder;

/// `rules` about `v(id, x)` must give these `rows` of `r`, in a run and at the prompt.
#[track_caller]
fn check(ty: &str, rules: &str, rows: &str) {
    let folder = Folder::with(&[("p.scl", &format!("type v(i32, {ty})\n{rules}\nquery r"))]);
    let expected = format!("r: {{{rows}}}\n");
    for ran in [folder.run("run p.scl -w 3"), folder.script("repl p.scl -w 1", "r")] {
        assert_eq!((ran.status, &ran.out), (Some(0), &expected), "{rules}\n{}", ran.err);
    }
}

const SUM: &str = "rel r(s) = s := sum[i](x: v(i, x))";
const MEAN: &str = "rel r(s) = s := avg[i](x: v(i, x))";

#[test]
fn many_equal_floats_have_that_mean_and_their_product_as_sum() {
    let rows = "rel v(i, 20.1) = i in 0..50000";
    for ty in ["f32", "f64"] {
        check(ty, &format!("{rows}\n{MEAN}"), "(20.1)");
    }
    check("f32", &format!("{rows}\n{SUM}"), &format!("({})", (f64::from(20.1f32) * 5e4) as f32));
    check("f64", &format!("{rows}\n{SUM}"), &format!("({})", 20.1 * 5e4));
}

#[test]
fn an_edit_moves_a_group_between_the_fold_and_the_exact_sum() {
    let folded = (0..1000).fold(0f32, |sum, _| sum + 0.1);
    let script =
        format!("rel v(i, 0.1) = i in 0..1000\n{SUM}\nr\n+v(1000, 0.1)\nr\n-v(1000, 0.1)\nr");
    let expected = format!("r: {{({folded})}}\nr: {{(100.1)}}\nr: {{({folded})}}\n");
    Folder::with(&[]).script("repl", &script).check(0, &expected, &[]);
}

#[test]
fn only_the_result_can_overflow_and_opposite_infinities_leave_no_row() {
    let large = "rel v(i, 3.0e38) = i in 0..1000";
    check(
        "f32",
        &format!("{large}\nrel v(i, -3.0e38) = i in 1000..2000\nrel v(-1, 0.5)\n{SUM}"),
        "(0.5)",
    );
    let more = format!("{large}\nrel v(-1, 3.0e38)");
    check("f32", &format!("{more}\n{SUM}"), "(inf)");
    check("f32", &format!("{more}\nrel r(s == 3.0e38) = s := avg[i](x: v(i, x))"), "(true)");
    let infinite = format!("{large}\nrel v(-1, x * -2.0) = v(0, x)");
    check("f32", &format!("{infinite}\n{SUM}"), "(-inf)");
    check("f32", &format!("{infinite}\nrel v(-2, x * 2.0) = v(0, x)\n{SUM}"), "");
}

#[test]
fn a_style_sums_a_long_list_exactly() {
    let style = format!(
        "forall T x {{ all = [{}]\n x.total = sum(all)\n x.mean = average(all) }}",
        ["0.1"; 2000].iter().join(", ")
    );
    let folder =
        Folder::with(&[("a.domain", "type T"), ("a.substance", "T t"), ("a.style", &style)]);
    let ran = folder.run("run a.domain a.substance a.style");
    let has = |field: &str, value: &str| ran.out.contains(&format!("\"{field}\", {value})"));
    assert!(has("total", "200") && has("mean", "0.1"), "{ran:?}");
}
