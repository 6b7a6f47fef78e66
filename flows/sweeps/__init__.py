"""Many experiments at once: `cases` lists them, `dispatch` runs them, `results` keeps them."""
