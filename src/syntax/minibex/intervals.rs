//! Interval constants. Each is one unknown number, whose exact ends are kept for use as bounds.

use super::arrays::Value;
use super::lower::Lowering;
use super::tree::{Expression, Place};
use super::{Bounds, Fault};
use crate::interval::{Interval, exact};
use crate::ir::{Node, NodeId};

impl<'a> Lowering<'a> {
    /// The range of a node that must be a constant, and defined.
    pub fn enclose(&self, node: NodeId, place: &Place) -> Result<Interval, Fault> {
        let dag = &self.model.problem.dag;
        let range = dag.image(node).range;
        if !dag.is_ground(node) {
            Err(Fault::new(
                place.clone(),
                "this must be a constant, but it has a variable",
            ))
        } else if range.is_empty() {
            Err(Fault::new(place.clone(), "this constant is undefined"))
        } else {
            Ok(range)
        }
    }

    /// The ends of an interval constant. Those of any other expression are the expression itself.
    pub fn ends(&mut self, node: NodeId) -> Bounds {
        if let Some(&ends) = self.intervals.get(&node) {
            return ends;
        }
        let dag = &mut self.model.problem.dag;
        let is_interval = |id: &NodeId| matches!(dag.node(*id), Node::Enclosure { .. });
        if !dag.is_ground(node) || !dag.reachable([node]).iter().any(is_interval) {
            return [Some(node); 2];
        }
        let range = dag.image(node).range;
        [range.lo(), range.hi()].map(|end| exact::from_f64(end).map(|end| dag.constant(end)))
    }

    /// A number known only to lie between two constants.
    pub fn interval(
        &mut self,
        lower: NodeId,
        upper: NodeId,
        place: &Place,
    ) -> Result<NodeId, Fault> {
        let range = Interval::new(
            self.enclose(lower, place)?.lo(),
            self.enclose(upper, place)?.hi(),
        );
        let dag = &self.model.problem.dag;
        let reversed = dag
            .as_constant(lower)
            .zip(dag.as_constant(upper))
            .is_some_and(|(a, b)| a > b);
        if range.is_empty() || reversed {
            return Err(Fault::new(
                place.clone(),
                "this interval's lower end is above its upper end",
            ));
        }
        let ends = [self.ends(lower)[0], self.ends(upper)[1]];
        if let [Some(lower), Some(upper)] = ends
            && lower == upper
        {
            return Ok(lower);
        }
        let node = self.model.problem.dag.enclosure(range);
        if !range.is_point() {
            self.intervals.insert(node, ends);
        }
        Ok(node)
    }

    pub fn ball(
        &mut self,
        centre: &'a Expression,
        radius: &'a Expression,
        place: &Place,
    ) -> Result<Value, Fault> {
        let (centre, radius) = (self.evaluate(centre)?, self.scalar(radius)?);
        let side = |&centre: &NodeId| {
            let dag = &mut self.model.problem.dag;
            let (lower, upper) = (dag.subtract(centre, radius), dag.add(centre, radius));
            self.interval(lower, upper, place)
        };
        let items = centre.items().iter().map(side).collect::<Result<_, _>>()?;
        Ok(Value::new(centre.dimensions().1, items))
    }
}
