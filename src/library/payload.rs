use crate::engine::Unit;
use crate::syntax::Sources;
use crate::syntax::boxlog::Atoms;

pub fn encode(_units: &[Unit], _atoms: &Atoms, _sources: &Sources) -> Vec<u8> {
    Vec::new()
}

pub fn decode(
    _bytes: &[u8],
    _atoms: &mut Atoms,
    _sources: &mut Sources,
) -> Result<Vec<Unit>, String> {
    Err("its format is not supported".to_owned())
}
