//! The loop that keeps a fabric at its intent.
