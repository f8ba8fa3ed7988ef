//! Sources, contractions, operator quality, gauge updates and flow.
