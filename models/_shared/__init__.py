"""What several papers share: equations, VAR blocks, steps from published series, and the reader of tables."""
