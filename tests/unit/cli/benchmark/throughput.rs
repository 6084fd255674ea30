use super::*;

#[test]
fn a_run_that_compiled_is_timed_again_and_adds_to_the_compile_time() {
    let mut runs = [(100.0, 4.0, true), (200.0, 2.0, true), (400.0, 1.0, false), (1.0, 1.0, false)].into_iter();
    let figure = without_compiling(|| {
        let (rate, seconds, compiled) = runs.next().unwrap();
        let figure = Figure { blocks_per_s: Some(rate), compile_seconds: Some(5.0), ..Figure::default() };
        Ok(Timing { figure, seconds, compiled })
    });
    let figure = figure.unwrap();
    assert_eq!((figure.blocks_per_s, figure.compile_seconds), (Some(400.0), Some(5.0 + 3.0 + 1.0)));
}
