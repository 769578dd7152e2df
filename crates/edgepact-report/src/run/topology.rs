//! The network as a graph, wherever the states may be.

use super::layout::layout;
use super::network::Network;
use super::scene::{self, Kind, Scene, Track, among, slots};
use super::stage::HEIGHT;
use crate::draw::{BELOW, Point, Range, WIDTH};
use crate::figure::Figure;
use crate::sample::admission;

pub const FILE: &str = "network.svg";

/// The layout weighs every pair of agents.
const MOST_AGENTS: usize = 400;
const MARGIN: f64 = 36.0;

pub fn figure(network: &Network<'_>) -> Figure {
    let agents = neighbourhood(network);
    let slots = slots(agents.iter().copied());
    let edges: Vec<_> =
        among(&network.edges, &slots).chain(among(&network.conflicts, &slots)).collect();
    let places = layout(agents.len(), &edges);

    let mut canvas = scene::canvas(network, Kind::Still, &agents);
    let height = HEIGHT + BELOW;
    let [x, y] = [0, 1].map(|k| Range::of(places.iter().map(|place| place[k])));
    let fit = |room: f64, range: Range| (room - 2.0 * MARGIN) / range.span().max(2.0);
    let scale = fit(WIDTH, x).min(fit(height, y));
    let middle = Point(0.5 * WIDTH, canvas.height + 0.5 * height);
    let track = |(&agent, [across, down]): (&usize, [f64; 2])| Track {
        agent,
        points: vec![middle.moved(scale * (across - x.middle()), scale * (down - y.middle()))],
    };
    let scene = Scene::new(network, Kind::Still, agents.iter().zip(places).map(track));
    canvas.height += height;
    let admissions = scene.draw(&mut canvas);

    let around = match network {
        Network { at_fault: Some(_), .. } => "the agent at fault",
        Network { conflicts, .. } if !conflicts.is_empty() => "the worst edge",
        _ => "the first agent",
    };
    let part = admission(agents.len(), network.size(), "agent")
        .map(|admission| format!("{admission}, the nearest to {around}"));
    Figure::new("Network", canvas)
        .saying(["Who talks to whom. Positions come from the graph, not from the states."])
        .saying((!network.knows_edges()).then_some("The edges were not recorded."))
        .sampling(admissions)
        .sampling(part)
        .saved_as(FILE)
}

/// Every agent, or those fewest hops from the trouble. An even sample would share no edges.
fn neighbourhood(network: &Network<'_>) -> Vec<usize> {
    if network.size() <= MOST_AGENTS {
        return (0..network.size()).collect();
    }
    let worst = network.conflicts.first().into_iter().flat_map(|&(i, j)| [i as usize, j as usize]);
    let mut next: Vec<_> = network.at_fault.into_iter().chain(worst).collect();
    let (mut chosen, mut is_chosen) = (Vec::new(), vec![false; network.size()]);
    // One pass over the edges for each hop needs no table of neighbours, which could be huge.
    while chosen.len() < MOST_AGENTS {
        if next.is_empty() {
            next.extend(is_chosen.iter().position(|&is_chosen| !is_chosen));
        }
        for agent in next {
            if chosen.len() < MOST_AGENTS && !std::mem::replace(&mut is_chosen[agent], true) {
                chosen.push(agent);
            }
        }
        let ends = network.edges.iter().map(|&(i, j)| (i as usize, j as usize));
        let leaving = ends.filter(|&(i, j)| is_chosen[i] != is_chosen[j]);
        next = leaving.map(|(i, j)| if is_chosen[i] { j } else { i }).collect();
    }
    chosen
}
