//! Agents, their trails and their edges, once each has its place on the canvas.
//!
//! `assets/player.js` relies on the markup of a scene that moves: the k-th `.trail` has a point for
//! each frame of the k-th `.agent`, and `data-ends` lists edges as pairs of those k.

use std::collections::{HashMap, HashSet};

use super::labels::Room;
use super::network::{Edge, MOST_TOLD_APART, Network};
use crate::draw::{Anchor, BELOW, Canvas, Ink, Key, Point, segments};
use crate::markup::{Escaped, shortened};
use crate::sample::{admission, evenly};

/// Edges of up to this length in all, in pixels, are drawn at full strength, and then dimmed.
const DARK_LENGTH: f64 = 15_000.0;
const DIM_LENGTH: f64 = 75_000.0;
const MOST_STILL_EDGES: usize = 20_000;
const MOST_MOVING_EDGES: usize = 3_200;
const MOST_CONFLICTS: usize = 1_000;
/// Past so many agents, marks have no name to hover over.
const MOST_HOVERED: usize = 200;
const LONGEST_LABEL: usize = 16;
const LONGEST_TITLE: usize = 60;

const SEVERE: &str = "conflict alarm";
const LESSER: &str = "lesser alarm";

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Agents and edges at one moment.
    Still,
    /// The same, with the trails that led there.
    Paths,
    /// Trails against time, where edges have no meaning.
    Curves,
}

/// An agent's place in each frame. It stays at the last if there are more frames.
pub struct Track {
    pub agent: usize,
    pub points: Vec<Point>,
}

pub struct Scene<'a> {
    network: &'a Network<'a>,
    kind: Kind,
    /// Each has a point. The agent at fault is last, so that it is drawn on top.
    tracks: Vec<Track>,
    /// Where each track ends.
    ends: Vec<Point>,
}

/// A canvas with the legend for a scene of these `agents`.
pub fn canvas(network: &Network<'_>, kind: Kind, agents: &[usize]) -> Canvas {
    let slots = slots(agents.iter().copied());
    let shows = |edges| kind != Kind::Curves && among(edges, &slots).next().is_some();
    let (severe, lesser) = network.graded_conflicts();
    let blames = network.at_fault.is_some_and(|agent| agents.contains(&agent));
    let moves = kind != Kind::Still;
    let end = if network.diverged() { "last seen" } else { "end" };
    let keys = [
        (moves && agents.len() <= MOST_HOVERED, Key::Circle("hollow plain"), "start"),
        (true, Key::Circle("solid plain"), if moves { end } else { "agent" }),
        (shows(&network.edges), Key::Line("edge"), "edge"),
        (shows(severe), Key::Line(SEVERE), "conflict"),
        (shows(lesser), Key::Line(LESSER), "lesser"),
        (blames, Key::Circle("halo alarm"), "at fault"),
    ];
    let keys: Vec<_> = keys.into_iter().filter(|key| key.0).map(|key| (key.1, key.2)).collect();
    Canvas::with_legend(&keys)
}

impl<'a> Scene<'a> {
    pub fn new(network: &'a Network<'a>, kind: Kind, tracks: impl Iterator<Item = Track>) -> Self {
        let mut tracks: Vec<_> = tracks.filter(|track| !track.points.is_empty()).collect();
        tracks.sort_by_key(|track| network.at_fault == Some(track.agent));
        let ends = tracks.iter().filter_map(|track| track.points.last()).copied().collect();
        Self { network, kind, tracks, ends }
    }

