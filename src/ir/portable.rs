//! A DAG as plain data, for another process of the same release. Node ids are kept, so that both
//! processes compile the same kernels.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Dag, Node};

impl Serialize for Dag {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.nodes().collect::<Vec<_>>())
    }
}

impl<'de> Deserialize<'de> for Dag {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Dag, D::Error> {
        let mut dag = Dag::new();
        for node in Vec::<Node>::deserialize(deserializer)? {
            dag.intern(node);
        }
        Ok(dag)
    }
}
