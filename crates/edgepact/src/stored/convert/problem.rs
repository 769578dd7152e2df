//! What one agent holds.

use std::sync::Arc;

use edgepact_core::agreement::{Agreement, Rows};
use edgepact_core::cost::{Cost, Loss, LossKind, Term};
use edgepact_core::dense::Matrix;
use edgepact_core::expression::Expression;
use edgepact_core::faults::IncomingFaults;
use edgepact_core::problem::{AgentData, Link, LinkUnits, LocalProblem, Role, Units, WarmState};
use edgepact_core::region::{Normal, Region, Row, Sense};

use super::stored::{Stored, stored_alike};
use crate::stored::v2;

stored_alike!(WarmState as Warm { x, lambda, multipliers });
stored_alike!(IncomingFaults as Reception { seed, loss, delay, outages });

impl Stored for LocalProblem {
    type Form = v2::Share;

    fn store(&self) -> Option<Self::Form> {
        let Self { index, agent, links, optimum, warm, incoming_faults, roles } = self;
        Some(v2::Share {
            index: *index,
            member: agent.store()?,
            units: agent.units.store()?,
            links: links.store()?,
            optimum: optimum.as_deref().map(Vec::from),
            warm: warm.store()?,
            reception: incoming_faults.store()?,
            roles: roles.store()?,
        })
    }

    fn restore(form: Self::Form) -> Option<Self> {
        Some(Self {
            index: form.index,
            agent: AgentData {
                units: Stored::restore(form.units)?,
                ..Stored::restore(form.member)?
            },
            links: Stored::restore(form.links)?,
            optimum: form.optimum.map(Into::into),
            warm: Stored::restore(form.warm)?,
            incoming_faults: Stored::restore(form.reception)?,
            roles: Stored::restore(form.roles)?,
        })
    }
}

impl Stored for Role {
    type Form = v2::Role;

    fn store(&self) -> Option<Self::Form> {
        Some(match self {
            Self::Parent => v2::Role::Parent,
            Self::Child => v2::Role::Child,
            Self::Chord => v2::Role::Chord,
            Self::Redundant => v2::Role::Redundant,
        })
    }

    fn restore(form: Self::Form) -> Option<Self> {
        Some(match form {
            v2::Role::Parent => Self::Parent,
            v2::Role::Child => Self::Child,
            v2::Role::Chord => Self::Chord,
            v2::Role::Redundant => Self::Redundant,
        })
    }
}

impl Stored for AgentData {
    type Form = v2::Member;

    fn store(&self) -> Option<Self::Form> {
        let Self { id, start, cost, region, units: _ } = self;
        Some(v2::Member {
            id: id.as_str().to_owned(),
            start: start.to_vec(),
            cost: v2::Cost { terms: cost.terms().iter().map(Term::store).collect::<Option<_>>()? },
            region: v2::Region {
                rows: region.rows().iter().map(Row::store).collect::<Option<_>>()?,
            },
        })
    }

    fn restore(form: Self::Form) -> Option<Self> {
        Some(Self {
            id: form.id.into(),
            start: form.start[..].into(),
            cost: Cost::from_terms(Stored::restore(form.cost.terms)?),
            region: Region::new(Stored::restore(form.region.rows)?),
            units: None,
        })
    }
}

impl Stored for Term {
    type Form = v2::Term;

    fn store(&self) -> Option<Self::Form> {
        Some(match self.clone() {
            Self::Distance { target, weight } => {
                v2::Term::Distance { target: target.to_vec(), weight }
            }
            Self::Quadratic { q, c } => v2::Term::Quadratic { q, c },
            Self::Constant(value) => v2::Term::Constant(value),
            Self::Expression(expression) => v2::Term::Expression(expression.into()),
            Self::L1(weight) => v2::Term::L1(weight),
            Self::Loss(loss) => {
                let kind = match loss.kind {
                    LossKind::Logistic => v2::LossKind::Logistic,
                    LossKind::Squared => v2::LossKind::Squared,
                };
                v2::Term::Loss { kind, rows: loss.rows.clone(), labels: loss.labels.clone() }
            }
            Self::Custom(_) => return None,
        })
    }

