use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::Points;
use crate::error::FileError;
use crate::text::Text;

fn read(content: &str, dimension: Option<usize>) -> Result<Vec<Vec<f64>>, String> {
    let in_agent_order = || {
        let points = Points::read(Text::sample("p.csv", content), dimension, &mut Vec::new())?;
        let rows = points.rows_of(&[1.into(), 2.into()], |_| true)?;
        Ok(rows.into_iter().flatten().map(|row| points.point(row).to_vec()).collect())
    };
    in_agent_order().map_err(|error: FileError| error.to_string())
}

#[test]
fn ids_and_headers_are_optional() {
    for (content, dimension) in [
        ("id,x,y\n2,7,8\n1,5,6\n", Some(2)),
        ("2 7 8\n1 5 6\n", Some(2)),
        ("5,6\n7,8\n", Some(2)),
        ("east,north\n5,6\n7,8\n", Some(2)),
        ("sensor,east,north\n2,7,8\n1,5,6\n", Some(2)),
        ("Y,X,ID,note\n8,7,2,spare\n6,5,1,\n", Some(2)),
        ("1.000e+00 5 6\n2.000e+00 7 8\n", Some(2)),
        ("moteid east north\n1 5 6\n2 7 8\n", None),
        ("x,y\n5,6\n7,8\n", None),
        ("id,x,y,remarks\n1,5,6,checked\n2,7,8,\n", None),
        ("id,x,y,notes\n1,5,6,by the door, left\n2,7,8\n", None),
        ("id,x,y,Notes\n1,5,6,12\n2,7,8,spare\n", None),
        ("id x y comment\n1 5 6 by the old door\n2 7 8\n", None),
        ("id,east,north,place\n1,5,6,door\n2,7,8,\n", None),
        ("1,5,6,door,red\n2,7,8,roof,blue\n", Some(2)),
        ("id,seen,east,north\n1,2024-01-01 12:31,5,6\n2,2024-01-01 12:32,7,8\n", None),
        ("id east north seen\n1 5 6 2024-01-01 12:31\n2 7 8 2024-01-01 12:32\n", None),
        ("2024-01-01T12:31Z,1,5,6\n2024-01-01T12:31Z,2,7,8\n", Some(2)),
        ("timestamp,sensor,x,y\n1700000000,2,7,8\n1700000000,1,5,6\n", Some(2)),
        ("id,x,y,timestamp\n1,5,6,1700000000\n2,7,8,1700000001\n", None),
        ("id x y link\n1 5 6 wifi;lte\n2 7 8 wifi;lte\n", None),
        ("id,a,b,seen\n1,5,6,1 Jan 2024\n2,7,8,2 Jan 2024\n", None),
        ("ID Y X\n1,6,5\n2,8,7\n", None),
        ("id,y,x\n1 6 5\n2 8 7\n", None),
        ("id x [m] y [m]\n1 5 6\n2 7 8\n", None),
        ("id,x,y\n,m,m\n1,5,6\n2,7,8\n", None),
        ("id,0,1\n1,5,6\n2,7,8\n", None),
        ("Robot positions\n5,6\n7,8\n", Some(2)),
    ] {
        assert_eq!(read(content, dimension), Ok(vec![vec![5.0, 6.0], vec![7.0, 8.0]]), "{content}");
    }
}

#[test]
fn a_table_that_does_not_fit_says_how() {
    for (content, expected) in [
        ("1,5,6\n", "p.csv: a row is missing for agent 2"),
        ("1,5,6\n2,7,8\n1,0,0\n", "p.csv:3:1: agent 1 is repeated (p.csv:1:1:"),
        ("1,5,6\n2,7,8\n9,0,0\n", "p.csv:3:1: there is no agent 9"),
        ("5,6\n7,8\n9,9\n", "p.csv: it has 3 rows without ids, but there are 2 agents"),
        ("id,x\n1,5\n2,7\n", "p.csv:1:1: the table has 2 columns, but the dimension is 2"),
        ("x,y,z\n1,5,6\n2,7,8\n", "p.csv:1:1: the table has 3 columns, but the dimension is 2"),
        ("1,5,north\n2,7,south\n", "p.csv:1:5: `north` in column 3 is not a number"),
        ("id,a,b\n1,5,6 m\n2,7,8 m\n", "p.csv:2:5: `6 m` in column 3 (b) is not a number"),
        ("id,x,y,notes\n1,5,5,6,5,door\n2,7,8,\n", "p.csv:2:1: this row has 6 cells"),
        ("id;x;y\n1;5;6\n1.000;7;8\n", "p.csv:3:1: the id `1.000` seems to have a thousands"),
        ("# robots\nsmall:\n  agents: 4\n  points:\n  - [0, 1]\n", "p.csv: this looks like YAML"),
        ("0.5,5,6\n2,7,8\n", "p.csv:1:1: `0.5` stands where the id belongs"),
    ] {
        let error = read(content, Some(2)).unwrap_err();
        assert!(error.starts_with(expected), "{content}: {error}");
    }
    assert!(read("1,5\n2,7\n", None).unwrap_err().contains("set `dimension`"));
}

#[test]
fn a_header_shows_that_commas_between_spaces_are_decimal() {
    let text = Text::sample("p.txt", "id x\nhall 2,5\nlab -1,25\n");
    let points = Points::read(text, None, &mut Vec::new()).unwrap();
    assert_eq!(
        (points.agents(), points.coordinates),
        (vec!["hall".into(), "lab".into()], vec![2.5, -1.25])
    );
}

#[test]
fn a_first_or_last_row_that_may_be_no_agent_gets_a_warning() {
    for (content, expected) in [
        ("a,1,2\nb,3,4\nTotal,4,6\n", "as agent Total"),
        ("0,1\n5.0,6.5\n", "the header that pandas writes"),
    ] {
        let mut notes = Vec::new();
        Points::read(Text::sample("p.csv", content), Some(2), &mut notes).unwrap();
        assert!(notes.concat().contains(expected), "{notes:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(7), ..Default::default() })]

    #[test]
    fn any_table_gives_finite_points_or_an_error(
        content in "((id|x|1|2|a|9:30|#1|)([ ,;](x|y|notes|m|1|2.5|é|1/2/24|9:30|)){0,3}\n){0,4}",
        dimension in prop::option::of(1_usize..4),
    ) {
        match read(&content, dimension) {
            Ok(points) => prop_assert!(points.concat().iter().all(|value| value.is_finite())),
            Err(error) => prop_assert!(error.starts_with("p.csv")),
        }
    }
}
