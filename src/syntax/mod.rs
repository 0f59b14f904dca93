//! Lexers and parsers for Boxlog, Minibex and FPCore.
