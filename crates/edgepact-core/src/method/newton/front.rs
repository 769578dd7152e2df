//! One agent's share of the LDL' factorisation: a dense symmetric matrix whose first unknowns are eliminated.

use crate::cancel;
use crate::vector::Scratch;

/// A pivot under this share of the largest value that its diagonal entry has had is rounding error.
const CANCELLATION: f64 = 1e-15;
/// A column with at least one entry in so many is quicker to apply whole.
const SPARSE: usize = 3;
const TYPICAL_COLUMN: usize = 8;
/// An elimination of more unknowns than this may be long enough to be cancelled.
const LONG: usize = 200;

/// The lower triangle, row after row.
pub struct Front {
    size: usize,
    values: Vec<f64>,
}

/// What is known of an unknown's pivot beforehand.
#[derive(Clone, Copy)]
pub struct PivotRule {
    /// Its sign, and the least size that it may have. Raising it to that adds a proximal term, which shortens
    /// a step and moves no solution.
    pub floor: f64,
    /// Makes pivots of different kinds comparable.
    pub weight: f64,
}

/// The columns of L, in the order of elimination.
#[derive(Default)]
pub struct Factor {
    pivots: Vec<Pivot>,
    /// (row, entry).
    entries: Vec<(u32, f64)>,
}

struct Pivot {
    unknown: u32,
    /// Where its column ends in `entries`.
    end: u32,
    value: f64,
}

/// The number of entries in a triangle of this `size`.
pub fn triangle(size: usize) -> usize {
    size * (size + 1) / 2
}

fn place(row: usize, column: usize) -> usize {
    triangle(row.max(column)) + row.min(column)
}

impl Front {
    pub fn zeros(size: usize) -> Self {
        Self { size, values: vec![0.0; triangle(size)] }
    }

    pub fn get(&self, row: usize, column: usize) -> f64 {
        self.values[place(row, column)]
    }

    /// Adds to an entry and its mirror image.
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        self.values[place(row, column)] += value;
    }

    /// Adds a smaller triangle, whose unknowns are at `places` here.
    pub fn add_triangle(&mut self, places: &[u32], values: &[f64]) {
        for (at, &row) in places.iter().enumerate() {
            for (&column, value) in places.iter().zip(&values[triangle(at)..triangle(at + 1)]) {
                self.add(row as usize, column as usize, *value);
            }
        }
    }

    /// Appends the triangle of the unknowns from `first` on.
    pub fn write_from(&self, first: usize, out: &mut Vec<f64>) {
        (first..self.size)
            .for_each(|row| out.extend(&self.values[triangle(row) + first..triangle(row + 1)]));
    }

    /// Eliminates one unknown for each of the `rules`, the largest pivot first, and leaves the Schur complement.
    /// It gives `None` if it is cancelled.
    pub fn eliminate(&mut self, rules: &[PivotRule]) -> Option<Factor> {
        let mut factor = Factor {
            pivots: Vec::with_capacity(rules.len()),
            entries: Vec::with_capacity(rules.len() * self.size.min(TYPICAL_COLUMN)),
        };
        // Each unknown that is left, with the largest that its diagonal entry has been.
        let mut left: Scratch<_> = (0..rules.len()).map(|unknown| (unknown, 0.0_f64)).collect();
        let mut column = Scratch::from_elem(0.0, if left.is_empty() { 0 } else { self.size });
        while let Some((unknown, peak)) = self.take_largest(&mut left, rules) {
            if self.size > LONG && cancel::is_requested() {
                return None;
            }
            let (floor, first) = (rules[unknown].floor, factor.entries.len());
            let diagonal = std::mem::take(&mut self.values[place(unknown, unknown)]);
            let value = diagonal.abs().max(floor.abs()).max(CANCELLATION * peak).copysign(floor);
            self.take_column(unknown, &mut column);
            let (entries, inverse) =
                ((0..).zip(&column).filter(|(_, entry)| **entry != 0.0), 1.0 / value);
            entries.for_each(|(row, entry)| factor.entries.push((row, entry * inverse)));
            self.subtract_outer(&factor.entries[first..], &column);
            factor.pivots.push(Pivot {
                unknown: unknown as u32,
                end: factor.entries.len() as u32,
                value,
            });
        }
        Some(factor)
    }

    fn take_largest(
        &self,
        left: &mut Scratch<(usize, f64)>,
        rules: &[PivotRule],
    ) -> Option<(usize, f64)> {
        let mut best = (0, 0.0);
        for (at, (unknown, peak)) in left.iter_mut().enumerate() {
            let diagonal = self.values[triangle(*unknown + 1) - 1].abs();
            *peak = peak.max(diagonal);
            if diagonal * rules[*unknown].weight >= best.1 {
                best = (at, diagonal * rules[*unknown].weight);
            }
        }
        (!left.is_empty()).then(|| left.remove(best.0))
    }

    /// Moves an `unknown`'s entries into `column`, which leaves zeros that later pivots pass over.
    fn take_column(&mut self, unknown: usize, column: &mut [f64]) {
        let ((before, after), mut at) =
            (column.split_at_mut(unknown + 1), triangle(unknown + 1) - 1);
        let row = &mut self.values[triangle(unknown)..=at];
        before.copy_from_slice(row);
        row.fill(0.0);
        for (entry, row) in after.iter_mut().zip(unknown + 1..) {
            at += row;
            *entry = std::mem::take(&mut self.values[at]);
        }
    }

    /// Subtracts `entries` × `column`', which have their non-zeros in the same rows.
    fn subtract_outer(&mut self, entries: &[(u32, f64)], column: &[f64]) {
        for (count, &(row, multiple)) in entries.iter().enumerate() {
            let values = &mut self.values[triangle(row as usize)..triangle(row as usize + 1)];
            if SPARSE * count >= values.len() {
                values.iter_mut().zip(column).for_each(|(value, entry)| *value -= multiple * entry);
            } else {
                for &(at, _) in &entries[..=count] {
                    values[at as usize] -= multiple * column[at as usize];
                }
            }
        }
    }
}

impl Factor {
    fn column(&self, at: usize) -> (&Pivot, &[(u32, f64)]) {
        let first = at.checked_sub(1).map_or(0, |before| self.pivots[before].end);
        (&self.pivots[at], &self.entries[first as usize..self.pivots[at].end as usize])
    }

    /// Takes the `gradient` of a quadratic to that of what is left of it. The eliminated entries become what
    /// [`recover`](Self::recover) needs.
    pub fn reduce(&self, gradient: &mut [f64]) {
        for (pivot, entries) in (0..self.pivots.len()).map(|at| self.column(at)) {
            let own = gradient[pivot.unknown as usize];
            entries.iter().for_each(|&(row, multiple)| gradient[row as usize] -= multiple * own);
        }
    }

    /// With the values of the unknowns that were left put into a reduced gradient, it fills in the others' values.
    pub fn recover(&self, values: &mut [f64]) {
        for (pivot, entries) in (0..self.pivots.len()).rev().map(|at| self.column(at)) {
            let later: f64 =
                entries.iter().map(|&(row, multiple)| multiple * values[row as usize]).sum();
            let own = &mut values[pivot.unknown as usize];
            *own = -*own / pivot.value - later;
        }
    }
}
