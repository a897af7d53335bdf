//! Finds a heavy independent set in a graph with weighted vertices.
//!
//! Each connected component gets a tabu search, and then a branch and bound that tries to prove the
//! result best. Both count steps, not time, so that the same graph always gives the same set.

/// Steps of the tabu search for each vertex, and in all.
const STEPS_PER_VERTEX: usize = 24;
const MOST_STEPS: usize = 12_000;
/// Branches that a proof may take. Only a component that fits a `u128` gets one.
const MOST_BRANCHES: u32 = 20_000;

#[derive(Clone, Debug, Default)]
pub struct Graph {
    weights: Vec<u64>,
    neighbours: Vec<Vec<u32>>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct IndependentSet {
    pub vertices: Vec<usize>,
    pub weight: u64,
    /// Whether no other set is heavier.
    pub optimal: bool,
}

impl Graph {
    pub fn new(weights: Vec<u64>) -> Self {
        Self { neighbours: vec![Vec::new(); weights.len()], weights }
    }

    /// Keeps two different vertices from being in the set together. Each pair may be given once.
    pub fn connect(&mut self, a: usize, b: usize) {
        self.neighbours[a].push(b as u32);
        self.neighbours[b].push(a as u32);
    }

    pub fn heaviest_independent_set(&self) -> IndependentSet {
        let mut found = IndependentSet { optimal: true, ..IndependentSet::default() };
        let mut local = vec![u32::MAX; self.weights.len()];
        for root in 0..self.weights.len() {
            if local[root] != u32::MAX {
                continue;
            }
            let (members, component) = self.component(root, &mut local);
            let mut chosen = component.search();
            found.optimal &= members.len() <= 128 && component.prove(&mut chosen);
            found.vertices.extend(chosen.into_iter().map(|vertex| members[vertex]));
        }
        found.vertices.sort_unstable();
        found.weight = found.vertices.iter().map(|&vertex| self.weights[vertex]).sum();
        found
    }

    /// The vertices that `root` reaches, heaviest first, and the graph of them alone.
    fn component(&self, root: usize, local: &mut [u32]) -> (Vec<usize>, Self) {
        let (mut members, mut next) = (vec![root], 0);
        local[root] = 0;
        while let Some(&vertex) = members.get(next) {
            let others = self.neighbours[vertex].iter().map(|&other| other as usize);
            members.extend(others.filter(|&other| std::mem::take(&mut local[other]) == u32::MAX));
            next += 1;
        }
        members.sort_by_key(|&vertex| std::cmp::Reverse(self.weights[vertex]));
        (0..).zip(&members).for_each(|(index, &vertex)| local[vertex] = index);
        let renumber =
            |&vertex: &usize| self.neighbours[vertex].iter().map(|&n| local[n as usize]).collect();
        let weights = members.iter().map(|&vertex| self.weights[vertex]).collect();
        let component = Self { weights, neighbours: members.iter().map(renumber).collect() };
        (members, component)
    }

    /// Each step adds the vertex that gains most, and evicts its neighbours for a while.
    fn search(&self) -> Vec<usize> {
        let (count, mut random) = (self.weights.len(), fastrand::Rng::with_seed(1));
        let mut gains: Vec<i64> = self.weights.iter().map(|&weight| weight as i64).collect();
        // The step from which each vertex may be added; never, while it is in the set.
        let mut free_at = vec![0; count];
        let (mut weight, mut best, mut best_weight, mut improved) = (0, Vec::new(), -1, 0);
        for step in 0..(STEPS_PER_VERTEX * count).min(MOST_STEPS) {
            let allowed = (0..count).filter(|&vertex| free_at[vertex] <= step);
            let pick = match step - improved > 100 && step % 50 == 0 {
                true => Some(random.usize(..count)).filter(|&vertex| free_at[vertex] != usize::MAX),
                false => allowed.max_by_key(|&vertex| gains[vertex]),
            };
            let Some(vertex) = pick else { continue };
            weight += gains[vertex];
            let mut shift = |vertex: usize, sign: i64| {
                let change = sign * self.weights[vertex] as i64;
                self.neighbours[vertex].iter().for_each(|&other| gains[other as usize] += change);
            };
            for &other in &self.neighbours[vertex] {
                if free_at[other as usize] == usize::MAX {
                    free_at[other as usize] = step + 5 + random.usize(..10);
                    shift(other as usize, 1);
                }
            }
            free_at[vertex] = usize::MAX;
            shift(vertex, -1);
            if weight > best_weight {
                (best_weight, improved) = (weight, step);
                best = (0..count).filter(|&vertex| free_at[vertex] == usize::MAX).collect();
            }
        }
        best
    }

