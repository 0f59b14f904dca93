//! The Prolog engine and its constraint store.
