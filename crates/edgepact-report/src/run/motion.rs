//! Where the agents went: paths in the plane or in space, or else states against time.

use edgepact_core::solution::Status;

use super::bounds::{Bounds, Spot, spot};
use super::clock::{Clock, moment};
use super::film::Film;
use super::network::Network;
use super::scene::{self, Kind, Scene, Track};
use super::stage::{HEIGHT, Projection, Stage};
use super::topology;
use crate::draw::{Axis, Plot, Range, drawable};
use crate::figure::Figure;
use crate::page::{Page, Panel};
use crate::sample::{admission, evenly};

const MOST_PATHS: usize = 1_600;
const MOST_CURVES: usize = 200;
const MOST_IN_FORMATION: usize = 10_000;

/// A projection, with the files of its trajectories and of its formation.
type View = (Projection, &'static str, &'static str);

const PLANE: [View; 1] = [(Projection::Flat(0, 1), "trajectories.svg", "formation.svg")];
const SPACE: [View; 4] = [
    (Projection::Oblique, "trajectories.svg", "formation.svg"),
    (Projection::Flat(0, 1), "trajectories-x0-x1.svg", "formation-x0-x1.svg"),
    (Projection::Flat(0, 2), "trajectories-x0-x2.svg", "formation-x0-x2.svg"),
    (Projection::Flat(1, 2), "trajectories-x1-x2.svg", "formation-x1-x2.svg"),
];
const COORDINATES: [&str; 6] = [
    "states-x0.svg",
    "states-x1.svg",
    "states-x2.svg",
    "states-x3.svg",
    "states-x4.svg",
    "states-x5.svg",
];

const CROPPED: &str =
    "The view keeps to the start of the run, and an agent stays where it left it.";

pub fn files() -> Vec<&'static str> {
    SPACE
        .into_iter()
        .flat_map(|(_, paths, formation)| [paths, formation])
        .chain(COORDINATES)
        .collect()
}

pub fn add(page: &mut Page, network: &Network<'_>) {
    let solution = network.solution;
    let (film, course, ending) = match network.dimensions() {
        dimensions @ ((2, 2) | (3, 3)) => {
            let views = if dimensions == (2, 2) { &PLANE[..] } else { &SPACE };
            let film = Film::of(solution, MOST_PATHS, views.len());
            let course = film.as_ref().map(|film| trajectories(network, film, views));
            (film, course, formation(network, views))
        }
        (_, most) => {
            let shown = most.min(COORDINATES.len());
            let film = Film::of(solution, MOST_CURVES, shown);
            let course = film.as_ref().map(|film| Panel {
                menu: "Coordinate",
                views: (0..shown)
                    .map(|k| curves(network, film, k).saying(admission(shown, most, "coordinate")))
                    .collect(),
            });
            (film, course, None)
        }
    };
    page.section("The agents");
    if let Some(film) = film {
        let moments: Vec<_> =
            film.frames.iter().map(|frame| moment(frame.round, frame.time)).collect();
        page.player(&moments);
    }
    let ending = ending.unwrap_or_else(|| topology::figure(network).into());
    page.panels(course.into_iter().chain([ending]));
}

fn trajectories(network: &Network<'_>, film: &Film<'_>, views: &[View]) -> Panel {
    let diverged = network.solution.status == Status::Diverged;
    let agents: Vec<_> = film.parts.iter().map(|part| part.agent).collect();
    let paths: Vec<Vec<Spot>> =
        film.parts.iter().map(|&part| film.states(part).map(spot).collect()).collect();
    let bounds = Bounds::following(&paths, diverged).padded();
    let view = |&(projection, file, _): &View| {
        in_space("Trajectories", network, Kind::Paths, projection, bounds, &agents, &paths)
            .saying(diverged.then_some(CROPPED))
            .saying(&film.admissions)
            .saved_as(file)
    };
    Panel { menu: "Projection", views: views.iter().map(view).collect() }
}

