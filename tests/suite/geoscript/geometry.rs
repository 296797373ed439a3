//! Verdicts on one figure: a right triangle with sides 3, 4 and 5, and the rectangle that it halves.

use itertools::Itertools;
use tidelog::{Options, Session};

use super::program;

const FIGURE: &str = "
    @language: { @complex_numbers: on }
    let ABC = triangle();
    let D, Z = Point();
    let M = mid(AB);
    let round = circumcircle(ABC);
    let two = 1 + 1;
    let UV = &(Z, mid(M, B));
";

const POINTS: [&str; 4] = [r#""A", 0, 0"#, r#""B", 4, 0"#, r#""C", 0, 3"#, r#""D", 4, 3"#];

/// Each of the `rules` must be in `relation`, or in neither if there is none.
fn check(rules: &str, relation: Option<&str>) {
    let (mut session, _) =
        Session::start(&program(&format!("{FIGURE}{rules}")), &Options::default()).unwrap();
    let points = POINTS.map(|it| format!("point({it})"));
    session.edit(|edit| points.iter().try_for_each(|it| edit.insert_atom(it))).unwrap();
    let rows =
        |name| session.rows(name).unwrap().iter().map(|it| it.iter().join(" ")).collect_vec();
    let all = rows("geo_rule");
    assert!(all.len() >= rules.matches(';').count());
    for name in ["geo_holds", "geo_violated"] {
        let found = rows(name);
        let wrong = all.iter().filter(|it| found.contains(it) != (relation == Some(name)));
        assert_eq!(wrong.collect_vec(), [""; 0], "{name}");
    }
}

#[test]
fn true_rules_hold() {
    let rules = "
        BC, AM, AV = 5, two, 3;  AB * AC = 2 * area(ABC) = area(ABDC);  (AB ^ 2 + AC ^ 2) ^ (1/2) = BC;
        AB ^ -1 * AC = 0.75;  mid(AB, AC, 5) = 4;  mid(ABDC), mid(A, D) = round.centre();
        dst(A, BC), dst(BC, A) = 2.4;  len(segment(BC)) = dst(5) = Dst(B, C);  AB <= 4 <= AB < 4.001;
        radius((round, incircle(ABC), excircle(BAC), circle(2, A))) = 2.5, 1, 6, 2;
        incenter(ABC) = to_point(1 + i);  orthocentre(ABC) = A;  circum_center(B, C, D) = mid(BC);
        intersection(AD, BC) = mid(BC);  intersection(round, BD) = B;  intersection(DC, round) = C;
        intersection(circle(A, 3), CD) = C;  intersection(circle(A, 3), circle(B, 5)).y() = -3;
        intersection(circle(A, 2), circle(B, 2)) = M;  to_point(7 + 7 * i) on bisector(BAC);
        mid(CD) on bisector(AB), bisector(AMB), perpendicular(M, AB), parallel_through(AC, M);
        angle(BAC), angle(AB, AC) = deg(90);  angle(AB, BA) = angle(AMB) = rad(3.14159265);
        deg(angle(BAC)) = 90;  angle(ABC) = asin(0.6), acos(0.8), atan(0.75), acot(4 / 3), asec(1.25), acsc(5 / 3);
        sin(angle(ABC)), cos(angle(ABC)), tan(angle(ABC)) = 0.6, 0.8, 0.75;
        cot(deg(45)), sec(deg(60)), csc(deg(30)) = 1, 2, 2;  (-4) ^ (1/2) = 2 * i;  i ^ 2 = -1;
        vec(BC) = conjugate(-4 - 3 * i);  re(vector(B, C)), im(to_complex(D)) = -4, 3;
        rotate(A, deg(90), 0.75).t(B) = C;  homothety(B, 2).t(M) = A;  translate(vec(AB)).t(C) = D;
        reflect(bisector(AB)).compose(reflect(bisector(AC))).t(A) = D;  D on translate(4).t(AC);
        transform(homothety(A, -2), round).radius() = 5;  A, M, B on segment(AB);  B !on segment(AM);
        AMVB, BMA, AB on AB;  ABDC, DBAC, AB on round;  CD !on AB;  A != B;  AB !< 4;
    ";
    check(rules, Some("geo_holds"));
}

#[test]
fn false_rules_are_violated() {
    let rules = "
        AB < 4;  AB > 4.000001;  AB = 4.001;  A = B;  AB != 4;  vec(AD) = 4;  B on segment(AM);
        ABM, AMC on AB;  ADBC, ABM on round;  AC !on AB;  AM !on round;  C on segment(AA);
    ";
    check(rules, Some("geo_violated"));
}

#[test]
fn a_rule_that_needs_an_unknown_value_has_no_verdict() {
    let rules = "
        AZ, AU, AY, nothing, real(), circle().radius(), (0 * AZ), AZ ^ 0 > 1;  Z != A;  Point() = A;
        intersection(AB, CD), circumcenter(AMB), incenter(AMB), intersection(circle(A, 1), CD) != A;
        intersection(round, round) = A;  C on AA, line(A, A), circle(A, -1), bisector(AAB);  C !on AA;
        1 / 0, AB / (AM - MB), 1 / (1 / 0) > 0;  tan(deg(90)) > 0;  asin(2), angle(AAB) > 0;
        mid(nothing, A) on nothing;  ZA !on CD;
    ";
    check(rules, None);
}