    /// Draws it, and returns what its caption must admit.
    pub fn draw(&self, canvas: &mut Canvas) -> Vec<String> {
        let (density, radius) = match self.tracks.len() {
            count if count <= MOST_TOLD_APART => ("few", 5.0),
            count if count <= MOST_HOVERED => ("many", 3.0),
            _ => ("crowd", 1.6),
        };
        let kind = match self.kind {
            Kind::Still => "still",
            Kind::Paths => "moving paths",
            Kind::Curves => "moving curves",
        };
        canvas.add(&format!(r#"<g class="{density} {kind}">"#));
        if self.kind != Kind::Still {
            self.draw_trails(canvas, radius);
        }
        let (mut edges, mut admissions) = (Vec::new(), Vec::new());
        if self.kind != Kind::Curves {
            (edges, admissions) = self.draw_edges(canvas);
        }
        self.draw_agents(canvas, radius, &edges);
        canvas.add("</g>");
        admissions
    }

    fn draw_trails(&self, canvas: &mut Canvas, radius: f64) {
        for Track { agent, points } in &self.tracks {
            canvas.polyline(&format!("trail {}", self.network.ink(*agent)), points);
        }
        if self.tracks.len() <= MOST_HOVERED {
            for Track { agent, points } in &self.tracks {
                let class = format!("start hollow {}", self.network.ink(*agent));
                canvas.circle(&class, points[0], radius - 1.0);
            }
        }
    }

    /// A crowd that does not move is one path, which is far smaller than an element for each.
    fn is_specks(&self) -> bool {
        self.kind == Kind::Still && self.tracks.len() > MOST_HOVERED
    }

    fn draw_specks(&self, canvas: &mut Canvas) {
        let specks: String = self.ends.iter().map(|end| format!("M{end}h0")).collect();
        let size = if self.ends.len() > 2_000 { "fine" } else { "coarse" };
        canvas.path(&format!("specks {size} {}", Ink::Nth(0)), &specks);
    }

    /// Returns the edges drawn, as pairs of tracks, and what was left out.
    fn draw_edges(&self, canvas: &mut Canvas) -> (Vec<(usize, usize)>, Vec<String>) {
        let Network { edges, conflicts, .. } = self.network;
        let slots = slots(self.tracks.iter().map(|track| track.agent));
        let most = if self.kind == Kind::Still { MOST_STILL_EDGES } else { MOST_MOVING_EDGES };
        let (severe, lesser) = self.network.graded_conflicts();
        let severe: Vec<_> = among(severe, &slots).take(MOST_CONFLICTS).collect();
        let lesser: Vec<_> = among(lesser, &slots).take(MOST_CONFLICTS - severe.len()).collect();
        let mut plain = evenly(&among(edges, &slots).collect::<Vec<_>>(), most);
        let admissions = [
            admission(plain.len(), edges.len(), "edge"),
            admission(severe.len() + lesser.len(), conflicts.len(), "conflicting edge"),
        ];
        // A plain edge would fill the gaps between a conflict's dashes.
        let dashed: HashSet<_> = severe.iter().flat_map(|&(i, j)| [(i, j), (j, i)]).collect();
        plain.retain(|pair| !dashed.contains(pair));
        for (class, pairs) in [("edge", &plain), (LESSER, &lesser), (SEVERE, &severe)] {
            let data = segments(pairs.iter().map(|&(i, j)| (self.ends[i], self.ends[j])));
            let mut attributes = String::new();
            if self.kind != Kind::Still {
                let ends: Vec<_> = pairs.iter().map(|(i, j)| format!("{i},{j}")).collect();
                attributes += &format!(r#" data-ends="{}""#, ends.join(" "));
            }
            let shade = if class == "edge" { self.shade(pairs) } else { "" };
            if !pairs.is_empty() {
                canvas.add(&format!(r#"<path class="{class}{shade}"{attributes} d="{data}"/>"#));
            }
            // The agents of a crowd go over the plain edges, and under the conflicts.
            if class == "edge" && self.is_specks() {
                self.draw_specks(canvas);
            }
        }
        ([plain, severe].concat(), admissions.into_iter().flatten().collect())
    }

    /// Edges fade as their total length grows, so that those of a large graph do not hide its agents. It is a paler colour
    /// and not transparency, which would add up to black again where many cross.
    fn shade(&self, pairs: &[(usize, usize)]) -> &'static str {
        let lengths = pairs.iter().map(|&(i, j)| {
            (self.ends[i].0 - self.ends[j].0).hypot(self.ends[i].1 - self.ends[j].1)
        });
        match lengths.sum::<f64>() {
            ..DARK_LENGTH => "",
            DARK_LENGTH..DIM_LENGTH => " dim",
            _ => " dimmest",
        }
    }

    fn draw_agents(&self, canvas: &mut Canvas, radius: f64, edges: &[(usize, usize)]) {
        let count = self.tracks.len();

        let mut room = self.room(edges, canvas.height - BELOW);
        for (track, &end) in self.tracks.iter().zip(&self.ends) {
            let (id, ink) = (self.network.id(track.agent), self.network.ink(track.agent));
            let blamed = ink == Ink::Alarm;
            if self.is_specks() && !blamed {
                continue;
            }
            canvas.add(&format!(r#"<g class="agent {ink}" transform="translate({end})">"#));
            if count <= MOST_HOVERED || blamed {
                canvas.add(&format!("<title>{}</title>", Escaped(&shortened(id, LONGEST_TITLE))));
            }
            if blamed {
                canvas.circle("halo", Point(0.0, 0.0), 9.0);
            }
            canvas.add(&format!(r#"<circle class="solid" r="{radius}"/>"#));
            let name = shortened(id, LONGEST_LABEL);
            // Curves that meet would get a heap of names. The network beside them has each colour.
            let is_heaped = self.kind == Kind::Curves && room.is_shared(end);
            if (blamed || count <= MOST_TOLD_APART && !is_heaped)
                && let Some(at) = room.claim(end, &name, if blamed { 11.0 } else { 7.5 })
            {
                canvas.text("outline", at, Anchor::Middle, &name);
                canvas.text("name", at, Anchor::Middle, &name);
            }
            canvas.add("</g>");
        }
    }

    fn room(&self, edges: &[(usize, usize)], floor: f64) -> Room {
        if self.tracks.len() > MOST_TOLD_APART {
            return Room::new(&[], std::iter::empty(), floor);
        }
        let trails = self.tracks.iter().flat_map(|track| track.points.windows(2));
        let edges = edges.iter().map(|&(i, j)| (self.ends[i], self.ends[j]));
        Room::new(&self.ends, edges.chain(trails.map(|step| (step[0], step[1]))), floor)
    }
}

/// The position of each agent in a list.
pub fn slots(agents: impl Iterator<Item = usize>) -> HashMap<u32, usize> {
    agents.map(|agent| agent as u32).zip(0..).collect()
}

/// The edges with both ends in `slots`, as pairs of positions.
pub fn among(edges: &[Edge], slots: &HashMap<u32, usize>) -> impl Iterator<Item = (usize, usize)> {
    edges.iter().filter_map(|(i, j)| Some((*slots.get(i)?, *slots.get(j)?)))
}
