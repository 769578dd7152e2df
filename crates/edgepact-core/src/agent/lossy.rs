//! Any agent, behind links that lose and delay messages.
//!
//! Transports deliver everything, and faults are applied here at the receiver. So they are the same on
//! every transport, and a check can measure the true residuals and not those of stale messages.

use std::ops::Range;

use super::{Archive, FinalReport, Measurement, Outbox, Recipe, StepFailure, Tuning, Update};
use crate::faults::IncomingFaults;
use crate::problem::LocalProblem;

pub struct Lossy {
    agent: Box<dyn Update>,
    index: u32,
    incoming_faults: IncomingFaults,
    links: Vec<Incoming>,
    /// The last message heard on each link, laid out as an inbox.
    heard: Vec<f64>,
    fresh: Vec<bool>,
    /// An inbox for each round to come, in a ring.
    in_flight: Vec<f64>,
    /// For each of those and each link, 1 + the round in which its message was sent, or 0 for none.
    sent: Vec<u64>,
    round: u64,
    lost: u64,
}

struct Incoming {
    neighbour: u32,
    place: Range<usize>,
    /// 1 + the round of the last message heard.
    newest: u64,
    /// 1 + the last round in which the edge was down.
    down_until: u64,
}

impl Lossy {
    pub fn new(
        agent: Box<dyn Update>,
        local: &LocalProblem,
        incoming_faults: IncomingFaults,
        recipe: &Recipe,
    ) -> Self {
        let mut len = 0;
        let incoming = |link| {
            let start = len;
            len += recipe.message_lengths(local, link).1;
            Incoming { neighbour: link.neighbour, place: start..len, newest: 0, down_until: 0 }
        };
        let links: Vec<_> = local.links.iter().map(incoming).collect();
        let ring = incoming_faults.delay.1 as usize + 1;
        let (heard, fresh) = (vec![0.0; len], vec![false; links.len()]);
        let (in_flight, sent) = (vec![0.0; ring * len], vec![0; ring * links.len()]);
        Self {
            agent,
            index: local.index,
            incoming_faults,
            links,
            heard,
            fresh,
            in_flight,
            sent,
            round: 0,
            lost: 0,
        }
    }

    /// Puts this round's messages on their way, and takes those that are due. One that was overtaken is dropped.
    fn receive(&mut self, inbox: &[f64]) {
        let (ring, count, round) = (self.incoming_faults.delay.1 + 1, self.links.len(), self.round);
        for (at, link) in self.links.iter_mut().enumerate() {
            if self.incoming_faults.is_down(link.neighbour, round) {
                link.down_until = round + 1;
            }
            match self.incoming_faults.fate(link.neighbour, self.index, round) {
                Some(delay) => {
                    let due = ((round + delay) % ring) as usize;
                    self.in_flight[due * inbox.len()..][link.place.clone()]
                        .copy_from_slice(&inbox[link.place.clone()]);
                    self.sent[due * count + at] = round + 1;
                }
                None => self.lost += 1,
            }
            let now = (round % ring) as usize;
            let sent = std::mem::take(&mut self.sent[now * count + at]);
            self.fresh[at] = sent > link.newest;
            if self.fresh[at] {
                link.newest = sent;
                self.heard[link.place.clone()]
                    .copy_from_slice(&self.in_flight[now * inbox.len()..][link.place.clone()]);
            }
        }
    }

    /// Whether each link is down, or has carried nothing since it was.
    fn silent(&self) -> impl Iterator<Item = bool> {
        let unheard = |link: &Incoming| link.down_until > 0 && link.newest <= link.down_until;
        self.links.iter().map(move |link| {
            unheard(link) || self.incoming_faults.is_down(link.neighbour, self.round)
        })
    }
}

impl Update for Lossy {
    fn post(&self, outbox: Outbox<'_>) {
        self.agent.post(outbox);
    }

    fn step(&mut self, inbox: &[f64], outbox: Outbox<'_>) {
        self.receive(inbox);
        self.agent.stand_in(&self.fresh, &mut self.heard);
        self.agent.step(&self.heard, outbox);
        self.round += 1;
    }

    fn tune(&mut self, tuning: Tuning) {
        self.agent.tune(tuning);
    }

    fn measure(&mut self, inbox: &[f64]) -> Measurement {
        let silent = self.silent().any(|silent| silent);
        Measurement { silent, ..self.agent.measure(inbox) }
    }

    fn mark(&mut self) {
        self.agent.mark();
    }

    fn state(&self) -> &[f64] {
        self.agent.state()
    }

    fn failure(&self) -> Option<StepFailure> {
        self.agent.failure()
    }

    fn part(&mut self, inbox: &[f64]) -> FinalReport {
        let mut report = self.agent.part(inbox);
        report.edges.iter_mut().zip(self.silent()).for_each(|(edge, silent)| edge.silent = silent);
        // The last round's messages have been sent, though no step has read them.
        let just_lost = self.links.iter().filter(|link| {
            self.incoming_faults.fate(link.neighbour, self.index, self.round).is_none()
        });
        report.lost = self.lost + just_lost.count() as u64;
        report
    }

    fn archive(&mut self, archive: &mut Archive<'_>) {
        self.agent.archive(archive);
        archive.reals(self.heard.iter_mut().chain(&mut self.in_flight));
        let links = self.links.iter_mut().flat_map(|link| [&mut link.newest, &mut link.down_until]);
        links
            .chain(&mut self.sent)
            .chain([&mut self.round, &mut self.lost])
            .for_each(|word| archive.word(word));
    }
}
