//! Places a graph in the plane so that distances follow hops.
//!
//! It minimises stress by relaxing one pair of nodes at a time, with a step that cools.

use std::collections::VecDeque;

const SWEEPS: i32 = 40;

/// A place for each of `count` nodes, in units of one hop. A graph always gets the same places.
pub fn layout(count: usize, edges: &[(usize, usize)]) -> Vec<[f64; 2]> {
    let mut pairs = distances(count, edges);
    let longest = pairs.iter().map(|pair| pair.2).fold(1.0, f64::max);
    let on_circle = |node: usize| {
        let angle = std::f64::consts::TAU * node as f64 / count as f64;
        [-angle.cos(), -angle.sin()]
    };
    let mut places: Vec<_> = (0..count).map(on_circle).collect();
    let mut seed = 0;
    let (hottest, coldest) = (longest * longest, 0.01);
    for sweep in 0..SWEEPS {
        let heat = hottest * (coldest / hottest).powf(f64::from(sweep) / f64::from(SWEEPS - 1));
        // In a fixed order, the pairs would pull the graph into a fold.
        shuffle(&mut pairs, &mut seed);
        for &(i, j, hops) in &pairs {
            let apart = [0, 1].map(|k| places[i][k] - places[j][k]);
            let distance = (apart[0] * apart[0] + apart[1] * apart[1]).sqrt().max(1e-9);
            let pull = 0.5 * (heat / (hops * hops)).min(1.0) * (distance - hops) / distance;
            for (k, apart) in apart.into_iter().enumerate() {
                places[i][k] -= pull * apart;
                places[j][k] += pull * apart;
            }
        }
    }
    places
}

/// Each pair with its hops. Separate components are a little further apart than any joined pair.
fn distances(count: usize, edges: &[(usize, usize)]) -> Vec<(usize, usize, f64)> {
    let mut neighbours = vec![Vec::new(); count];
    for &(i, j) in edges {
        neighbours[i].push(j);
        neighbours[j].push(i);
    }
    let hops: Vec<_> = (0..count).map(|node| hops_from(node, &neighbours)).collect();
    let beyond = hops.iter().flatten().flatten().max().map_or(1, |most| most + 1);
    let pairs = (0..count).flat_map(|i| (0..i).map(move |j| (i, j)));
    pairs.map(|(i, j)| (i, j, f64::from(hops[i][j].unwrap_or(beyond)))).collect()
}

fn hops_from(source: usize, neighbours: &[Vec<usize>]) -> Vec<Option<u32>> {
    let mut hops = vec![None; neighbours.len()];
    hops[source] = Some(0);
    let mut queue = VecDeque::from([(source, 0)]);
    while let Some((node, distance)) = queue.pop_front() {
        for &next in &neighbours[node] {
            if hops[next].is_none() {
                hops[next] = Some(distance + 1);
                queue.push_back((next, distance + 1));
            }
        }
    }
    hops
}

fn shuffle<T>(items: &mut [T], seed: &mut u64) {
    for last in (1..items.len()).rev() {
        *seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        items.swap(last, (*seed >> 33) as usize % (last + 1));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ring_comes_out_round() {
        // Each node's neighbours are far from it in the order of the nodes.
        let edges: Vec<_> = (0..30).map(|node| (node, (node + 7) % 30)).collect();
        let places = layout(30, &edges);
        let centre = [0, 1].map(|k| places.iter().map(|place| place[k]).sum::<f64>() / 30.0);
        let radius = |place: &[f64; 2]| (place[0] - centre[0]).hypot(place[1] - centre[1]);
        assert!(places.iter().all(|place| (radius(place) / radius(&places[0]) - 1.0).abs() < 0.05));
    }
}
