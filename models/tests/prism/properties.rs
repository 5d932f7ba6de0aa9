//! Each kind of property against its closed form.

use erlangen_models::prism::{Checker, Error, Subject};
use erlangen_solvers::ctmc::Options;

use super::{assert_values, build, try_answers};

/// From 0 the chain loops at rate 1, goes to 1 at rate 2 and to 3 at rate 1. From 1 it goes to 2.
const FORK: &str = "ctmc
    module fork
        s : [0..3];
        [wait] s=0 -> 1 : true;
        [] s=0 -> 2 : (s'=1) + 1 : (s'=3);
        [finish] s=1 -> 5 : (s'=2);
    endmodule
    label \"end\" = s>=2;
    rewards \"time\" s<2 : 1; endrewards
    rewards \"events\" [wait] true : 10; [] true : 1; [finish] s=1 : -4; s=0 : 100; endrewards";

const FLIP: &str = "ctmc module flip on : bool; [up] !on -> 1 : (on'=true); [] on -> 3 : (on'=false); endmodule
    rewards on : 8; [up] true : 2; endrewards";

fn exp(exponent: f64) -> f64 {
    exponent.exp()
}

#[test]
fn until_and_eventually_take_every_form_of_bound() {
    let first_jump = |from: f64, to: f64| 2.0 / 3.0 * (exp(-3.0 * from) - exp(-3.0 * to));
    let in_one = |time: f64| exp(-3.0 * time) - exp(-5.0 * time);
    assert_values(
        FORK,
        &[
            ("P=? [ F s=2 ]", 2.0 / 3.0),
            ("P=? [ s=0 U s=2 ]", 0.0),
            ("P=? [ F<=0.5 s=1 ]", first_jump(0.0, 0.5)),
            ("const double t = 0.25; Pmax=? [ F<t*2 (s=1) ]", first_jump(0.0, 0.5)),
            ("P=? [ s=0 U[0.5,2] s=1 ]", first_jump(0.5, 2.0)),
            ("P=? [ s=0 U>=0.5 s=1 ]", first_jump(0.5, f64::INFINITY)),
            ("P=? [ F>0.5 s=1 ]", in_one(0.5) + first_jump(0.5, f64::INFINITY)),
            ("P=? [ F=0.5 s=1 ]", in_one(0.5)),
            ("P=? [ F[0.5,0.5] s=1 ]", in_one(0.5)),
            ("P=? [ F<0 s=0 ]", 0.0),
            ("P=? [ false U>=0 s=0 ]", 1.0),
            ("P=? [ false U>0 s=0 ]", 0.0),
        ],
    );
}

#[test]
fn always_keeps_tiny_probabilities() {
    assert_values(
        FORK,
        &[
            ("P=? [ G s!=3 ]", 2.0 / 3.0),
            ("P=? [ G<=30 s=0 ]", exp(-90.0)),
            ("P=? [ G[1,2] \"init\" ]", exp(-6.0)),
            ("P=? [ G>=1 s=3 ]", (1.0 - exp(-3.0)) / 3.0),
        ],
    );
}

#[test]
fn next_counts_a_loop_as_a_jump() {
    assert_values(
        FORK,
        &[
            ("P=? [ X s=0 ]", 0.25),
            ("P=? [ X s=2 ]", 0.0),
            ("P=? [ X<=1e-20 s=1 ]", 2e-20),
            ("P=? [ X[1,2] s>0 ]", 0.75 * (exp(-4.0) - exp(-8.0))),
            ("P=? [ X>=1 \"deadlock\" ]", 0.25 * exp(-4.0)),
        ],
    );
    assert_values("ctmc module m x : bool; endmodule", &[("P=? [ X !x ]", 1.0)]);
}

#[test]
fn rewards_in_states_and_on_transitions() {
    assert_values(
        FORK,
        &[
            ("R=? [ F \"end\" ]", 1.0 / 3.0 + 2.0 / 15.0),
            ("T=? [ F \"end\" ]", 1.0 / 3.0 + 2.0 / 15.0),
            ("R{\"events\"}=? [ F \"end\" ]", 113.0 / 3.0 - 8.0 / 3.0),
            ("R{2}=? [ I=1 ]", 100.0 * exp(-3.0)),
            ("R{\"time\"}=? [ F s=2 ]", f64::INFINITY),
        ],
    );
    let time_on = 0.25 * (2.0 - (1.0 - exp(-8.0)) / 4.0);
    assert_values(FLIP, &[("R=? [ S ]", 3.5), ("R=? [ C<=2 ]", 8.0 * time_on + 2.0 * (2.0 - time_on))]);
}

#[test]
fn a_file_has_names_definitions_arithmetic_and_comparisons() {
    let text = "// A comment
        const double least; label \"off\" = !on; formula twice = 2*least;
        \"on\": S=? [ on ]
        \"odds\" : \"on\" / S=? [ \"off\" ];
        S>least [ on ]; S>=twice [ on ]
        P>=1 [ F on ] & S>=1 [ on | !on ] & !P>0 [ G on ]";
    let answers = try_answers(FLIP, "least=0.2", text).unwrap();
    assert_eq!((answers[1].name.as_deref(), answers[1].property.as_str()), (Some("odds"), "\"on\" / S=? [ \"off\" ]"));
    assert!((answers[1].quantity.value - 1.0 / 3.0).abs() <= answers[1].quantity.error);
    let truths: Vec<_> = answers.iter().filter(|answer| answer.boolean).map(|answer| answer.quantity.value).collect();
    assert_eq!(truths, [1.0, 0.0, 1.0]);
}

#[test]
fn what_is_not_known_does_not_pass_for_an_answer() {
    assert!(matches!(try_answers(FLIP, "", "S>=0.25 [ on ]"), Err(Error::Undecided { .. })));
    assert!(try_answers(FLIP, "", "1 - P=? [ F<=50 on ]").unwrap()[0].quantity.relative_error() > 1.0);

    let queue = "ctmc module q n : [0..401]; [] n<400 -> 1 : (n'=n+1); [] n>0 -> 10 : (n'=n-1); endmodule";
    let answers = try_answers(queue, "", "S=? [ n=400 ]; S=? [ n=401 ]; S=? [ n=200 ]; P=? [ F=1 n=401 ]").unwrap();
    assert_eq!(
        answers.iter().map(|answer| answer.quantity.underflowed).collect::<Vec<_>>(),
        [true, false, false, false]
    );
    assert!((answers[2].quantity.value / 9e-201 - 1.0).abs() < 1e-9);
}

#[test]
fn operator_letters_can_be_variables() {
    let model = "ctmc module sir S : [0..1] init 1; I : [0..1]; R : [0..1];
        [] S>0 -> 2 : (S'=0) & (I'=1); [] I>0 -> 1 : (I'=0) & (R'=1); endmodule";
    assert_values(model, &[("P=? [ S>0 U[0,1] I=1 & R<1 ]", 1.0 - exp(-2.0)), ("S=? [ R>0 ]", 1.0)]);
}

#[test]
fn the_summary_has_every_variable_label_and_reward() {
    let (chain, options) = (build(FORK), Options::default());
    let checker = Checker::new(&chain, &options);
    let means = checker.long_run_means().unwrap();
    let names: Vec<_> = means.iter().map(|mean| (mean.subject, mean.name.as_str())).collect();
    assert_eq!(
        names,
        [(Subject::Variable, "s"), (Subject::Label, "end"), (Subject::Reward, "time"), (Subject::Reward, "events")]
    );
    assert!((means[0].quantity.value - 7.0 / 3.0).abs() < 1e-9);
    assert_eq!((means[2].quantity.value, means[2].quantity.underflowed), (0.0, false));
    let class = checker.closed_classes().iter().position(|class| class == &[3]).unwrap();
    assert!((checker.class_probabilities().unwrap()[class].value - 1.0 / 3.0).abs() < 1e-9);
}
