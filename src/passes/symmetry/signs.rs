//! Sets of variables whose signs can change together, by linear algebra over GF(2).
//!
//! Whether a vertex changes sign is a sum of unknowns, one for each variable. The terms of a sum
//! must all agree, and the operand of a rigid operation must not change.

use super::graph::{Graph, Parity, Role};
use super::{Literal, Symmetry};

/// One bit for each candidate variable. Any further variables keep their signs.
type Unknowns = u128;

/// A basis in which no two flips have the same first variable. They are still to be verified.
pub fn find(graph: &Graph) -> Vec<Symmetry> {
    let variables = graph.domains.len();
    let centred = |&variable: &usize| graph.domains[variable].1 == -graph.domains[variable].1;
    let candidates: Vec<usize> = (0..variables)
        .filter(centred)
        .take(Unknowns::BITS as usize)
        .collect();
    let mut flips: Vec<Unknowns> = vec![0; graph.vertices.len()];
    for (bit, &variable) in candidates.iter().enumerate() {
        flips[variable] = 1 << bit;
    }
    // The two bounds of a centred domain change places, which only the exact check can see.
    let mut skipped = vec![false; graph.vertices.len()];
    for &(root, _) in graph
        .roots
        .iter()
        .filter(|(_, role)| matches!(role, Role::Bound))
    {
        skipped[root] = true;
        skipped[graph.vertices[root].edges[0].child as usize] = true;
    }
    let mut equations = Equations {
        rows: vec![0; candidates.len()],
        rank: 0,
    };
    for (index, vertex) in graph.vertices.iter().enumerate().skip(variables) {
        if equations.rank == candidates.len() {
            return Vec::new();
        }
        let (mut flip, mut first_term) = (0, None);
        for edge in vertex.edges.iter().filter(|_| !skipped[index]) {
            let operand = flips[edge.child as usize];
            match edge.parity {
                Parity::Term => equations.add(operand ^ *first_term.get_or_insert(operand)),
                Parity::Odd => flip ^= operand,
                Parity::Even => {}
                Parity::Rigid => equations.add(operand),
            }
        }
        flips[index] = first_term.unwrap_or(flip);
    }
    let symmetry = |solution: Unknowns| {
        let negated = |variable| {
            candidates
                .binary_search(&variable)
                .is_ok_and(|bit| solution >> bit & 1 == 1)
        };
        (0..variables)
            .map(|variable| Literal::new(variable, negated(variable)))
            .collect()
    };
    equations.solutions().map(symmetry).collect()
}

/// Sums of unknowns that are zero. Row `i` is empty, or has `i` as its highest unknown.
struct Equations {
    rows: Vec<Unknowns>,
    rank: usize,
}

impl Equations {
    fn add(&mut self, mut sum: Unknowns) {
        while let Some(highest) = sum.checked_ilog2() {
            let row = &mut self.rows[highest as usize];
            if *row == 0 {
                *row = sum;
                self.rank += 1;
            }
            sum ^= *row;
        }
    }

    /// One solution for each free unknown, which is its lowest.
    fn solutions(&self) -> impl Iterator<Item = Unknowns> {
        let free = (0..self.rows.len()).filter(|&bit| self.rows[bit] == 0);
        free.map(|free| {
            let rows = self.rows.iter().enumerate();
            rows.fold(1 << free, |set: Unknowns, (bit, row)| {
                set | Unknowns::from((set & row).count_ones() % 2) << bit
            })
        })
    }
}
