//! Minibex files that `convert` once turned into other problems.

use crate::support::{Folder, holds};

#[test]
fn a_negated_square_keeps_its_sign() {
    let folder = Folder::new();
    folder.write(
        "m.bch",
        "Variables x in [0, 5]; Constraints exp(-(x + 1)^2 + 4) = 1; end",
    );
    folder.write("m.bxl", folder.run(&["convert", "m.bch"]).stdout);
    let answers = folder.run(&["run", "m.bxl", "--json"]).answers();
    assert_eq!(answers.len(), 1);
    assert!(holds(&answers[0]["bindings"]["X"], 1.0));
}
