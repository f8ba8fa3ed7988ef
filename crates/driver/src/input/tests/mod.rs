//! Inputs against what they must resolve to, or the message they must get.
