//! The buses, generators and branches of a case, checked and in MW and degrees.

use std::collections::HashMap;
use std::ops::Range;

use edgepact_core::limits;
use edgepact_core::words::{counted, listed, printable};

use super::Convention;
use super::costs::GeneratorCost;
use super::record::Record;
use super::script::{Field, Row, Value};
use crate::error::FileError;
use crate::text::{Notes, Text};

/// Fields that we read, and those that have no effect on an optimal power flow.
const KNOWN: &[&str] =
    &["version", "baseMVA", "bus", "gen", "branch", "gencost", "areas", "f", "et", "success"];
/// Fields that change the problem in a way that we lack.
const LACKING: &[(&[&str], &str)] = &[
    (&["dcline", "dclinecost", "busdc", "convdc", "branchdc"], "DC lines"),
    (&["A", "l", "u"], "constraints of its own"),
    (&["N", "H", "Cw", "fparm", "z0", "zl", "zu"], "costs or variables of its own"),
    (&["if"], "limits on interfaces"),
    (&["reserves"], "reserves"),
    (&["softlims"], "soft limits"),
    (&["storage"], "storage"),
    (&["switch"], "switches"),
    (&["userfcn"], "callbacks"),
    (&["bus3p", "buslink", "line3p", "gen3p", "load3p", "xfmr3p"], "three-phase parts"),
];
const REFERENCE: f64 = 3.0;
const ISOLATED: f64 = 4.0;
/// An angle limit of this size or more is none.
const FULL_TURN: f64 = 360.0;

pub struct Case {
    pub buses: Vec<Bus>,
    pub generators: Vec<Generator>,
    pub branches: Vec<Branch>,
}

pub struct Bus {
    pub number: u64,
    /// With what its shunt conductance takes.
    pub load: f64,
    /// Its angle, if it is a reference or is isolated.
    pub fixed_angle: Option<f64>,
    pub is_isolated: bool,
    pub span: Range<usize>,
}

pub struct Generator {
    pub bus: usize,
    /// Its least and greatest output and its cost, if it is in service.
    pub offer: Option<((f64, f64), GeneratorCost)>,
}

/// θ_from - θ_to = `shift` + `reactance` × flow.
pub struct Branch {
    pub from: usize,
    pub to: usize,
    pub in_service: bool,
    /// In degrees per MW. It is infinite if the branch can carry nothing.
    pub reactance: f64,
    pub shift: f64,
    pub rating: Option<f64>,
    /// The limits on θ_from - θ_to.
    pub angles: (f64, f64),
}

struct Reader<'a> {
    text: &'a Text,
    fields: &'a [Field],
    convention: Convention,
    buses: Vec<Bus>,
    indices: HashMap<u64, usize>,
}

impl Case {
    pub fn read(
        text: &Text,
        fields: &[Field],
        convention: Convention,
        notes: &mut Notes,
    ) -> Result<Self, FileError> {
        check_features(text, fields, notes)?;
        let mut reader =
            Reader { text, fields, convention, buses: Vec::new(), indices: HashMap::new() };
        let base = reader.table("baseMVA")?[0];
        let base = Some(base.real(0, "baseMVA")?)
            .filter(|&base| base > 0.0)
            .ok_or_else(|| base.error("baseMVA must be above 0"))?;
        reader.table("bus")?.into_iter().try_for_each(|row| reader.add_bus(row))?;
        let branches = reader
            .rows("branch")?
            .into_iter()
            .map(|row| reader.branch(row, base))
            .collect::<Result<_, _>>()?;
        let (generators, costs) = (reader.table("gen")?, reader.table("gencost")?);
        // A second set of rows is for reactive power.
        if ![generators.len(), 2 * generators.len()].contains(&costs.len()) {
            let (costs_found, generators) =
                (counted(costs.len(), "row"), counted(generators.len(), "generator"));
            return Err(
                costs[0].error(format!("`gencost` has {costs_found}, but there are {generators}"))
            );
        }
        let generators = generators
            .into_iter()
            .zip(costs)
            .map(|(row, cost)| reader.generator(row, cost))
            .collect::<Result<_, _>>()?;
        Ok(Self { buses: reader.buses, generators, branches })
    }
}

fn check_features(text: &Text, fields: &[Field], notes: &mut Notes) -> Result<(), FileError> {
    let mut unknown = Vec::new();
    for Field { name, span, value } in fields {
        let family = name.split('.').next().unwrap_or_default();
        let lacking = LACKING.iter().find(|(names, _)| names.contains(&family));
        let is_unused = |rows: &[Row]| {
            name == "dclinecost"
                || rows.iter().all(|row| name == "dcline" && row.values.get(2) == Some(&0.0))
        };
        match (value, lacking) {
            (Value::Table(rows), Some(_)) if is_unused(rows) => {}
            (_, Some((_, what))) => {
                return Err(text.error(
                    span.clone(),
                    format!("this case has {what}, which edgepact does not model"),
                ));
            }
            (Value::Text(version), None) if name == "version" && version != "2" => {
                return Err(text.error(
                    span.clone(),
                    format!(
                        "this case has format {}, and edgepact reads MATPOWER's format 2",
                        printable(version)
                    ),
                ));
            }
            (Value::Table(_), None) if !KNOWN.contains(&name.as_str()) => {
                unknown.push(format!("`{}`", printable(name)))
            }
            _ => {}
        }
    }
    notes.extend((!unknown.is_empty()).then(|| {
        text.note(format!("ignored {}, which MATPOWER's DC model does not use", listed(unknown)))
    }));
    Ok(())
}

