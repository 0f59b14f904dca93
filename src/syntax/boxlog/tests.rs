use super::{
    Atoms, Constant, Operators, Reader, Syntax, TermId, Tree, doc_comments, is_complete, quote_atom,
};
use crate::syntax::Sources;

fn canonical(tree: &Tree, atoms: &Atoms, id: TermId) -> String {
    match (tree.syntax(id), tree.callable(id)) {
        (Syntax::Variable(index), _) => tree.variables[*index as usize].name.clone(),
        (Syntax::Constant(Constant::Text(text)), _) => format!("{text:?}"),
        (Syntax::Constant(number), _) => number.exact().unwrap().to_string(),
        (_, Some((name, []))) => quote_atom(atoms.name(name)),
        (_, callable) => {
            let (name, arguments) = callable.unwrap();
            let arguments: Vec<String> = arguments
                .iter()
                .map(|&argument| canonical(tree, atoms, argument))
                .collect();
            format!("{}({})", atoms.name(name), arguments.join(" "))
        }
    }
}

fn read(text: &str) -> (Vec<Tree>, Atoms, Vec<String>) {
    let (mut sources, mut atoms, mut diagnostics) =
        (Sources::default(), Atoms::default(), Vec::new());
    let source = sources.add("t", text);
    let operators = Operators::standard(&mut atoms);
    let mut reader = Reader::new(sources.text(source), source);
    let trees = std::iter::from_fn(|| reader.read(&mut atoms, &operators, &mut diagnostics))
        .flatten()
        .collect();
    (
        trees,
        atoms,
        diagnostics
            .iter()
            .map(|diagnostic| diagnostic.describe(&sources))
            .collect(),
    )
}

#[test]
fn terms_read_as_in_prolog() {
    for (text, expected) in [
        ("a :- b, c ; d -> e.", ":-(a ;(,(b c) ->(d e)))"),
        ("1 - 2 - 3 * 4 ^ 5 ^ 6.", "-(-(1 2) *(3 ^(4 ^(5 6))))"),
        (
            "-T**2 - -1 - (-(1)) - - 1.",
            "-(-(-(-(**(T 2)) -1) -(1)) -(1))",
        ),
        ("X ** -Y * 2*(Z).", "*(*(**(X -(Y)) 2) Z)"),
        ("{~A == 1 and B or C}.", "{}(or(and(~(==(A 1)) B) C))"),
        (
            "f(-, a :- b, [+, X | T], - = x).",
            "f(- :-(a b) [|](+ [|](X T)) =(- x))",
        ),
        (
            "f(0x1.8p3, 1r3, 0.1, 1e3, 0'a, 0''', 0b11, 16'ff, 1_000).",
            "f(12 1/3 1/10 1000 97 39 3 255 1000)",
        ),
        (
            "f('it''s', \"a\\n\\x41\\\", `ab`). % done",
            "f('it\\'s' \"a\\nA\" [|](97 [|](98 [])))",
        ),
        ("θ(Θ₁,\u{a0}/* c */ _).", "θ(Θ₁ _)"),
        (":- dynamic a/1, b/2.", ":-(dynamic(,(/(a 1) /(b 2))))"),
        ("\\+ (a, b).", "\\+(,(a b))"),
    ] {
        let (trees, atoms, diagnostics) = read(text);
        assert_eq!(diagnostics, [""; 0], "{text}");
        assert_eq!(canonical(&trees[0], &atoms, trees[0].root()), expected);
    }
}

#[test]
fn slips_get_their_place_and_their_remedy() {
    for (text, expected) in [
        (
            "a :- { X + * 2 == 3 }.",
            "t:1:12: syntax error: expected a term, found `*`",
        ),
        ("a :- X <= 2.", "write `=<` for `<=`"),
        ("a :- X != 2.", "write `=\\=`"),
        ("a :- 0 < X < 1.", "do not chain"),
        ("a :- X is 2**-1.", "put a space between `**` and `-`"),
        ("a :- X is 2Y.", "`2*X`"),
        (
            "a(1)\nb(2).",
            "t:2:1: syntax error: expected an operator, found `b(2)`; is a full stop",
        ),
        ("a :- f(1.", "t:1:7: syntax error: this `(` is not closed"),
        ("a :- X² = 1.", "superscript two); write `^2`"),
        ("a :- X·Y = 1.", "write `*`"),
        ("a :- X ≤ 1.", "write `=<`"),
        ("a :- X is -2**2.", "reads as `(-2)**...`"),
        ("a :- X is -(Y + 1)**2.", "reads as `(-(Y + 1))**...`"),
        ("a('b).", "not closed"),
        ("a(1e999999999).", "limit"),
        ("a. /* b", "never closed"),
        ("a", "full stop"),
    ] {
        let (_, _, diagnostics) = read(text);
        assert!(
            diagnostics.len() == 1 && diagnostics[0].contains(expected),
            "{text}: {diagnostics:?}"
        );
    }
}

#[test]
fn reading_goes_on_after_an_error() {
    let (trees, _, diagnostics) = read("a(.\nb.\nc d.\ne('f).\ng.\n");
    assert_eq!((trees.len(), diagnostics.len()), (2, 3));
}

#[test]
fn depth_and_length_need_no_stack() {
    let size = 100_000;
    for text in [
        format!("{}1{}.", "f((".repeat(size), "))".repeat(size)),
        format!("1{}.", "+X".repeat(size)),
        format!("{}a.", "- ".repeat(size)),
    ] {
        let (trees, _, diagnostics) = read(&text);
        assert_eq!((trees.len(), diagnostics.len()), (1, 0));
    }
}

#[test]
fn random_text_never_panics() {
    let pieces = [
        "a", "X", "_", " ", "(", ")", "[", "]", "{", "}", ",", "|", ".", ". ", "-", "**", ":-",
        "\\+", "'", "\"", "\\", "0", "0'", "1.5", "e", "x", "r", "%", "\n", "/*", "*/", "é", "−",
        "\\x", "\\u", "`",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let text: String = (0..random.usize(1..14))
            .map(|_| pieces[random.usize(..pieces.len())])
            .collect();
        let (trees, _, diagnostics) = read(&text);
        assert!(
            is_complete(&text) || !diagnostics.is_empty(),
            "{text:?} gave {} clauses",
            trees.len()
        );
    }
}

#[test]
fn doc_comments_start_with_a_bang() {
    assert_eq!(
        doc_comments("% no\n%! p(X)\n%  Yes.\np(1).\n% no\n%! q"),
        "%! p(X)\n%  Yes.\n\n%! q\n\n"
    );
}
