"""Cogeneration for buildings: the study, the model, the audit and the money."""
