//! `--engine petsc`. With the feature, these tests need Open MPI's `mpirun`.

#[cfg(feature = "petsc")]
mod files;
#[cfg(feature = "petsc")]
mod job;
#[cfg(feature = "petsc")]
mod path;
#[path = "../support/mod.rs"]
mod support;

const SMALL_PATH: &str = "--links 2 --wavelengths 2 --sources 4 --idle-rate 0.5 --short-share 0.5 --local-rate 1";

#[test]
fn the_built_in_engine_can_be_named() {
    assert_eq!(support::json(&format!("obs path {SMALL_PATH} --engine builtin"))["solver"], "gth");
}

#[cfg(not(feature = "petsc"))]
#[test]
fn a_build_without_the_feature_says_how_to_get_it() {
    for command in ["obs path --engine petsc", "bench --petsc-options '-ksp_type gmres'"] {
        assert!(support::refusal(&format!("{command} {SMALL_PATH}"), 2).contains("--features petsc"));
    }
}
