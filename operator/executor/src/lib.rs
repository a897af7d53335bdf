//! Carries out plans over P4Runtime.
