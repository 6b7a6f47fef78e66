"""The experiments of the paper's section 4, as sweeps, and the page that shows them."""
