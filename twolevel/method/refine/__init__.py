"""Refinement: blocks of the full model, solved until the gap is proven."""
