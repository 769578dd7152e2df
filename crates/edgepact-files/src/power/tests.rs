//! What is read and what is refused. `tests/power.rs` has the answers.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const CASE: &str = "function mpc = pair
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3  0 0 0 0 1 1 0;
  2 1 50 0 0 0 1 1 0;
];
mpc.gen = [
  1 0 0 0 0 1 100 1 80 0;
];
mpc.branch = [
  1 2 0.01 0.1 0 60 0 0 0 0 1 -30 30;
];
mpc.gencost = [
  2 0 0 3 0.1 20 5 0 0 0;
];
";

fn parse(content: &str) -> Result<String, String> {
    let builder = read(&Text::sample("pair.m", content), Convention::Matpower, &mut Notes::new())
        .map_err(|error| error.to_string())?;
    builder
        .build()
        .map(|problem| format!("{problem:?}"))
        .map_err(|error| format!("pair.m: {error}"))
}

#[test]
fn every_spelling_of_the_same_data_gives_the_same_problem() {
    for (old, new) in [
        ("function mpc = pair\n", "% it's a script\n"),
        ("mpc", "grid"),
        (
            "mpc.baseMVA = 100;",
            "mpc.baseMVA = 7;\n%{\nmpc.dcline = [1 2 1];\n%}\nmpc.baseMVA=1e2 % again; [sic]",
        ),
        ("1 2 0.01 0.1", "1, 2, ... from, to\n 0.01,\u{a0}+.1"),
        (";\n  2 1", "; 2 1"),
        (";\n", "\n"),
        (
            "mpc.gen =",
            "mpc.bus_name = {\n 'a % }';\n 'o''b';\n};\nmpc.dcline = [1 2 0];\nmpc.gen =",
        ),
        ("5 0 0 0;\n];\n", "5 0 0 0;\n 2 0 0 1 9 0 0 0 0 0;\n];\nend\n"),
    ] {
        assert_eq!(parse(&CASE.replace(old, new)), Ok(parse(CASE).unwrap()), "{new}");
    }
}

#[test]
fn what_cannot_be_read_whole_is_refused_with_its_line() {
    for (old, new, line, words) in [
        ("mpc.gen =", "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\nmpc.gen =", 8, "needs MATLAB"),
        ("mpc.gen =", "define_constants;\nmpc.gen =", 8, "needs MATLAB"),
        ("];\nmpc.gen =", "] * 2;\nmpc.gen =", 7, "needs MATLAB"),
        ("];\nmpc.gen =", "]';\nmpc.gen =", 7, "needs MATLAB"),
        ("= 100;", "= 50 * 2;", 3, "needs MATLAB"),
        ("2 1 50", "2 1 150/3", 6, "formula"),
        ("-30", "−30", 12, "minus sign"),
        ("mpc = pair", "[baseMVA, bus, gen] = pair", 1, "format 1"),
        ("'2'", "'3'", 2, "format 2"),
        ("mpc.gen =", "mpc.dcline = [1 2 1];\nmpc.gen =", 8, "DC lines"),
        ("mpc.gen =", "mpc.reserves.req = 20;\nmpc.gen =", 8, "reserves"),
        ("5 0 0 0;\n];\n", "5 0 0", 14, "cut off"),
        ("2 1 50 0", "2 1 50", 6, "has 8 numbers"),
        ("2 1 50", "1 1 50", 6, "listed twice"),
        ("2 1 50", "2 1 NaN", 6, "PD"),
        ("1 2 0.01", "1 9 0.01", 12, "no such bus"),
        ("0 1 -30", "0 0 -30", 6, "no branch in service"),
        ("80 0;", "80 90;", 9, "PMIN"),
        ("3 0.1 20", "3 -0.1 20", 15, "convex"),
        ("2 0 0 3 0.1 20 5 0 0 0", "1 0 0 3 0 0 10 300 80 400", 15, "convex"),
        ("2 0 0 3", "2 0 0 7", 15, "NCOST"),
    ] {
        let error = parse(&CASE.replace(old, new)).unwrap_err();
        assert!(
            error.starts_with(&format!("pair.m:{line}:")) && error.contains(words),
            "{new}: {error}"
        );
    }
    assert!(parse("from,to\n1,2\n").unwrap_err().contains("not a MATPOWER case"));
    assert!(parse(&CASE.replace("gencost", "costs")).unwrap_err().contains("no `mpc.gencost`"));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(14), ..Default::default() })]

    #[test]
    fn any_damage_gives_a_problem_or_an_error_that_names_the_file(
        edits in prop::collection::vec((0..CASE.len(), 0..4_usize, r#"(|0|1|2|4|-1|Inf|1e308|é|'|"|%|%\{|\.\.\.|\[|\]|\{|\}|;|=|\n| )"#), 1..4),
    ) {
        let mut letters: Vec<_> = CASE.chars().collect();
        for (at, removed, added) in edits {
            letters.splice(at.min(letters.len())..(at + removed).min(letters.len()), added.chars());
        }
        prop_assert!(parse(&String::from_iter(letters)).err().is_none_or(|error| error.starts_with("pair.m")));
    }
}