/// The final states close up, if they have a shape. A consensus is only a dot.
fn formation(network: &Network<'_>, views: &[View]) -> Option<Panel> {
    let solution = network.solution;
    let ends = solution.agents.iter().map(|agent| spot(&agent.x));
    let bounds = Bounds::around(ends.clone());
    // States that differ by no more than the edges are missed may be a consensus not yet reached.
    let blur = if solution.status.is_success() {
        1e3 * solution.last.edge_residual.min(1e-6)
    } else {
        0.0
    };
    let has_shape = bounds.size() > blur && !bounds.0.iter().all(|range| range.is_point());
    if !has_shape || solution.status == Status::Diverged || !ends.clone().flatten().all(drawable) {
        return None;
    }
    let mut agents = evenly(&Vec::from_iter(0..network.size()), MOST_IN_FORMATION);
    let worst = network.conflicts.iter().take(MOST_IN_FORMATION / 10);
    agents.extend(worst.flat_map(|&(i, j)| [i as usize, j as usize]));
    agents.sort_unstable();
    agents.dedup();
    let paths: Vec<_> = agents.iter().map(|&agent| vec![spot(&solution.agents[agent].x)]).collect();
    let view = |&(projection, _, file): &View| {
        in_space(
            "Final positions",
            network,
            Kind::Still,
            projection,
            bounds.padded(),
            &agents,
            &paths,
        )
        .saying(admission(agents.len(), network.size(), "agent"))
        .saved_as(file)
    };
    Some(Panel { menu: "Projection", views: views.iter().map(view).collect() })
}

/// A figure of `agents`, each with the path at its position in `paths`.
fn in_space(
    title: &str,
    network: &Network<'_>,
    kind: Kind,
    projection: Projection,
    bounds: Bounds,
    agents: &[usize],
    paths: &[Vec<Spot>],
) -> Figure {
    let mut canvas = scene::canvas(network, kind, agents);
    let stage = Stage::draw(&mut canvas, projection, bounds);
    let track = |(&agent, path): (&usize, &Vec<Spot>)| Track {
        agent,
        points: bounds.confine(path).into_iter().map_while(|spot| stage.place(spot)).collect(),
    };
    let admissions =
        Scene::new(network, kind, agents.iter().zip(paths).map(track)).draw(&mut canvas);
    let caption = match kind {
        Kind::Still => "Where the agents ended, close up and to scale.",
        _ => "Each agent’s path from its start, to scale.",
    };
    Figure::new(title, canvas).view(projection.name()).saying([caption]).saying(admissions)
}

/// Coordinate `k` against time, for the agents that have it.
fn curves(network: &Network<'_>, film: &Film<'_>, k: usize) -> Figure {
    let solution = network.solution;
    let diverged = solution.status == Status::Diverged;
    let clock = Clock::best_for(solution);
    let readings: Vec<_> =
        film.frames.iter().map(|frame| clock.read(frame.round, frame.time)).collect();
    let agents: Vec<_> = film.parts.iter().map(|part| part.agent).collect();
    let values = |&part| film.states(part).filter_map(|x| x.get(k)).map(|&x| spot(&[x])).collect();
    let paths: Vec<Vec<Spot>> = film.parts.iter().map(values).collect();
    let [range, _, unused] = Bounds::following(&paths, diverged).0;
    let range = range.padded(0.06);
    let bounds = Bounds([range, Range::of(readings.iter().copied()), unused]);

    let name = format!("x[{k}]");
    let mut canvas = scene::canvas(network, Kind::Curves, &agents);
    let (x, y) = (clock.axis(readings.iter().copied()), Axis::linear(&name, range));
    let plot = Plot::draw(&mut canvas, x, y, HEIGHT);
    let track = |(&agent, path): (&usize, &Vec<Spot>)| {
        let timed: Vec<_> =
            path.iter().zip(&readings).map(|(x, &when)| spot(&[x[0], when])).collect();
        let points =
            bounds.confine(&timed).into_iter().map_while(|[x, when, _]| plot.place(when, x));
        Track { agent, points: points.collect() }
    };
    Scene::new(network, Kind::Curves, agents.iter().zip(&paths).map(track)).draw(&mut canvas);
    Figure::new("States", canvas)
        .saying([format!("Each agent’s {name}, in its colour in the network.")])
        .saying(diverged.then_some(CROPPED))
        .saying(&film.admissions)
        .view(name)
        .saved_as(COORDINATES[k])
}
