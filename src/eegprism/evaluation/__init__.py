"""Cross-validation, the audit, the run folder, and spreading folds over workers."""
