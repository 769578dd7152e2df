//! From format 1 to format 2.

use super::problem::{Labels, Link, Region, Share, Term};
use super::types::{
    CheckpointFile, CoordinatorPart, CoordinatorState, Fingerprint, Method, NodePart, Recorded,
    Settings, Survey, Ticket, WorkingUnits,
};
use crate::stored::v1;

impl From<v1::CoordinatorPart> for CoordinatorPart {
    fn from(old: v1::CoordinatorPart) -> Self {
        let v1::CoordinatorPart { ticket, settings, survey, roster, partition } = old;
        Self {
            ticket: ticket.into(),
            settings: settings.into(),
            survey: survey.into(),
            roster,
            labels: Labels::default(),
            partition,
        }
    }
}

impl From<v1::NodePart> for NodePart {
    fn from(v1::NodePart { ticket, node, shares, foreign }: v1::NodePart) -> Self {
        Self {
            ticket: ticket.into(),
            node,
            shares: shares.into_iter().map(Into::into).collect(),
            foreign,
        }
    }
}

impl From<v1::Share> for Share {
    fn from(v1::Share { index, member, links, optimum, warm, reception }: v1::Share) -> Self {
        let v1::Member { id, start, cost, region } = member;
        Self {
            index,
            id,
            start,
            terms: cost.terms.into_iter().map(Term::OfFormat1).collect(),
            region: Region::Normalised(region.rows),
            units: None,
            links: links
                .into_iter()
                .map(|rows| Link { rows, composition: None, is_reversed: None })
                .collect(),
            optimum,
            warm,
            reception,
            roles: Vec::new(),
        }
    }
}

impl From<v1::Ticket> for Ticket {
    fn from(v1::Ticket { run, secret, port, post, fingerprint, timeouts }: v1::Ticket) -> Self {
        Self { run, secret, port, post, fingerprint: normalised(fingerprint), timeouts }
    }
}

impl From<v1::Settings> for Settings {
    fn from(old: v1::Settings) -> Self {
        Self {
            method: old.method.map(Into::into),
            integrator: old.integrator,
            step: old.step,
            gain: old.gain,
            until: old.until,
            rho: old.rho,
            tolerance: old.tolerance,
            max_rounds: old.max_rounds,
            time_limit: old.time_limit,
            least_squares: old.least_squares,
            seed: old.seed,
            network: old.network,
        }
    }
}

impl From<v1::Survey> for Survey {
    fn from(old: v1::Survey) -> Self {
        Self {
            method: old.method.into(),
            coupling: old.coupling,
            stiffness: 0.0,
            scale: old.scale,
            mean_curvature: old.mean_curvature,
            has_objective: old.has_objective,
            has_constraints: old.has_constraints,
            has_ranges: false,
            is_uniform: false,
            // The leverage was under 1 where units were far apart, and tightened the tolerance.
            units: WorkingUnits {
                is_scaled: false,
                tolerance: old.leverage,
                length: 1.0 / old.leverage,
            },
            tree: None,
            warm_rho: old.warm_rho,
            warnings: old.warnings,
        }
    }
}

impl From<v1::Method> for Method {
    fn from(old: v1::Method) -> Self {
        let name = match old {
            v1::Method::Flow => "flow",
            v1::Method::Agreement => "agreement",
            v1::Method::Admm => "admm",
        };
        Self(name.to_owned())
    }
}

/// Its `state` stays in format 1, to be upgraded once it is decoded.
impl From<v1::CheckpointFile> for CheckpointFile {
    fn from(old: v1::CheckpointFile) -> Self {
        let v1::CheckpointFile { fingerprint, generation, round, state } = old;
        Self { fingerprint: normalised(fingerprint), generation, round, state }
    }
}

fn normalised(fingerprint: String) -> Fingerprint {
    Fingerprint { written: None, normalised: Some(fingerprint) }
}

impl From<v1::Bookmark> for CoordinatorState {
    fn from(v1::Bookmark { round, memory, tuning, sent, recorded }: v1::Bookmark) -> Self {
        let v1::Memory { recipe, steering, decay, next_check, reach } = memory;
        let tuning = tuning.map(|tuning| match tuning {
            v1::Tuning::Flow(v1::FlowTuning { step, gain }) => [step, gain],
            v1::Tuning::Admm { rho, average } => [rho, f64::from(average)],
        });
        let controller = controller_words(recipe, steering);
        // Every round sent the same.
        let bytes_per_round = (sent.numbers / round.max(1)).wrapping_mul(size_of::<f64>() as u64);
        let trace = recorded.trace.into_iter().map(|row| {
            let bytes = row.round.wrapping_mul(bytes_per_round);
            (row, bytes)
        });
        let recorded =
            Recorded { trace: trace.collect(), frames: recorded.frames, spacing: recorded.spacing };
        Self {
            round,
            controller,
            residuals: decay,
            is_scaled: false,
            next_check,
            start_size: reach,
            last_edge_norm: f64::INFINITY,
            tuning,
            sent,
            recorded,
        }
    }
}

/// Format 1 also stored what follows from the problem and the settings. That is dropped, and worked out again.
fn controller_words(recipe: v1::Recipe, steering: v1::Steering) -> Vec<u64> {
    let mut words = match recipe {
        v1::Recipe::Flow { tuning, .. } => vec![tuning.step.to_bits(), tuning.gain.to_bits()],
        v1::Recipe::Admm { rho, .. } => vec![rho.to_bits()],
    };
    match steering {
        v1::Steering::Flow(v1::Pacer { since: (round, time), force, .. }) => {
            words.extend([round, time.to_bits(), force.to_bits()]);
        }
        v1::Steering::Admm(tuner) => {
            words.push(tuner.since);
            let reals = [tuner.residual, tuner.last_change, tuner.stride, tuner.curvature];
            let under_faults = tuner.rewarded.into_iter().flat_map(<[f64; 2]>::from);
            words.extend(reals.into_iter().chain(under_faults).map(f64::to_bits));
        }
        v1::Steering::None => {}
    }
    words
}