    /// Improves on `chosen` if it can, and says whether every other set has been ruled out.
    fn prove(&self, chosen: &mut Vec<usize>) -> bool {
        let mask = |vertices: &Vec<u32>| vertices.iter().fold(0u128, |mask, &v| mask | 1 << v);
        let mut proof = Proof {
            weights: &self.weights,
            neighbours: self.neighbours.iter().map(mask).collect(),
            best: (chosen.iter().map(|&vertex| self.weights[vertex]).sum(), None),
            branches: 0,
        };
        proof.branch(u128::MAX >> (128 - self.weights.len()), 0, 0);
        if let Some(better) = proof.best.1 {
            *chosen = vertices(better).collect();
        }
        proof.branches <= MOST_BRANCHES
    }
}

fn vertices(mask: u128) -> impl Iterator<Item = usize> {
    let masks = std::iter::successors(Some(mask), |mask| Some(mask & mask.wrapping_sub(1)));
    masks.take_while(|&mask| mask != 0).map(|mask| mask.trailing_zeros() as usize)
}

struct Proof<'a> {
    /// Falling.
    weights: &'a [u64],
    neighbours: Vec<u128>,
    best: (u64, Option<u128>),
    branches: u32,
}

impl Proof<'_> {
    fn branch(&mut self, open: u128, taken: u128, weight: u64) {
        self.branches += 1;
        if self.branches > MOST_BRANCHES || weight + self.bound(open) <= self.best.0 {
            return;
        }
        let degree = |&vertex: &usize| (self.neighbours[vertex] & open).count_ones();
        let Some(vertex) = vertices(open).max_by_key(degree) else {
            self.best = (weight, Some(taken));
            return;
        };
        let rest = open & !(1 << vertex);
        self.branch(
            rest & !self.neighbours[vertex],
            taken | 1 << vertex,
            weight + self.weights[vertex],
        );
        self.branch(rest, taken, weight);
    }

    /// Covers the vertices with cliques. A set has at most the heaviest of each.
    fn bound(&self, mut open: u128) -> u64 {
        let mut bound = 0;
        while let Some(heaviest) = vertices(open).next() {
            let mut candidates = open;
            while let Some(vertex) = vertices(candidates).next() {
                open &= !(1 << vertex);
                candidates &= self.neighbours[vertex];
            }
            bound += self.weights[heaviest];
        }
        bound
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_graphs_get_the_weight_that_trying_every_set_gives() {
        for seed in 0..200 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut graph = Graph::new((0..10).map(|_| random.u64(1..50)).collect());
            let pairs = (0..10).flat_map(|a| (0..a).map(move |b| (a, b)));
            let edges: Vec<_> = pairs.filter(|_| random.u8(..4) == 0).collect();
            edges.iter().for_each(|&(a, b)| graph.connect(a, b));
            let is_independent =
                |set: &u128| edges.iter().all(|(a, b)| set >> a & set >> b & 1 == 0);
            let weigh = |set| vertices(set).map(|vertex| graph.weights[vertex]).sum::<u64>();
            let found = graph.heaviest_independent_set();
            assert!(is_independent(&found.vertices.iter().map(|vertex| 1 << vertex).sum()));
            assert_eq!(Some(found.weight), (0..1 << 10).filter(is_independent).map(weigh).max());
            assert!(found.optimal);
        }
    }
}
