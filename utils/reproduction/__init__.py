"""The paper's tables, figures and searches, for any model and catalogue."""
