"""From a file's tables to rows of the warehouse."""
