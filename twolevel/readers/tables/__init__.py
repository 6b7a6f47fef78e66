"""Text, cells and tables, whatever they hold."""
