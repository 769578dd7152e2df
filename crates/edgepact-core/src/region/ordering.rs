//! An order for sparse rows in which those that share a variable stand close together.

use super::row::Normal;

/// Cuthill and McKee's order, which is breadth first. It keeps the factor of the rows' Gram matrix within a narrow band.
pub fn banded<'a>(rows: impl Iterator<Item = &'a Normal>, dimension: usize) -> Vec<usize> {
    let rows: Vec<_> = rows.collect();
    if !rows.iter().any(|row| matches!(row, Normal::Sparse(_))) {
        return (0..rows.len()).collect();
    }
    let mut users = vec![Vec::new(); dimension];
    for (index, row) in rows.iter().enumerate() {
        row.entries().for_each(|(variable, _)| users[variable].push(index));
    }
    let (mut order, mut is_placed, mut next) =
        (Vec::with_capacity(rows.len()), vec![false; rows.len()], 0);
    for first in 0..rows.len() {
        let mut found = vec![first];
        loop {
            order.extend(
                found.drain(..).filter(|&row| !std::mem::replace(&mut is_placed[row], true)),
            );
            let Some(&row) = order.get(next) else { break };
            rows[row].entries().for_each(|(variable, _)| found.append(&mut users[variable]));
            next += 1;
        }
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_chains_that_are_written_one_after_the_other_are_interleaved() {
        // Row k has positions k and k + 1 and speed k. Row 4 + k has speeds k and k + 1.
        let row =
            |variables: &[usize]| Normal::Sparse(variables.iter().map(|&k| (k, 1.0)).collect());
        let rows: Vec<_> = (0..4)
            .map(|k| row(&[k, k + 1, 5 + k]))
            .chain((0..4).map(|k| row(&[5 + k, 6 + k])))
            .collect();
        assert_eq!(banded(rows.iter(), 10), [0, 1, 4, 2, 5, 3, 6, 7]);
    }
}
