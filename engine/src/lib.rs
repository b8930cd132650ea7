pub mod format;
pub mod model;
mod st;
