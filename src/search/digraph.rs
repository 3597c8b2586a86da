//! Distances in a directed graph whose vertices are numbered from zero.

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Bfs, IntoNeighbors, Reversed, VisitMap, Visitable};

pub struct Digraph(DiGraph<(), ()>);

impl Digraph {
    /// A graph with no edges.
    pub fn new(vertices: usize) -> Self {
        let mut graph = DiGraph::with_capacity(vertices, 0);
        (0..vertices).for_each(|_| _ = graph.add_node(()));
        Self(graph)
    }

    pub fn add_edge(&mut self, from: usize, to: usize) {
        self.0.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
    }

    pub fn has_cycle(&self) -> bool {
        petgraph::algo::toposort(&self.0, None).is_err()
    }

    /// By vertex: the fewest edges on a path from one of `sources`, if there is such a path.
    pub fn distances_from(&self, sources: impl IntoIterator<Item = usize>) -> Vec<Option<u32>> {
        distances(&self.0, self.0.node_count(), sources)
    }

    /// By vertex: the fewest edges on a path to one of `targets`, if there is such a path.
    pub fn distances_to(&self, targets: impl IntoIterator<Item = usize>) -> Vec<Option<u32>> {
        distances(Reversed(&self.0), self.0.node_count(), targets)
    }
}

fn distances<G>(graph: G, vertices: usize, sources: impl IntoIterator<Item = usize>) -> Vec<Option<u32>>
where
    G: IntoNeighbors<NodeId = NodeIndex> + Visitable,
{
    let mut distances = vec![None; vertices];
    let mut search = Bfs { stack: Default::default(), discovered: graph.visit_map() };
    for source in sources.into_iter().map(NodeIndex::new) {
        distances[source.index()] = Some(0);
        search.stack.extend(search.discovered.visit(source).then_some(source));
    }
    while let Some(vertex) = search.next(graph) {
        let further = distances[vertex.index()].map(|distance| distance + 1);
        graph
            .neighbors(vertex)
            .for_each(|next| distances[next.index()] = distances[next.index()].or(further));
    }
    distances
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shortest_path_from_any_source_counts() {
        let mut graph = Digraph::new(6);
        [(0, 1), (1, 2), (2, 3), (3, 1), (4, 3)].into_iter().for_each(|(from, to)| graph.add_edge(from, to));
        assert_eq!(graph.distances_from([0, 4, 0]), [Some(0), Some(1), Some(2), Some(1), Some(0), None]);
        assert_eq!(graph.distances_to([2]), [Some(2), Some(1), Some(0), Some(2), Some(3), None]);
    }
}
