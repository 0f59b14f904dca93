//! Scalars, vectors and matrices of nodes, and how they are cut and joined.

use std::ops::Range;
use std::rc::Rc;

use super::Fault;
use super::lower::count;
use super::tree::Place;
use crate::ir::NodeId;

#[derive(Clone)]
pub enum Value {
    Scalar(NodeId),
    /// At least two items, row by row. A vector is a single row or column.
    Array {
        columns: usize,
        items: Rc<[NodeId]>,
    },
}

impl Value {
    pub fn new(columns: usize, items: Vec<NodeId>) -> Value {
        match items[..] {
            [item] => Value::Scalar(item),
            _ => Value::Array {
                columns,
                items: items.into(),
            },
        }
    }

    pub fn items(&self) -> &[NodeId] {
        match self {
            Value::Scalar(item) => std::slice::from_ref(item),
            Value::Array { items, .. } => items,
        }
    }

    /// The numbers of rows and columns.
    pub fn dimensions(&self) -> (usize, usize) {
        match self {
            Value::Scalar(_) => (1, 1),
            Value::Array { columns, items } => (items.len() / columns, *columns),
        }
    }

    pub fn map(&self, mut change: impl FnMut(NodeId) -> NodeId) -> Value {
        match self {
            Value::Scalar(item) => Value::Scalar(change(*item)),
            Value::Array { columns, items } => {
                Value::new(*columns, items.iter().copied().map(change).collect())
            }
        }
    }

    pub fn transpose(&self) -> Value {
        let (rows, columns) = self.dimensions();
        let item = |index| self.items()[index % rows * columns + index / rows];
        Value::new(rows, (0..rows * columns).map(item).collect())
    }

    pub fn block(&self, rows: Range<usize>, columns: Range<usize>) -> Value {
        let (items, width) = (self.items(), self.dimensions().1);
        if rows.len() == 1 && columns.len() == 1 {
            return Value::Scalar(items[rows.start * width + columns.start]);
        }
        let rows = rows.flat_map(|row| &items[row * width..][columns.clone()]);
        Value::new(columns.len(), rows.copied().collect())
    }

    /// The value in these dimensions: a scalar is repeated, and a vector may be turned.
    pub fn fit(self, rows: usize, columns: usize, place: &Place) -> Result<Value, Fault> {
        match self {
            _ if self.dimensions() == (rows, columns) => Ok(self),
            Value::Scalar(item) => Ok(Value::new(columns, vec![item; rows * columns])),
            _ if rows.min(columns) == 1 && self.dimensions() == (columns, rows) => {
                Ok(self.transpose())
            }
            _ => Err(self.misfit((rows, columns), place)),
        }
    }

    pub fn misfit(&self, expected: (usize, usize), place: &Place) -> Fault {
        let (expected, found) = (describe(expected), describe(self.dimensions()));
        Fault::new(place.clone(), format!("expected {expected}, found {found}"))
    }

    /// The parts, one below another.
    pub fn stack(parts: &[Value], place: &Place) -> Result<Value, Fault> {
        let columns = parts[0].dimensions().1;
        if parts.iter().any(|part| part.dimensions().1 != columns) {
            return Err(Fault::new(
                place.clone(),
                "the parts of this array differ in size",
            ));
        }
        let total = parts.iter().map(|part| part.items().len()).sum();
        count(total, "elements in this array", place)?;
        Ok(Value::new(
            columns,
            parts.iter().flat_map(Value::items).copied().collect(),
        ))
    }
}

pub fn describe(dimensions: (usize, usize)) -> String {
    match dimensions {
        (1, 1) => "a scalar".to_owned(),
        (rows, 1) => format!("a column of {rows}"),
        (1, columns) => format!("a row of {columns}"),
        (rows, columns) => format!("a {rows} by {columns} matrix"),
    }
}
