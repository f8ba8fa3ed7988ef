//! Jackknife, fits, plots and the report.
