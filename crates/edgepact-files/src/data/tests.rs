use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Dataset, Selection};
use crate::document::{Document, Entry};
use crate::text::Text;

/// `keys` is TOML with `label` and `ignore`.
fn read(content: &str, keys: &str, classes: bool) -> Result<Dataset, String> {
    let document = Document::parse(Text::sample("p.toml", keys)).unwrap();
    let ignore =
        document.root().get("ignore").and_then(Entry::as_list).into_iter().flatten().collect();
    let selection =
        Selection { label: document.root().get("label"), ignore, classes, ..Selection::default() };
    Dataset::read(&Text::sample("d", content), &selection, &mut Vec::new())
        .map_err(|error| error.to_string())
}

#[test]
fn every_layout_gives_the_same_data() {
    let expected = Dataset {
        rows: vec![vec![0.5, 0.0], vec![0.0, -2.0], vec![0.0, 0.0]],
        labels: vec![1.0, -1.0, 1.0],
    };
    for (content, keys) in [
        ("+1 1:0.5 \n-1 2:-2 # a remark\n\n1\n", ""),
        ("4 qid:1 0:.5\n2 qid:1 1:-2e0\n4\n", ""),
        ("1 1:0.5 2:7\n0 3:-2\n1 2:9\n", "ignore = [2]"),
        ("0.5,0,10\n0,-2,9\n0,0,10.0", ""),
        ("901,M,0.5,0\n902,B,0,-2\n903,M,0,0\n", "label = 2\nignore = [1]"),
        (
            "Trial 7\n\"Sick\";\"a b\";\"c\";\"Name\"\nyes;0,5;0;Ann Lee\nno;0;-2;Bo\nyes;0;0;?\n",
            "label = 'sick'\nignore = ['NAME']",
        ),
        (",a,b,y\n0,0.5,0,True\n1,0,-2,False\n2,0,0,True\n", ""),
        (
            "0.5,0,1,2024-01-01 12:31\n0,-2,0,2024-01-01 12:32\n0,0,1,2024-01-01 12:33\n",
            "label = 3",
        ),
        (
            "at a b y\n1/2/24 9:30 0.5 0 1\n1/2/24 9:31 0 -2 0\n1/2/24 9:32 0 0 1\n",
            "ignore = ['at']",
        ),
        ("y a b\n1;0,5;0\n0;0;-2\n1;0;0\n", "label = 'y'"),
        ("0,1,2\n0.5,0,1\n0,-2,0\n0,0,1\n", ""),
    ] {
        assert_eq!(read(content, keys, true).as_ref(), Ok(&expected), "{content}");
    }
}

#[test]
fn doubtful_data_is_refused_with_its_place() {
    for (content, keys, classes, expected) in [
        ("1,2,0\n3,?,1\n", "", true, "d:2:3: `?` in column 2 is a missing value"),
        ("1,2,a\n3,4,?\n", "", true, "d:2:5: `?` in column 3 is a missing value"),
        ("1,2,a\n3,4,b\n5,6,c\n", "", true, "d:3:5: `c` is a third label after `a` and `b`"),
        ("1,2,1\n3,4,1.0\n", "", true, "d:1:5: every label is `1`"),
        ("1,2,a\n3,4,b\n", "", false, "d:1:5: `a` in column 3 is not a number"),
        (
            "x,quality\n1,2\n",
            "label = 'qualty'",
            false,
            "p.toml:1:9: d has no column `qualty`; did you mean `quality`?",
        ),
        ("1,2\n", "label = 'y'", false, "p.toml:1:9: d has no header"),
        ("1,2\n", "label = 0", false, "p.toml:1:9: give a column's name, or its number from 1"),
        ("1,2\n", "ignore = [1]", false, "d: no column is left"),
        ("1 1:2\n0 2:1 1:3\n", "", true, "d:2:7: `1:3` is out of order"),
        ("1 1:2\n0 2:nan\n", "", true, "d:2:3: `2:nan` is not an index and a finite value"),
        ("1 1:2\n1:2 2:3\n", "", true, "d:2:1: `1:2` stands where the label belongs"),
        ("1 1:2\n0 999999999999:1\n", "", true, "d:2:3: 999,999,999,999 dimensions"),
    ] {
        let error = read(content, keys, classes).unwrap_err();
        assert!(error.starts_with(expected), "{content}: {error}");
    }
}

#[test]
fn standardizing_uses_the_population_variance() {
    let mut data = read("1,0.1,5\n3,0.1,6\n3,0.1,6\n1,0.1,7\n", "", false).unwrap();
    data.standardize();
    assert_eq!(
        (data.rows.concat(), data.labels),
        (vec![-1.0, 0.0, 1.0, 0.0, 1.0, 0.0, -1.0, 0.0], vec![5.0, 6.0, 6.0, 7.0])
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 5000, rng_seed: RngSeed::Fixed(5), ..Default::default() })]

    #[test]
    fn any_text_gives_a_rectangle_with_labels_or_an_error(
        content in "((0|1|a|é|\\?|)([ ,;](0|2|1:1|0:2|3:|é|#|)){0,3}\n){0,4}",
        keys in "(label = (1|2|'a')\n)?(ignore = \\[(0|1|3|'a')\\])?",
        classes in any::<bool>(),
    ) {
        if let Ok(data) = read(&content, &keys, classes) {
            prop_assert!(data.rows.len() == data.labels.len() && data.rows.iter().all(|row| row.len() == data.rows[0].len()));
        }
    }
}
