//! The section that shows the agents: how they moved, beside how they ended or how they are joined.

use super::clock::moment;
use super::film::Film;
use super::network::Network;
use super::{curves, space, topology};
use crate::page::Page;

pub fn add(page: &mut Page, network: &Network<'_>) {
    let (course, formation) = match space::views_for(network) {
        Some(views) => (space::trajectories(network, views), space::formation(network, views)),
        None => (curves::states(network), None),
    };
    let (film, course) = course.unzip();
    page.section("The agents");
    if let Some(Film { frames, .. }) = film {
        page.player(&Vec::from_iter(frames.iter().map(|frame| moment(frame.round, frame.time))));
    }
    let beside = formation.unwrap_or_else(|| topology::figure(network).into());
    page.panels(course.into_iter().chain([beside]));
}
