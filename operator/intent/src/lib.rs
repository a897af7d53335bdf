//! Validates resources and turns them into the model.
