//! Answers and diagnostics as text, JSON, CSV and pictures.
