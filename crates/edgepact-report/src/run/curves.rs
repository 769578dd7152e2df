//! States against time, for the dimensions that have no picture.

use super::bounds::{Bounds, CROPPED, Spot, spot};
use super::clock::Clock;
use super::film::Film;
use super::network::Network;
use super::scene::{self, Kind, Scene, Track};
use super::stage::HEIGHT;
use crate::draw::{Axis, Plot, Range};
use crate::figure::Figure;
use crate::page::Panel;
use crate::sample::admission;

/// One for each coordinate that is drawn.
pub const FILES: [&str; 6] = [
    "states-x0.svg",
    "states-x1.svg",
    "states-x2.svg",
    "states-x3.svg",
    "states-x4.svg",
    "states-x5.svg",
];

const MOST_CURVES: usize = 200;

pub fn states<'a>(network: &Network<'a>) -> Option<(Film<'a>, Panel)> {
    let (_, dimension) = network.dimensions();
    // Only the angle means the same at every bus.
    let dimension = if network.solution.power.is_some() { 1 } else { dimension };
    let shown = dimension.min(FILES.len());
    let film = Film::of(network.solution, MOST_CURVES, shown)?;
    let view = |k| {
        coordinate(network, &film, k)
            .saying(network.diverged().then_some(CROPPED))
            .sampling(admission(shown, dimension, "coordinate"))
            .sampling(film.admissions.clone())
            .saved_as(FILES[k])
    };
    let panel = Panel { menu: "Coordinate", views: (0..shown).map(view).collect() };
    Some((film, panel))
}

/// Coordinate `k`, of the agents that have it.
fn coordinate(network: &Network<'_>, film: &Film<'_>, k: usize) -> Figure {
    let clock = Clock::best_for(network.solution);
    let readings = || film.frames.iter().map(|frame| clock.read(frame.round, frame.time));
    let path = |&part| film.states(part).filter_map(|x| x.get(k..=k)).map(spot).collect();
    let paths: Vec<Vec<Spot>> = film.parts.iter().map(path).collect();
    let range = Bounds::following(&paths, network.diverged()).0[0].padded(0.06);
    // With time as a second coordinate, a curve is cut where it leaves like any other path.
    let bounds = Bounds([range, Range::ALL, Range::ALL]);

    let (name, agents) = (network.coordinate_name(k), film.agents());
    let mut canvas = scene::canvas(network, Kind::Curves, &agents);
    let plot = Plot::draw(&mut canvas, clock.axis(readings()), Axis::linear(&name, range), HEIGHT);
    let track = |(&agent, path): (&usize, &Vec<Spot>)| {
        let timed: Vec<_> =
            path.iter().zip(readings()).map(|(x, when)| [x[0], when, 0.0]).collect();
        let kept = bounds.confine(&timed).into_iter();
        Track { agent, points: kept.map_while(|[x, when, _]| plot.place(when, x)).collect() }
    };
    Scene::new(network, Kind::Curves, agents.iter().zip(&paths).map(track)).draw(&mut canvas);
    let caption = format!("Each agent’s {name} over the run.");
    Figure::new("States", canvas).saying([caption]).view(name)
}
