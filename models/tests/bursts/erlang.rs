//! Erlang's and Engset's formulas against their recursions.

use erlangen_models::loss::erlang::Formula;

use crate::assert_close;

#[test]
fn erlang_b_and_c_follow_the_recursion_on_servers() {
    for load in [1e-3, 0.7, 5.0, 31.5, 32.0, 58.6, 400.0, 2500.0, 1e6] {
        let mut lost = 1.0;
        for servers in 1..3000 {
            let count = f64::from(servers);
            let waits = if count > load { 1.0 / (1.0 + (count - load) / (load * lost)) } else { 1.0 };
            lost = load * lost / (count + load * lost);
            if lost > 1e-300 {
                assert_close(Formula::B.blocking(servers, load).unwrap(), lost, 1e-12);
                assert_close(Formula::B.carried(servers, load).unwrap(), load * (1.0 - lost), 1e-9);
                assert_close(Formula::C.blocking(servers, load).unwrap(), waits, 1e-11);
            }
        }
    }
}

#[test]
fn engset_is_a_truncated_binomial_law() {
    // Four sources, each offering 1 while idle: the weights are 1, 4, 6, and 1, 3, 3 as a call sees them.
    let engset = Formula::Engset { sources: 4 };
    assert_close(engset.blocking(2, 2.0).unwrap(), 3.0 / 7.0, 1e-15);
    assert_close(engset.carried(2, 2.0).unwrap(), 16.0 / 11.0, 1e-15);
    assert_eq!(engset.blocking(4, 2.0).unwrap(), 0.0);
    let crowd = Formula::Engset { sources: 4_000_000_000 };
    assert_close(crowd.blocking(20, 10.0).unwrap(), Formula::B.blocking(20, 10.0).unwrap(), 1e-6);
}

#[test]
fn the_inverses_undo_the_formulas() {
    for formula in [Formula::B, Formula::C, Formula::Engset { sources: 3_000_000 }] {
        for (servers, blocking) in [(1, 0.5), (10, 1e-30), (64, 0.05), (1_000_000, 1e-9)] {
            let load = formula.load(servers, blocking).unwrap();
            assert_close(formula.blocking(servers, load).unwrap(), blocking, 1e-10);
            assert_eq!(formula.servers(load * (1.0 - 1e-10), blocking).unwrap(), servers);
            assert_eq!(formula.servers(load * (1.0 + 1e-10), blocking).unwrap(), servers + 1);
        }
    }
}