impl<'a> Reader<'a> {
    /// As in MATLAB, the last assignment counts.
    fn rows(&self, name: &str) -> Result<Vec<Record<'a>>, FileError> {
        match self.fields.iter().rfind(|field| field.name == name) {
            Some(Field { value: Value::Table(rows), .. }) => {
                Ok(rows.iter().map(|row| Record { text: self.text, row }).collect())
            }
            Some(Field { span, .. }) => {
                Err(self.text.error(span.clone(), format!("`{name}` must hold numbers")))
            }
            None => Err(self.text.whole_error(format!(
                "the case has no `mpc.{name}`, which an optimal power flow needs"
            ))),
        }
    }

    /// The same for a table that must have rows.
    fn table(&self, name: &str) -> Result<Vec<Record<'a>>, FileError> {
        Some(self.rows(name)?)
            .filter(|rows| !rows.is_empty())
            .ok_or_else(|| self.text.whole_error(format!("`mpc.{name}` is empty")))
    }

    fn add_bus(&mut self, row: Record<'_>) -> Result<(), FileError> {
        let (number, kind) = (bus_number(row, 0, "BUS_I")?, row.real(1, "BUS_TYPE")?);
        limits::AGENTS.check(self.buses.len() as u64 + 1).map_err(|cause| row.error(cause))?;
        if ![1.0, 2.0, REFERENCE, ISOLATED].contains(&kind) {
            return Err(row.error(format!("BUS_TYPE is {kind}; it must be 1, 2, 3 or 4")));
        }
        if let Some(first) = self.indices.insert(number, self.buses.len()) {
            let first = self.text.error(self.buses[first].span.clone(), "it is first listed here");
            return Err(row.error(format!("bus {number} is listed twice")).with_related(first));
        }
        let angle = if self.convention == Convention::Matpower && kind == REFERENCE {
            row.real(8, "VA")?
        } else {
            0.0
        };
        let load = if kind == ISOLATED { 0.0 } else { row.real(2, "PD")? + row.real(4, "GS")? };
        self.buses.push(Bus {
            number,
            load,
            fixed_angle: (kind >= REFERENCE).then_some(angle),
            is_isolated: kind == ISOLATED,
            span: row.row.span.clone(),
        });
        Ok(())
    }

    fn bus(&self, row: Record<'_>, column: usize, name: &str) -> Result<usize, FileError> {
        let number = bus_number(row, column, name)?;
        self.indices
            .get(&number)
            .copied()
            .ok_or_else(|| row.error(format!("{name} is {number}, and there is no such bus")))
    }

    fn generator(&self, row: Record<'_>, cost: Record<'_>) -> Result<Generator, FileError> {
        let bus = self.bus(row, 0, "GEN_BUS")?;
        if row.real(7, "GEN_STATUS")? <= 0.0 || self.buses[bus].is_isolated {
            return Ok(Generator { bus, offer: None });
        }
        let (most, least) =
            (row.limit(8, "PMAX", f64::INFINITY)?, row.limit(9, "PMIN", f64::NEG_INFINITY)?);
        if least > most {
            return Err(row.error(format!("PMIN is {least}, above PMAX at {most}")));
        }
        Ok(Generator { bus, offer: Some(((least, most), GeneratorCost::read(cost)?)) })
    }

    fn branch(&self, row: Record<'_>, base: f64) -> Result<Branch, FileError> {
        let (from, to) = (self.bus(row, 0, "F_BUS")?, self.bus(row, 1, "T_BUS")?);
        let in_service = row.real(10, "BR_STATUS")? != 0.0
            && !self.buses[from].is_isolated
            && !self.buses[to].is_isolated;
        let (x, rating) = (row.real(3, "BR_X")?, row.limit(5, "RATE_A", f64::INFINITY)?);
        let (per_unit, shift) = match self.convention {
            Convention::Matpower => (
                x * Some(row.real(8, "TAP")?).filter(|&tap| tap != 0.0).unwrap_or(1.0),
                row.real(9, "SHIFT")?,
            ),
            Convention::PowerModels if x == 0.0 => (f64::INFINITY, 0.0),
            Convention::PowerModels => (x + row.real(2, "BR_R")?.powi(2) / x, 0.0),
        };
        let angles = angle_limits(row)?;
        let fault = [
            (from == to, "this branch joins a bus to itself"),
            (rating < 0.0, "RATE_A is below 0; a branch with no rating has 0"),
            (angles.0 > angles.1, "ANGMIN is above ANGMAX"),
        ];
        if let Some((_, message)) = fault.into_iter().find(|(is_so, _)| *is_so && in_service) {
            return Err(row.error(message));
        }
        let rating = Some(rating).filter(|rating| rating.is_normal());
        Ok(Branch {
            from,
            to,
            in_service,
            reactance: (per_unit / base).to_degrees(),
            shift,
            rating,
            angles,
        })
    }
}

fn bus_number(row: Record<'_>, column: usize, name: &str) -> Result<u64, FileError> {
    let number = row.real(column, name)?;
    let is_whole = number.fract() == 0.0 && (0.0..1e15).contains(&number);
    is_whole
        .then_some(number as u64)
        .ok_or_else(|| row.error(format!("{name} is {number}, which is not a bus number")))
}

/// There are none if the columns are missing, or both 0.
fn angle_limits(row: Record<'_>) -> Result<(f64, f64), FileError> {
    let none = (f64::NEG_INFINITY, f64::INFINITY);
    if row.width() <= 11 {
        return Ok(none);
    }
    Ok(match (row.limit(11, "ANGMIN", none.0)?, row.limit(12, "ANGMAX", none.1)?) {
        (0.0, 0.0) => none,
        (least, most) => (
            if least > -FULL_TURN { least } else { none.0 },
            if most < FULL_TURN { most } else { none.1 },
        ),
    })
}