    fn restore(form: Self::Form) -> Option<Self> {
        Some(match form {
            v2::Term::Distance { target, weight } => {
                Self::Distance { target: target[..].into(), weight }
            }
            v2::Term::Quadratic { q, c } => Self::Quadratic { q, c },
            v2::Term::Constant(value) => Self::Constant(value),
            v2::Term::Expression(text) => Self::Expression(Expression::parse(&text).ok()?),
            v2::Term::L1(weight) => Self::L1(weight),
            v2::Term::Loss { kind, rows, labels } => {
                let kind = match kind {
                    v2::LossKind::Logistic => LossKind::Logistic,
                    v2::LossKind::Squared => LossKind::Squared,
                };
                Self::Loss(Arc::new(Loss { kind, rows, labels }))
            }
        })
    }
}

impl Stored for Row {
    type Form = v2::Row;

    fn store(&self) -> Option<Self::Form> {
        let normal = match &self.normal {
            Normal::Axis(k) => v2::Normal::Axis(*k),
            Normal::Dense(a) => v2::Normal::Dense(a.to_vec()),
        };
        let sense = match self.sense {
            Sense::Equal => v2::Sense::Equal,
            Sense::AtMost => v2::Sense::AtMost,
            Sense::AtLeast => v2::Sense::AtLeast,
            Sense::Kink(_) => return None,
        };
        Some(v2::Row { normal, target: self.target, sense })
    }

    fn restore(form: Self::Form) -> Option<Self> {
        let normal = match form.normal {
            v2::Normal::Axis(k) => Normal::Axis(k),
            v2::Normal::Dense(a) => Normal::Dense(a.into()),
        };
        let sense = match form.sense {
            v2::Sense::Equal => Sense::Equal,
            v2::Sense::AtMost => Sense::AtMost,
            v2::Sense::AtLeast => Sense::AtLeast,
        };
        Some(Self { normal, target: form.target, sense })
    }
}

impl Stored for Link {
    type Form = v2::Link;

    fn store(&self) -> Option<Self::Form> {
        let Agreement { rows, offset, as_written } = &self.agreement;
        let rows = match rows {
            Rows::Identity => v2::Rows::Identity,
            Rows::Shared(both) => v2::Rows::Shared(both.store()?),
            Rows::TwoSided { own, other } => {
                v2::Rows::TwoSided { own: own.store()?, other: other.store()? }
            }
        };
        let agreement =
            v2::Agreement { rows, offset: offset.to_vec(), as_written: as_written.store()? };
        Some(v2::Link { neighbour: self.neighbour, agreement })
    }

    fn restore(form: Self::Form) -> Option<Self> {
        let v2::Agreement { rows, offset, as_written } = form.agreement;
        let rows = match rows {
            v2::Rows::Identity => Rows::Identity,
            v2::Rows::Shared(both) => Rows::Shared(Stored::restore(both)?),
            v2::Rows::TwoSided { own, other } => {
                Rows::TwoSided { own: Stored::restore(own)?, other: Stored::restore(other)? }
            }
        };
        let agreement =
            Agreement { rows, offset: offset[..].into(), as_written: Stored::restore(as_written)? };
        Some(Self { neighbour: form.neighbour, agreement })
    }
}

impl Stored for Matrix {
    type Form = v2::Matrix;

    fn store(&self) -> Option<Self::Form> {
        let (rows, columns) = (self.rows(), self.columns());
        Some(v2::Matrix { rows, columns, values: self.values().to_vec() })
    }

    fn restore(form: Self::Form) -> Option<Self> {
        Self::from_values(form.rows, form.columns, form.values)
    }
}

impl Stored for Units {
    type Form = v2::Units;

    fn store(&self) -> Option<Self::Form> {
        Some(v2::Units { factors: self.factors.clone(), links: self.links.store()? })
    }

    fn restore(form: Self::Form) -> Option<Self> {
        Some(Self { factors: form.factors, links: Stored::restore(form.links)? })
    }
}

impl Stored for LinkUnits {
    type Form = v2::LinkUnits;

    fn store(&self) -> Option<Self::Form> {
        Some(v2::LinkUnits {
            residual: self.residual.store()?,
            multiplier: self.multiplier.store()?,
        })
    }

    fn restore(form: Self::Form) -> Option<Self> {
        Some(Self {
            residual: Stored::restore(form.residual)?,
            multiplier: Stored::restore(form.multiplier)?,
        })
    }
}
