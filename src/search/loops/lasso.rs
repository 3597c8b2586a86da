//! Paths of a graph that end by going round a cycle for ever.

#[derive(Clone, Debug, PartialEq)]
pub struct Lasso<E> {
    pub stem: Vec<E>,
    /// It is empty if the path comes to a dead end.
    pub cycle: Vec<E>,
}

impl<E> Lasso<E> {
    /// The path from node zero on which `next` chooses the edge out of each node, and gives its target.
    pub fn follow(next: impl Fn(usize) -> Option<(E, usize)>) -> Self {
        let mut visited = vec![0];
        let mut stem = Vec::new();
        while let Some((edge, target)) = next(visited[stem.len()]) {
            stem.push(edge);
            if let Some(start) = visited.iter().position(|&node| node == target) {
                return Self { cycle: stem.split_off(start), stem };
            }
            visited.push(target);
        }
        Self { stem, cycle: Vec::new() }
    }
}
